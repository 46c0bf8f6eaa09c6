"""The steps that an operator would type. Their words go through the verbs' own parsers."""

import shlex
from collections.abc import Callable, Mapping
from functools import lru_cache
from importlib import import_module
from typing import Any

import typer

from labctl import operator_commands
from labctl.api import Lab
from labctl.errors import InputError, LabError, NotRunningError
from labctl.faults import Fault, make_fault
from labctl.files.document import Document
from labctl.files.units import format_duration, parse_duration
from labctl.plan.model import Plan
from labctl.scenario.spec import SendSpec
from labctl.scenario.step import Stage, Step, UnmetError, blame

Act = Callable[[Lab], object]
DEFAULT_SETTLE = 30.0


def _split(line: str | list[str]) -> tuple[str, ...]:
    return tuple(shlex.split(line) if isinstance(line, str) else line)


@lru_cache(maxsize=1024)  # A sweep has the same steps in each of its combinations.
def parse(verb: str, words: tuple[str, ...]) -> Mapping[str, Any]:
    for option in "--lab", "--json", "--help":
        if any(word.startswith(option) and not word.startswith("--label") for word in words):
            raise InputError(f"{option} has no meaning in a step.")
    app = typer.Typer(add_completion=False)
    app.command(verb)(import_module(f"labctl.cli.{verb}").command)
    try:
        given = typer.main.get_command(app).make_context(verb, list(words)).params
    except Exception as error:
        if not hasattr(error, "format_message"):  # Click's errors, which Typer does not export.
            raise
        raise InputError(f"{error.format_message()} See `labctl {verb} --help`.") from None
    return {key: value for key, value in given.items() if key not in ("lab", "json")}


def _made(plan: Plan, kind: str, arguments: list[str] | None, **options: Any) -> Fault:
    return make_fault(plan, kind.lower(), *arguments or (), **options)


def fault_of(plan: Plan, line: str | list[str]) -> Fault:
    """The fault that a `fault` step makes."""
    return _made(plan, **parse("fault", _split(line)))


def _fault(plan: Plan, **given: Any) -> Act:
    fault = _made(plan, **given)
    return lambda lab: lab.fault(fault)


def _verify(plan: Plan, a: str, b: str) -> Act:
    operator_commands.lmp_link(plan, a, b)

    def act(lab: Lab) -> None:
        if failed := operator_commands.failed_data_links(lab.verify(a, b)):
            raise UnmetError("every data link passes", f"failed: {', '.join(failed)}")

    return act


def _redirect(plan: Plan, **given: Any) -> Act:
    operator_commands.Redirection(plan, **given)
    return lambda lab: lab.redirect(**given)


def _reclaim(plan: Plan, node: str, **which: Any) -> Act:
    operator_commands.flow_filter(plan, node, **which)

    def act(lab: Lab) -> None:
        if not lab.reclaim(node, **which):
            raise UnmetError("a label to reclaim", f"{node} has given none to such a flow")

    return act


def _lmp(plan: Plan, action: str, a: str, b: str, times: list[str], channel: int | None) -> Act:
    timers = [parse_duration(time) for time in times or ()]
    operator_commands.lmp_commands(plan, action, a, b, timers, channel)
    return lambda lab: lab.lmp(action, a, b, *timers, channel=channel)


def _lsp(plan: Plan, **given: Any) -> Act:
    operator_commands.lsp_request(plan, **given)
    return lambda lab: lab.lsp(**given)


VERBS: dict[str, Callable[..., Act]] = {
    "fault": _fault,
    "verify": _verify,
    "redirect": _redirect,
    "reclaim": _reclaim,
    "lmp": _lmp,
    "lsp": _lsp,
}


class Command(Step):
    def __init__(
        self, plan: Plan, verb: str, line: str | list[str], fails: bool, place: Document
    ) -> None:
        with blame(place):
            words = _split(line)
            self._act = VERBS[verb](plan, **parse(verb, words))
        self._fails, self.title = fails, " ".join([verb, *words])
        self.nodes = tuple(word for word in words if word in plan.nodes)
        self.checks = fails or verb == "verify"

    def perform(self, stage: Stage) -> None:
        try:
            self._act(stage.lab)
        except LabError as error:
            if not self._fails or isinstance(error, NotRunningError):
                raise
        else:
            if self._fails:
                raise UnmetError("it fails", "it succeeded")


class Send(Step):
    checks = False

    def __init__(self, plan: Plan, spec: SendSpec, place: Document) -> None:
        self.nodes = spec.src, spec.to
        self._message = spec.src, spec.to, spec.message, spec.fields or {}
        with blame(place):
            name = operator_commands.crafted_message(plan, *self._message).name
        self.title = f"send {name} from {spec.src} to {spec.to}"

    def perform(self, stage: Stage) -> None:
        stage.lab.send(*self._message)


class Settle(Step):
    acts = False
    title = "wait until the lab has settled"

    def __init__(self, within: float | None) -> None:
        self._within = within or DEFAULT_SETTLE

    def perform(self, stage: Stage) -> None:
        stage.lab.settle(self._within)


class Wait(Step):
    checks = acts = False

    def __init__(self, seconds: float) -> None:
        self._seconds, self.title = seconds, f"wait {format_duration(seconds)}"

    def perform(self, stage: Stage) -> None:
        stage.pause(self._seconds)
