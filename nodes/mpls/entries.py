"""From the label table to the bridge's entries."""

from collections.abc import Iterator

from nodes.agent.control_messages import NextHop, Routes
from nodes.mpls.bindings import EXPLICIT_NULL, Binding, Fec, Owner, covers, mask_of
from nodes.mpls.router import Router
from nodes.mpls.table import Key
from switches import label_pipeline as pipeline
from switches.pipeline import Entry


def inner_routes(routes: Routes) -> dict[Fec, int]:
    """The prefixes that a path for a shorter one must not take, each with its rank.

    No path takes what is for the router, or for a network that it is on. A distributed label
    stands for one route, and so not for the longer routes inside it.
    """
    found: dict[Fec, int] = {}
    for mask, networks in routes.tables.items():
        length = mask.bit_count()
        shorter = [each for each in routes.tables.items() if each[0] < mask]
        for first, hop in networks.items():
            if not (hop and hop.gateway):
                found[first, length] = pipeline.NAMED
            elif any(first & wider in others for wider, others in shorter):
                found[first, length] = pipeline.DISTRIBUTED
    return found


class Entries:
    def __init__(self, router: Router, pipe: bool) -> None:
        self._router, self._pipe = router, pipe
        self.inner: dict[Fec, int] = {}

    def _sending(self, key: Key, owner: Owner, binding: Binding) -> tuple[Entry, ...]:
        to = binding.next_hop and self._router.onward(binding.next_hop)
        if isinstance(key, int) and (to or not binding.next_hop):
            return pipeline.switch(key, binding.sent, to, self._pipe)
        if isinstance(key, int) or not to:
            return ()
        rank = pipeline.DISTRIBUTED if owner == "ldp" else pipeline.NAMED
        return (pipeline.push(key, rank, binding.sent, to, self._pipe),)

    def bound(self, key: Key, owner: Owner, binding: Binding) -> tuple[Entry, ...]:
        """None while the next hop's MAC address is not known. Each leads only to later ones."""
        router, entries = self._router, self._sending(key, owner, binding)
        bypass = binding.bypass if entries else None
        if bypass and (group := router.failover(binding.next_hop, bypass.next_hop)):
            entries = pipeline.protect(entries, self._sending(key, owner, bypass), group)
        if isinstance(key, int) or not entries:
            return entries
        pushes, *rest = entries
        if binding.meter:
            pushes = pushes._replace(actions=(("meter", binding.meter), *pushes.actions))
        routed = owner == "ldp" or any(
            key[0] & mask in networks and mask <= mask_of(key[1])
            for mask, networks in router.routes.tables.items()
        )
        return (pushes, *rest) if routed else (pushes, *rest, pipeline.expire(key))

    def unbound(self, key: Key) -> tuple[Entry, ...]:
        if isinstance(key, int):
            return pipeline.switch(key, (), None, self._pipe) if key == EXPLICIT_NULL else ()
        return (pipeline.unlabelled(key, self.inner[key]),) if key in self.inner else ()

    def standing(self, ending: frozenset[Fec]) -> Iterator[Entry]:
        """Those that no one binding has. Paths for the prefixes in `ending` end here."""
        router = self._router
        yield from pipeline.frame(router.ports.values(), self._pipe)
        if router.has_firewall:
            yield pipeline.THROUGH_ROUTER
        for port in router.narrow_ports():
            yield from pipeline.narrow(router.ports[port], router.longest(port))
        for port in sorted({hop.port for hop in router.resolver.asked}):
            yield pipeline.overhear_arp(router.ports[port])
        for (port, host), (_, mac) in router.resolver.configured.items():
            direct = router.routes.next_hop(host) == NextHop(port) and router.states[port].up
            wanted = router.configured[port].to_host and any(covers(fec, host) for fec in ending)
            if mac and direct and wanted:
                yield pipeline.pass_by(host, pipeline.Onward(router.ports[port], mac))
