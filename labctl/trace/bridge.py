"""Tells a frame's way through the entries that a bridge holds, whoever put them there."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from labctl.trace import router
from labctl.trace.ending import EndError, dropped, unknown
from labctl.trace.packet import Frame, Tag, TagKind
from labctl.trace.result import EntryStep, Operation
from labctl.trace.state import Bridge, Entry
from switches import pipeline
from switches.headers import IPV4
from switches.label_pipeline import LabelTables
from switches.model import parse, tables
from switches.model.frames import DroppedError
from switches.pipeline import Table

RELABELS = re.compile(r"->(mpls_label|vlan_vid)\b")
# These leave a frame and its way as they are.
HARMLESS = {"drop", "note", "learn", "sample", "set_queue", "pop_queue", "fin_timeout"}
# These lift a label and put it back, only to measure the frame.
MEASURING = LabelTables.LEAVE, LabelTables.DEPTH
FLOODS = {"NORMAL", "FLOOD", "ALL"}
# Open vSwitch gives up at this depth of `resubmit`.
MOST_LOOK_UPS = 64


class Model(NamedTuple):
    """A bridge's entries in the model's tables. A cookie there is an index of `bridge.entries`.

    An entry with a term that cannot be judged stands there without it, and with its cookie's
    complement.
    """

    bridge: Bridge
    tables: dict[int, tables.Table]


def _puts_label_on(entry: Entry) -> bool:
    by_prefix = entry.table == LabelTables.PREFIXES and entry.priority > 0
    return by_prefix or (entry.table == Table.TAG and "push_" in entry.actions)


def model_of(bridge: Bridge, labels: bool) -> Model:
    """Without `labels`, the lab puts none on."""
    held: dict[int, tables.Table] = defaultdict(tables.Table)

    def hold(entry: Entry, match: pipeline.Match, cookie: int) -> None:
        modelled = pipeline.Entry(entry.table, entry.priority, match)
        entries, key = held[entry.table].place(modelled)
        entries.setdefault(key, tables.Installed(modelled, cookie))

    # Highest first, or a table would sort itself again for each of a user's priorities.
    for number, entry in sorted(enumerate(bridge.entries), key=lambda each: -each[1].priority):
        if labels or entry.by_hand or not _puts_label_on(entry):
            terms = [parse.term_of(term) for term in entry.match.split(",")]
            match = tuple(pair for term in terms for pair in term or ())
            # An address that is left to ARP may or may not be the one that the entry names.
            if "dl_dst" in entry.match:
                rest = (pair for pair in match if not pair[0].startswith("eth_dst"))
                hold(entry, (*rest, ("eth_dst", 0)), ~number)
            hold(entry, match, ~number if None in terms else number)
    return Model(bridge, held)


class Passage(tables.Passage):
    """One frame's way through a bridge. `run` fills in the entries that it matches, and the copies
    that leave, each with its device. If none leaves, it raises the reason.
    """

    def __init__(self, model: Model, optical: bool, plain: bool, port: str, frame: Frame) -> None:
        """In an `optical` bridge, the first and last tables deal in wavelengths.

        In a `plain` one, no entry is the lab's, so none is marked as added by hand.
        """
        super().__init__(model.tables, port, frame.encoded(), 0)
        self._entries, self._ports, self.down = model.bridge
        self._optical, self._plain, self._frame = optical, plain, frame
        self._why_none: EndError | None = None
        # The frame length that an entry last compared with.
        self._longest = 0
        self.steps: list[EntryStep] = []
        self.notes: list[str] = []
        self.outputs: list[tuple[str, Frame]] = []

    def run(self) -> None:
        port = self._ports.get(self.in_port)
        if not (port and port.receives):
            raise dropped("port-down", f"the bridge takes nothing from {self.in_port}")
        try:
            self.look_up(Table.WIRE)
        except EndError as end:
            if end.outcome != "dropped" or not self.outputs:
                raise
        if not self.outputs:
            last = self.steps[-1] if self.steps else None
            if last and not self._why_none:
                self.steps[-1] = replace(last, decisive=True)
            raise self._why_none or self._dropped_by(last)

    def _dropped_by(self, step: EntryStep | None) -> EndError:
        if step and self._plain:
            return dropped("entry", f"an entry of table {step.table} drops it")
        if step and step.by_hand:
            return dropped(
                "entry", f"an entry that was added by hand to table {step.table} drops it"
            )
        return self._no_entry(step.table if step else Table.WIRE)

    def _no_entry(self, table: int) -> EndError:
        tags = self._frame.tags
        what = f"{tags[0]} from {self.in_port}" if tags else f"it from {self.in_port}"
        if table == Table.EGRESS:
            return dropped("no-entry", "no entry joins the router's interface to a fibre")
        if table == LabelTables.LABELS:
            return dropped("no-entry", f"its label table has no entry for label {tags[0].value}")
        return dropped("no-entry", f"table {table:d} has no entry to take {what}")

    def look_up(self, table: int) -> bool:
        if len(self.steps) >= MOST_LOOK_UPS:
            raise dropped("loop", "it goes round and round the bridge's tables")
        if not (taken := super().look_up(table)):
            self._why_none = self._no_entry(table)
        return taken

    def carry_out(self, found: tables.Installed) -> None:
        """The step is listed first, so that it shows even if an action ends the way."""
        entry = self._entries[max(found.cookie, ~found.cookie)]
        if found.cookie < 0:
            raise unknown(f"it may or may not match {entry.match} in table {entry.table:d}")
        place, before = len(self.steps), self._frame
        self.steps.append(self._step(entry, before, before))
        for text, name, argument in parse.split(entry.actions):
            try:
                if not self._note(name, argument) and self._act(entry, name, argument):
                    self.steps[place] = self._step(entry, before, self._frame)
            except ValueError:
                raise unknown(f"a trace does not follow the action {text}") from None
            except DroppedError as error:
                raise dropped(*error.args) from None

    def _note(self, name: str, argument: str) -> bool:
        """Whether that is an action whose outcome does not lie in the tables."""
        if name in FLOODS:
            if name == "NORMAL" and not self._plain:
                self.notes.append("NORMAL is taken to flood, as before a bridge has learnt")
            for device, port in self._ports.items():
                if device != "LOCAL" and (port.floods or name == "ALL"):
                    self.act("output", device)
        elif name.upper() == "CONTROLLER" and self.steps[-1].table == LabelTables.ARRIVE:
            raise dropped("ttl", 'its TTL ends here, so the sender is told "time exceeded"')
        elif name.upper() == "CONTROLLER" and self.steps[-1].table == LabelTables.LENGTH:
            self._too_long()
        elif name.upper() == "CONTROLLER":
            self._why_none = unknown(
                "it goes to the controller, where an application may send it on"
            )
        elif name == "meter":
            self.notes.append(f"meter {argument} drops it if the flow is too fast")
        else:
            return name in HARMLESS
        return True

    def _too_long(self) -> None:
        """The agent fragments it and hands the pieces back, or tells the sender."""
        frame = self._frame
        mtu = self._longest - (frame.length - frame.packet.length)
        packet, note = router.fitted(frame.packet, mtu, f"the next link takes {mtu} bytes", False)
        self.notes.append(note)
        self._frame = frame._replace(packet=packet)
        self.data = self._frame.encoded()
        self.look_up(Table.SWITCHED)

    def _act(self, entry: Entry, word: str, argument: str) -> bool:
        """Whether that is an action on the frame's headers."""
        name, value = parse.action_of(word, argument)
        if name == "pop_mpls" and (value == IPV4) != (len(self._frame.labels) <= 1):
            raise ValueError  # What is left would be misread.
        if (name, value) == ("output", self.in_port):
            self._why_none = dropped("entry", "a bridge sends nothing back by the port it came in")
        if name == "check_pkt_larger":
            self._longest = value
        self.act(name, value)
        if name in ("output", "resubmit", "group", "set_register", "check_pkt_larger"):
            return False
        kinds: list[TagKind] = [tag.kind for tag in self._frame.vlans[name == "pop_vlan" :]]
        if name == "push_vlan":
            on_the_edge = entry.table in (Table.WIRE, Table.EGRESS)
            kinds.insert(0, "wavelength" if self._optical and on_the_edge else "vlan")
        self._frame = self._frame.rewritten(self.data, kinds or ["vlan"])
        return True

    def output(self, port: str) -> None:
        if port in self._ports and self._ports[port].sends:
            self.outputs.append((port, self._frame))
        else:
            self._why_none = dropped("port-down", f"the bridge sends nothing on port {port}")

    def _step(self, entry: Entry, before: Frame, after: Frame) -> EntryStep:
        done = list(_operations(before, after, bool(RELABELS.search(entry.actions))))
        if entry.table in MEASURING and not entry.by_hand:
            done = []
        cross_connects = entry.table == Table.WIRE and "goto_table" not in entry.actions
        sends = entry.actions.endswith(f"goto_table:{LabelTables.LEAVE:d}")
        decisive = bool(done) or entry.by_hand or cross_connects or sends
        whose = ", added by hand" if entry.by_hand and not self._plain else ""
        text = f"table {entry.table}{whose}: {entry.match or 'any'}"
        if sends and not (done or entry.by_hand):
            text += " -> straight onto the wire, with no label"
        elif entry.by_hand or not done:  # Else its operations say it better.
            text += f" -> {entry.actions}"
        return EntryStep(
            *entry._replace(by_hand=entry.by_hand and not self._plain), done, decisive, text
        )


def _operations(before: Frame, after: Frame, relabelled: bool) -> Iterator[Operation]:
    """The net effect of one entry, in an order that would give it: pops from the top of the stack
    down, then a swap, then pushes from the bottom up. With `relabelled`, the same number is a swap.
    """
    old, new = list(before.tags), list(after.tags)
    same: list[Tag] = []
    # Tags are compared as they are written, which leaves their TTLs out.
    while old and new and str(old[-1]) == str(new[-1]):
        same = [old.pop(), new.pop()]
    # Labels change under a VLAN tag that stays, but never under a label.
    while old and new and str(old[0]) == str(new[0]) and old[0].kind != "mpls":
        same = [old.pop(0), new.pop(0)]
    if relabelled and same and not old and not new:
        old, new = same[:1], same[1:]
    # Only the top of a stack can be swapped, so that happens once, when it is at its lowest.
    swapped = (old.pop(), new.pop()) if old and new else None
    for gone in old:
        yield Operation("pop", gone, None, f"pop {gone}")
    if swapped:
        gone, come = swapped
        yield Operation("swap", gone, come, f"swap {gone} for {come}")
    for come in reversed(new):
        yield Operation("push", None, come, f"push {come}")
