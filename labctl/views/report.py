"""The live page with its timeline, as one HTML file that needs no lab."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from labctl.files.text import write_text


@dataclass(frozen=True)
class Replay:
    """One lab's log. The header is empty if the lab never started.

    A step has `name`, `status` (passed, failed or skipped), `time` (when it began, in seconds
    since 1970, or None) and `detail`.
    """

    name: str
    header: dict[str, Any]
    events: list[dict[str, Any]]
    passed: bool | None = None
    steps: list[dict[str, Any]] = field(default_factory=list)


def write_report(path: Path, replays: Sequence[Replay]) -> None:
    """Replaces the file whole, or raises InputError and leaves it as it was."""
    data = escape(json.dumps([asdict(replay) for replay in replays]))
    write_text(path, f"<!doctype html><meta charset=utf-8><pre>{data}</pre>", overwrite=True)
