"""RSVP-TE on one router. It does no input or output, and reads no clock.

A Path goes down an explicit route and books bandwidth on each link. A Resv comes back and hands
each hop a label. Both are refreshed, and what is not refreshed times out. Set `timers.now` before
each call, then `tick`, and take what it has put out from `outbox`.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Set

from nodes.discards import Discard
from nodes.errors import DecodeError
from nodes.outbox import Outbox
from nodes.protocol import AT_ONCE
from nodes.reports import Reason
from nodes.rsvp import codec, errors
from nodes.rsvp.admission import Bookings
from nodes.rsvp.codec import Message, Type
from nodes.rsvp.errors import RefusalError
from nodes.rsvp.head_end import HeadEnd, Tunnel
from nodes.rsvp.neighbours import Greetings, Neighbour
from nodes.rsvp.objects import RSVP_HOP, TIME_VALUES, Object, rsvp_hop
from nodes.rsvp.paths import Paths
from nodes.rsvp.plane import Plane, Send
from nodes.rsvp.repair import Repair
from nodes.rsvp.resvs import Resvs
from nodes.rsvp.settings import Configure, TeLink
from nodes.rsvp.state import PERIODS, Lsp, Onward, Sender
from nodes.rsvp.topology import Topology
from nodes.timers import Timers

# How many timers run in one step. Other agents wait meanwhile.
TIMERS_AT_A_TIME = 100


class RsvpNode:
    """Owns the LSPs by session and sender, and the parts that work on them.

    The three `changed_` sets gather what has changed, for whoever shows it to empty them.
    """

    def __init__(
        self,
        router_id: int,
        config: Configure,
        plane: Plane,
        random_bits: Callable[[int], int],
        restarted: bool = False,
    ) -> None:
        self.id, self.settings, self.plane = router_id, config.settings, plane
        self.random_bits, self.restarted = random_bits, restarted
        self.timers = Timers()
        self.outbox: Outbox[Send] = Outbox("RSVP", self.timers)
        self.time_values = TIME_VALUES(round(1000 * self.settings.refresh))
        self.neighbours = {
            port: Neighbour(port, each, Bookings(each.bandwidth))
            for port, each in config.interfaces.items()
        }
        self._ports = {each.local: port for port, each in self.neighbours.items()}
        self.addresses = {router_id, *self._ports}
        self.addresses |= {own for own, router in config.routers.items() if router == router_id}
        self.topology = Topology(router_id, config, self.own_links)
        self.sessions: dict[Object, dict[Sender, Lsp]] = {}
        self.changed_links = dict.fromkeys(self.neighbours.values())
        self.changed_lsps: dict[Lsp, None] = {}
        self.changed_tunnels: dict[Tunnel, None] = {}
        self.paths, self.resvs, self.greetings = Paths(self), Resvs(self), Greetings(self)
        self.head, self.repair = HeadEnd(self), Repair(self)
        self._receivers: dict[Type, Callable[[Neighbour, Message], None]] = {
            Type.Path: self.paths.receive_path,
            Type.PathTear: self.paths.receive_tear,
            Type.PathErr: self.paths.receive_error,
            Type.Resv: self.resvs.receive_resv,
            Type.ResvTear: self.resvs.receive_tear,
            Type.ResvErr: self.resvs.receive_error,
            Type.ResvConf: lambda neighbour, message: None,
            Type.Hello: self.greetings.receive,
        }

    # What it is told

    def set_lit(self, ports: Container[int]) -> None:
        """These links work, and no others."""
        for port, neighbour in self.neighbours.items():
            self.greetings.set_lit(neighbour, port in ports)

    def learn(self, links: Iterable[TeLink]) -> None:
        links_changed = self.topology.learn(links)
        self.head.hear_topology(links_changed)
        if links_changed:
            self.repair.hear_topology()

    def receive(self, port: int, payload: bytes) -> None:
        neighbour = self.neighbours[port]
        try:
            message = codec.decode(payload)
        except DecodeError as error:
            self.discard(error.cause, str(error), neighbour)
            return
        if not (neighbour.up or (neighbour.lit and message.type is Type.Hello)):
            self.outbox.count(Discard.LINK_DOWN)
        elif found := message.refused(self.plane.unknown):
            unknown = errors.unknown(found)
            self.discard(Discard.UNKNOWN_OBJECT, f"{message.type.name} has an {unknown}", neighbour)
            if message.type is Type.Path:
                self.paths.refuse(neighbour, message, RefusalError(unknown))
            elif message.type is Type.Resv:
                self.resvs.refuse(neighbour, message, unknown)
        else:
            self._receivers[message.type](neighbour, message)

    def tick(self) -> None:
        self.timers.run(TIMERS_AT_A_TIME)
        self.head.work()

    def next_deadline(self) -> float | None:
        return AT_ONCE if self.head.has_work else self.timers.next_deadline()

    def busy(self, signalling: Set[str]) -> Iterator[str]:
        """In words, the work that it will finish by itself, whatever its neighbours do."""
        if signalling:
            yield f'{self.head.noun} "{min(signalling)}" is being signalled'
        if self.head.lingering:
            yield f"a {self.head.noun} that has moved still has its old LSP"
        if self.repair.awaiting:
            yield "a protected LSP has lost its link, and may come through a bypass"

    # For its parts

    @property
    def now(self) -> float:
        return self.timers.now

    def lsps(self) -> list[Lsp]:
        return [lsp for session in self.sessions.values() for lsp in session.values()]

    def own_links(self) -> list[TeLink]:
        return [each.link for each in self.neighbours.values() if each.up and not each.closed]

    def port_of(self, link: TeLink) -> int:
        return self._ports[link.local]

    def set_up(self, neighbour: Neighbour, up: bool) -> None:
        if up != neighbour.up:
            neighbour.up, self.changed_links[neighbour] = up, None
            if up:
                self.head.hear_topology(True)
                self.repair.hear_topology()
            else:
                self.repair.lose_link(neighbour)

    def release_bandwidth(self, lsp: Lsp) -> None:
        neighbour = self.neighbours[lsp.port or 0]
        neighbour.bookings.release(lsp)
        self.changed_links[neighbour] = None

    def lifetime(self, message: Message) -> float:
        return float(PERIODS * message["TIME_VALUES"].values[0] / 1000)

    def is_silent(self, port: int | None) -> bool:
        """No state times out for want of a control channel (RFC 3473, 9)."""
        return bool(port and self.now < self.neighbours[port].silent_until)

    def sent_as(self, session: Object, template: Object, neighbour: Neighbour) -> Lsp | None:
        """The LSP that a message from downstream is about."""
        sender, lsps = template.values, self.sessions.get(session, {})
        lsp = lsps.get(Sender(*sender))
        if lsp and lsp.port == neighbour.port and not lsp.repaired:
            return lsp
        return next((each for each in lsps.values() if each.repaired == sender), None)

    def onward(self, lsp: Lsp) -> Onward | None:
        if not lsp.port or not lsp.reservation:
            return None
        bypass = self.repair.onward(lsp)
        return bypass if lsp.repaired else Onward(lsp.port, lsp.reservation.label.values, bypass)

    def own_hop(self, lsp: Lsp) -> Object:
        """The RSVP_HOP of what it sends downstream."""
        neighbour = self.neighbours[lsp.port or 0]
        return rsvp_hop(self.id if lsp.repaired else neighbour.local, neighbour.port)

    def send(self, send: Send, lsp: Lsp | None = None) -> None:
        if lsp and lsp.asked.name:  # For the log, as only a Path carries the name.
            why = f"{send.reason.why[:-1]} ({lsp.asked.name}, LSP {lsp.sender.lsp_id})."
            send = send._replace(reason=Reason(why, send.reason.section))
        to = self.neighbours[send.port] if send.port else None
        if not to or to.lit or to.interface.out_of_band:
            self.outbox.put(send)

    def send_down(self, lsp: Lsp, message: Message, reason: Reason, refresh: bool = False) -> None:
        if not lsp.repaired:
            to = self.neighbours[lsp.port or 0].remote
            self.send(Send(message, lsp.port, to, reason, refresh), lsp)
        elif onward := (bypass := self.repair.backups[lsp].bypass).onward:
            to = bypass.tunnel.spec.request.to
            self.send(Send(message, onward.port, to, reason, refresh, onward.labels), lsp)

    def answer(self, neighbour: Neighbour, to: Message, message: Message, reason: Reason) -> None:
        """To the hop that sent a message."""
        hop = to["RSVP_HOP"]
        numbered = hop.kind is RSVP_HOP and not neighbour.interface.out_of_band
        address = hop.values[0] if numbered else neighbour.remote
        far = address != neighbour.remote and address in self.topology.routers
        self.send(Send(message, None if far else neighbour.port, address, reason))

    def discard(self, cause: Discard, why: str, neighbour: Neighbour) -> None:
        self.outbox.discard(cause, why, neighbour.port)

    def port_towards(self, address: int, but: int | None = None) -> int | None:
        """For a message to a router that is no neighbour. It never turns back by `but`."""
        barred = self.neighbours[but].local if but else None
        target = (self.topology.routers.get(address, 0),)
        links = self.topology.shortest(self.id, target, lambda link: link.local != barred)
        return self.port_of(links[0]) if links else None
