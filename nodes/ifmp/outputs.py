"""What an IFMP node asks of its agent, in the order in which it must be done."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from msgspec import Struct

from nodes.ifmp.flows import Flow, Header
from nodes.reports import Notice, Reason, Row, Transition


class Send(Struct, gc=False):
    """An IFMP message for protocol 101, TTL 1, from the port's address to `dst`."""

    port: int
    dst: int
    payload: bytes
    name: str
    reason: Reason
    keepalive: bool = False


class Receive(NamedTuple):
    """Take `label` off frames arriving on `port`, restore the TTL, and hand them to the router."""

    port: int
    label: int
    flow: Flow


class Swap(NamedTuple):
    """Cut through. While it stands it overrides the Receive of the same port and label."""

    in_port: int
    in_label: int
    out_port: int
    out_label: int
    out_ttl: int


class Tag(NamedTuple):
    """Put `label` on the packets of `flow` that the router sends out of `port`."""

    port: int
    flow: Flow
    label: int


class Count(NamedTuple):
    """Count these packets in the bridge on their way to the router, and stop showing them."""

    port: int
    header: Header
    # Whether it is for those that have come off a type 2 label, or for the others.
    off_label: bool = False


Entry = Receive | Swap | Tag | Count
# The packets and bytes that each entry has matched so far.
Reading = tuple[int, int]
Readings = Mapping[Entry, Reading]


class Install(NamedTuple):
    """The bridge drops the entry by itself `timeout` seconds after its latest Install."""

    entry: Entry
    timeout: int


class Remove(NamedTuple):
    """Call `read_last` with the entry's last counters, if the bridge tells them."""

    entry: Entry
    read_last: Callable[[Reading], object] | None = None


class Barrier(NamedTuple):
    """Call `barrier_done(token)` once the bridge has applied all that came before."""

    token: int


class ReadCounters(NamedTuple):
    """Call `counters` with the packets and bytes of every entry."""


class FlowChanged(NamedTuple):
    """A row of the flows table was added, changed other than in its counters, or (None) removed."""

    key: str
    row: Row | None


Output = Send | Install | Remove | Barrier | ReadCounters | FlowChanged | Transition | Notice
