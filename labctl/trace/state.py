"""What a back end reads from a node for a trace. Reading it changes nothing."""

from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from labctl.trace.packet import Packet


class Entry(NamedTuple):
    """In the words of `ovs-ofctl --names dump-flows`."""

    table: int
    priority: int
    match: str
    actions: str
    by_hand: bool = False


class Port(NamedTuple):
    receives: bool = True
    sends: bool = True
    floods: bool = True


class Bridge(NamedTuple):
    entries: Sequence[Entry]
    # By the name of each port's device.
    ports: Mapping[str, Port]
    # The numbers of those that have no carrier.
    down: frozenset[int] = frozenset()


class Device(NamedTuple):
    mac: str
    mtu: int
    # The longest frame that it takes in, if there is a limit.
    longest: int | None = None
    up: bool = True
    # Whether the router forwards what arrives here.
    forwards: bool = False
    # The Linux bridge or bond that takes what arrives here, and a queue that a user has added.
    master: str | None = None
    queue: str | None = None


class Kernel(NamedTuple):
    devices: Mapping[str, Device]
    addresses: frozenset[int]
    # What its own packets start with.
    ttl: int
    has_firewall: bool = False
    # The devices on which it takes labelled packets.
    switches_labels: frozenset[str] = frozenset()


class Route(NamedTuple):
    """A router's answer for one packet."""

    kind: Literal["forward", "local", "none", "refused", "other"]
    # The prefix that matched, and the routing table if it is not the main one.
    prefix: str = ""
    table: str | None = None
    via: str | None = None
    device: str = ""
    # The next hop's MAC address, unless that is left to ARP.
    mac: str | None = None
    # The address that the node's own packets have on this route.
    source: int = 0
    mtu: int | None = None
    by_hand: bool = False
    # Why it is refused, or what other kind it is.
    cause: str = ""
    # Top first: those that it pushes, or that take the place of the label that was asked about.
    labels: tuple[int, ...] = ()


class RouteQuery(NamedTuple):
    """With no device, the node sends the packet itself. Then a source of 0 is left to it."""

    node: str
    device: str | None
    packet: Packet
    # The top one, to ask the kernel's own label table.
    label: int | None = None
