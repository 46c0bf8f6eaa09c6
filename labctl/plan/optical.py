"""Signalled lightpaths in a plan, and the wavelengths that signalling may take."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from labctl.plan.model import Link, Plan
from labctl.plan.tunnels import router_id
from labctl.plan.wires import reaches_host
from nodes.rsvp.settings import Request, TunnelSpec

# The C band at a spacing of 100 GHz.
USUAL_WAVELENGTHS = 40


@dataclass(frozen=True)
class Signalled:
    """A lightpath whose wavelengths the agents choose, and its route unless it has a `path`."""

    head: str
    tail: str
    request: Request
    path: tuple[str, ...] = ()
    # Its keys as a lab file would have them, on which `labctl lsp change` builds.
    keys: Mapping[str, Any] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.request.name

    @property
    def protected(self) -> bool:
        return bool(self.request.protect)

    @property
    def spec(self) -> TunnelSpec:
        return TunnelSpec(self.request)


@dataclass(frozen=True)
class Optical:
    converters: frozenset[str] = frozenset()
    lightpaths: tuple[Signalled, ...] = ()

    @classmethod
    def of(cls, plan: Plan) -> "Optical":
        return plan.of(cls) or cls()


def why_no_signalling(plan: Plan, link: Link) -> str | None:
    """What kind of link it is, if no signalled lightpath can take it."""
    ends = [plan.nodes[end] for end in link.ends]
    if reaches_host(plan, link) and not link.optical_access:
        return "a link to a node that runs no agent, unless that is a host with lmp: true"
    if all(end.kind != "oxc" for end in ends):
        return "a link with no cross-connect at either end"
    if any(link.ipsec):
        return "a link with IPsec, which would not protect RSVP"
    if any(end.family == "ipv6" for end in link.lmp):
        return "a link whose control channels use IPv6, as RSVP runs over IPv4"
    return None


def signalling_links(plan: Plan, node: str) -> list[Link]:
    return [link for link in plan.links_of[node] if not why_no_signalling(plan, link)]


def signalling_id(plan: Plan, node: str) -> int:
    """A host has no Node_Id, and goes by the address of its first channel to a cross-connect."""
    if plan.nodes[node].has_agent:
        return router_id(plan, node)
    link = signalling_links(plan, node)[0]
    assert link.channels[0].addresses
    return int(link.channels[0].addresses[link.side(node)].ip)


def signalling_hosts(plan: Plan) -> list[str]:
    hosts = (name for name, node in plan.nodes.items() if node.kind == "host")
    return [name for name in hosts if signalling_links(plan, name)]


def wavelengths_of(plan: Plan, link: Link, node: str) -> Iterator[tuple[int, set[int]]]:
    """For each of the node's Interface_Ids there: those that no static lightpath has."""
    side = link.side(node)
    static = {
        (fibre, each.wavelength)
        for each in plan.lightpaths
        for hop, fibre in enumerate(each.fibres)
        if {*each.path[hop : hop + 2]} == {*link.ends}
    }
    for te_link in link.te_links:
        grid = range(1, (te_link.wavelengths or USUAL_WAVELENGTHS) + 1)
        for fibre in te_link.fibres:
            if own := link.fibres[fibre][side]:
                able = te_link.ends[side].wavelengths.get(own, grid)
                yield own, {n for n in able if (fibre, n) not in static}


def shortest_way(plan: Plan, head: str, tail: str) -> tuple[str, ...] | None:
    """Through cross-connects, if every link were up and had room."""
    ways: dict[str, tuple[str, ...]] = {head: (head,)}
    reached = [head]
    for node in reached:
        for peer in (link.peer(node) for link in signalling_links(plan, node)):
            if peer not in ways:
                ways[peer] = (*ways[node], peer)
                reached += [peer] * (plan.nodes[peer].kind == "oxc")
    return ways.get(tail)
