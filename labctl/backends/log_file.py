"""The event log as a file: writing events to it, and keeping it within its bound."""

import contextlib
import json
import math
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgspec

from labctl.lab_folder import EVENTS, OLDER_EVENTS
from nodes.events import Event

# Packed lines count only towards the second, as a large network's rows alone could pass the first.
LARGEST, LARGEST_WITH_PACKED = 32 << 20, 512 << 20
PACKED = b'{"kind":"packed"'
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
        self._header = header
        self._begin(header)

    def _begin(self, header: dict[str, Any]) -> None:
        fresh = self._path.with_suffix(".new")
        fresh.write_bytes(json.dumps(header).encode() + b"\n")
        fresh.replace(self._path)
        # How far the file has been read, and how much of that is packed.
        self._read = self._packed = 0
        # A new file has no bound until it holds the current rows, or it might begin again at once.
        self._rows_size = math.inf if header.get("continued") else 0

    def _plain_size(self) -> int:
        with self._path.open("rb") as file:
            file.seek(self._read)
            self._packed += sum(len(line) for line in file if line.startswith(PACKED))
            self._read = file.tell()
        self._packed = min(self._packed, LARGEST_WITH_PACKED - LARGEST)
        return self._read - self._packed

    def has_all_rows(self) -> None:
        self._rows_size = self._plain_size()

    def _is_full(self) -> bool:
        # The rows get as much room again, so that writing them is never most of the agents' work.
        bound = max(LARGEST, 2 * self._rows_size)
        return self._path.stat().st_size - self._packed >= bound and self._plain_size() >= bound

    def turn_if_full(self) -> bool:
        # Windows cannot move a file that a reader has open.
        if sys.platform == "win32" or not self._is_full():
            return False
        self._older.unlink(missing_ok=True)
        # A browser's file system has no links, and there nobody else reads the log meanwhile.
        getattr(os, "link", os.rename)(self._path, self._older)
        self._begin(self._header | {"continued": True})
        return True

    def whole(self) -> bytes:
        newer = self._path.read_bytes()
        if not self._older.exists():
            return newer
        return self._older.read_bytes() + newer.partition(b"\n")[2]
