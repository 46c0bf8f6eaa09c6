"""Finds scenario files, and checks each against its lab before anything starts."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from labctl.client import launch
from labctl.client.apps import find_apps
from labctl.errors import InputError, suggestion
from labctl.files.document import Document, read_document
from labctl.files.fields import fold
from labctl.plan.load import default_name, lab_file, plan_from
from labctl.plan.model import Plan
from labctl.plan.names import make_name
from labctl.scenario.changes import EVERY, Change, changed
from labctl.scenario.commands import Command, Send, Settle, Wait
from labctl.scenario.expectations import ExpectMessages, ExpectRows
from labctl.scenario.requests import Requests
from labctl.scenario.spec import ScenarioSpec, StepSpec
from labctl.scenario.step import Step, blame
from labctl.scenario.workloads import Finish, Run, SendTraffic

SHIPPED = Path(__file__).parents[2] / "scenarios"
EXPERIMENTS = SHIPPED / "experiments"
SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class Entry:
    step: Step
    spec: StepSpec
    line: int

    @property
    def name(self) -> str:
        return self.spec.name or self.step.title


@dataclass(frozen=True)
class Scenario:
    name: str
    file: Path
    plan: Plan
    entries: list[Entry]
    keep_going: bool
    # The files of its applications.
    apps: tuple[Path, ...] = ()
    # What it was made from: its own document, and then its lab's.
    documents: tuple[Document, ...] = ()

    @property
    def files(self) -> set[Path]:
        return {*(Path(document.file) for document in self.documents), *self.apps}

    def content(self) -> list[Any]:
        """What its files say, whatever their names, comments and layout."""
        return [
            *(each.value for each in self.documents),
            *(a.read_bytes().hex() for a in self.apps),
        ]

    @property
    def runs_programs(self) -> bool:
        commands = any(entry.spec.run for entry in self.entries)
        return bool(commands or self.apps or launch.why_not_simulated(self.plan))

    @property
    def reads_captures(self) -> bool:
        return any(entry.spec.expect and not entry.spec.expect.show for entry in self.entries)

    @property
    def why_not_simulated(self) -> str | None:
        if cause := launch.why_not_simulated(self.plan):
            return f"{self.file}: {cause}"
        if self.apps:
            return f"{self.file}: an application needs a real lab, and cannot be simulated."
        for entry in self.entries:
            if what := entry.step.needs_linux:
                return (
                    f"{self.file}:{entry.line}: {what} needs a real lab, and cannot be simulated."
                )
        return None

    def require_simulable(self) -> None:
        if cause := self.why_not_simulated:
            raise InputError(f"{cause} Leave out --sim.")

    def require_possible(self) -> None:
        """Not for a student's lab: what that lacks fails one rule, and leaves the others."""
        for entry in self.entries:
            entry.step.require_possible(self.plan)

    @property
    def slug(self) -> str:
        return make_name(self.file.stem, "scenario", 40)


def _step(plan: Plan, spec: StepSpec, step_place: Document) -> Step:
    action = spec.action
    place = step_place.at(action)
    if spec.run:
        return Run(plan, spec.run, place)
    if spec.traffic:
        return SendTraffic(plan, spec.traffic, place)
    if spec.requests:
        return Requests(plan, spec.requests, place)
    if spec.send:
        return Send(plan, spec.send, place)
    if spec.expect:
        of_messages = spec.expect.messages or spec.expect.absent
        return (ExpectMessages if of_messages else ExpectRows)(plan, spec.expect, place)
    if spec.wait is not None:
        return Wait(spec.wait)
    if action in ("finish", "settle"):
        return Finish() if action == "finish" else Settle(spec.settle)
    return Command(plan, action, getattr(spec, action), spec.fails, place)


