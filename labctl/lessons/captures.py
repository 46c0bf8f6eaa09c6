"""Gives the user the captures and the event log of a check's lab."""

import os
import sys
from pathlib import Path

from labctl.backends.capture_folder import move_aside
from labctl.errors import InputError
from labctl.files.kinds import EVENT_LOG
from labctl.files.output import Output, write_new_files
from labctl.files.text import escaped
from labctl.lab_folder import EVENTS
from labctl.plan.model import Plan
from labctl.plan.wires import Wiring


def require_room(folder: Path, inputs: list[Path]) -> None:
    if os.path.isdir(folder):
        Output(folder / EVENTS, EVENT_LOG, force=True, inputs=inputs)
    elif os.path.lexists(folder):
        raise InputError(escaped(f"{folder}: a file is in the way. Name a folder."))


def copy_captures(plan: Plan, work: Path, folder: Path) -> None:
    """An earlier run's log goes aside with its captures."""
    log = folder / EVENTS
    if earlier := move_aside(folder, Wiring(plan)):
        print(escaped(f"Moved the earlier captures to {earlier}."), file=sys.stderr)
        if log.is_file():
            write_new_files(earlier, {EVENTS: log.read_bytes()})
    files = {path.name: path.read_bytes() for path in work.iterdir()}
    events = files.pop(EVENTS, None)
    write_new_files(folder, files)
    if events:
        Output(log, EVENT_LOG, force=True).write(events)
