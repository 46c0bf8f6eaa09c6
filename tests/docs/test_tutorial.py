"""The tutorial, followed from top to bottom in real labs.

Its first block, which installs the lab, is left to tests/test_installed.py.
"""

import re
from pathlib import Path

from tests.lab.tools import until
from tests.lessons.classroom import examples, terminal

TUTORIAL = (Path(__file__).parents[2] / "docs/learning/tutorial.md").read_text("utf-8")
SAVED = re.compile(r"^Save this as `(\S+)`:\n\n```yaml\n(.*?)^```", re.MULTILINE | re.DOTALL)


def follow(shell, example):
    """A ping is repeated until a mended fibre is back in use. A failure shown must exit with 1."""
    fails = any(line.startswith(("FAIL", "0 of")) for line in example.lines)
    if not fails and "--kind ping" not in example.command:
        return shell.follow(example)

    def is_seen():
        done = shell.run(example.command)
        return done.returncode == fails and example.is_seen_in(done.stdout + done.stderr)

    return until(is_seen)


def test_no_command_needs_a_shell():
    commands = [example.command for example in examples(TUTORIAL)]
    assert [each for each in commands if not re.fullmatch(r"labctl [\w ,./=-]+", each)] == []


def test_a_reader_sees_what_the_tutorial_shows(tmp_path, tmp_path_factory):
    for name, text in SAVED.findall(TUTORIAL):
        (tmp_path / name).write_text(text)
    with terminal(tmp_path, tmp_path_factory.mktemp("home")) as shell:
        done = [follow(shell, example) for example in examples(TUTORIAL)]
        assert not shell.labs()
    assert len(done) == TUTORIAL.count("\n$ ") > 0
