"""The IFMP dissector for Wireshark, and its installation."""

import os
import sys
from pathlib import Path

from labctl.errors import LabError

DISSECTOR = Path(__file__).with_name("ifmp.lua")


def plugin_folder() -> Path:
    """Where Wireshark and tshark look for the user's own Lua plugins."""
    if sys.platform == "win32":
        return Path(os.environ["APPDATA"], "Wireshark", "plugins")
    return Path.home() / ".local/lib/wireshark/plugins"


def install(folder: Path) -> Path:
    """Copy the dissector, over an older copy but never over someone else's file."""
    target, script = folder / DISSECTOR.name, DISSECTOR.read_bytes()
    try:
        if target.exists() and b"label-lab" not in target.read_bytes().partition(b"\n")[0]:
            raise LabError(f"{target} is not label-lab's dissector. Move it away and try again.")
        folder.mkdir(parents=True, exist_ok=True)
        target.write_bytes(script)
    except OSError as error:
        raise LabError(f"Cannot install {target}: {error.strerror}.") from None
    return target
