"""Has the bridge carry out the label table."""

import math
from collections.abc import Hashable, Iterable, Iterator
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from msgspec import UNSET, UnsetType

from nodes.agent.bridge import Readings
from nodes.agent.control_messages import Command, Order, Ports, Provision, Routes
from nodes.agent.switch import Switch
from nodes.labels import LabelPool
from nodes.layout import address
from nodes.mpls.bindings import EXPLICIT_NULL, LABELS, Binding, Owner, fec_text
from nodes.mpls.commands import Firewall, Labels, ListTaken, MplsConfig, Neighbours
from nodes.mpls.entries import Entries, inner_routes
from nodes.mpls.neighbours import AS_ARP, arp_request
from nodes.mpls.router import Router
from nodes.mpls.slow_path import SlowPath
from nodes.mpls.table import Key
from nodes.protocol import AT_ONCE, SLICE, Driver
from nodes.reports import Row
from switches import label_pipeline
from switches.headers import ALL_SYSTEMS, AS_IPV4
from switches.label_pipeline import LabelTables
from switches.pipeline import Entry, Table

EVERYTHING = frozenset({(0, 0)})
# How often to try again for a label that a protocol has not yet given back.
RETRY = 0.5
# Nothing tells the agent of labelled traffic, so it reads the counters: once a second, or as often
# as makes so many entries a second. It logs those of so many rows at a time.
ENTRIES_PER_SECOND, MOST_LISTED = 100, 64
_address = lru_cache(maxsize=4096)(address)


class Held(NamedTuple):
    """What the bridge has been given for one label or prefix, and the binding that it is for."""

    entries: tuple[Entry, ...] = ()
    bound: tuple[Owner, Binding] | None = None

    @property
    def shown(self) -> tuple[Owner, Binding] | None:
        """Its row says nothing of a bypass."""
        bound = self.bound
        return (bound[0], bound[1]._replace(bypass=None)) if bound and bound[1].bypass else bound


NOTHING = Held()


def _place(key: Key, owner: Owner, binding: Binding) -> tuple[str, str | UnsetType]:
    """The key of its row in the log, and its prefix if every router has such a row."""
    fec = binding.fec if isinstance(key, int) else key
    name = f"label {key}" if isinstance(key, int) else "no label"
    if not fec:
        return name, UNSET
    prefix, follows_routes = fec_text(fec), owner in ("ldp", "sr") and not binding.lsp
    return f"{name} for {prefix}", prefix if follows_routes else UNSET


