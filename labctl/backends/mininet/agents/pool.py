"""A process that runs agents: one in a small lab, and many in a large one.

An agent that wakes in a process of its own comes back to cold caches, which costs ten times as
much as its Hello.
"""

import gc
import math
import os
import select
import signal
import socket
import traceback
from collections.abc import Sequence
from time import monotonic
from typing import NamedTuple

from labctl.backends.mininet import linux
from labctl.backends.mininet.agents.hosted_agent import HostedAgent
from labctl.backends.mininet.loop import Loop, Stream
from nodes.agent.config import AgentConfig
from nodes.agent.control_messages import Call, Flush, Order
from nodes.timers import Timers

LONGEST_SLEEP = 60.0
# The processor time between alarms. On the wall's clock, a busy machine makes any turn look long.
SLICE = 0.005
# How many members may be interrupted at once. Each waits on the stack.
MOST_INTERRUPTED = 3


class Launch(NamedTuple):
    """The first message on an agent's socket. `holder` is a process in the switch's network."""

    config: AgentConfig
    restarted: bool
    orders: Sequence[Order]
    holder: int
    quiet_bridge: bool


class Crashed(NamedTuple):
    """The last message on the socket of an agent that an exception has ended."""

    text: str


class Member:
    """One agent and its socket to the supervisor. It is `over` when that has closed."""

    def __init__(self, name: str, lab: socket.socket) -> None:
        self.loop = Loop()
        self._lab = Stream(self.loop, lab, self._hear, self._end)
        self.agent: HostedAgent | None = None
        self.name, self.over = name, False
        # From the lab's start until its first Flush, which comes when the lab has settled.
        self._starting = False

    def _end(self) -> None:
        self.over = True

    def _hear(self, message: Launch | Order | Call) -> None:
        if isinstance(message, Launch):
            config, restarted, orders, holder, quiet = message
            with linux.network_of(holder):
                self.agent = HostedAgent(config, restarted, quiet, holder, self.loop, self._lab)
            for order in orders:
                self.agent.hear(order)
            self._starting = not restarted
            if self._starting:
                # To search hundreds of agents for garbage takes longer than a Hello can wait.
                gc.freeze()
        elif self.agent:
            self.agent.hear(message)
            if self._starting and isinstance(message, Call) and isinstance(message.command, Flush):
                self._starting = False
                gc.freeze()  # And what it has built since its launch.

    def turn(self, read: bool) -> float:
        """Reads a little from each socket that is ready, and acts. Returns its next deadline."""
        try:
            if read:
                self.loop.run_once(0)
            if self.agent and not self.over:
                return self.agent.step(monotonic())
        except Exception as error:
            self.crash(error)
        return math.inf

    def crash(self, error: Exception) -> None:
        traceback.print_exception(error)
        self._lab.send(Crashed(f"{type(error).__name__}: {error}"))
        self.over = True

    def close(self) -> None:
        if self.agent:
            self.agent.close()
        self.loop.close_all()


class Pool:
    """Owns its members, and sees that a flood at one switch cannot hold up another's Hellos.

    One step can be long, as when an agent reads the counters of thousands of flows. So an alarm
    interrupts it, and does what is due for the members that are not `_busy`. They share no state.
    """

    def __init__(self, intake: socket.socket) -> None:
        """The supervisor sends each new agent's name and socket through `intake`."""
        self._intake, self._epoll, self._timers = intake, select.epoll(), Timers()
        self._epoll.register(intake, select.EPOLLIN)
        self._members: dict[int, Member] = {}
        self._busy: set[Member] = set()
        # False while the pool's own records are being changed.
        self._may_interrupt = False
        # Whether an alarm has found the member that is running now at work already.
        self._warned = False
        signal.signal(signal.SIGPROF, self._interrupt)

    def _admit(self) -> bool:
        said, descriptors, _, _ = socket.recv_fds(self._intake, 1024, 1)
        for descriptor in descriptors:
            os.set_inheritable(descriptor, False)
            self._make_way(name := said.decode())
            member = Member(name, socket.socket(fileno=descriptor))
            self._members[member.loop.fileno()] = member
            self._epoll.register(member.loop, select.EPOLLIN)
        return bool(said)

    def _make_way(self, name: str) -> None:
        """An agent's successor may be heard of before its own end."""
        for member in [member for member in self._members.values() if member.name == name]:
            self._remove(member)

    def _remove(self, member: Member) -> None:
        self._timers.cancel(member)
        self._epoll.unregister(member.loop)
        del self._members[member.loop.fileno()]
        member.close()

    def _turn(self, member: Member, read: bool = False) -> None:
        if member in self._busy:  # It sets its timer again when it has finished.
            return
        self._busy.add(member)
        self._may_interrupt, self._warned = True, False
        deadline = member.turn(read)
        self._may_interrupt = False
        self._busy.remove(member)
        if member.over:
            self._remove(member)
            return
        if deadline != self._timers.when(member):
            self._timers.at(deadline, self._turn, member)

    def _interrupt(self, *_: object) -> None:
        """Only at the second alarm in one turn. A short turn would wait for nothing."""
        if not self._warned:
            self._warned = True
        elif self._may_interrupt and len(self._busy) <= MOST_INTERRUPTED:
            self._may_interrupt = False
            self._run_timers()
            self._may_interrupt = True

    def _run_timers(self) -> None:
        self._timers.now = monotonic()
        self._timers.run()

    def run(self) -> None:
        while True:
            left = (self._timers.next_deadline() or math.inf) - monotonic()
            ready = self._epoll.poll(min(max(left, 0), LONGEST_SLEEP))
            if shared := len(self._members) > 1:
                signal.setitimer(signal.ITIMER_PROF, SLICE, SLICE)
            for descriptor, _ in ready:
                self._run_timers()
                if member := self._members.get(descriptor):
                    self._turn(member, read=True)
                elif descriptor == self._intake.fileno() and not self._admit():
                    for member in list(self._members.values()):
                        self._remove(member)
                    return
            self._run_timers()
            if shared:
                signal.setitimer(signal.ITIMER_PROF, 0)
