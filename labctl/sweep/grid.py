"""What a sweep is to run. Making a grid checks every combination, before anything starts."""

import hashlib
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from pathlib import Path

from labctl.client.launch import LARGEST_SEED
from labctl.errors import InputError
from labctl.files.text import counted
from labctl.plan.garbage import not_collected
from labctl.scenario.changes import Change, alternatives
from labctl.scenario.load import Labs, Scenario, load_scenario
from labctl.scenario.measures import Measured, of_run, of_steps
from labctl.scenario.results import Result
from labctl.scenario.runner import Attempt, Options

MOST_RUNS = 10_000
SCENARIO = "scenario"
Row = dict[str, str | float | None]


@dataclass(frozen=True)
class Run:
    """All that another machine needs to know to make it."""

    file: str
    changes: tuple[Change, ...]
    repeat: int
    seed: int | None

    def attempt(self, options: Options) -> Attempt:
        scenario = load_scenario(Path(self.file), changes=self.changes, may_only_measure=True)
        return Attempt(scenario, options, self.seed, self.repeat)


def outcome(result: Result) -> Row:
    """The cells that only running can fill."""
    failed = [(n, step) for n, step in enumerate(result.steps, 1) if step.status == "failed"]
    causes = [*(f"step {n} ({step.name}): {step.detail}" for n, step in failed), result.error or ""]
    # The totals of a run that ended early are not those of the scenario.
    whole = all(step.status != "skipped" for step in result.steps)
    totals: Measured = result.measured if whole else {}
    return {
        "status": result.status,
        **of_steps(step.measured for step in result.steps),
        **totals,
        "seconds": result.seconds,
        "error": " ".join(" ".join(causes).split()) or None,
        "kept": result.kept,
    }


@dataclass(frozen=True, eq=False)
class Point:
    """One scenario with one value for each key."""

    title: str
    scenario: Scenario
    changes: tuple[Change, ...]
    # Tells its runs from those of other files, values or back ends.
    digest: str

    @cached_property
    def cells(self) -> dict[str, str]:
        return {SCENARIO: self.title} | {change.key: change.text for change in self.changes}


class Grid:
    def __init__(
        self,
        paths: Sequence[Path],
        listed: Sequence[Change],
        repeats: int,
        first_seed: int | None,
        datapath: str | None,
        advance: Callable[[float, str], object] = lambda share, text: None,
    ) -> None:
        self.repeats, self.simulated = repeats, first_seed is not None
        paths, values = list(dict.fromkeys(paths)), [alternatives(each) for each in listed]
        if (total := len(paths) * math.prod(map(len, values)) * repeats) > MOST_RUNS:
            raise InputError(
                f"these are {total:,} runs, and the limit is {MOST_RUNS:,}. Give fewer values."
            )
        labs, loaded, count = Labs(), list[tuple[Scenario, tuple[Change, ...]]](), total // repeats
        with not_collected():
            for path, changes in product(paths, product(*values)):
                advance(len(loaded) / count, f"Checking {counted(count, 'combination')}")
                scenario = load_scenario(path, changes=changes, may_only_measure=True, labs=labs)
                loaded.append((scenario, changes))
        names = {scenario.file: scenario.name for scenario, _ in loaded}
        by_name = len(set(names.values())) == len(names)
        self.points = []
        for scenario, changes in loaded:
            if self.simulated:
                scenario.require_simulable()
            title = scenario.name if by_name else str(scenario.file)
            facts = title, scenario.content(), sorted(map(str, changes)), first_seed, datapath
            # With a letter first, or a spreadsheet might take it for a number.
            digest = "p" + hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:11]
            self.points.append(Point(title, scenario, changes, digest))
        self.keys = [SCENARIO, *(each.key for each in listed)]
        # A round at a time, so that a machine's drift, or Ctrl-C, touches every point alike.
        self.runs = {
            Run(str(point.scenario.file), point.changes, n + 1, _seed(first_seed, n)): point
            for n in range(repeats)
            for point in self.points
        }

    @cached_property
    def measures(self) -> list[str]:
        """The columns that hold numbers."""
        each = (
            of_steps(dict.fromkeys(entry.step.measures) for entry in point.scenario.entries)
            for point in self.points
        )
        return [*dict.fromkeys(name for names in each for name in names), *of_run(), "seconds"]

    def values(self, key: str) -> list[str]:
        return list(dict.fromkeys(point.cells[key] for point in self.points))

    @property
    def varied(self) -> list[str]:
        return [key for key in self.keys if len(self.values(key)) > 1]

    @property
    def inputs(self) -> set[Path]:
        return {file for point in self.points for file in point.scenario.files}


def _seed(first: int | None, later: int) -> int | None:
    return None if first is None else (first + later) % (LARGEST_SEED + 1)
