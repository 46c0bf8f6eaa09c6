"""The agent of one switch. Tell it what has arrived and when, then `step` it for what to do."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from nodes.agent import messages
from nodes.agent.bridge import Bridge
from nodes.agent.config import AgentConfig
from nodes.agent.entries import port_names
from nodes.agent.ifmp_driver import IfmpDriver, RouterFrame
from nodes.agent.journal import Journal
from nodes.agent.lmp_driver import ChannelDatagram, LmpDriver
from nodes.agent.messages import Answer, Call, Command, Light, Order, Provision, Routes, Status
from nodes.agent.optics import Optics
from nodes.agent.tunnels import Tunnels
from nodes.errors import RequestError
from nodes.events import Event
from nodes.reports import Row
from switches.requests import Reply, Request

NEED_COUNTERS = ("flows", "stats")


class Outputs(NamedTuple):
    """What a step leaves to be done, in this order.

    The log comes before the packets, so that no answer stands in it before its question.
    """

    to_bridge: list[Request]
    to_log: list[Event]
    datagrams: list[ChannelDatagram]
    frames: list[RouterFrame]
    to_lab: list[Status | Answer]


class Agent:
    """Owns the order of things: LMP starts once the bridge listens for Tests, and IFMP starts on a
    port once the bridge has joined that port to its fibre.

    Packets go to `lmp` and `ifmp`. After any input, and at `deadline`, call `step`.
    """

    def __init__(
        self,
        config: AgentConfig,
        restarted: bool,
        random_bits: Callable[[int], int],
        first_cookie: int,
        now: float,
    ) -> None:
        """`first_cookie` must be higher than any that an earlier agent of this switch has used."""
        journal = self._journal = Journal(config.name)
        bridge = self._bridge = Bridge(port_names(config), journal, first_cookie, now)
        self._optics = Optics(config)
        self.ifmp = IfmpDriver(config, bridge, journal, random_bits)
        self.lmp = LmpDriver(config, restarted, bridge, journal)
        self.tunnels = Tunnels(config.tunnels, journal)
        self._answers: list[Answer] = []
        self._flushes: list[Answer] = []
        self._reported: Status | None = None
        self._adjacencies = self.ifmp.adjacencies
        self._in_service: set[int] = set()
        self._stale, self._listening = True, False
        # At a lab's start the agents begin together, so that none keeps the others from starting.
        self._may_start = restarted
        bridge.on_change = self._bridge_changed

    def from_bridge(self, reply: Reply, now: float) -> None:
        self._bridge.receive(reply, now)

    def from_lab(self, message: Order | Call, now: float) -> None:
        match message:
            case Call(number, messages.ListRows(table, fresh=True)) if table in NEED_COUNTERS:
                self._bridge.read_counters(partial(self._answer, message), now)
            case Call(number, messages.Flush()):
                self._flushes.append(Answer(number))
                self._stale = True
            case Call():
                self._answer(message, now)
            case Routes():
                self.ifmp.set_routes(message, now)
            case messages.Ports():
                self.ifmp.set_ports(message, now)
                self._stale = True
            case Provision():
                self._optics.provision = message
                self.lmp.woken().set_allocated(self._optics.allocated(), now)
                self._see_light(now)
            case messages.Suspect(interface_ids):
                self._optics.suspect |= interface_ids
            case Light():
                self._optics.light = message
                self._see_light(now)

    @property
    def deadline(self) -> float:
        return min(self.lmp.deadline, self.ifmp.deadline, self._bridge.deadline)

    def step(self, now: float) -> Outputs:
        if not self.lmp.started and self._may_start and self._listening:
            self.lmp.start(now)
        datagrams = self.lmp.step(now)
        changed = self._stale or self.lmp.changed or self.tunnels.changed
        if changed:
            self._stale = self.lmp.changed = self.tunnels.changed = False
            self.tunnels.see_channels(self.lmp.channels, self.lmp.started, now)
            self._rewire()
        frames = self.ifmp.step(now)
        to_lab: list[Status | Answer] = []
        if changed or self._adjacencies is not self.ifmp.adjacencies:
            to_lab += self._new_status()
        if self._answers:
            to_lab += self._answers
            self._answers = []
        return Outputs(self._bridge.drain(now), self._journal.drain(), datagrams, frames, to_lab)

    def _bridge_changed(self) -> None:
        self._stale = True
        if self._bridge.ready and not self._listening:
            # A Test that arrived before the bridge listened for it would cost a retry.
            self._bridge.barrier(self._bridge_listens)

    def _bridge_listens(self, now: float) -> None:
        self._listening = self._stale = True

    def _see_light(self, now: float) -> None:
        self._stale = True
        self.lmp.see_light(self._optics, now)

    def _rewire(self) -> None:
        if self._optics.review(self.lmp.data_links):
            self._bridge.wire(self._optics.wiring())
        if self.lmp.started and self._optics.provision.in_service != self._in_service:
            ports = self._in_service = self._optics.provision.in_service
            # IFMP's first SYN would be lost if it left before the port was wired.
            self._bridge.barrier(partial(self.ifmp.set_in_service, ports))
        flushes, self._flushes = self._flushes, []
        if flushes:
            self._bridge.barrier(lambda now: self._answers.extend(flushes))

    def _new_status(self) -> list[Status]:
        self._adjacencies = self.ifmp.adjacencies
        status = Status(
            self._bridge.ready and self._listening,
            dict(self.lmp.channels),
            dict(self.lmp.te_links),
            dict(self.lmp.data_links),
            self._adjacencies,
            self._optics.dark_ports() | self.ifmp.down_ports,
            self._optics.suspect,
            self.tunnels.faults,
            self._bridge.blocked,
            self._bridge.foreign_entries,
        )
        before, self._reported = self._reported, status
        return [] if status == before else [status]

    def _answer(self, call: Call, now: float) -> None:
        try:
            self._answers.append(Answer(call.number, self.do(call.command, now)))
        except RequestError as error:
            self._answers.append(Answer(call.number, error=str(error)))

    def do(self, command: Command[Any], now: float) -> object:
        """A command that only lists something needs no step after it."""
        match command:
            case messages.ListRows(table):
                return self._rows(table)
            case messages.ListActivity(sources, targets):
                return self.ifmp.node.activity(sources, targets, now)
            case messages.Redirect(port, flow, label, lifetime):
                return self.ifmp.woken().redirect(port, flow, now, label, lifetime)
            case messages.Reclaim(flows):
                return self.ifmp.woken().reclaim(now, flows)
            case messages.SendIfmp(port, name, fields):
                self.ifmp.woken().send(port, name, fields)
            case messages.SendLmp(cc_id, name, fields):
                self.lmp.woken().send(cc_id, name, fields, now)
            case messages.Verify(link_id):
                self.lmp.woken().verify(link_id, now)
            case messages.RequestStatus(link_id):
                self.lmp.woken().request_status(link_id, now)
            case messages.ChannelDown(cc_id):
                self.lmp.woken().channel_down(cc_id, now)
            case messages.ChannelUp(cc_id):
                self.lmp.woken().channel_up(cc_id, now)
            case messages.SetHellos(cc_id, hello, dead):
                self.lmp.woken().reconfigure(cc_id, hello, dead, now)
            case messages.Start():
                self._may_start = True
            case messages.Reinstall():
                self._bridge.reinstall(now)
            case messages.Relist():
                self._journal.relist()
                self._bridge.log_all()
                for key, row in self.ifmp.flow_rows().items():
                    self._journal.row("flows", key, row)
            case _:
                raise TypeError(command)
        return None

    def _rows(self, table: str) -> list[Row]:
        node = self._journal.node
        lmp_discards = self.lmp.node.discards() | self.tunnels.discards()
        discards = {"IFMP": self.ifmp.discards(), "LMP": lmp_discards}
        if table == "flows":
            return list(self.ifmp.flow_rows().values())
        if table == "adjacencies":
            return self.ifmp.adjacency_rows()
        if table == "stats":
            discarded = sum(sum(counts.values()) for counts in discards.values())
            return [{"node": node, **self.ifmp.stats(), "discarded": discarded}]
        if table == "discards":
            return [
                {"node": node, "protocol": protocol, "cause": cause, "count": count}
                for protocol, counts in discards.items()
                for cause, count in sorted(counts.items())
            ]
        return list(self._journal.tables[table].values())
