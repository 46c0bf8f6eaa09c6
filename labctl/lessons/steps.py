"""The steps that marking adds to a lesson's check."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from labctl.errors import LabError
from labctl.lessons.fence import Fence, first_node
from labctl.plan.model import Plan
from labctl.scenario.load import Entry
from labctl.scenario.spec import StepSpec
from labctl.scenario.step import Stage, Step, UnmetError

# By a trial's name: null, or what was expected and what was found.
Verdicts = dict[str, list[str] | None]
# Seconds for all the trials, each of which has deadlines of its own.
LONGEST_TRIALS = 90


class UnmarkableError(Exception):
    """The machine is at fault. It is no LabError, which would fail a step and so cost marks."""


@contextmanager
def _not_the_students_fault(stage: Stage) -> Iterator[None]:
    try:
        yield
    except LabError as error:
        stage.check_in()
        raise UnmarkableError(error) from None


class RaiseFence(Step):
    checks = acts = False
    title = "fence in the program"

    def __init__(self, fence: Fence) -> None:
        self._fence = fence

    def perform(self, stage: Stage) -> None:
        with _not_the_students_fault(stage):
            self._fence.raise_in(stage.lab)


class UnlessLost(Step):
    """An expectation that is not waited for once its rule has failed."""

    acts = False

    def __init__(self, step: Step, lost: Callable[[], bool]) -> None:
        self._step, self._lost = step, lost
        self.title, self.nodes = step.title, step.nodes

    def perform(self, stage: Stage) -> None:
        if not self._lost():
            self._step.perform(stage)


class Examination:
    """Holds all the trials at once, when the first verdict is asked for."""

    def __init__(self, program: list[str], host: str) -> None:
        self._program, self._host = program, host
        self._verdicts: Verdicts = {}

    def verdict(self, stage: Stage, name: str) -> list[str] | None:
        from labctl.backends.mininet import linux

        if not self._verdicts:
            command = [*linux.python_command("labctl.lessons.trials"), *self._program]
            with _not_the_students_fault(stage):
                done = stage.lab.exec(self._host, command, timeout=LONGEST_TRIALS)
                if done.returncode:
                    trouble = done.stderr.strip().rpartition("\n")[2]
                    raise LabError(f"the trials did not finish. {trouble}")
            self._verdicts = json.loads(done.stdout)
        return self._verdicts[name]


class TrialStep(Step):
    def __init__(self, examination: Examination, name: str) -> None:
        self._examination, self.title = examination, name

    def perform(self, stage: Stage) -> None:
        if verdict := self._examination.verdict(stage, self.title):
            raise UnmetError(*verdict)


def trial_entries(program: list[str], plan: Plan) -> list[Entry]:
    """`program` is the command that starts it, less its address."""
    from labctl.lessons.trials import TRIALS  # They need Linux, and the other lessons do not.

    examination = Examination(program, first_node(plan))
    return [
        Entry(TrialStep(examination, t.name), StepSpec.model_construct(hint=t.hint, marks=1), 1)
        for t in TRIALS
    ]
