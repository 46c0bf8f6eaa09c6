"""What every protocol offers the lab: a description of itself, and a driver for each switch.

The back ends, `decode`, scenarios, the tables and the page know a protocol only by these two.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from nodes.columns import Table, Type
from nodes.errors import RequestError
from nodes.fsm import Transitions
from nodes.layout import Field, field_key
from nodes.reports import Row

if TYPE_CHECKING:  # Most commands only read a description, and should not wait for these to load.
    from nodes.agent.control_messages import Command, Order
    from nodes.agent.sockets import Listener, Output
    from nodes.agent.switch import Switch

# As a deadline: at the end of this turn.
AT_ONCE = -math.inf
# How many flows, entries or rows to work through in one step. Other agents wait meanwhile.
SLICE = 500


class Driver:
    """Runs one protocol on one switch. It does no input or output, and reads no clock.

    The agent calls `step` when `deadline` has come. So whatever gives a driver work to do, such as
    a packet, an order or an answer of the bridge, sets `deadline` to AT_ONCE. So does a step that
    has done a SLICE of long work, and left the rest.
    """

    # The sockets that it wants. Each names the function that takes what arrives on it.
    listens: Sequence["Listener"] = ()
    deadline = math.inf
    # It sets this when `status` or `waiting_for` would give something new.
    changed = False

    def __init__(self, switch: "Switch") -> None:
        self.switch = switch

    def step(self, now: float) -> Iterable["Output"]:
        """Runs its timers, sets the next `deadline`, and gives what is to be sent.

        Entries go through `switch.bridge`, and rows and events through `switch.journal`.
        """
        raise NotImplementedError

    def start(self, now: float) -> None:
        """The bridge is ready, and the neighbours' agents are listening."""

    def serve(self, ports: set[int], now: float) -> None:
        """These of the router's interfaces now lead to their neighbours, and no others do."""

    def order(self, order: "Order", now: float) -> None:
        """Hears each of the lab's standing orders, such as the routes."""

    def do(self, command: "Command[Any]", now: float) -> object:
        """Carries out a command of its own protocol, or raises RequestError."""
        raise RequestError("this protocol takes no such command")

    def rows(self, table: str) -> Iterable[Row]:
        """Of one of its tables. By default, those that it has given to `journal.keep`.

        The agent takes a SLICE of them in each step, so a long table can make them as it goes.
        """
        return list(self.switch.journal.tables[table].values())

    def relist(self) -> None:
        """Writes the rows that the journal does not keep to the event log again."""

    def stats(self) -> Row:
        """Its columns of the table `stats`."""
        return {}

    def discards(self) -> Mapping[str, int]:
        """How much input it has thrown away, by cause."""
        return {}

    def waiting_for(self) -> Iterable[str]:
        """In words, what keeps it from being settled, as far as it can tell by itself."""
        return ()

    def status(self) -> object:
        """For the lab's control, which finds it by its class."""
        return None


class Carrier(NamedTuple):
    """What a message travels in: an IP protocol, and for UDP or TCP a port at either end."""

    ip_protocol: int
    port: int | None = None


class Reading(NamedTuple):
    """A message's name, as many of its fields as can be read, and what is wrong with it."""

    name: str | None
    view: list[Field]
    error: str | None


class Machine(NamedTuple):
    """A state machine, where the RFC draws it, and the table with a row for each copy of it."""

    source: str
    transitions: Transitions[Any, Any]
    # What the page calls one copy, with # for the `subject` of its Transition events.
    title: str
    table: str
    # The columns that hold that subject, and the present state.
    subject: str
    state: str = "state"

    @property
    def states(self) -> list[Any]:
        """In their enum's order, which begins with the initial state."""
        used = {state for (old, _), new in self.transitions.items() for state in (old, new)}
        return [state for state in type(next(iter(used))) if state in used]


class Description:
    name: str
    rfc: int | None = None
    # On a light page, and on a dark one.
    colours: tuple[str, str]
    carriers: Sequence[Carrier]
    # Whether it runs between the two ends of a link, and not between IP neighbours.
    per_link = False
    # Whether its sessions join two routers, however many hops apart.
    per_router = False
    # Whether it also runs on the control channels of links that have wavelengths to signal.
    signals_lightpaths = False
    # If only some of its messages name their path: the field that all those of one path share.
    session_field: str | None = None
    # If it labels packets on only some subnets: the flag that those have in the plan, and in a
    # log's header.
    subnet_flag: str | None = None
    # As the RFC spells them, and those of them that only keep a session alive.
    messages: Sequence[str]
    keepalives: Sequence[str] = ()
    # Those that it sends on data links, outside a control channel's IPsec tunnel.
    in_the_clear: Sequence[str] = ()
    tables: Mapping[str, Table] = {}
    # Those with a row for each IP neighbour: its `peer`, and any `port`, which leads to that peer.
    # A condition on a row that no lab of this plan can have is then refused.
    neighbour_tables: Sequence[str] = ()
    # By the names that its Transition events give them.
    machines: Mapping[str, Machine] = {}
    # The states that the page shows in green, and in red. The others are amber.
    good_states: Sequence[str] = ()
    bad_states: Sequence[str] = ()

    def driver(self, switch: "Switch") -> Driver:
        raise NotImplementedError

    def read(self, payload: bytes) -> Reading:
        raise NotImplementedError

    def compose(self, name: str, fields: Mapping[str, Any]) -> bytes:
        """From the keys that `plain` gives. Raises ComposeError."""
        raise NotImplementedError

    def length(self, stream: bytes) -> int | None:
        """Over TCP: that of the message at the start of these bytes. None if it takes more."""
        return len(stream)

    def split(self, payload: bytes) -> list[bytes]:
        """The messages in a datagram, or in what `length` has cut, each as `read` takes it."""
        return [payload]

    def plain(self, fields: list[Field]) -> dict[str, Any]:
        """The fields as JSON."""
        return {field_key(field.name): field.value for field in fields}

    def field_type(self, key: str) -> Type | None:
        """What a scenario may write for one of those keys, where `sample` would mislead."""
        return None

    def check(self, payload: bytes, src: str, dst: str, fields: dict[str, Any]) -> str | None:
        """What else is wrong with a message that can be read. It may note that in `fields`,
        which is empty where nobody will read it.
        """
        return None

    def sample(self, name: str) -> bytes:
        """Such a message with every field that it can have."""
        return self.compose(name, {})

    def gist(self, name: str | None, fields: list[Field]) -> str:
        """The labels or ids that tell one message of a kind from the next, for `decode`."""
        return ""

    def caption(self, name: str, fields: list[Field]) -> str:
        """The same in a word or two, for an arrow of a chart."""
        return self.gist(name, fields)

    def flows(self, fields: list[Field]) -> list[str]:
        """The flows that a message is about."""
        return []

    def bindings(self, name: str | None, fields: Mapping[str, Any]) -> Iterable[tuple[int, Row]]:
        """Each label that a message hands its receiver, with the header fields of its packets."""
        return ()
