"""An agent's hold on its bridge: what should be in it, and bringing it back in line."""

import math
from collections import Counter, OrderedDict, deque
from collections.abc import Callable, Container, Hashable, Iterable, Mapping, Set
from functools import partial
from itertools import count
from typing import NamedTuple

from nodes.agent.journal import Journal
from nodes.protocol import AT_ONCE, SLICE
from nodes.reports import Notice
from switches import requests
from switches.describe import describe
from switches.pipeline import Entry, Match, groups_of, meter_of

Readings = dict[Hashable, tuple[int, int]]
ReadLast = Callable[[tuple[int, int]], object]
# What waits for the bridge. It is called with the time.
Action = Callable[[float], None]
# A cookie bit for entries that take a label off. After a restart the neighbour goes on using
# the old labels until it has noticed, so these are swept later than the rest.
LINGERS = 1 << 62
LINGER_FOR = 5.0
# An entry that had timed out before it was removed sends no last counters, so the oldest give way.
MOST_AWAITED = 1 << 14


class Held(NamedTuple):
    owner: Hashable
    entry: Entry
    cookie: int
    handle: "Handle"
    logged: bool


class Handle:
    """One driver's hold on the bridge. No other driver can replace or remove its entries.

    Each entry has an `owner`: any value by which the driver knows it, and finds its counters.
    """

    def __init__(self, bridge: "Bridge", name: str) -> None:
        self.name, self.entries_in_bridge = name, bridge.size
        # The bridge has lost entries, so the driver must install those with a timeout again.
        self.on_reset: Action = lambda now: None
        # A frame that an entry has sent to the agent, with the OpenFlow port that it came by.
        # If it returns True, the later handles are not given that frame.
        self.on_frame: Callable[[int, bytes, float], bool | None] = lambda port, data, now: None
        # The packets and bytes of its own entries, and of all those that never time out.
        self.on_counters: Callable[[Readings, float], None] | None = None
        # The OpenFlow ports that have lost their carrier. The bridge knows before the lab does.
        self.on_carrier: Callable[[set[int], float], None] = lambda ports, now: None
        self.barrier, self.poll_counters = bridge.barrier, bridge.poll_counters
        self.send, self.install = bridge.send, partial(bridge.install, self)
        self.remove, self.wire = partial(bridge.remove, self), partial(bridge.wire, self)
        self.inject = bridge.inject
        bridge.handles.append(self)


