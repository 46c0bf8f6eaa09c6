"""All that a lab's control needs of whatever the lab runs on."""

from collections.abc import Callable, Collection, Mapping, Sequence, Set
from ipaddress import IPv4Address, IPv4Network, IPv6Address
from pathlib import Path
from typing import NamedTuple, Protocol

from labctl.backends.changes import Change
from labctl.backends.tuning import Tuning
from labctl.plan.model import Impairment, PartKind
from labctl.plan.programs import Daemon
from labctl.plan.wires import End, Wire, Wiring
from labctl.trace.state import Bridge, Kernel, Route, RouteQuery
from nodes.agent.config import AgentConfig
from nodes.agent.control_messages import Answer, Call, NextHop, Order, Status
from nodes.events import Event
from nodes.reports import Row

# A network's first address and its prefix length, and for each the neighbour that leads there.
Prefix = tuple[int, int]
RouteTable = dict[Prefix, NextHop]


def prefix_of(where: IPv4Network | IPv4Address | IPv6Address) -> Prefix:
    if isinstance(where, IPv4Network):
        return int(where.network_address), where.prefixlen
    return int(where), where.max_prefixlen


class Part(NamedTuple):
    """Something that can die. The controller belongs to no node."""

    kind: PartKind | Daemon
    node: str = ""

    def __str__(self) -> str:
        return f"the {self.kind} of {self.node}" if self.node else f"the {self.kind}"


CONTROLLER = Part("controller")


class PlainSwitch(NamedTuple):
    name: str
    datapath_id: int
    # The OpenFlow port of each device.
    ports: dict[str, int]
    # Whether it learns addresses. If not, it starts with an empty table.
    learns: bool


BridgeConfig = AgentConfig | PlainSwitch


class AgentMessage(NamedTuple):
    node: str
    message: Status | Answer


class Died(NamedTuple):
    """A part has ended without being asked to."""

    part: Part
    last_output: str


class Paused(NamedTuple):
    """A part has been stopped by a signal, or has been let go on."""

    part: Part
    paused: bool


class KernelChanged(NamedTuple):
    """All that stands changed in a node's kernel. Routes that a user or a routing daemon has added
    lead to their next hop, or to None where only the router can tell what becomes of a packet.
    """

    node: str
    changes: frozenset[Change]
    routes: dict[Prefix, NextHop | None]
    # Whether its wires' impairments had to be put back.
    impaired_again: bool = False
    # Whether a user has added nftables or iptables rules.
    has_firewall: bool = False


class BridgeChanged(NamedTuple):
    """All that stands changed in a bridge's settings."""

    node: str
    changes: frozenset[Change]


class CommandEnded(NamedTuple):
    """One of a node's `start` commands, counted from 0. A signal gives a negative status."""

    node: str
    position: int
    status: int
    last_output: str


News = AgentMessage | Died | Paused | KernelChanged | BridgeChanged | CommandEnded


class RouterState(NamedTuple):
    """How far FRR has come in one node."""

    # What it is in the middle of, in words.
    busy: list[str]
    # Each protocol with each device on which it sends Hellos.
    speaks: set[tuple[str, str]]
    # Each protocol with each neighbour that it has fully met: OSPF's by address, LDP's by id.
    neighbours: set[tuple[str, str]]


class Programs(Protocol):
    """The programs in a lab's nodes. FRR's daemons are started and stopped as parts."""

    def run_command(self, node: str, index: int) -> None: ...

    def router_state(self, node: str) -> RouterState | None:
        """None while FRR does not answer. An InputError names the lines that it has refused."""

    def set_dormant(self, node: str, devices: Mapping[str, bool]) -> None:
        """A dormant interface stays up, but routing daemons take it for down."""


class Backend(Protocol):
    """Each method that acts has taken effect when it returns, or raises a LabError."""

    wiring: Wiring
    tuning: Tuning

    @property
    def programs(self) -> Programs | None:
        """None where no program can run."""

    # Time. These are for the supervisor, which hands the time to the control.

    def monotonic(self) -> float: ...

    def time(self) -> float:
        """Seconds since 1970, as the log and the captures have them."""

    def wait(self, until: float) -> list[News]:
        """Lets the lab run until that time, or until something has happened."""

    # Nodes and their parts

    def build(self, ttl: int, capture: Path | None) -> None:
        """Makes the nodes and wires, with their addresses. Packets start with that TTL."""

    def add_bridges(self, configs: Sequence[BridgeConfig]) -> None: ...

    def bridge_answers(self, node: str) -> bool:
        """Whether a plain switch that has been started has its ports yet."""

    def start(self, part: Part) -> None:
        """The controller, a switch, or one of FRR's daemons."""

    def start_agent(self, config: AgentConfig, restarted: bool, orders: Sequence[Order]) -> None:
        """The agent has the orders before it touches its bridge."""

    def stop(self, part: Part) -> None: ...

    def pause_agent(self, node: str, paused: bool) -> None:
        """While it is paused it does nothing, and what is sent to it waits in its sockets."""

    def tell(self, node: str, message: Order | Call) -> None: ...

    def set_routes(self, tables: Mapping[str, RouteTable]) -> None: ...

    # Changes by hand

    def watch(self) -> None:
        """From now on, what is lost is put back, and what else is changed is news."""

    def restore(
        self, scope: Mapping[str, Collection[str] | None], bridges: Sequence[BridgeConfig]
    ) -> None:
        """Undoes what was done to those devices of each node, or with None, to the whole node.

        The `bridges` are stopped, and get their first settings back.
        """

    def resume(self, part: Part) -> None: ...

    def foreign_entries(self, node: str) -> set[str]: ...

    def remove_foreign_entries(self, node: str, keep: set[str]) -> None: ...

    # Wires

    def impair(self, node: str, devices: Mapping[str, Impairment]) -> None:
        """Impairs what each of a node's devices sends. A loss of 1 is a cut."""

    def set_ports_down(self, node: str, devices: Set[str]) -> bool:
        """These of a node's devices lose their carrier, and its others have theirs.

        True if that has also stopped their frames.
        """

    def move_fibres(self, config: AgentConfig, moves: Mapping[Wire, End | None]) -> None:
        """Plugs the second end of each wire into another port of that switch."""

    # Looking on

    def routes(self, node: str) -> list[Row]:
        """What the router holds: `dst`, `via` and `device`."""

    def collect_counters(self, nodes: Collection[str]) -> None:
        """Brings the counters of those bridges' `entries` up to date."""

    def entries(self, node: str) -> list[Row]:
        """What the bridge holds, in the words of ovs-ofctl. A dead one holds nothing."""

    def read_kernel(self, node: str) -> Kernel: ...

    def read_bridge(self, node: str) -> Bridge:
        """Of a switch that runs. A LabError says why it cannot be read."""

    def ask_route(self, query: RouteQuery) -> Route:
        """What the router would do with a packet, which is not sent."""

    def log(self, *events: Event) -> None: ...

    def write_log(self) -> None:
        """Puts in the file any events that are still held back."""

    def record(self, folder: Path) -> None: ...

    def flush_capture(self, folder: Path) -> Callable[[], bool | None]:
        """The result gives None, then whether the files hold every frame up to this moment."""

    def stop_recording(self, folder: Path | None = None) -> None:
        """With no folder, all recordings stop."""
