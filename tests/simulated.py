"""A simulated lab for the protocols' tests, with the few handles that `Lab` does not offer.

The clock, the wires, the light, the bridges, the agents and the control are the simulator's own.
"""

import json
import random
from collections import defaultdict
from functools import partial
from typing import NamedTuple
from unittest.mock import patch

import pytest

from labctl import Lab
from labctl.backends.interface import Died
from labctl.client import local
from labctl.control.requests import Ask
from labctl.plan.load import plan_from_text
from labctl.supervisor.supervisor import Supervisor
from nodes import events
from switches.fragments import Piece, Reassembler
from switches.headers import (
    AS_IPV4,
    ETHERNET_HEADER,
    FRAGMENT_OFFSET,
    IP_FIELDS,
    IP_HEADER,
    MORE_FRAGMENTS,
)

# How long a lab may take to settle. Some are never meant to.
FOREVER = 1e6
_running = []


@pytest.fixture(autouse=True)
def simulations_end_with_their_test():
    yield
    while _running:
        _running.pop().down()


def plan_of(**lab_file):
    return plan_from_text(json.dumps(lab_file))


class Sent(NamedTuple):
    """A message as it enters a wire. `via` is the sender's CC_Id or Interface_Id there."""

    time: float
    node: str
    via: int
    name: str
    payload: bytes
    src: int
    dst: int


class Unawaited(Supervisor):
    """Lets `Lab.up` return before anything has run. The start goes on as the lab is waited for."""

    def start(self, progress, on_end):
        super().start(progress, _raise_if_failed)
        on_end(None)


def _raise_if_failed(outcome):
    if isinstance(outcome, Exception):
        raise outcome


class Simulation:
    """A lab that has yet to start, in which one protocol's messages can be watched and hindered.

    A subclass says which, with `message_in`. `loss`, `duplication`, `jitter` and `drop` act on
    those messages alone, and never on the light. An exception in an agent fails the test.
    """

    def __init__(self, plan, seed=0):
        with patch.object(local, "Supervisor", Unawaited):
            self.lab = Lab.up(plan, sim=True, seed=seed, timeout=FOREVER)
        _running.append(self.lab)
        session = self._session = self.lab._session
        backend = self.backend = session.backend
        self.control = session._supervisor._control
        self.random = random.Random(seed)
        self.calm()
        self.sent, self._fragments = [], Reassembler()
        # From the event log, by node. The rows are by table too, and then by key.
        self.transitions, self.notices = defaultdict(list), defaultdict(list)
        self.logged_rows = defaultdict(partial(defaultdict, dict))
        backend.log = partial(self._log, backend.log)
        backend._report = partial(self._report, backend._report)
        for wire in backend.wiring:
            for end in wire.plugged:
                device = backend.wires.device(end.node, end.device)
                device.send = partial(self._send, device.send, end)

    def message_in(self, protocol, data):
        """The name and bytes of the message in an IP packet's payload, or None."""
        raise NotImplementedError

    def delay_of(self, sent):
        return self.jitter * self.random.random()

    def calm(self):
        self.loss = self.duplication = self.jitter = 0.0
        self.drop = lambda sent: False

    # Time

    @property
    def now(self):
        return self.backend.clock.now

    def run(self, seconds):
        self.lab.clock.sleep(seconds)
        return self

    def run_until(self, done, within=10):
        """`done` is looked at whenever the lab's control has heard something."""
        self._session.run(done, within)
        assert done()
        return self

    # Agents

    def agent(self, node):
        """None while it is dead."""
        return self.backend.switches[node].agent

    def ask(self, node, command):
        return self._session.call(Ask(node, command))

    def give(self, node, receiver, *arguments):
        """Calls something inside an agent, with the time as its last argument, and steps it."""
        self.backend.switches[node]._give(receiver, *arguments)

    def messages(self, name, node=None):
        return [sent for sent in self.sent if sent.name == name and node in (None, sent.node)]

    # Standing between the simulator's parts

    def _report(self, report, news):
        assert not isinstance(news, Died), f"{news.part} died of {news.last_output}"
        report(news)

    def _log(self, log, *logged):
        log(*logged)
        for event in logged:
            match event:
                case events.RowSet(row=None):
                    self.logged_rows[event.node][event.table].pop(event.key, None)
                case events.RowSet():
                    self.logged_rows[event.node][event.table][event.key] = event.row
                case events.Reset():
                    self.logged_rows[event.node].clear()
                case events.State():
                    self.transitions[event.node].append(event)
                case events.Notice():
                    self.notices[event.node].append(event.cause)

    def _read(self, end, frame):
        """A message in fragments is found in the last of them."""
        if frame[12:ETHERNET_HEADER] != AS_IPV4:
            return None
        *_, number, flags, _, protocol, _, src, dst = IP_FIELDS.unpack_from(frame, ETHERNET_HEADER)
        place = 8 * (flags & FRAGMENT_OFFSET), bool(flags & MORE_FRAGMENTS)
        data = self._fragments.add(end, Piece(frame[ETHERNET_HEADER + IP_HEADER :], number, *place))
        message = data and self.message_in(protocol, data)
        return message and Sent(self.now, end.node, end.id, *message, src, dst)

    def _send(self, send, end, frame):
        if not (sent := self._read(end, frame)):
            send(frame)
            return
        self.sent.append(sent)
        chance = self.random.random
        for _ in range(0 if self.drop(sent) else 1 + (chance() < self.duplication)):
            if chance() < self.loss:
                continue
            if delay := self.delay_of(sent):
                self.backend.clock.at(self.now + delay, send, frame)
            else:
                send(frame)
