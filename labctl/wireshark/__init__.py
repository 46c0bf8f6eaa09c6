"""The IFMP dissector for Wireshark, and its installation."""

import os
import subprocess
import sys
from pathlib import Path

from labctl.errors import InputError, LabError
from labctl.files import kinds
from labctl.files.output import Output, write_new_files

DISSECTOR = Path(__file__).with_name("ifmp.lua")
PATIENCE = 60


def plugin_folder() -> Path:
    """Where Wireshark and tshark look for the user's own Lua plugins."""
    if sys.platform == "win32":
        return Path(os.environ["APPDATA"], "Wireshark", "plugins")
    return Path.home() / ".local/lib/wireshark/plugins"


def install(folder: Path) -> Path:
    """Copy the dissector, over an older copy but never over someone else's file."""
    target, script = folder / DISSECTOR.name, DISSECTOR.read_bytes()
    try:
        if os.path.lexists(target):
            Output(target, kinds.DISSECTOR).write(script)
        else:
            write_new_files(folder, {target.name: script})
    except InputError as error:
        raise LabError(f"Cannot install the dissector: {error}") from None
    return target


def ask_tshark(report: str) -> list[list[str]] | None:
    """The rows of one of its `-G` reports, or None if there is no tshark that answers."""
    try:
        done = subprocess.run(
            ["tshark", "-G", report], capture_output=True, check=True, timeout=PATIENCE
        )
    except (OSError, subprocess.SubprocessError):
        return None
    lines = os.fsdecode(done.stdout).splitlines()
    return [[cell.strip() for cell in line.split("\t")] for line in lines]


def is_loaded(script: Path) -> bool | None:
    """None if there is no tshark to ask."""
    if (rows := ask_tshark("plugins")) is None:
        return None
    return os.path.realpath(script) in (os.path.realpath(row[-1]) for row in rows)


def global_folder() -> Path | None:
    """Where Lua plugins for all users go."""
    rows = ask_tshark("folders") or []
    return next((Path(row[-1]) for row in rows if row[0] == "Global Lua Plugins:"), None)
