"""The flow tables of one bridge: priorities, counters, timeouts and barriers."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from switches import requests
from switches.model.frames import ACTIONS, Fields, fields_of
from switches.pipeline import Entry

# A frame that leaves the bridge, and where it goes.
Output = tuple[int | Literal["controller"], bytes]
# A priority, and the names of the fields that are matched.
Shape = tuple[int, tuple[str, ...]]


@dataclass
class Installed:
    entry: Entry
    cookie: int
    timeout: int
    expires: float
    tells_end: bool
    packets: int = 0
    bytes: int = 0


class Table:
    """Entries of one shape share a dictionary, so a look-up costs the same however many there are.

    Shapes are kept in order of priority, highest first.
    """

    def __init__(self) -> None:
        self.shapes: dict[Shape, dict[tuple[int | None, ...], Installed]] = {}

    def place(
        self, entry: Entry
    ) -> tuple[dict[tuple[int | None, ...], Installed], tuple[int, ...]]:
        """The dictionary in which an entry belongs, and its key there."""
        shape = entry.priority, tuple([name for name, _ in entry.match])
        if shape not in self.shapes:
            self.shapes = dict(sorted([*self.shapes.items(), (shape, {})], reverse=True))
        return self.shapes[shape], tuple([value for _, value in entry.match])

    def look_up(self, fields: Fields, now: float) -> Installed | None:
        for (_, names), entries in self.shapes.items():
            found = entries and entries.get(tuple([fields[name] for name in names]))
            if found and now < found.expires:
                return found
        return None


class FlowTables:
    """Each request has taken effect when `apply` returns, so a barrier is answered at once."""

    def __init__(self) -> None:
        self._tables: dict[int, Table] = defaultdict(Table)
        self._by_cookie: dict[int, Installed] = {}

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
            case requests.Barrier():
                return request
            case requests.ReadCounters():
                return requests.Counters({e.cookie: (e.packets, e.bytes) for e in self.held(now)})
        return None

    def _remove(self, entry: Entry) -> Installed | None:
        entries, key = self._tables[entry.table].place(entry)
        if old := entries.pop(key, None):
            del self._by_cookie[old.cookie]
        return old

    def held(self, now: float) -> Iterator[Installed]:
        """The entries that have not timed out. The others are dropped on the way."""
        for installed in list(self._by_cookie.values()):
            if now < installed.expires:
                yield installed
            else:
                self._remove(installed.entry)

    def forward(self, in_port: int, frame: bytes, now: float) -> list[Output]:
        """Takes a frame through the tables. One that matches no entry is dropped."""
        outputs: list[Output] = []
        table, fields, size = 0, fields_of(frame), len(frame)
        fields["in_port"], fields["metadata"] = in_port, 0
        while found := self._tables[table].look_up(fields, now):
            found.packets += 1
            found.bytes += size
            _, _, _, actions, goto, metadata = found.entry
            for name, value in actions:
                if name != "output":
                    frame = ACTIONS[name](frame, value)
                    # After these, Open vSwitch takes the frame in anew, at its new length.
                    size = len(frame) if name in ("pop_mpls", "group") else size
                # Only the reserved port sends a frame back, and the local port is down.
                elif value not in (in_port, "local"):
                    outputs.append((in_port if value == "in_port" else value, frame))
            if goto is None:
                break
            if actions:
                fields |= fields_of(frame)
            if metadata is not None:
                fields["metadata"] = metadata
            table = goto
        return outputs