class Labs:
    """Reads each file once and plans each lab once, however many runs of a sweep share it."""

    def __init__(self) -> None:
        self.read = cache(read_document)
        self._planned: dict[object, tuple[Document, Plan]] = {}

    def _document(self, scenario: Document, path: Path) -> tuple[Document, str]:
        """With the name that it has unless it gives one."""
        place = scenario.get("lab")
        if place is None or place.value is None:
            raise scenario.error('the key "lab" is missing. Name a lab file, or run it with --lab.')
        if not isinstance(place.value, str):
            return place, path.stem
        if not os.path.exists(target := path.parent / place.value):
            raise place.error(f"there is no file {target}. The path is relative to the scenario.")
        return self.read(target := lab_file(target)), default_name(target)

    def of(
        self, scenario: Document, path: Path, changes: Sequence[Change]
    ) -> tuple[Document, Plan]:
        """The scenario has had its own changes already."""
        key = path, *(each for each in changes if fold(each.path[0]) in ("lab", EVERY))
        if key not in self._planned:
            lab, name = self._document(scenario, path)
            lab = changed(lab, [each for each in changes if each.is_for_lab])
            self._planned[key] = lab, plan_from(lab, name)
        return self._planned[key]


def load_scenario(
    path: Path,
    plan: Plan | None = None,
    changes: Sequence[Change] = (),
    may_only_measure: bool = False,
    labs: Labs | None = None,
) -> Scenario:
    """`plan` stands in for the scenario's own lab. A sweep's scenario need check nothing."""
    for change in changes if plan else ():
        if change.path[0].lower() == "lab":
            raise change.error("a running lab cannot be changed. Leave out --lab.")
    labs = labs or Labs()
    document = labs.read(path)
    try:
        document = changed(document, [each for each in changes if not each.is_for_lab])
        scenario = scenario_from(document, path, plan, changes, may_only_measure, labs)
        scenario.require_possible()
    except InputError as error:
        if all(str(change) in str(error) for change in changes):
            raise
        raise InputError(f"{error}\nThis is {path} with {' '.join(map(str, changes))}") from None
    return scenario


def scenario_from(
    document: Document,
    path: Path,
    plan: Plan | None = None,
    changes: Sequence[Change] = (),
    may_only_measure: bool = False,
    labs: Labs | None = None,
) -> Scenario:
    document.check_version()
    spec = document.validate(ScenarioSpec)
    documents = [document]
    if plan is None:
        lab, plan = (labs or Labs()).of(document, path, changes)
        documents.append(lab)
    places = [document.at("steps", number) for number in range(len(spec.steps))]
    entries = [
        Entry(_step(plan, s, at), s, at.line) for s, at in zip(spec.steps, places, strict=True)
    ]
    if not any(e.step.checks or (may_only_measure and e.step.measures) for e in entries):
        raise document.at("steps").error(
            "this scenario checks nothing. Add an expect, run, traffic, verify or settle step."
        )
    beside = ((path.parent / word, word) for word in spec.app or ())
    with blame(document.at("app")):
        apps = find_apps(
            [file if file.exists() or word.endswith(".py") else word for file, word in beside],
            sim=False,
        )
    files = tuple(app.file for app in apps)
    return Scenario(
        spec.name or path.stem, path, plan, entries, spec.keep_going, files, tuple(documents)
    )


def shipped() -> dict[str, Path]:
    return {path.stem: path for path in sorted(SHIPPED.glob("*.yaml"))}


def experiments() -> dict[str, Path]:
    """Each is a folder of scenarios to compare."""
    return {path.parent.name: path.parent for path in sorted(EXPERIMENTS.glob("*/*.yaml"))}


def _in_folder(folder: Path) -> Iterator[Path]:
    for root, folders, files in os.walk(folder):
        # A lesson's check is meant to fail until its task is done.
        folders[:] = sorted(
            name
            for name in folders
            if name[0] != "." and not Path(root, name, "handout.md").exists()
        )
        for path in (Path(root, name) for name in sorted(files) if name[0] != "."):
            if path.suffix.lower() in SUFFIXES:
                document = read_document(path)
                if document.get("steps") or document.get("lab"):
                    yield path


def find_scenarios(names: Iterable[str]) -> list[Path]:
    """Files, the scenarios under folders, and shipped scenarios and experiments by name."""
    found: list[Path] = []
    for name in names:
        if os.path.isdir(name):
            if not (inside := list(_in_folder(Path(name)))):
                raise InputError(f'{name}: this folder has no scenario: no YAML file with "steps".')
            found += inside
        elif os.path.lexists(name):
            found.append(Path(name))
        elif name in shipped():
            found.append(shipped()[name])
        elif name in experiments():
            found += _in_folder(experiments()[name])
        else:
            advice = suggestion(name, shipped() | experiments()) or " See `labctl run --list`."
            raise InputError(f"{name}: there is no such file or shipped scenario.{advice}")
    return found
