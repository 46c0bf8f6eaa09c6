"""What each network device of a node should be. A lab is set up from this, and kept to it."""

from collections.abc import Callable, Iterator
from ipaddress import IPv4Address, IPv4Interface, IPv6Address, IPv6Interface
from typing import Literal, NamedTuple

from labctl.plan.model import Node, Plan
from labctl.plan.wires import Wire, as_ipv6, hops_of, interface_on, ip_device, ip_mac, routers_of
from switches.headers import MTU, STACK_ROOM

Address = IPv4Interface | IPv6Interface
LOOPBACK_MAC, LOOPBACK_MTU = "00:00:00:00:00:00", 65536


class Neighbour(NamedTuple):
    address: IPv4Address | IPv6Address
    # Whose MAC address it has, and what that is at first.
    node: str
    device: str
    mac: str


class Device(NamedTuple):
    """A `fibre` belongs to a bridge, and a `tap` joins that bridge to its router. A `wire` is a
    veth that the kernel uses itself: a host's, or a control channel's.
    """

    name: str
    kind: Literal["loopback", "fibre", "tap", "wire"]
    mac: str
    mtu: int = MTU
    addresses: tuple[Address, ...] = ()
    neighbours: tuple[Neighbour, ...] = ()
    # Whether LMP may use IPv6 on it, and whether it must.
    ipv6: Literal["no", "may", "must"] = "no"
    # Single addresses of a control network, each with the neighbour that leads there.
    routes: tuple[tuple[IPv4Address | IPv6Address, IPv4Address | IPv6Address], ...] = ()


def _interfaces(plan: Plan, node: Node) -> Iterator[Device]:
    in_band = {
        interface_on(plan, node.name, link): link.lmp[link.side(node.name)].family
        for link in plan.links_of[node.name]
        if link.channels and not link.channels[0].addresses
    }
    for own, far, subnet in plan.interfaces_of[node.name]:
        neighbour = Neighbour(far.address.ip, far.node, ip_device(far), ip_mac(plan, far))
        yield Device(
            ip_device(own),
            "tap" if node.has_bridge else "wire",
            ip_mac(plan, own),
            subnet.mtu,
            (own.address,),
            # ARP finds what is outside, and the members of a LAN.
            () if subnet.lan or own in plan.facing_outside else (neighbour,),
            "no" if own not in in_band else "must" if in_band[own] == "ipv6" else "may",
        )


def _control_device(wire: Wire, subnet: int, side: int) -> Device:
    """The interface on one side of one of a control wire's subnets."""
    link, hops = wire.link, hops_of(wire)
    own, neighbour = hops[subnet][side], hops[subnet][1 - side]
    goal = hops[0][0] if side else hops[-1][1]
    ipv6 = any(end.family == "ipv6" for end in link.lmp)
    addresses, neighbours, routes = [], [], []
    forms: list[Callable[[IPv4Interface], Address]] = [lambda address: address]
    for form in [*forms, as_ipv6] if ipv6 and link.unicast else forms:
        addresses.append(form(own.address))
        neighbours.append(Neighbour(gateway := form(neighbour.address).ip, *neighbour[:3]))
        if neighbour != goal:
            routes.append((form(goal.address).ip, gateway))
    ip = tuple(addresses), () if link.exits else tuple(neighbours)
    return Device(own.device, "wire", own.mac, MTU, *ip, "must" if ipv6 else "no", tuple(routes))


def router_devices(wire: Wire) -> Iterator[tuple[str, list[Device]]]:
    """Each router on the way of a control wire, with its two interfaces."""
    for n, router in enumerate(routers_of(wire)):
        yield router, [_control_device(wire, n, 1), _control_device(wire, n + 1, 0)]


def _wire_ends(node: Node, wires: list[Wire]) -> Iterator[Device]:
    for wire in wires:
        link, side = wire.link, wire.link.side(node.name)
        own = wire.ends[side]
        if wire.kind == "control":
            yield _control_device(wire, -side, side)
        elif own and not node.is_plain_linux:
            yield Device(own.device, "fibre", own.mac, link.mtu + STACK_ROOM)
        elif own and (wire.number > 1 or link.optical_access):  # Else its IP interface.
            yield Device(own.device, "wire", own.mac, link.mtu)


def devices_of(plan: Plan, node: Node, wires: list[Wire]) -> dict[str, Device]:
    """`wires` are those of the node's own links."""
    own = (IPv4Interface(node.node_id),) if node.node_id else ()
    loopback = Device("lo", "loopback", LOOPBACK_MAC, LOOPBACK_MTU, own)
    if node.kind == "outside":  # It only passes frames on: see exits.py.
        ends = (Device(d.name, "wire", d.mac, d.mtu) for d in _wire_ends(node, wires))
        return {d.name: d for d in (loopback, *ends)}
    return {d.name: d for d in (loopback, *_interfaces(plan, node), *_wire_ends(node, wires))}
