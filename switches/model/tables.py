"""The flow tables of one bridge, and a frame's way through them."""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Hashable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from switches import requests
from switches.label_pipeline import CAME_FROM, TOO_LONG, failover_buckets
from switches.model.cache import FlowCache
from switches.model.cache import Output as Output
from switches.model.frames import (
    ACTIONS,
    PLACES,
    DroppedError,
    Fields,
    fields_of,
    value_of,
    written,
)
from switches.pipeline import Entry, Meter

# A priority, and the names of the fields that are matched.
Shape = tuple[int, tuple[str, ...]]
Key = Callable[[Fields], Hashable]
ALWAYS_READ = {*fields_of(b""), "in_port", "metadata"}


@dataclass(slots=True)
class Installed:
    entry: Entry
    cookie: int
    timeout: int = 0
    expires: float = math.inf
    tells_end: bool = False
    packets: int = 0
    bytes: int = 0


class Bucket:
    """The tokens of a meter, in bytes. It starts full."""

    def __init__(self, meter: Meter, now: float) -> None:
        self._rate, self._size = 125 * meter.rate, 125 * meter.burst
        self._tokens, self._filled = float(self._size), now

    def take(self, size: int, now: float) -> None:
        self._tokens = min(self._size, self._tokens + self._rate * (now - self._filled))
        self._filled = now
        if size > self._tokens:
            raise DroppedError
        self._tokens -= size


def _key(names: tuple[str, ...]) -> Key:
    if names and ALWAYS_READ.issuperset(names):
        return itemgetter(*names)
    return lambda fields: tuple([value_of(fields, name) for name in names])


class Table:
    """Entries of one shape share a dictionary, so a look-up costs the same however many there are.

    Shapes are kept in order of priority, highest first.
    """

    def __init__(self) -> None:
        self._shapes: dict[Shape, tuple[Key, dict[Hashable, Installed]]] = {}

    def place(self, entry: Entry) -> tuple[dict[Hashable, Installed], Hashable]:
        """The dictionary in which an entry belongs, and its key there."""
        match = dict(entry.match)
        if isinstance(mac := match.get("eth_dst"), str):
            match["eth_dst"] = int(mac.replace(":", ""), 16)
        if (shape := (entry.priority, tuple(match))) not in self._shapes:
            lowest, _ = next(reversed(self._shapes), shape)
            self._shapes[shape] = _key(tuple(match)), {}
            if entry.priority > lowest:
                self._shapes = dict(sorted(self._shapes.items(), key=lambda item: -item[0][0]))
        key, entries = self._shapes[shape]
        return entries, key(match)

    def look_up(self, fields: Fields, now: float) -> Installed | None:
        for key, entries in self._shapes.values():
            found = entries and entries.get(key(fields))
            if found and now < found.expires:
                return found
        return None


class Passage:
    """One frame's way through the tables, for the simulator and for a trace.

    It owns the frame as the actions have left it so far, and the copies that have left.
    """

    def __init__(self, tables: dict[int, Table], in_port: Any, data: bytes, now: float) -> None:
        self._tables, self._now, self._size = tables, now, len(data)
        self.in_port, self.data, self._fields = in_port, data, fields_of(data)
        self._fields["in_port"], self._fields["metadata"] = in_port, 0
        self.sent: list[Output] = []
        self.buckets: dict[int, Bucket] = {}
        # The OpenFlow ports that have no carrier.
        self.down: Container[int] = ()
        self.matched: list[tuple[Installed, int]] = []
        self.metered = False

    def _read(self) -> Fields:
        if self._fields["frame"] is not self.data:
            self._fields |= fields_of(self.data)
        return self._fields

    def look_up(self, table: int) -> bool:
        """Whether an entry took the frame."""
        if found := self._tables[table].look_up(self._read(), self._now):
            self.carry_out(found)
        return found is not None

    def carry_out(self, found: Installed) -> None:
        found.packets += 1
        found.bytes += self._size
        self.matched.append((found, self._size))
        _, _, _, actions, goto, metadata = found.entry
        for name, value in actions:
            self.act(name, value)
        if metadata is not None:
            self._fields["metadata"] = metadata
        if goto is not None:
            self.look_up(goto)

    def act(self, name: str, value: Any) -> None:
        if name == "group" and (watched := failover_buckets(value)):
            if live := [table for port, table in watched if port not in self.down]:
                self.look_up(live[0])
        elif name in ACTIONS:
            self.data = ACTIONS[name](self.data, value)
            # After these, Open vSwitch takes the frame in anew, at its new length.
            if name in ("pop_mpls", "group"):
                self._size = len(self.data)
        elif name == "resubmit":
            self.look_up(value)
        elif name == "set_register":
            register, bits, mask = value
            self._fields[register] = value_of(self._fields, register) & ~mask | bits & mask
        elif name == "move" and value[1] in PLACES:
            self.data = written(self.data, value[1], value_of(self._read(), value[0]))
        elif name == "move":
            self._fields[value[1]] = value_of(self._read(), value[0])
        elif name == "meter":
            if value and value.id in self.buckets:
                self.metered = True
                self.buckets[value.id].take(len(self.data), self._now)
        elif name == "check_pkt_larger":
            self._fields[TOO_LONG] = int(len(self.data) > value)
        elif name in (CAME_FROM, "metadata"):
            self._fields[name] = value
        # Only the reserved port sends a frame back.
        elif value != self.in_port:
            self.output(self.in_port if value == "in_port" else value)

    def output(self, port: Any) -> None:
        if port != "local":  # That one is down.
            self.sent.append((port, self.data))


