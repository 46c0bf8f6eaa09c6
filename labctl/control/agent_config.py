"""What each agent is told: what an operator would configure on that switch."""

from collections.abc import Iterator
from ipaddress import IPv4Address

from labctl.control.tunnel_config import tunnels_on
from labctl.plan.model import ControlChannel, Link, Node, Plan, PortType
from labctl.plan.wires import (
    Wire,
    as_ipv6,
    interface_on,
    ip_device,
    ip_mac,
    link_local,
    reaches_host,
)
from nodes.agent.config import AgentConfig, Fibre, RouterPort
from nodes.ifmp.settings import IfmpConfig, Port
from nodes.lmp.settings import (
    ENCODING_TYPES,
    SWITCHING_TYPES,
    Channel,
    ChannelSpec,
    DataLinkSpec,
    LmpConfig,
    TeLink,
)
from switches.pipeline import ROUTER_PORTS_FROM

GIGABIT = 1e9


def _ports(plan: Plan, node: Node) -> tuple[RouterPort, ...]:
    return tuple(
        RouterPort(
            own.number,
            int(own.address.ip),
            ip_device(own),
            ip_mac(plan, own),
            subnet.label == "vlan",
            far.node,
            not plan.nodes[far.node].has_agent,
        )
        for own, far, subnet in plan.interfaces_of[node.name]
    )


def _ifmp(plan: Plan, node: Node) -> IfmpConfig:
    ports = (
        Port(own.number, int(own.address.ip), subnet.ifmp, own.labels, first_label=own.first_label)
        for own, _, subnet in plan.interfaces_of[node.name]
    )
    return IfmpConfig(node.ifmp, tuple(ports))


def _fibres(plan: Plan, node: Node, wires: list[Wire]) -> tuple[Fibre, ...]:
    ends = [
        (e, w.link) for w in wires if w.kind == "data" for e in w.plugged if e.node == node.name
    ]
    ids_fit = all(end.id < ROUTER_PORTS_FROM for end, _ in ends)
    return tuple(
        Fibre(
            end.id,
            end.id if ids_fit else position,
            end.device,
            end.mac,
            link.peer(node.name),
            reaches_host(plan, link) and not (link.exits and any(c.wire for c in link.channels)),
            bool(link.exits),
        )
        for position, (end, link) in enumerate(ends, 1)
    )


def _address(plan: Plan, link: Link, channel: ControlChannel, side: int, ipv6: bool) -> str:
    """That of one end of a unicast channel."""
    if channel.addresses:
        return str((as_ipv6(channel.addresses[side]) if ipv6 else channel.addresses[side]).ip)
    interface = interface_on(plan, link.ends[side], link)
    assert interface
    return str(link_local(ip_mac(plan, interface)) if ipv6 else interface.address.ip)


def _channels(plan: Plan, node: str, link: Link) -> Iterator[Channel]:
    side = link.side(node)
    ipv6 = link.lmp[side].family == "ipv6"
    for channel in link.channels:
        if channel.wire:
            device, in_band = f"ctl{link.channels[channel.wire - 1].cc_ids[side]}", None
        else:
            interface = interface_on(plan, node, link)
            assert interface
            device, in_band = ip_device(interface), link.fibres[0][side]
        own, far = (
            _address(plan, link, channel, end, ipv6) if link.unicast else None
            for end in (side, 1 - side)
        )
        peer, ttl = link.peer(node), link.ttls[side]
        yield Channel(channel.cc_ids[side], device, peer, ipv6, in_band, own, far, ttl)


def _numbers(kind: PortType) -> tuple[int, int]:
    return SWITCHING_TYPES[kind.switching], ENCODING_TYPES[kind.encoding]


def _te_links(node: str, link: Link, channels: list[Channel]) -> Iterator[TeLink]:
    side = link.side(node)
    for te_link in link.te_links:
        end = te_link.ends[side]
        ports = sorted(own for fibre in link.fibres_of(te_link) if (own := fibre[side]))
        yield TeLink(
            end.link_id,
            tuple(ports),
            tuple(channel.cc_id for channel in channels),
            link.lmp[side],
            *_numbers(end.types[0]),
            (link.data.bandwidth or GIGABIT) / 8,
            other_types=tuple(map(_numbers, end.types[1:])),
            component=end.component,
            remote_link_id=end.remote_link_id,
            data_links=tuple(
                DataLinkSpec(own, end.remote_ids.get(own), end.wavelengths.get(own, ()))
                for own in ports
            ),
            channels=tuple(ChannelSpec(c.cc_id, c.device, c.peer_address) for c in channels),
        )


def agent_config(plan: Plan, node: Node, wires: list[Wire]) -> AgentConfig:
    """`wires` are those of the node's own links."""
    managed = [link for link in plan.links_of[node.name] if link.channels]
    channels = {link.index: list(_channels(plan, node.name, link)) for link in managed}
    lmp = LmpConfig(
        tuple(channel for each in channels.values() for channel in each),
        tuple(t for k in managed for t in _te_links(node.name, k, channels[k.index])),
    )
    return AgentConfig(
        name=node.name,
        datapath_id=node.index,
        node_id=int(IPv4Address(node.node_id)),
        ports=_ports(plan, node),
        fibres=_fibres(plan, node, wires),
        settings=(_ifmp(plan, node), lmp),
        tunnels=tuple(t for link in managed for t in tunnels_on(link, node.name)),
    )
