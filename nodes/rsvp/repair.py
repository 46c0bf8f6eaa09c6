"""Fast reroute by facility backup (RFC 4090, sections 6.4, 6.5 and 7).

Each router of a protected LSP is a *point of local repair*. It keeps a *bypass* tunnel round the
next link or router to the *merge point*, and learns that router's label from the recorded route.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from nodes.reports import Reason
from nodes.rsvp import errors, objects
from nodes.rsvp.head_end import Tunnel
from nodes.rsvp.neighbours import Neighbour
from nodes.rsvp.objects import Object, Route, Subobject
from nodes.rsvp.settings import Request, TunnelSpec
from nodes.rsvp.state import Lsp, Onward, Reservation, Sender, Upstream

if TYPE_CHECKING:
    from nodes.rsvp.node import RsvpNode

# How long a protected LSP outlasts its incoming link, for a Path to come through the bypass.
MERGE_WAIT = 2.0
REPAIRING = Reason("The link has failed, so the LSP goes through the bypass.", "RFC 4090, 6.4.3")
NOTIFYING = Reason("It has repaired the LSP, and the head end should move it.", "RFC 4090, 6.5.1")
LINK_LOST = Reason("The link from the previous hop has failed.", "RFC 4090, 7.2")


@dataclass(eq=False)
class Bypass:
    tunnel: Tunnel
    # The neighbour that it leads round, and the way that its LSPs were last given.
    neighbour: Neighbour
    onward: Onward | None = None
    lsps: dict[Lsp, None] = field(default_factory=dict)


class Backup(NamedTuple):
    bypass: Bypass
    # What the merge point expects.
    label: int


class Repair:
    """Owns the bypasses. LSPs share one where they can, and it goes with the last of them."""

    def __init__(self, node: "RsvpNode") -> None:
        self._node = node
        self.bypasses: dict[Request, Bypass] = {}
        self.backups: dict[Lsp, Backup] = {}
        self.awaiting: set[Upstream] = set()
        self._possible: dict[Request, bool] = {}

    # Before a failure

    def _choices(self, lsp: Lsp, neighbour: Neighbour) -> Iterator[tuple[Request, int]]:
        """Best first, each with the label at its end."""
        assert lsp.reservation
        topology, link = self._node.topology, neighbour.interface.link
        own, peer = topology.name(self._node.id), topology.name(link.target)
        risks = topology.risks(link)
        recorded = objects.recorded_nodes(lsp.reservation.record or ())
        beyond = (hop for hop in recorded if topology.routers.get(hop.address) != link.target)
        hop = next(beyond, None) if lsp.asked.wants_node_protection else None
        if hop and hop.label is not None and (merge := topology.routers.get(hop.address)):
            name = f"bypass {own}-{topology.name(merge)} round {peer}"
            yield Request(name, merge, avoid=link.target, risks=risks), hop.label
        request = Request(f"bypass {own}-{peer}", link.target, risks=risks)
        yield request, lsp.reservation.label.values[0]

    def _is_possible(self, request: Request) -> bool:
        current = self.bypasses[request].tunnel.current if request in self.bypasses else None
        if current and not self._node.topology.shares(request.risks, *current.links):
            return True
        if request not in self._possible:
            links = self._node.head.route(request)
            # A host would not know what to do with a second label.
            self._possible[request] = bool(links and self._node.topology.leaving(request.to))
        return self._possible[request]

    def protect(self, lsp: Lsp) -> None:
        """Chooses its bypass, after its reservation or the network has changed."""
        node = self._node
        if lsp.repaired and lsp.reservation:
            label = lsp.reservation.label.values[0]
            self.backups[lsp] = self.backups[lsp]._replace(label=label)
            return
        neighbour = node.neighbours[lsp.port or 0]
        for request, label in self._choices(lsp, neighbour) if lsp.asked.protected else ():
            if self._is_possible(request):
                if request not in self.bypasses:
                    self.bypasses[request] = Bypass(node.head.add(TunnelSpec(request)), neighbour)
                bypass = self.bypasses[request]
                if lsp not in bypass.lsps:
                    self.unprotect(lsp)
                    bypass.lsps[lsp] = node.changed_tunnels[bypass.tunnel] = None
                self.backups[lsp] = Backup(bypass, label)
                return
        self.unprotect(lsp)

    def unprotect(self, lsp: Lsp) -> None:
        if backup := self.backups.pop(lsp, None):
            bypass = backup.bypass
            del bypass.lsps[lsp]
            self._node.changed_tunnels[bypass.tunnel] = None
            if not bypass.lsps:
                del self.bypasses[bypass.tunnel.spec.request]
                self._node.head.remove(bypass.tunnel)

    def hear_topology(self) -> None:
        self._possible.clear()
        for lsp in self._node.lsps():
            if lsp.asked.protected and lsp.port and lsp.reservation and not lsp.repaired:
                before = self.backups.get(lsp)
                self.protect(lsp)
                if self.backups.get(lsp) != before:
                    self._node.resvs.connect(lsp)

    def hear_moved(self, tunnel: Tunnel) -> None:
        """A tunnel has come up, moved or gone down. It may be a bypass."""
        node, bypass = self._node, self.bypasses.get(tunnel.spec.request)
        if not bypass or bypass.onward == (onward := node.head.onward(tunnel)):
            return
        bypass.onward = onward
        for lsp in list(bypass.lsps):
            if lsp.repaired and not onward:
                node.paths.fail(lsp, errors.NO_ROUTE, "its bypass is down too")
            elif not lsp.gone:
                node.resvs.connect(lsp)

    def flags(self, lsp: Lsp) -> int:
        """For this router's address in the recorded route."""
        backup = self.backups.get(lsp)
        if not backup or not backup.bypass.onward:
            return 0
        round_a_node = objects.NODE_PROTECTED if backup.bypass.tunnel.spec.request.avoid else 0
        return objects.AVAILABLE | round_a_node | (objects.IN_USE if lsp.repaired else 0)

    # At the point of local repair

    def onward(self, lsp: Lsp) -> Onward | None:
        backup = self.backups.get(lsp)
        if not backup or not (way := backup.bypass.onward):
            return None
        return Onward(way.port, (*way.labels, backup.label))

    def route(self, lsp: Lsp) -> Route:
        """The explicit route, from the merge point on (section 6.4.4)."""
        request = self.backups[lsp].bypass.tunnel.spec.request
        routers = [self._node.topology.routers.get(hop.address) for hop in lsp.route]
        passed = (
            n for n, each in enumerate(routers, 1) if each and each in (request.to, request.avoid)
        )
        return Subobject.of(request.to), *lsp.route[max(passed, default=0) :]

    def lose_link(self, neighbour: Neighbour) -> None:
        node = self._node
        for lsp in list(neighbour.bookings.lsps):
            if lsp.reservation and self.flags(lsp):
                self._repair(lsp, lsp.reservation, neighbour)
        for lsp in list(neighbour.bookings.lsps):
            node.paths.fail(lsp, errors.NO_ROUTE, "its next link is down")
        arriving = [
            u for k in node.lsps() for u in k.upstreams.values() if u.port == neighbour.port
        ]
        for upstream in arriving:
            lsp = upstream.lsp
            if lsp.asked.protected and lsp.ready and len(lsp.upstreams) == 1:
                self.awaiting.add(upstream)
                node.timers.at(node.now + MERGE_WAIT, self._give_up, upstream)
            elif not lsp.gone:
                self._give_up(upstream)

    def _repair(self, lsp: Lsp, reservation: Reservation, neighbour: Neighbour) -> None:
        node, (bypass, label) = self._node, self.backups[lsp]
        node.release_bandwidth(lsp)
        lsp.repaired = Sender(neighbour.local, lsp.sender.lsp_id)
        node.changed_tunnels[bypass.tunnel] = None
        lsp.reservation = reservation._replace(label=reservation.label.kind(label))
        node.paths.ask(lsp, REPAIRING)
        node.paths.report(lsp, errors.LOCALLY_REPAIRED, NOTIFYING)
        node.resvs.connect(lsp)

    # At the merge point

    def _give_up(self, upstream: Upstream) -> None:
        # If only the neighbour's Hello told of a failure, the neighbour may still hold the LSP.
        if len(upstream.lsp.upstreams) == 1:
            self._node.resvs.withdraw(upstream.lsp, LINK_LOST)
        self._node.paths.forget(upstream, LINK_LOST)

    def merges_with(self, session: Object, sender: Sender) -> Lsp | None:
        """The protected LSP for which this is a backup (section 7.1.1)."""
        for lsp in self._node.sessions.get(session, {}).values():
            same = lsp.sender.lsp_id == sender.lsp_id and lsp.sender != sender
            if same and lsp.asked.protected and not lsp.is_head:
                return lsp
        return None

    def heard_from(self, upstream: Upstream) -> None:
        if self.awaiting:
            self.stop_awaiting(upstream)
            for other in self.awaiting.intersection(upstream.lsp.upstreams.values()):
                self._node.paths.forget(other, LINK_LOST)

    def stop_awaiting(self, upstream: Upstream) -> None:
        self.awaiting.discard(upstream)
