from pathlib import Path
from typing import Annotated

import typer

PANEL = "Files"

OutputOption = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", readable=False, help="Write here, not to standard output."
    ),
]
ForceOption = Annotated[bool, typer.Option("--force", help="Overwrite the file if it exists.")]


def command(
    shape: Annotated[
        str, typer.Argument(metavar="SHAPE", help="line, ring, tree, grid or leaf-spine.")
    ],
    n: Annotated[int, typer.Argument(metavar="N", help="How many switches have a host each.")],
    width: Annotated[
        int | None,
        typer.Option(help="A tree's children per switch, a grid's columns, or how many spines."),
    ] = None,
    output: OutputOption = None,
    force: ForceOption = False,
) -> None:
    """Write a lab file for a line, ring, tree, grid or leaf-spine."""
    from labctl.files.text import write_result
    from labctl.topologies.generate import lab_text

    write_result(output, lab_text(shape, n, width), overwrite=force)
