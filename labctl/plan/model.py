"""The plan: a lab file with every address, id and default worked out."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from ipaddress import IPv4Address, IPv4Interface, IPv4Network
from typing import Literal, NamedTuple, TypeVar

from labctl.errors import InputError, suggestion
from labctl.plan.kinds import KINDS, Kind
from nodes.ifmp.settings import LabelRange, Policy
from nodes.lmp.settings import Settings
from switches.headers import MTU

T = TypeVar("T")
# What can die in a running lab.
PartKind = Literal["agent", "switch", "controller"]
LabelKind = Literal["mpls", "vlan"]
# Pairs of Interface_Ids, in the order of a link's ends. None is a loose end.
Fibres = tuple[tuple[int | None, int | None], ...]


@dataclass(frozen=True)
class Node:
    name: str
    kind: Kind
    # Counts from 1, in the order of the file.
    index: int
    # An agent's LMP Node_Id, or a router's id, as a dotted quad.
    node_id: str | None
    ifmp: Policy
    title: str | None = None
    # Where to draw it: x grows to the right and y upwards, in any unit.
    position: tuple[float, float] | None = None
    # Prefixes, each with the IP neighbour to send them to while that neighbour is usable.
    routes: tuple[tuple[IPv4Network, str], ...] = ()
    # Its bridge's OpenFlow datapath id, or 0.
    dpid: int = 0

    @property
    def has_agent(self) -> bool:
        return KINDS[self.kind].has_agent

    @property
    def has_bridge(self) -> bool:
        return KINDS[self.kind].has_bridge

    @property
    def forwards(self) -> bool:
        return KINDS[self.kind].forwards

    @property
    def is_plain_linux(self) -> bool:
        """Whether its wires are its kernel's own IP interfaces."""
        return not self.has_bridge and self.kind != "outside"


@dataclass(frozen=True)
class Impairment:
    # Bits per second, a share from 0 to 1, and seconds.
    bandwidth: float | None = None
    loss: float = 0.0
    delay: float = 0.0
    # Each frame's delay differs from `delay` by up to this much, either way.
    jitter: float = 0.0
    # How many frames may wait. With None, the back end's usual number.
    queue: int | None = None


@dataclass(frozen=True)
class ControlChannel:
    cc_ids: tuple[int, int]
    # Which of the link's control wires it uses, from 1. Channels may share one. None is in-band:
    # on the first data link to a host, with that link's own addresses.
    wire: int | None = None
    # The two addresses in each subnet from the first end to the second. A router joins each
    # subnet to the next.
    subnets: tuple[tuple[IPv4Interface, IPv4Interface], ...] = ()

    @property
    def addresses(self) -> tuple[IPv4Interface, IPv4Interface] | None:
        return (self.subnets[0][0], self.subnets[-1][1]) if self.subnets else None

    @property
    def routers(self) -> int:
        return len(self.subnets[1:])

    @property
    def gateways(self) -> tuple[IPv4Interface, IPv4Interface] | None:
        return (self.subnets[0][1], self.subnets[-1][0]) if self.routers else None


class PortType(NamedTuple):
    """A Switching Type and an LSP Encoding Type (RFC 3471, 3.1.1), by name."""

    switching: str
    encoding: str

    def __str__(self) -> str:
        return f"{self.switching}/{self.encoding}"


@dataclass(frozen=True)
class TeEnd:
    """What one end of a TE link is configured with. Its mappings are by its own Interface_Ids."""

    link_id: int
    # Its own, and then any other that it is capable of.
    types: tuple[PortType, ...]
    component: bool
    # What it is told of the far end, rightly or not. The rest it has to learn.
    remote_link_id: int | None
    remote_ids: Mapping[int, int] = field(hash=False)
    # For the ports that carry only these.
    wavelengths: Mapping[int, tuple[int, ...]] = field(hash=False)


@dataclass(frozen=True)
class TeLink:
    # Positions in the link's `fibres`.
    fibres: range
    ends: tuple[TeEnd, TeEnd]
    # How many each of its fibres has, if the file gives a number.
    wavelengths: int | None = None

    @property
    def link_ids(self) -> tuple[int, int]:
        return self.ends[0].link_id, self.ends[1].link_id