class Bridge:
    """Owns the entries that the bridge should hold, and the requests on their way to it.

    Each entry has a cookie of its own. Whenever the connection comes back, all are installed again
    and an earlier agent's are swept away. Only then is the bridge `ready`. An entry that someone
    deletes, modifies or replaces is installed again. Any other that someone adds is left alone.
    """

    def __init__(
        self, names: dict[int, str], journal: Journal, first_cookie: int, now: float
    ) -> None:
        self._names, self._journal = names, journal
        self.handles: list[Handle] = []
        self.on_change: Callable[[], None] = lambda: None
        self.ready = False
        self.blocked: frozenset[str] = frozenset()
        self.foreign_entries = 0
        self._had_carrier: set[int] = set()
        self._edits: list[requests.Edit] = []
        # How many of those, and which of our cookies, came before the last reading was asked for.
        self._edits_before = self._cookies_below = 0
        self._connected = False
        self._held: dict[tuple[int, int, Match], Held] = {}
        self._by_cookie: dict[int, Held] = {}
        # How many entries use each meter.
        self._meters: Counter[int] = Counter()
        self._removed: OrderedDict[int, ReadLast] = OrderedDict()
        # The cookies of the entries that are still to be logged again.
        self._unlogged: list[int] = []
        self._wiring: dict[Entry, Handle] = {}
        self._cookie = first_cookie | requests.MARK
        self._tokens = count(1)
        self._barriers: deque[tuple[int, Action]] = deque()
        self._batch: list[requests.Request] = []
        self._reading = False
        # Readings that were asked for before the connection changed, and may yet be answered.
        self._stale_readings = 0
        self._after_reading: list[Action] = []
        self._spare_until = now + LINGER_FOR
        self._sweep_at = math.inf

    def size(self) -> int:
        return len(self._held)

    @property
    def deadline(self) -> float:
        if self._unlogged:
            return AT_ONCE
        return self._sweep_at if self._connected and not self._reading else math.inf

    def install(
        self,
        handle: Handle,
        owner: Hashable,
        entry: Entry,
        timeout: int,
        lingers: bool = False,
        logged: bool = True,
    ) -> None:
        held = self._held.get(entry[:3])
        if held and held.handle is not handle:
            raise ValueError(f"{handle.name} would replace an entry of {held.handle.name}: {entry}")
        if held and held.owner == owner:
            fresh, cookie = False, held.cookie
        else:
            if held:
                self._forget(held)
            fresh, cookie = True, self._cookie | (LINGERS if lingers else 0)
            self._cookie += 1
        if (new := Held(owner, entry, cookie, handle, logged)) != held:
            self._held[entry[:3]] = self._by_cookie[cookie] = new
            self._log(new)
        self._batch += map(requests.AddGroup, groups_of(entry))
        if meter := meter_of(entry):
            self._meters[meter.id] += 1
            self._batch.append(requests.SetMeter(meter))
        self._batch.append(requests.Add(entry, cookie, timeout, fresh, bool(timeout)))
        if held:
            self._release_meter(held.entry)

    def _release_meter(self, entry: Entry) -> None:
        if meter := meter_of(entry):
            self._meters[meter.id] -= 1
            if not self._meters[meter.id]:
                del self._meters[meter.id]
                self._batch.append(requests.DeleteMeter(meter.id))

    def remove(
        self, handle: Handle, owner: Hashable, entry: Entry, read_last: ReadLast | None = None
    ) -> None:
        held = self._held.get(entry[:3])
        if held and held.handle is handle and held.owner == owner:
            self._forget(held)
            self._batch.append(requests.Delete(entry))
            self._release_meter(held.entry)
            if read_last:
                self._removed[held.cookie] = read_last
            if len(self._removed) > MOST_AWAITED:
                self._removed.popitem(last=False)

    def _forget(self, held: Held) -> None:
        del self._held[held.entry[:3]], self._by_cookie[held.cookie]
        if held.logged:
            self._journal.row("openflow", f"{held.cookie:x}", None)

    def _log(self, held: Held) -> None:
        if held.logged:
            self._journal.row("openflow", f"{held.cookie:x}", describe(held.entry, self._names))

    def log_all(self) -> None:
        self._unlogged = [held.cookie for held in self._held.values()]

    def wire(self, handle: Handle, entries: Iterable[Entry]) -> None:
        """Sets all of a handle's entries that never time out. Each is its own owner."""
        wanted = dict.fromkeys(entries, handle)
        for entry in wanted:
            if self._wiring.get(entry) is not handle:
                handle.install(entry, entry, 0)
        for entry in [e for e, own in self._wiring.items() if own is handle and e not in wanted]:
            handle.remove(entry, entry)
            del self._wiring[entry]
        self._wiring |= wanted

    def barrier(self, done: Action) -> None:
        token = next(self._tokens) & 0xFFFFFFFF
        self._barriers.append((token, done))
        if self.ready:
            self._batch.append(requests.Barrier(token))

    def read_counters(self, then: Action, now: float) -> None:
        """`then` runs after the reading, or at once if the bridge is out of reach."""
        if self._connected:
            self._after_reading.append(then)
            self.poll_counters()
        else:
            then(now)

    def poll_counters(self) -> None:
        if self._connected and not self._reading:
            self._reading = True
            self._edits_before, self._cookies_below = len(self._edits), self._cookie
            self._batch.append(requests.ReadCounters())

    def send(self, port: int, data: bytes) -> None:
        self._batch.append(requests.Frame(port, data))

    def inject(self, table: int, port: int, data: bytes) -> None:
        self._batch.append(requests.Inject(int(table), port, data))

    def drain(self, now: float) -> list[requests.Request]:
        if self._unlogged:
            some, self._unlogged = self._unlogged[:SLICE], self._unlogged[SLICE:]
            for held in filter(None, map(self._by_cookie.get, some)):
                self._log(held)
        if now >= self._sweep_at:
            self.poll_counters()
        batch, self._batch = self._batch, []
        return batch if self._connected else []

    def receive(self, reply: requests.Reply, now: float) -> None:
        match reply:
            case requests.Barrier(token):
                while any(waiting == token for waiting, _ in self._barriers):
                    self._barriers.popleft()[1](now)
            case requests.Frame(port, data):
                for handle in self.handles:
                    if handle.on_frame(port, data, now):
                        break
            case requests.Counters() if self._stale_readings:
                # It may lack entries that were added after it, which the sweep would then miss.
                self._stale_readings, self._reading = self._stale_readings - 1, False
                self.poll_counters()
            case requests.Counters():
                self._counters(reply, now)
            case requests.Removed(cookie, reading):
                if read_last := self._removed.pop(cookie, None):
                    read_last(reading)
            case requests.Edited(edits):
                self._edits += filter(self._matters, edits)
                if self._edits:  # One command's edits come in many messages, so they gather.
                    self.poll_counters()
            case requests.Forwarding(ports, down):
                self._see_carrier(ports.keys() - down, down, now)
                self.blocked = frozenset(name for _, name in self._names.items() - ports.items())
                self.on_change()
            case requests.Refused(text):
                self._journal.notice(Notice("openflow-error", f"the bridge refused: {text}"))
            case requests.Connected(up):
                self._restart(up, now)

    def _see_carrier(self, up: Set[int], down: Set[int], now: float) -> None:
        """The kernel can be slow to tell of a new port's carrier, and that is no loss."""
        self._had_carrier |= up
        for handle in self.handles:
            handle.on_carrier(self._had_carrier & down, now)

    def _restart(self, connected: bool, now: float) -> None:
        self._had_carrier = set()
        self._stale_readings += self._reading
        self._see_carrier(set(), set(), now)
        self._connected, self.ready, self._batch = connected, False, []
        self.blocked, self.foreign_entries, self._edits = frozenset(), 0, []
        self._end_reading(now)
        self.on_change()
        self.reinstall(now)

    def reinstall(self, now: float) -> None:
        if self._connected:
            self._batch.append(requests.Configure())
            for entry, handle in self._wiring.items():
                handle.install(entry, entry, 0)
            for handle in self.handles:
                handle.on_reset(now)
            self.poll_counters()

    def _end_reading(self, now: float) -> None:
        waiting, self._after_reading, self._reading = self._after_reading, [], False
        for then in waiting:
            then(now)

    def _matters(self, edit: requests.Edit) -> bool:
        """An old bridge tells of the agent's own deletions too."""
        return edit.cookie in self._by_cookie or not requests.is_marked(edit.cookie)

    def _harmed(self, present: Container[int]) -> set[int]:
        """The cookies of our entries that the edits have touched."""
        edits = self._edits
        # The reading may be older than an edit that came while it was on its way.
        self._edits = [e for e in edits[self._edits_before :] if not requests.is_marked(e.cookie)]
        # A monitor that has fallen behind takes refreshed entries for new ones.
        harmed = {
            edit.cookie
            for edit in edits
            if edit.cookie in self._by_cookie
            and (edit.kind != "added" or self._by_cookie[edit.cookie].entry in self._wiring)
        }
        # An entry can take the place of one of ours, and OpenFlow 1.0 modifies the cookie too.
        ranks = {(e.table, e.priority) for e in edits if not requests.is_marked(e.cookie)}
        for _, entry, cookie, _, _ in self._held.values() if ranks else ():
            was_in = cookie & ~LINGERS < self._cookies_below
            if was_in and entry[:2] in ranks and cookie not in present:
                harmed.add(cookie)
        return harmed

    def _mend(self, harmed: set[int], now: float) -> None:
        timed: dict[Handle, None] = {}
        for _, entry, _, handle, _ in [self._by_cookie[cookie] for cookie in sorted(harmed)]:
            if entry in self._wiring:
                handle.install(entry, entry, 0)
            else:
                timed[handle] = None
        for handle in timed:
            handle.on_reset(now)
        text = f"Put back {len(harmed)} of the bridge's entries, which were deleted or changed."
        self._journal.notice(Notice("restored", text))

    def _counters(self, counters: requests.Counters, now: float) -> None:
        readings = counters.readings
        if not self.ready or now >= self._sweep_at:
            self._sweep(
                set(filter(requests.is_marked, readings.keys() - self._by_cookie.keys())), now
            )
        if harmed := self._harmed(readings):
            self._mend(harmed, now)
        elif counters.foreign != self.foreign_entries:
            self.foreign_entries = counters.foreign
            self.on_change()
        if not self.ready:
            self.ready = True
            # Barriers waited for the sweep: it made the removals that were missed.
            self._batch += [requests.Barrier(token) for token, _ in self._barriers]
            self.on_change()
        for handle in self.handles:
            if handle.on_counters:
                handle.on_counters(self._readings_for(handle, readings), now)
        self._end_reading(now)
        if harmed or self._edits:
            self.poll_counters()

    def _readings_for(self, handle: Handle, readings: Mapping[int, tuple[int, int]]) -> Readings:
        return {
            owner: readings[cookie]
            for owner, entry, cookie, holder, _ in self._held.values()
            if cookie in readings and (holder is handle or entry in self._wiring)
        }

    def _sweep(self, strangers: set[int], now: float) -> None:
        spared = {c for c in strangers if c & LINGERS} if now < self._spare_until else set()
        self._batch += map(requests.Sweep, sorted(strangers - spared))
        self._sweep_at = self._spare_until if spared else math.inf
