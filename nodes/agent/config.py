"""What passes between an agent and the lab.

A `peer` here is a caption for logs and tables, like an interface's description on a router.
The protocols never see it.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nodes.ifmp.settings import Policy, Port
from nodes.lmp.settings import TeLink


@dataclass(frozen=True)
class RouterPort:
    port: Port
    device: str
    mac: str
    vlan_labels: bool
    peer: str
    to_host: bool


@dataclass(frozen=True)
class Fibre:
    interface_id: int
    ofport: int
    device: str
    mac: str
    peer: str
    to_host: bool


@dataclass(frozen=True)
class Channel:
    cc_id: int
    device: str
    peer: str
    ipv6: bool
    # The Interface_Id of the data link that an in-band channel shares.
    in_band: int | None


@dataclass(frozen=True)
class AgentConfig:
    name: str
    datapath_id: int
    node_id: int
    policy: Policy
    ports: tuple[RouterPort, ...]
    fibres: tuple[Fibre, ...]
    channels: tuple[Channel, ...]
    te_links: tuple[TeLink, ...]


class Tributary(NamedTuple):
    """One of the node's own data links: a wavelength on it, or with None, the whole of it."""

    interface_id: int
    wavelength: int | None


@dataclass
class Provision:
    """What the node should carry. It stands in for signalling, such as RSVP-TE."""

    attachments: dict[int, Tributary] = field(default_factory=dict)
    in_service: set[int] = field(default_factory=set)
    # Data links that failed under traffic. They stay allocated, so LMP keeps their alarms.
    failed: set[int] = field(default_factory=set)
    cross_connects: list[tuple[Tributary, Tributary]] = field(default_factory=list)


class Routes(NamedTuple):
    """By netmask, longest first: each network's outgoing port, or None for the node itself."""

    tables: dict[int, dict[int, int | None]]

    def port_to(self, address: int) -> int | None:
        for mask, networks in self.tables.items():
            if address & mask in networks:
                return networks[address & mask]
        return None


class Light(NamedTuple):
    """What the node's own receivers see."""

    dark: frozenset[Tributary] = frozenset()
    degraded: frozenset[int] = frozenset()


Order = Provision | Routes | Light


class Call(NamedTuple):
    number: int
    method: str
    arguments: dict[str, Any]


class Answer(NamedTuple):
    number: int
    result: Any = None
    error: str | None = None


class Status(NamedTuple):
    """What an agent reports whenever it changes. Rows are keyed by their own id."""

    bridge_ready: bool
    channels: dict[int, dict[str, Any]]
    te_links: dict[int, dict[str, Any]]
    data_links: dict[int, dict[str, Any]]
    adjacencies: dict[int, str]
    dark_ports: frozenset[int]