@dataclass(frozen=True)
class Ipsec:
    """How one end of a link protects its control channels (RFC 4204, 15)."""

    # Version 1 runs in aggressive mode.
    ike: Literal[1, 2] = 2
    encryption: Literal["aes", "null"] = "aes"
    # A passphrase, in place of the key that the lab makes.
    key: str | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Exit:
    """How one wire leaves the lab: by an interface of the machine, or else by a VXLAN tunnel."""

    # Such as data1 or control1.
    wire: str
    mtu: int
    interface: str | None = None
    machine: IPv4Address | None = None
    vni: int | None = None
    port: int | None = None

    def __str__(self) -> str:
        if self.interface:
            return f"this machine's interface {self.interface}"
        return f"a VXLAN tunnel to {self.machine} (VNI {self.vni}, UDP port {self.port})"


@dataclass(frozen=True)
class Link:
    """Every pair holds one value for each of `ends`. Two nodes share one link at most."""

    ends: tuple[str, str]
    index: int
    # The real wiring. On a link to a host, the first fibre carries the subnet.
    fibres: Fibres
    # Empty where no LMP is spoken.
    channels: tuple[ControlChannel, ...]
    # They share the channels, and each has some of the fibres.
    te_links: tuple[TeLink, ...]
    lmp: tuple[Settings, Settings]
    # What its data links do to the frames that each end sends.
    data: tuple[Impairment, Impairment] = (Impairment(), Impairment())
    control: Impairment = field(default_factory=Impairment)
    # The longest IP packet on its data links. Labels and wavelengths come on top.
    mtu: int = MTU
    ipsec: tuple[Ipsec | None, Ipsec | None] = (None, None)
    # Whether each end is configured with the other's address, and the TTL of what it sends there.
    unicast: bool = False
    ttls: tuple[int, int] = (1, 1)
    # Empty unless one end is outside the lab.
    exits: tuple[Exit, ...] = ()
    # Whether a host speaks LMP to a cross-connect on it. It then has wavelengths, and no subnet.
    optical_access: bool = False

    @property
    def link_ids(self) -> tuple[int, int]:
        """Those of its first TE link."""
        return self.te_links[0].link_ids

    @property
    def routers(self) -> int:
        """How many lie on the way of each control channel."""
        return self.channels[0].routers if self.channels else 0

    @property
    def verifies(self) -> bool:
        return all(end.verify for end in self.lmp)

    def fibres_of(self, te_link: TeLink) -> Fibres:
        return self.fibres[te_link.fibres.start : te_link.fibres.stop]

    @property
    def name(self) -> str:
        return "-".join(self.ends)

    def side(self, node: str) -> int:
        return self.ends.index(node)

    def peer(self, node: str) -> str:
        return self.ends[1 - self.side(node)]


@dataclass(frozen=True)
class Lightpath:
    """Its ends are hosts or IP switches, with one cross-connect or more between them."""

    name: str
    path: tuple[str, ...]
    # The VLAN id on each fibre between two switches. It is untagged on a link to a host.
    wavelength: int
    # For each hop, the position in that link's `fibres` of the fibre that it takes.
    fibres: tuple[int, ...]


@dataclass(frozen=True)
class Interface:
    """An IP interface of a host or of a switch's router."""

    node: str
    # Counts from 1 on each node.
    number: int
    address: IPv4Interface
    labels: LabelRange
    # The one that it hands out first. None is the lowest.
    first_label: int | None = None
    # What routing counts for sending a packet out of it.
    cost: int = 1
    # In place of the derived one.
    mac: str | None = None
    # Where a host's default route leads, if not to the first router of its LAN.
    gateway: IPv4Address | None = None
    # True of the end of a Subnet that only stands for a plain switch.
    is_switch: bool = False


