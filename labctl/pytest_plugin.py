"""The pytest plugin: a `lab` fixture, and scenario files as tests. See docs/python.md."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

from labctl.errors import LabError

if TYPE_CHECKING:
    from labctl.api import Lab
    from labctl.scenario.load import Scenario

SCENARIO_FILES = ["test_*.yaml", "test_*.yml", "*.scenario.yaml"]


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("scenario_files", "patterns of label-lab scenario files", "args", SCENARIO_FILES)


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "lab(file, **options): the lab file for the lab fixture")


@pytest.fixture
def start_lab(request: pytest.FixtureRequest) -> Iterator[Callable[..., "Lab"]]:
    """Starts labs as `Lab.up` does, from paths relative to the test, and stops them after it."""
    from labctl.api import Lab

    with ExitStack() as labs:

        def start(file: Any = "lab.yaml", **options: Any) -> Lab:
            if isinstance(file, str | Path):
                beside = request.path.parent / file
                file = beside if beside.exists() else request.config.rootpath / file
            return labs.enter_context(Lab.up(file, **options))

        yield start


@pytest.fixture
def lab(request: pytest.FixtureRequest, start_lab: Callable[..., "Lab"]) -> "Lab":
    """A fresh lab from lab.yaml, or from the file in `@pytest.mark.lab("ring.yaml")`."""
    marker = request.node.get_closest_marker("lab")
    try:
        return start_lab(*marker.args, **marker.kwargs) if marker else start_lab()
    except LabError as error:
        cause = str(error)
    pytest.fail(cause, pytrace=False)


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if file_path.suffix not in (".yaml", ".yml"):
        return None
    patterns = parent.config.getini("scenario_files")
    if parent.session.isinitpath(file_path) or any(map(file_path.match, patterns)):
        return ScenarioFile.from_parent(parent, path=file_path)
    return None


class ScenarioFile(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        from labctl.files.document import read_document
        from labctl.scenario.load import load_scenario

        try:
            document = read_document(self.path)
            # Other tools keep their tests in YAML too.
            if document.get("lab") or document.get("steps"):
                scenario = load_scenario(self.path)
                yield ScenarioItem.from_parent(self, name=scenario.slug, scenario=scenario)
        except LabError as error:
            raise self.CollectError(str(error)) from None


class ScenarioItem(pytest.Item):
    def __init__(self, *, scenario: "Scenario", **arguments: Any) -> None:
        super().__init__(**arguments)
        self._scenario = scenario

    def runtest(self) -> None:
        from labctl.scenario.runner import Attempt, Options

        keep = self.config.rootpath / "labctl-failures"
        result = Attempt(self._scenario, Options(keep=keep)).run()
        if result.status != "passed":
            pytest.fail(result.text(), pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.name
