"""An agent's hold on its bridge: what should be in it, and bringing it back in line."""

import socket
import time
from collections import deque
from collections.abc import Callable, Hashable, Iterable
from itertools import count
from typing import NamedTuple

from nodes.agent.journal import Journal
from nodes.agent.loop import Loop, Stream
from nodes.reports import Notice
from switches import requests
from switches.describe import describe
from switches.pipeline import Entry, Match

Readings = dict[Hashable, tuple[int, int]]
# A cookie bit for entries that take a label off. After a restart the neighbour goes on using
# the old labels until it has noticed, so these are swept later than the rest.
LINGERS = 1 << 62
LINGER_FOR = 5.0


class Held(NamedTuple):
    owner: Hashable
    entry: Entry
    cookie: int


class Bridge:
    def __init__(
        self, loop: Loop, path: str, datapath_id: int, names: dict[int, str], journal: Journal
    ) -> None:
        self._loop, self._path, self._datapath_id = loop, path, datapath_id
        self._names, self._journal = names, journal
        self.on_reset: Callable[[], None] = lambda: None
        self.on_ready: Callable[[], None] = lambda: None
        self.on_frame: Callable[[int, bytes], None] = lambda port, data: None
        self.on_counters: Callable[[Readings], None] = lambda readings: None
        self.ready = False
        self._connected = False
        self._held: dict[tuple[int, int, Match], Held] = {}
        self._owners: dict[int, Hashable] = {}
        self._wiring: set[Entry] = set()
        # Cookies grow with the clock, so an earlier agent's are never mistaken for ours.
        self._cookies = count(time.time_ns() // 1000)
        self._tokens = count(1)
        self._barriers: deque[tuple[int, Callable[[], None]]] = deque()
        self._batch: list[requests.Request] = []
        self._reading = False
        self._after_reading: list[Callable[[], None]] = []
        self._spare_until = time.monotonic() + LINGER_FOR
        self._sweep_at: float | None = None
        self._connect()

    def __len__(self) -> int:
        return len(self._held)

    def _connect(self) -> None:
        # The supervisor keeps the socket listening, so this succeeds while the controller is away.
        sock = socket.socket(socket.AF_UNIX)
        sock.connect(self._path)
        self._stream = Stream(self._loop, sock, self._receive, self._reconnect)
        self._stream.send(requests.Attach(self._datapath_id))

    def _reconnect(self) -> None:
        self._receive(requests.Connected(False))
        self._connect()

    def install(self, owner: Hashable, entry: Entry, timeout: int, lingers: bool = False) -> None:
        held = self._held.get(entry[:3])
        fresh = held is None or held.owner != owner
        if held is None or fresh:
            if held:
                self._forget(held)
            held = Held(owner, entry, next(self._cookies) | (LINGERS if lingers else 0))
            self._held[entry[:3]], self._owners[held.cookie] = held, owner
            self._log(held)
        self._batch.append(requests.Add(entry, held.cookie, timeout, fresh))

    def remove(self, owner: Hashable, entry: Entry) -> None:
        held = self._held.get(entry[:3])
        if held and held.owner == owner:
            self._forget(held)
            self._batch.append(requests.Delete(entry))

    def _forget(self, held: Held) -> None:
        del self._held[held.entry[:3]], self._owners[held.cookie]
        self._journal.row("openflow", f"{held.cookie:x}", None)

    def _log(self, held: Held) -> None:
        self._journal.row("openflow", f"{held.cookie:x}", describe(held.entry, self._names))

    def log_all(self) -> None:
        for held in self._held.values():
            self._log(held)

    def wire(self, entries: Iterable[Entry]) -> None:
        """Sets the entries that never time out."""
        wanted = dict.fromkeys(entries)
        for entry in wanted:
            if entry not in self._wiring:
                self.install(entry, entry, 0)
        for entry in self._wiring.difference(wanted):
            self.remove(entry, entry)
        self._wiring = set(wanted)

    def barrier(self, done: Callable[[], None]) -> None:
        token = next(self._tokens) & 0xFFFFFFFF
        self._barriers.append((token, done))
        if self.ready:
            self._batch.append(requests.Barrier(token))

    def read_counters(self, then: Callable[[], None] | None = None) -> None:
        """`then` runs after the reading, or at once if the bridge is out of reach."""
        if then and self._connected:
            self._after_reading.append(then)
        elif then:
            then()
        if self._connected and not self._reading:
            self._reading = True
            self._batch.append(requests.ReadCounters())

    def send(self, port: int, data: bytes) -> None:
        self._batch.append(requests.Frame(port, data))

    def flush(self, now: float) -> None:
        if self._sweep_at and now >= self._sweep_at:
            self.read_counters()
        if self._batch:
            if self._connected:
                self._stream.send(self._batch)
            self._batch = []

    def _receive(self, reply: requests.Reply) -> None:
        match reply:
            case requests.Barrier(token):
                while any(waiting == token for waiting, _ in self._barriers):
                    self._barriers.popleft()[1]()
            case requests.Frame(port, data):
                self.on_frame(port, data)
            case requests.Counters(readings):
                self._counters(readings)
            case requests.Refused(text):
                self._journal.notice(Notice("openflow-error", f"the bridge refused: {text}"))
            case requests.Connected(up):
                self._restart(up)

    def _restart(self, connected: bool) -> None:
        self._connected, self.ready, self._batch = connected, False, []
        self._end_reading()
        self.on_ready()
        if connected:
            for entry in self._wiring:
                self.install(entry, entry, 0)
            self.on_reset()
            self.read_counters()

    def _end_reading(self) -> None:
        waiting, self._after_reading, self._reading = self._after_reading, [], False
        for then in waiting:
            then()

    def _counters(self, readings: dict[int, tuple[int, int]]) -> None:
        now = time.monotonic()
        if not self.ready or (self._sweep_at and now >= self._sweep_at):
            self._sweep(readings.keys() - self._owners.keys(), now)
        if not self.ready:
            self.ready = True
            # Barriers waited for the sweep: it made the removals that were missed.
            self._batch += [requests.Barrier(token) for token, _ in self._barriers]
            self.on_ready()
        owners = self._owners
        self.on_counters({owners[c]: counts for c, counts in readings.items() if c in owners})
        self._end_reading()

    def _sweep(self, strangers: set[int], now: float) -> None:
        spared = {c for c in strangers if c & LINGERS} if now < self._spare_until else set()
        self._batch += map(requests.Sweep, strangers - spared)
        self._sweep_at = self._spare_until if spared else None
