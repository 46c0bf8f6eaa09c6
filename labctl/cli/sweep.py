import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labctl.cli.common import (
    DatapathOption,
    SeedOption,
    SimOption,
    argument,
    flag,
    jobs_option,
    option,
    path_option,
    progress_bar,
    tell,
    usual_jobs,
)
from labctl.cli.run import KeepOption
from labctl.cli.show import listed
from labctl.columns import table_lines
from labctl.errors import InputError
from labctl.files.kinds import PLOT, SWEEP
from labctl.files.output import Output, claimed, require_apart, unused
from labctl.files.text import counted, escaped

if TYPE_CHECKING:
    from labctl.sweep.grid import Row, Run
    from labctl.sweep.running import Report
    from labctl.sweep.sheet import Sheet

PANEL = "Test and teach"
USUAL_SHEET = Path("sweep.csv")
MOST_FAILURES_TOLD = 5


def command(
    names: Annotated[
        list[str], argument("SCENARIO...", "Files, folders, shipped scenarios or experiments.")
    ],
    settings: Annotated[
        list[str] | None,
        option(
            "KEY=A,B",
            "A key of the scenario or its lab, and its values: lab.ifmp.idle=1s,10s. "
            "It can be repeated.",
            "--set",
        ),
    ] = None,
    repeat: Annotated[int, option("N", "Runs of each combination.", min=1)] = 1,
    jobs: Annotated[
        int | None, jobs_option("Runs at once.", "1, or with --sim one a core, up to 8")
    ] = None,
    csv: Annotated[
        Path | None,
        path_option("FILE", "Where the rows go, or - to print them. Runs that it has are skipped."),
    ] = None,
    svg: Annotated[Path | None, path_option("FILE", "Write the plot, or print it with -.")] = None,
    x: Annotated[str | None, option("KEY", "The key along the plot's axis.", "--x")] = None,
    y: Annotated[list[str] | None, option("A,B", "The columns to show and plot.", "--y")] = None,
    title: Annotated[str | None, option("TEXT", "The plot's heading.")] = None,
    force: Annotated[bool, flag("--force", "Drop the CSV file's rows, and start afresh.")] = False,
    machines: Annotated[
        list[str] | None, option("[N*]HOST,...", "Spread the runs over these, by SSH.")
    ] = None,
    ssh_config: Annotated[Path | None, path_option("FILE", "In place of ~/.ssh/config.")] = None,
    keep: KeepOption = Path("labctl-failures"),
    sim: SimOption = False,
    seed: SeedOption = None,
    datapath: DatapathOption = None,
) -> None:
    """Run scenarios for every combination of values, and tabulate and plot what they measure."""
    from labctl.client import launch
    from labctl.scenario.batch import INTERRUPTED
    from labctl.scenario.changes import changes_from
    from labctl.scenario.load import find_scenarios
    from labctl.scenario.runner import Options
    from labctl.sweep import summary
    from labctl.sweep.grid import SCENARIO, Grid
    from labctl.sweep.plot import Plot, usual_axis
    from labctl.sweep.running import run_here
    from labctl.sweep.sheet import Sheet
    from labctl.sweep.spreading import run_on

    if machines and launch.resident:
        raise InputError("a browser tab cannot reach other machines. Leave out --machines.")
    if machines and (jobs or 1) > 1:
        raise InputError("for two runs at once on a machine, write 2*HOST. Leave out --jobs.")
    first_seed, wanted = launch.seed_for(sim, seed), launch.wanted_datapath(datapath, sim)
    paths, changes = find_scenarios(names), changes_from(settings or ())
    with _bar() as advance:
        grid = Grid(paths, changes, repeat, first_seed, wanted, advance)
    measures = list(dict.fromkeys(summary.chosen("--y", w, grid.measures) for w in listed(y)))
    plot = Plot(grid, summary.chosen("--x", x, grid.keys) if x else usual_axis(grid))
    if svg and not plot.is_legible:
        raise InputError(
            "these are too many lines or bars for one plot. Choose another --x, give fewer values, "
            "or leave out --svg and plot the CSV file yourself."
        )
    path = csv or (unused(USUAL_SHEET) if USUAL_SHEET.exists() else USUAL_SHEET)
    rows_file = Output(path, SWEEP, inputs=grid.inputs)
    plot_file = Output(svg, PLOT, inputs=grid.inputs) if svg else None
    require_apart(rows_file, plot_file)
    if plot_file and not (rows_file.path or plot_file.path):
        raise InputError("only one of --csv - and --svg - can be printed.")
    sheet, shown = Sheet(grid, rows_file), escaped(str(path))
    if not force:
        sheet.take_earlier_rows()
    runs, earlier = [run for run in grid.runs if run not in sheet.rows], len(sheet.rows)
    if earlier:
        tell(f"{shown} has {earlier} of the {len(grid.runs)} runs. --force would make them again.")
    if runs and not (grid.simulated or machines):
        # One error, and not a failed row for each run.
        launch.choose_datapath(wanted)
        for point in grid.points:
            launch.require_machine(point.scenario.plan)
    if not csv:  # Another sweep in this folder could take the same name before the first row.
        rows_file = Output(path := claimed(USUAL_SHEET), SWEEP)
        sheet, shown = Sheet(grid, rows_file), escaped(str(path))

    options, began, lost = Options(keep=keep, datapath=wanted), time.monotonic(), []
    try:
        with _reporting(sheet) as report:
            if machines and runs:
                lost = run_on(machines, ssh_config, grid, runs, options, report)
            else:
                run_here(grid, runs, options, jobs or (usual_jobs() if sim else 1), report)
    except KeyboardInterrupt:
        options.stop.set()
    finally:
        if len(sheet.rows) > earlier:
            sheet.save()
        elif not csv:
            path.unlink(missing_ok=True)

    if sheet.rows:
        measures = measures or summary.usual_measures(sheet)
        table = summary.table(sheet, grid.varied or [SCENARIO], measures)
        printed = not rows_file.file or (plot_file and not plot_file.file)
        lines = [*table_lines(table, list(table[0])), *summary.notes(sheet)]
        print("\n".join(lines), file=sys.stderr if printed else sys.stdout, flush=True)
        if len(sheet.rows) > earlier and rows_file.file:
            took = time.monotonic() - began
            tell(f"Wrote {shown}: {counted(len(sheet.rows) - earlier, 'run')} in {took:.1f} s.")
        if plot_file:
            plot_file.deliver(plot.svg(sheet, measures, title))
    for cause in lost:
        tell(escaped(cause))
    if left := len(grid.runs) - len(sheet.rows):
        advice = f"repeat the command{' without --force' * force}"
        advice += f" with --csv {shown}" * (not csv)
        advice = f" To go on, {advice}." if sheet.rows and rows_file.file else ""
        tell(f"Stopped with {counted(left, 'run')} to do.{advice}")
    failed = left or any(row["status"] == "failed" for row in sheet.rows.values())
    raise typer.Exit(INTERRUPTED if options.stop.is_set() else int(bool(failed)))


@contextmanager
def _bar() -> Iterator[Callable[[float, str], object]]:
    from labctl.client.launch import resident

    with progress_bar(time_left=True) as advance:
        # A browser tab draws a bar of its own.
        yield (lambda share, text: resident.advance(text, share)) if resident else advance


@contextmanager
def _reporting(sheet: "Sheet") -> Iterator["Report"]:
    """Gives what puts a run's row in the sheet, moves the bar, and tells of the first failures."""
    runs, earlier, failures = sheet.grid.runs, len(sheet.rows), 0

    def show_progress() -> None:
        share = (len(sheet.rows) - earlier) / (len(runs) - earlier or 1)
        text = f"{len(sheet.rows)} of {counted(len(runs), 'run')}"
        advance(share, text + f", {failures} failed" * bool(failures))

    def report(run: "Run", row: "Row") -> None:
        nonlocal failures
        sheet.add(run, row)
        if row["status"] == "failed" and (failures := failures + 1) <= MOST_FAILURES_TOLD:
            what = " ".join([runs[run].title, *map(str, run.changes)])
            tell(escaped(f"FAIL  {what} [{run.repeat}]: {row['error']}"))
        show_progress()

    with _bar() as advance:
        show_progress()
        yield report
