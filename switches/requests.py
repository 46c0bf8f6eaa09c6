"""What an agent and the controller say to each other: the part that GSMP had."""

from typing import NamedTuple

from switches.pipeline import Entry


class Attach(NamedTuple):
    """An agent's first words. All that follows is about this bridge alone."""

    datapath_id: int


class Add(NamedTuple):
    entry: Entry
    cookie: int
    timeout: int
    fresh: bool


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


class Connected(NamedTuple):
    up: bool


class Counters(NamedTuple):
    """Packets and bytes by cookie, for every entry in the bridge."""

    readings: dict[int, tuple[int, int]]


class Refused(NamedTuple):
    text: str


Request = Add | Delete | Sweep | Barrier | ReadCounters | Frame
Reply = Connected | Barrier | Counters | Frame | Refused
