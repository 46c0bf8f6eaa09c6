"""The folder that a lab records into: one pcap file for each wire."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

from labctl.backends.pcap import FILE_HEADER
from labctl.errors import InputError, LabError
from labctl.files.output import unused, write_new_files
from labctl.plan.wires import Wire, Wiring

CAPTURE = re.compile(r".+\.(data|control)\d+\.pcap")
# Who sent each frame is noted only where a reader has made this folder among the captures.
SENDERS = ".senders"


def path_of(folder: Path, wire: Wire) -> Path:
    return folder / f"{wire.name}.pcap"


def senders_of(capture: Path) -> Path:
    """A byte for each frame: which end of the link sent it. pcap has no place for that."""
    return capture.parent / SENDERS / capture.stem


def move_aside(folder: Path, wires: Iterable[Wire]) -> Path | None:
    """If an earlier run is in the way of these wires, the new folder that its captures went to."""
    if not any(os.path.lexists(path_of(folder, wire)) for wire in wires):
        return None
    try:
        (target := unused(folder / "earlier")).mkdir()
        for path in [path for path in folder.iterdir() if CAPTURE.fullmatch(path.name)]:
            path.rename(target / path.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot move its captures aside: {error.strerror}.") from None
    return target


def create(folder: Path, wiring: Wiring) -> dict[Wire, Path]:
    """A capture for each wire, with no frame yet."""
    move_aside(folder, wiring)
    paths = {wire: path_of(folder, wire) for wire in wiring}
    try:
        write_new_files(folder, {path.name: FILE_HEADER for path in paths.values()})
    except LabError as error:
        raise InputError(str(error)) from None
    return paths
