"""The event log as a file: writing events to it, and keeping it within its bound."""

import contextlib
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from labctl.lab_folder import EVENTS, OLDER_EVENTS
from nodes.events import Event

LARGEST = 32 << 20
APPEND = os.O_WRONLY | os.O_APPEND | getattr(os, "O_BINARY", 0)
_encoder = msgspec.json.Encoder()


def stamped(events: Sequence[Event], time: float) -> bytes:
    for event in events:
        event.time = time
    return _encoder.encode_lines(events)


def append(path: str | Path, lines: bytes) -> None:
    """Writers of whole lines need no lock. The file is opened anew, as it may have moved."""
    # A full disk costs the log its events, and must not cost the lab its agents.
    with contextlib.suppress(OSError):
        descriptor = os.open(path, APPEND)
        try:
            os.write(descriptor, lines)
        finally:
            os.close(descriptor)


class LogFile:
    def __init__(self, folder: Path, header: dict[str, Any]) -> None:
        self._path, self._older = folder / EVENTS, folder / OLDER_EVENTS
        self._header = json.dumps(header).encode() + b"\n"
        self._begin()

    def _begin(self) -> None:
        fresh = self._path.with_suffix(".new")
        fresh.write_bytes(self._header)
        fresh.replace(self._path)

    def turn_if_full(self) -> bool:
        # Windows cannot move a file that a reader has open.
        if self._path.stat().st_size < LARGEST or sys.platform == "win32":
            return False
        self._older.unlink(missing_ok=True)
        # A browser's file system has no links, and there nobody else reads the log meanwhile.
        getattr(os, "link", os.rename)(self._path, self._older)
        self._begin()
        return True

    def whole(self) -> bytes:
        newer = self._path.read_bytes()
        if not self._older.exists():
            return newer
        return self._older.read_bytes() + newer.removeprefix(self._header)
