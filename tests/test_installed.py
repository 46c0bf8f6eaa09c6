"""The package as users get it: from a wheel, from a git URL, and as a clean clone."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

from scripts.lowest import python
from tests.lab.tools import ROOT

pytestmark = pytest.mark.timeout(600)


def run(*words, cwd=None):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith(("PYTEST", "PYTHONPATH"))}
    done = subprocess.run(
        [*map(str, words)], cwd=cwd, env=inherited, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def repository(tmp_path):
    """The files of the working tree that git does not ignore, committed afresh."""
    listed = run("git", "ls-files", "-z", "--cached", "--others", "--exclude-standard", cwd=ROOT)
    for name in filter(None, listed.split("\0")):
        if (ROOT / name).exists():
            (tmp_path / "repository" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, tmp_path / "repository" / name)
    for words in (
        ["init"],
        ["add", "."],
        ["-c", "user.name=t", "-c", "user.email=t@localhost", "commit", "-mt"],
    ):
        run("git", *words, cwd=tmp_path / "repository")
    return tmp_path / "repository"


def assert_the_demo_told_its_story(text):
    marks = "verified", "is routed", "REDIRECT", "is switched: label", "Round trip", "RECLAIM ACK"
    places = [text.index(mark) for mark in marks]
    assert places == sorted(places)
    assert "s1 ==[label 200]==> s2 ==[label 130]==> s3" in text


@pytest.mark.parametrize(("version", "source"), [("3.10", "wheel"), ("3.13", "git")])
def test_an_installed_package_works_outside_the_checkout(tmp_path, repository, version, source):
    run(python(version), "-m", "venv", tmp_path / "venv")
    programs, project = tmp_path / "venv/bin", tmp_path / "project"
    package = f"git+file://{repository}"
    if source == "wheel":
        run(programs / "pip", "wheel", "--no-deps", "-w", tmp_path, repository)
        (package,) = tmp_path.glob("label_lab-*.whl")
    locked = ["-c", ROOT / "requirements-test.lock"]
    run(programs / "pip", "install", "--no-compile", *locked, package, "pytest", "pytest-xdist")
    shutil.rmtree(repository)
    project.mkdir()

    def labctl(*words):
        return run(programs / "labctl", *words, cwd=project)

    assert_the_demo_told_its_story(labctl("demo"))
    labctl("run", "lmp-figure-2a", "--report", "replay.html")
    assert "<script" in (project / "replay.html").read_text()
    labctl("lesson", "start", 1, tmp_path / "lesson")
    assert (tmp_path / "lesson/handout.md").exists()
    assert Path(labctl("wireshark", "--path").strip()).is_file()

    labctl("init")
    manual = (ROOT / "docs/testing/python.md").read_text()
    run(programs / "python", "-c", re.search(r"```python\n(.*?)```", manual, re.S)[1], cwd=project)
    for name, text in re.findall(r"^`(test_\S+)`\n\n```\w+\n(.*?)```", manual, re.S | re.M):
        (project / name).write_text(text)
    assert "3 passed" in run(programs / "pytest", "-n", 2, cwd=project)


def test_make_demo_works_from_a_clean_clone(repository):
    assert_the_demo_told_its_story(run("make", "demo", cwd=repository))
    assert run("git", "status", "--porcelain", cwd=repository) == ""