class FlowTables:
    """Each request has taken effect when `apply` returns, so a barrier is answered at once."""

    def __init__(self) -> None:
        self._tables: dict[int, Table] = defaultdict(Table)
        self._by_cookie: dict[int, Installed] = {}
        self._buckets: dict[int, Bucket] = {}
        self._cache = FlowCache()
        self._down = frozenset[int]()

    def set_down(self, ports: frozenset[int]) -> None:
        """Those that have no carrier."""
        self._down = ports
        self._cache.clear()

    def apply(self, request: requests.Request, now: float) -> requests.Reply | None:
        """A Frame to send is no business of the tables."""
        match request:
            case requests.Add(entry, cookie, timeout, fresh, tells_end):
                expires = now + timeout if timeout else math.inf
                new = Installed(entry, cookie, timeout, expires, tells_end)
                if (old := self._remove(entry)) and now < old.expires and not fresh:
                    new.packets, new.bytes = old.packets, old.bytes
                entries, key = self._tables[entry.table].place(entry)
                entries[key] = self._by_cookie[cookie] = new
            case requests.Delete(entry):
                if (old := self._remove(entry)) and old.tells_end:
                    return requests.Removed(old.cookie, (old.packets, old.bytes))
            case requests.Sweep(cookie) if cookie in self._by_cookie:
                self._remove(self._by_cookie[cookie].entry)
            case requests.SetMeter(meter):
                self._buckets[meter.id] = Bucket(meter, now)
                self._cache.clear()
            case requests.DeleteMeter(number):
                self._buckets.pop(number, None)
            case requests.Barrier():
                return request
            case requests.ReadCounters():
                return requests.Counters({e.cookie: (e.packets, e.bytes) for e in self.held(now)})
        return None

    def _remove(self, entry: Entry) -> Installed | None:
        """An entry that is added comes here first too."""
        self._cache.clear()
        entries, key = self._tables[entry.table].place(entry)
        if old := entries.pop(key, None):
            del self._by_cookie[old.cookie]
        return old

    def held(self, now: float) -> Iterator[Installed]:
        """The entries that have not timed out. The others are dropped on the way."""
        self._cache.credit()
        for installed in list(self._by_cookie.values()):
            if now < installed.expires:
                yield installed
            else:
                self._remove(installed.entry)

    def forward(self, in_port: int, frame: bytes, now: float) -> list[Output]:
        """Takes a frame through the tables. One that matches no entry is dropped."""
        if (sent := self._cache.forward(in_port, frame, now)) is not None:
            return sent
        passage = Passage(self._tables, in_port, frame, now)
        passage.buckets, passage.down = self._buckets, self._down
        with suppress(DroppedError):
            passage.look_up(0)
        if not passage.metered:
            self._cache.learn(in_port, frame, passage.matched, passage.sent)
        return passage.sent

    def inject(self, request: requests.Inject, now: float) -> list[Output]:
        passage = Passage(self._tables, None, request.data, now)
        passage.down = self._down
        passage.act("metadata", request.port)
        with suppress(DroppedError):
            passage.look_up(request.table)
        return passage.sent
