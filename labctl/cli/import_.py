import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from labctl.cli.generate import ForceOption, OutputOption

PANEL = "Files"


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", readable=False, help="A GraphML file.")],
    output: OutputOption = None,
    force: ForceOption = False,
) -> None:
    """Turn a GraphML network into a lab file, with a host on each switch."""
    from labctl.errors import InputError
    from labctl.files.text import write_result
    from labctl.topologies.importer import import_graphml

    lab = import_graphml(file)
    if output and os.path.realpath(output) == os.path.realpath(file):
        raise InputError(f"{output}: this is the file to import. Write the lab to another.")
    write_result(output, lab.text, overwrite=force)
    print(*lab.notes, sep="\n", file=sys.stderr)