@dataclass(frozen=True)
class Subnet:
    """Two IP neighbours: over a link with no cross-connect at either end, or over a lightpath.

    A LAN has one of these for each member. Its other end stands for the plain switch that the
    member is linked to, and has the LAN's own address, which nothing answers.
    """

    ends: tuple[Interface, Interface]
    label: LabelKind
    # Whether the IP switches among its ends speak IFMP on it.
    ifmp: bool
    # The nodes that its frames pass, from its first end to its second.
    path: tuple[str, ...]
    lightpath: str | None = None
    # The lowest of the links that it crosses.
    mtu: int = MTU
    # The name of its LAN's first switch.
    lan: str | None = None
    # Whether agents choose its lightpath's route. `path` is then the shortest that it may take.
    signalled: bool = False

    @property
    def joins(self) -> list[str]:
        """The nodes at its ends. A LAN's first switch stands for them all."""
        return [self.lan if self.lan and end.is_switch else end.node for end in self.ends]


@dataclass(frozen=True)
class Plan:
    name: str
    nodes: dict[str, Node]
    links: tuple[Link, ...]
    lightpaths: tuple[Lightpath, ...]
    subnets: tuple[Subnet, ...]
    # A record for each of labctl/plan/protocols that the file uses.
    settings: tuple[object, ...] = ()
    # Whether labels are bound to prefixes, so that routes must never be merged into shorter ones.
    exact_routes: bool = False

    def of(self, kind: type[T]) -> T | None:
        return next((each for each in self.settings if isinstance(each, kind)), None)

    def node(self, name: str) -> Node:
        if name not in self.nodes:
            raise InputError(f'no node is named "{name}".{suggestion(name, self.nodes)}')
        return self.nodes[name]

    def inside(self, name: str) -> Node:
        """A node on which the lab can act."""
        if (node := self.node(name)).kind == "outside":
            raise InputError(
                f'"{name}" is outside the lab, so nothing can be done there from here.'
            )
        return node

    def link(self, a: str, b: str) -> Link:
        self.node(b)
        for link in self.links_of[self.node(a).name]:
            if link.peer(a) == b:
                return link
        peers = ", ".join(link.peer(a) for link in self.links_of[a]) or "nothing"
        raise InputError(f'no link joins "{a}" and "{b}". "{a}" is linked to {peers}.')

    @cached_property
    def links_of(self) -> dict[str, list[Link]]:
        found: dict[str, list[Link]] = {name: [] for name in self.nodes}
        for link in self.links:
            for end in link.ends:
                found[end].append(link)
        return found

    @cached_property
    def interfaces_of(self) -> dict[str, list[tuple[Interface, Interface, Subnet]]]:
        """For each node: its interface, the neighbour's, and their subnet, by interface number."""
        found: dict[str, list[tuple[Interface, Interface, Subnet]]] = {n: [] for n in self.nodes}
        for subnet in self.subnets:
            for near, far in (subnet.ends, subnet.ends[::-1]):
                if not near.is_switch:
                    found[near.node].append((near, far, subnet))
        return {name: sorted(own, key=lambda i: i[0].number) for name, own in found.items()}

    @cached_property
    def lans(self) -> dict[str, list[Interface]]:
        """The members of each."""
        found: dict[str, list[Interface]] = {}
        for interfaces in self.interfaces_of.values():
            for own, _, subnet in interfaces:
                if subnet.lan:
                    found.setdefault(subnet.lan, []).append(own)
        return found

    def neighbours_of(self, node: str) -> list[tuple[Interface, Interface, Subnet]]:
        """As `interfaces_of`, but with the others of its subnet in place of a plain switch."""
        return [
            (own, each, subnet)
            for own, far, subnet in self.interfaces_of[node]
            for each in (self.lans[subnet.lan] if subnet.lan else [far])
            if each is not own and (not subnet.lan or each.address.network == own.address.network)
        ]

    @cached_property
    def facing_outside(self) -> frozenset[Interface]:
        """Both interfaces of each subnet that leaves the lab."""
        outside = (name for name, node in self.nodes.items() if node.kind == "outside")
        return frozenset(end for n in outside for *_, s in self.interfaces_of[n] for end in s.ends)

    @property
    def ways_out(self) -> list[str]:
        return [f"{k.name}.{e.wire} leaves the lab by {e}." for k in self.links for e in k.exits]

    @cached_property
    def switches(self) -> list[Node]:
        """Those with an agent."""
        return [node for node in self.nodes.values() if node.has_agent]

    @cached_property
    def bridges(self) -> list[Node]:
        """Those, and the plain switches."""
        return [node for node in self.nodes.values() if node.has_bridge]
