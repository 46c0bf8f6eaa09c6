"""labctl wireshark"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from labctl import wireshark

PANEL = "Look inside"


def command(
    path: Annotated[
        bool, typer.Option("--path", help="Install nothing: print where the dissector is.")
    ] = False,
    folder: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Install here, not in your own Lua plugin folder."),
    ] = None,
) -> None:
    """Install the IFMP dissector for Wireshark and tshark, and print its path."""
    if path:
        print(wireshark.DISSECTOR)
        return
    print(wireshark.install(folder or wireshark.plugin_folder()))
    print("Installed. An open Wireshark needs Analyze > Reload Lua Plugins.", file=sys.stderr)
