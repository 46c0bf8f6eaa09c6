"""Help and mistakes in a command line are Typer's work, and have broken with its versions."""

import pytest

from labctl.cli.main import verbs
from tests.files.cli import labctl as labctl


@pytest.mark.parametrize("verb", ["", *verbs(), "lesson check"])
def test_each_verb_has_help(labctl, verb):
    status, out, _ = labctl(*verb.split(), "--help")
    assert status == 0 and f"labctl {verb}" in out


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("show", "Missing argument"),
        ("generate ring", "Missing argument"),
        ("check --nothing", "No such option"),
        ("study --labels many", "Invalid value"),
        ("nothing", "No such command"),
    ],
)
def test_a_mistake_in_a_command_line_is_named(labctl, line, complaint):
    status, _, errors = labctl(*line.split())
    assert status == 2 and complaint in errors
