"""The events of a lab's log, and the writer that every process shares. See docs/events.md."""

import contextlib
import os
import time

import msgspec

from nodes.reports import Row

FORMAT, VERSION = "label-lab-events", 1


class Event(msgspec.Struct, tag_field="kind", kw_only=True):
    time: float = msgspec.field(default_factory=time.time)
    node: str | None


class Message(Event, tag="message", kw_only=True, rename={"sender": "from"}):
    protocol: str
    message: str
    sender: str
    to: str
    wire: str
    hex: str
    why: str = ""
    section: str = ""
    keepalive: bool = False
    folded: int = 0


class State(Event, tag="state", kw_only=True):
    machine: str
    peer: str
    subject: int
    old: str
    new: str
    event: str


class RowSet(Event, tag="row", kw_only=True):
    table: str
    key: str
    row: Row | None


class Reset(Event, tag="reset"):
    pass


class Counters(Event, tag="counters", kw_only=True):
    routed_packets: int
    routed_bytes: int
    switched_packets: int
    switched_bytes: int
    flows: dict[str, int]


class Notice(Event, tag="notice", kw_only=True):
    cause: str
    text: str
    peer: str | None = None


class EventWriter:
    """Appends whole lines, so writers need no lock. It opens the file anew, as it may move."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._pending: list[Event] = []
        self._encoder = msgspec.json.Encoder()

    def add(self, event: Event) -> None:
        self._pending.append(event)

    def flush(self) -> None:
        if not self._pending:
            return
        lines = self._encoder.encode_lines(self._pending)
        self._pending.clear()
        # A full disk costs the log its events, and must not cost the lab its agents.
        with contextlib.suppress(OSError):
            descriptor = os.open(self._path, os.O_WRONLY | os.O_APPEND)
            try:
                os.write(descriptor, lines)
            finally:
                os.close(descriptor)
