"""What an agent and the controller say to each other: the part that GSMP had."""

from typing import Literal, NamedTuple

from switches.pipeline import Entry, Meter

# Ten bits of a cookie tell the lab's entries from those that its users add.
MARK, MARK_BITS = 0x1AB << 52, 0x3FF << 52


def is_marked(cookie: int) -> bool:
    return cookie & MARK_BITS == MARK


class Attach(NamedTuple):
    """An agent's first words. All that follows is about this bridge alone."""

    datapath_id: int


class Add(NamedTuple):
    entry: Entry
    cookie: int
    timeout: int
    fresh: bool
    # Whether its end is answered with `Removed`.
    tells_end: bool = False


class AddGroup(NamedTuple):
    """Whether or not the bridge has it. The id says what it does."""

    id: int


class SetMeter(NamedTuple):
    """Whether or not the bridge has one of that id."""

    meter: Meter


class DeleteMeter(NamedTuple):
    id: int


class Configure(NamedTuple):
    """Gives the bridge its first handling of fragments, which it can be told to drop."""


class Delete(NamedTuple):
    entry: Entry


class Sweep(NamedTuple):
    """Deletes an entry of which only the cookie is known."""

    cookie: int


class Barrier(NamedTuple):
    """Comes back when the bridge has done all that was asked before."""

    token: int


class ReadCounters(NamedTuple):
    pass


class Frame(NamedTuple):
    """A frame to send on a port, or one that arrived there."""

    port: int
    data: bytes


class Inject(NamedTuple):
    """A frame for one of the tables, as if it came by a router port or were to leave by it."""

    table: int
    port: int
    data: bytes


class Connected(NamedTuple):
    up: bool


class Counters(NamedTuple):
    """Packets and bytes by cookie, for every entry in the bridge."""

    readings: dict[int, tuple[int, int]]
    # How many of them have a cookie with no mark.
    foreign: int = 0


class Removed(NamedTuple):
    """The last packets and bytes of an entry that has been deleted or has timed out."""

    cookie: int
    reading: tuple[int, int]


class Edit(NamedTuple):
    kind: Literal["added", "deleted", "modified"]
    table: int
    priority: int
    cookie: int


class Edited(NamedTuple):
    """What someone else has done to the bridge's entries."""

    edits: list[Edit]


class Forwarding(NamedTuple):
    """The OpenFlow ports that the bridge has and is not told to block, each with its device."""

    ports: dict[int, str]
    # Those that have no carrier.
    down: frozenset[int] = frozenset()


class Refused(NamedTuple):
    text: str


Request = (
    Add
    | AddGroup
    | Configure
    | Delete
    | Sweep
    | Barrier
    | ReadCounters
    | Frame
    | Inject
    | SetMeter
    | DeleteMeter
)
Reply = Connected | Barrier | Counters | Edited | Forwarding | Frame | Refused | Removed
