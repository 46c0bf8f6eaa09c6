"""Options and output that the verbs share."""

import json
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from labctl.columns import table_lines
from labctl.errors import InputError

LabOption = Annotated[
    str | None,
    typer.Option(
        "--lab", envvar="LABCTL_LAB", metavar="NAME", help="Which lab, when several are running."
    ),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON.")]
LogArgument = Annotated[
    Path | None,
    typer.Argument(
        metavar="[LOG]",
        readable=False,
        help="A log from `labctl events --json`. The default is the running lab's.",
    ),
]
SimOption = Annotated[
    bool, typer.Option("--sim", help="Simulate the lab. That needs no root and no Linux.")
]
DatapathOption = Annotated[
    str | None,
    typer.Option(
        metavar="auto|kernel|userspace",
        help="Where Open vSwitch forwards. The default is LABCTL_DATAPATH, or auto: "
        "in the kernel if that works.",
    ),
]
SeedOption = Annotated[
    int | None, typer.Option(metavar="N", help="With --sim: the same seed gives the same run.")
]


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2))


def print_table(rows: Sequence[Mapping[str, Any]], columns: Sequence[str]) -> None:
    print("\n".join(table_lines(rows, columns)))


def tell(text: str) -> None:
    """Progress and remarks, which stay out of a pipe."""
    print(text, file=sys.stderr, flush=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[float], None]]:
    """Gives a function that sets the bar, from 0 to 1. Only a terminal shows one, under what is
    told meanwhile, and it goes when the block ends.
    """
    if not sys.stderr.isatty():
        yield lambda share: None
        return
    from rich import progress
    from rich.console import Console

    columns = progress.BarColumn(), progress.TaskProgressColumn(), progress.TimeElapsedColumn()
    console = Console(stderr=True, soft_wrap=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1)
        yield lambda share: bar.update(task, completed=share)


def seconds(text: str | None, option: str) -> float | None:
    from labctl.files.units import parse_duration

    try:
        return None if text is None else parse_duration(text)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None


def node_argument(metavar: str, help: str) -> Any:
    return typer.Argument(metavar=metavar, help=help, autocompletion=_node_names)


def _node_names(incomplete: str) -> list[str]:
    from labctl.api import Lab

    names = {name for lab in Lab.running() for name in lab.plan.nodes}
    return sorted(name for name in names if name.startswith(incomplete))


NodeA = Annotated[str, node_argument("A", "One end of the link.")]
NodeB = Annotated[str, node_argument("B", "Its other end.")]
