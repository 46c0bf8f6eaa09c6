"""What an operator would configure for signalling lightpaths on each switch."""

from collections.abc import Iterator

from labctl.plan.model import Link, Plan
from labctl.plan.optical import Optical, signalling_id, signalling_links, wavelengths_of
from labctl.plan.tunnels import Rsvp
from labctl.plan.wires import hops_of, reaches_host, wires_of
from nodes.rsvp.objects import unnumbered
from nodes.rsvp.optical.settings import Channel, ConfigureOptical
from nodes.rsvp.settings import Configure, Interface, Settings, TeLink


def _channels(plan: Plan, link: Link, node: str) -> Iterator[Channel]:
    side, peer = link.side(node), signalling_id(plan, link.peer(node))
    for wire in (each for each in wires_of(plan, link) if each.kind == "control"):
        hops = hops_of(wire)
        (own, gateway), far = hops[-side][:: -1 if side else 1], hops[side - 1][1 - side]
        cc_ids = tuple(channel.cc_ids[side] for channel in wire.channels)
        addresses = int(own.address.ip), int(far.address.ip)
        yield Channel(cc_ids, own.device, peer, gateway.mac, own.mac, *addresses)


def _interfaces(plan: Plan, node: str) -> Iterator[tuple[int, Interface]]:
    """Each lacks the far Interface_Id, which LMP has to find."""
    for link in signalling_links(plan, node):
        ends = signalling_id(plan, node), signalling_id(plan, link.peer(node))
        for own, wavelengths in wavelengths_of(plan, link, node):
            free, risks = sum(1 << n for n in wavelengths), frozenset([link.index])
            te_link = TeLink(*ends, unnumbered(ends[0], own), 0, risks=risks, free=free)
            yield own, Interface(te_link, foreign=reaches_host(plan, link), out_of_band=True)


def configurations(plan: Plan) -> dict[str, ConfigureOptical]:
    ids = {node: signalling_id(plan, node) for node in plan.nodes if signalling_links(plan, node)}
    interfaces = {node: dict(_interfaces(plan, node)) for node in ids}
    names = {own: node for node, own in ids.items()}
    routers = {own: own for own in names}
    routers |= {k.link.local: ids[node] for node, own in interfaces.items() for k in own.values()}
    cross_connects = frozenset(own for node, own in ids.items() if plan.nodes[node].kind == "oxc")
    converters = frozenset(ids[node] for node in Optical.of(plan).converters if node in ids)
    peers = {n: {ids[k.peer(n)] for k in signalling_links(plan, n)} for n in ids}
    single = {ids[node]: min(own) for node, own in peers.items() if len(own) == 1}

    def configuration(node: str) -> ConfigureOptical:
        refresh = Rsvp.of(plan).settings.get(node, Settings()).refresh
        return ConfigureOptical(
            Configure(Settings(refresh, reoptimize=False), interfaces[node], routers, names),
            tuple(c for k in signalling_links(plan, node) for c in _channels(plan, k, node)),
            cross_connects,
            converters,
            single,
            {
                (subnet.lightpath, ids[far.node]): own.number
                for own, far, subnet in plan.interfaces_of[node]
                if subnet.signalled and subnet.lightpath
            },
        )

    return {node: configuration(node) for node in ids if plan.nodes[node].has_agent}