class MplsDriver(Driver):
    """Owns the label table's entries and rows, and the labels of the paths that the lab lays.

    A bridge has no entry of these while the table is empty and no protocol has a session.
    """

    def __init__(self, switch: Switch) -> None:
        super().__init__(switch)
        self._table, self._bridge, self._journal = switch.lfib, switch.bridge, switch.journal
        settings = (each for each in switch.config.settings if isinstance(each, MplsConfig))
        self._router = Router(switch.config.ports)
        self._entries = Entries(self._router, next(settings, MplsConfig()).pipe)
        self._slow_path = SlowPath(self._router, self._bridge, switch.config.node_id)
        self._laid, self._held = Labels(), dict[Key, Held]()
        self._pool: LabelPool | None = None
        self._retry_at = self._read_at = math.inf
        # The number of entries by which `_read_at` was chosen.
        self._paced_for = 0
        # The keys whose rows are to be logged again.
        self._to_relist: set[Key] = set()
        self._readings: Readings = {}
        # The keys whose entries the bridge may have lost.
        self._lost: set[Key] = set()
        # What the standing entries were last made from, or None if that has changed since.
        self._wired: object = None
        self._active = self._rerouted = self._has_bridge = False
        self._table.on_change = self._wake
        self._bridge.on_reset, self._bridge.on_frame = self._reset, self._take_frame

    def _wake(self) -> None:
        self.deadline = AT_ONCE

    def _redo(self, keys: Iterable[Key]) -> None:
        self._table.changed.update(dict.fromkeys(keys))
        self._wired, self.deadline = None, AT_ONCE

    def _reset(self, now: float) -> None:
        self._lost, self._has_bridge = set(self._held), True
        self._redo(self._held)

    def order(self, order: Order, now: float) -> None:
        if isinstance(order, Labels):
            self._lay(order, now)
        elif isinstance(order, Routes):
            self._router.routes, self._rerouted = order, True
            self._redo(key for each in self._laid.bindings.values() for key in each)
        elif isinstance(order, Ports):
            self._router.set_ports(order)
            self._redo(self._held)
        elif isinstance(order, Provision):
            ofports = {each.interface_id: each.ofport for each in self.switch.config.fibres}
            self._router.fibres = {n: ofports[t.interface_id] for n, t in order.attachments.items()}
            if bound := [key for key, each in self._table.of("rsvp").items() if each.bypass]:
                self._redo(bound)
        elif isinstance(order, Firewall):
            self._router.has_firewall = order.has_rules
            self._redo(())
        elif isinstance(order, Neighbours):
            self._router.resolver.configured = order.by_hop
            self._router.fibre_mtus = order.fibre_mtus
            self._redo(self._held)

    def _lay(self, order: Labels, now: float) -> None:
        """A label is bound only once it is the path's alone."""
        self._laid, self._wired, self.deadline = order, None, AT_ONCE
        if order.reserved or self._pool:
            pool = self._own_pool()
            for label in pool.in_use - order.reserved:
                pool.release(label)
            for label in filter(pool.is_free, order.reserved - pool.in_use):
                pool.take(label)
        missing = order.reserved - self._pool.in_use if self._pool else ()
        self._retry_at = now + RETRY if missing else math.inf
        for owner in "static", "sr":
            wanted = order.bindings.get(owner, {})
            self._table.replace(owner, {k: b for k, b in wanted.items() if k not in missing})
        for name in [*self._journal.tables["lsps"], *order.lsps]:
            self._journal.keep("lsps", name, order.lsps.get(name))

    def _own_pool(self) -> LabelPool:
        self._pool = self._pool or self.switch.labels.pool(None, LABELS)
        return self._pool

    def do(self, command: Command[Any], now: float) -> object:
        if isinstance(command, ListTaken):
            self._lay(self._laid, now)
            return set[int]().union(*(pool.in_use for pool in self._own_pool().rivals))
        return super().do(command, now)

    def _take_frame(self, ofport: int, frame: bytes, now: float) -> bool:
        is_test = frame[12:14] == AS_IPV4 and int.from_bytes(frame[30:34], "big") == ALL_SYSTEMS
        if frame[12:14] == AS_ARP:
            if self._router.resolver.hear(frame):
                self._redo(self._held)
        elif not is_test:
            self._slow_path.take(frame, now)
        return not is_test

    def step(self, now: float) -> tuple[()]:
        table, resolver = self._table, self._router.resolver
        if now >= self._retry_at:
            self._lay(self._laid, now)
        if not (self._has_bridge and self._router.states):  # A cross-connect never has ports.
            self.deadline = math.inf
            return ()
        if (active := table.in_use or bool(self._laid.ending)) != self._active:
            self._rerouted = self.changed = True
            self._active = self.switch.optics.switches_labels = active
            self._bridge.on_counters = self._counters if active else None
            self._read_at = now + 1 if active else math.inf
            self._redo([EXPLICIT_NULL, *self._held])
        if active and self._rerouted:
            old, self._entries.inner = self._entries.inner, inner_routes(self._router.routes)
            self._redo(old | self._entries.inner)
            self._rerouted = False
        self._journal.expect_prefixes(len(table.of("sr")))
        for key in list(islice(table.changed, SLICE)):
            del table.changed[key]
            self._carry_out(key)
        if not table.changed:
            table.announce()
        self._wire()
        if now >= resolver.deadline:
            self._ask_neighbours(now)
        # A table that is filling, as at a large lab's start, is not read until it has filled.
        size = len(self._held)
        if (is_due := now >= self._read_at) or size > self._paced_for + ENTRIES_PER_SECOND:
            self._read_at, self._paced_for = now + max(1, size / ENTRIES_PER_SECOND), size
        if is_due:
            self._bridge.poll_counters()
        timers = self._retry_at, self._read_at, resolver.deadline
        self.deadline = AT_ONCE if table.changed else min(timers)
        return ()

    def _wire(self) -> None:
        table = self._table
        ending = EVERYTHING if table.of("ldp") else self._laid.ending
        if self._wired != (now := (ending, [*self._router.resolver.asked], [*table.exempt])):
            own = (entry for each in table.exempt for entry in label_pipeline.exempt(*each))
            self._bridge.wire([*self._entries.standing(ending), *own] if self._active else ())
            self._wired = now

    def _ask_neighbours(self, now: float) -> None:
        router = self._router
        in_use = {held.bound[1].next_hop for held in self._held.values() if held.bound}
        for port, wanted in router.resolver.due(in_use, now):
            request = arp_request(router.ports[port].mac, router.configured[port].address, wanted)
            self._bridge.inject(Table.EGRESS, port, request)

    def _carry_out(self, key: Key) -> None:
        old, new = self._held.get(key, NOTHING), NOTHING
        if self._active:
            bound = self._table.in_force(key)
            entries = self._entries.bound(key, *bound) if bound else ()
            new = Held(entries or self._entries.unbound(key), bound)
        if new.entries != old.entries or not (new.bound and old.bound) or key in self._lost:
            self._lost.discard(key)
            places = [entry[:3] for entry in new.entries]
            for n, entry in reversed(list(enumerate(new.entries))):
                self._bridge.install(self._meter(key, new, n), entry, 0, logged=False)
            for n, entry in enumerate(old.entries):
                if entry[:3] not in places:
                    self._bridge.remove(self._meter(key, old, n), entry)
        if new == NOTHING:
            self._held.pop(key, None)
        else:
            self._held[key] = new
        if new.shown != old.shown or key in self._to_relist:
            self._to_relist.discard(key)
            self._log(key, old, new)

    @staticmethod
    def _meter(key: Key, held: Held, n: int) -> Hashable:
        """An entry's counters go on when its next hop changes, and begin when it is bound."""
        return key, n, held.bound is None

    # Rows

    def _row(self, key: Key, owner: Owner, binding: Binding) -> Row:
        labelled, hop, sent = isinstance(key, int), binding.next_hop, binding.sent
        fec = binding.fec if isinstance(key, int) else key
        neighbour = hop and self._router.resolver.configured.get(hop)
        return {
            "node": self._journal.node,
            "in_label": key if labelled else None,
            "fec": fec and fec_text(fec),
            "action": ("swap" if sent else "pop") if labelled else "push",
            "out_labels": list(sent),
            "next_hop": neighbour.name if neighbour else None,
            "owner": owner,
            "lsp": binding.lsp,
            "out_port": hop and hop.port,
            "via": hop and _address(hop.gateway),
        }

    def _log(self, key: Key, old: Held, new: Held) -> None:
        before = old.bound and _place(key, *old.bound)
        now = new.bound and _place(key, *new.bound)
        if before and before != now:
            self._journal.row("lfib", before[0], None, before[1])
        if now and new.bound:
            self._journal.row("lfib", now[0], self._row(key, *new.bound), now[1])

    def relist(self) -> None:
        self._to_relist = set(self._held)
        self._redo(self._held)

    def _counters(self, readings: Readings, now: float) -> None:
        before, self._readings = self._readings, readings
        if readings == before:
            return
        moved = (
            (_place(key, *held.bound)[0], packets)
            for key, held in self._held.items()
            if held.bound
            if (packets := self._count(key, readings)[0]) != self._count(key, before)[0]
        )
        self._journal.moved_labels = dict(islice(moved, MOST_LISTED))

    def _count(self, key: Key, readings: Readings) -> tuple[int, int]:
        """A pop for a next hop has two entries: for the bottom label, and for any other."""
        held = self._held[key]
        first = (n for n, entry in enumerate(held.entries) if entry.table >= LabelTables.ARRIVE)
        found = [readings.get(self._meter(key, held, n), (0, 0)) for n in first]
        return sum(packets for packets, _ in found), sum(octets for _, octets in found)

    def rows(self, table: str) -> Iterable[Row]:
        return self._lfib_rows() if table == "lfib" else super().rows(table)

    def _lfib_rows(self) -> Iterator[Row]:
        for key in sorted(self._held, key=lambda key: (isinstance(key, int), key)):
            if (held := self._held.get(key, NOTHING)).bound:
                packets, octets = self._count(key, self._readings)
                yield self._row(key, *held.bound) | {"packets": packets, "bytes": octets}
