"""Takes a frame through the entries that a bridge holds, whoever put them there."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from labctl.trace.ending import EndError, dropped, unknown
from labctl.trace.matches import REGISTERS, Matcher
from labctl.trace.packet import Frame, TagKind
from labctl.trace.result import EntryStep
from labctl.trace.rewriting import merged, operations, rewritten
from labctl.trace.state import Bridge, Entry
from switches.pipeline import Table

ACTION = re.compile(r"(\w+)[:(]?(.*?)\)?")
RELABELS = re.compile(r"->(mpls_label|vlan_vid)\b")
# These leave a frame and its way as they are.
HARMLESS = {"drop", "note", "learn", "sample", "set_queue", "pop_queue", "fin_timeout"}
FLOODS = {"NORMAL", "FLOOD", "ALL"}
# Open vSwitch gives up at this depth of `resubmit`.
MOST_LOOK_UPS = 64


def _split(actions: str) -> Iterator[str]:
    """At the commas that stand in no brackets."""
    depth = start = 0
    for at, character in enumerate(f"{actions},"):
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            yield actions[start:at]
            start = at + 1


def _puts_label_on(entry: Entry) -> bool:
    return entry.table == Table.TAG and not entry.by_hand and "push_" in entry.actions


def tables_of(bridge: Bridge, labels: bool) -> dict[int, list[Entry]]:
    """Each with its highest priority first. Without `labels`, the lab puts none on."""
    tables: dict[int, list[Entry]] = defaultdict(list)
    for entry in sorted(bridge.entries, key=lambda entry: -entry.priority):
        if labels or not _puts_label_on(entry):
            tables[entry.table].append(entry)
    return tables


class Passage:
    """One frame's way through a bridge. `run` fills in the entries that it matches, and the copies
    that leave, each with its device. If none leaves, it raises the reason.
    """

    def __init__(self, bridge: Bridge, labels: bool, optical: bool, port: str, frame: Frame):
        """In an `optical` bridge, the first and last tables deal in wavelengths."""
        self._ports, self._tables, self._optical = bridge.ports, tables_of(bridge, labels), optical
        self._in_port, self._frame = port, frame
        self._registers: dict[str, int] = {}
        self._why_none: EndError | None = None
        self.steps: list[EntryStep] = []
        self.notes: list[str] = []
        self.outputs: list[tuple[str, Frame]] = []

    def run(self) -> None:
        port = self._ports.get(self._in_port)
        if not (port and port.receives):
            raise dropped("port-down", f"the bridge takes nothing from {self._in_port}")
        try:
            self._look_up(Table.WIRE)
        except EndError as end:
            if end.outcome != "dropped" or not self.outputs:
                raise
        if not self.outputs:
            last = self.steps[-1] if self.steps else None
            if last and not self._why_none:
                self.steps[-1] = replace(last, decisive=True)
            raise self._why_none or self._dropped_by(last)

    def _dropped_by(self, step: EntryStep | None) -> EndError:
        if step and step.by_hand:
            return dropped(
                "entry", f"an entry that was added by hand to table {step.table} drops it"
            )
        return self._no_entry(step.table if step else Table.WIRE)

    def _no_entry(self, table: int) -> EndError:
        tags = self._frame.tags
        what = f"{tags[0]} from {self._in_port}" if tags else f"it from {self._in_port}"
        if table == Table.EGRESS:
            return dropped("no-entry", "no entry joins the router's interface to a fibre")
        return dropped("no-entry", f"table {table:d} has no entry to take {what}")

    def _look_up(self, table: int) -> None:
        if len(self.steps) >= MOST_LOOK_UPS:
            raise dropped("loop", "it goes round and round the bridge's tables")
        matcher = Matcher(self._frame, self._in_port, self._registers)
        for entry in self._tables[table]:
            if (fits := matcher.fits(entry.match)) is None:
                raise unknown(f"it may or may not match {entry.match} in table {table:d}")
            if fits:
                self._carry_out(entry)
                return
        self._why_none = self._no_entry(table)

    def _carry_out(self, entry: Entry) -> None:
        """The step is listed first, so that it shows even if an action ends the way."""
        place, before = len(self.steps), self._frame
        self.steps.append(self._step(entry, before, before))
        own = before
        for action in _split(entry.actions):
            found = ACTION.fullmatch(action)
            name, argument = found.groups() if found else (action, "")
            if name == "goto_table" or (name == "resubmit" and re.fullmatch(r",\d+", argument)):
                self._look_up(int(argument.removeprefix(",")))
            elif not (self._send(name, argument) or self._set_register(name, argument)):
                own = self._frame = self._rewritten(entry, action, name, argument)
                self.steps[place] = self._step(entry, before, own)

    def _rewritten(self, entry: Entry, action: str, name: str, argument: str) -> Frame:
        if name == "meter":
            self.notes.append(f"meter {argument} drops it if the flow is too fast")
        if name in HARMLESS or name == "meter" or (name == "group" and not entry.by_hand):
            return self._frame
        on_the_edge = entry.table in (Table.WIRE, Table.EGRESS)
        kind: TagKind = "wavelength" if self._optical and on_the_edge else "vlan"
        try:
            frame = rewritten(self._frame, name, argument, kind)
        except ValueError:
            frame = None
        if frame is None:
            raise unknown(f"a trace does not follow the action {action}")
        return frame

    def _step(self, entry: Entry, before: Frame, after: Frame) -> EntryStep:
        done = list(operations(before, after, bool(RELABELS.search(entry.actions))))
        cross_connects = entry.table == Table.WIRE and "goto_table" not in entry.actions
        decisive = bool(done) or entry.by_hand or cross_connects
        whose = ", added by hand" if entry.by_hand else ""
        text = f"table {entry.table}{whose}: {entry.match or 'any'}"
        if entry.by_hand or not done:  # Else its operations say it better.
            text += f" -> {entry.actions}"
        return EntryStep(*entry, done, decisive, text)

    def _set_register(self, name: str, argument: str) -> bool:
        text, _, field = argument.partition("->")
        whole = field.lower().removeprefix("nxm_nx_").removeprefix("oxm_of_").removesuffix("[]")
        field = {"write_metadata": "metadata", "set_field": field, "load": whole}.get(name, "")
        if known := bool(REGISTERS.fullmatch(field)):
            self._registers[field] = merged(self._registers.get(field, 0), text)
        return known

    def _send(self, name: str, argument: str) -> bool:
        """Whether that is an action which sends the frame."""
        if name in FLOODS:
            if name == "NORMAL":
                self.notes.append("NORMAL is taken to flood, as before a bridge has learnt")
            for device, port in self._ports.items():
                if device not in (self._in_port, "LOCAL") and (port.floods or name == "ALL"):
                    self._output(device)
        elif name == "IN_PORT":
            self._output(self._in_port)
        elif name.upper() == "CONTROLLER":
            self._why_none = unknown(
                "it goes to the controller, where an application may send it on"
            )
        elif name == "output" and argument.strip('"') == self._in_port:
            self._why_none = dropped("entry", "a bridge sends nothing back by the port it came in")
        elif name == "LOCAL" or (name == "output" and not re.search(r"[\[=]", argument)):
            self._output(argument.strip('"') or name)
        else:
            return False
        return True

    def _output(self, device: str) -> None:
        port = self._ports.get(device)
        if port and port.sends:
            self.outputs.append((device, self._frame))
        else:
            self._why_none = dropped("port-down", f"the bridge sends nothing on port {device}")
