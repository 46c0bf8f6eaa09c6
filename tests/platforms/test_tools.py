"""What the tests need is found or supplied, on a make-believe machine with Ubuntu's programs."""

import subprocess
import sys
from pathlib import Path

import pytest

from scripts import lowest, tools


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Gives a function that puts programs on the PATH, and returns what will be installed."""
    installed = []
    monkeypatch.setattr(tools, "TOOLS", tmp_path / "tools")
    monkeypatch.setattr(tools, "run_module", lambda *words: installed.append(words[-1]))
    monkeypatch.setenv("PATH", f"{tools.TOOLS}:{tmp_path}")

    def with_programs(scripts):
        for name, script in scripts.items():
            (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
            (tmp_path / name).chmod(0o755)
        return installed

    return with_programs


@pytest.mark.parametrize(
    ("programs", "serves"),
    [
        ({}, False),
        ({"node": "echo v12.22.9", "npm": "echo 8.5.1"}, False),
        ({"node": "echo v22.1.0"}, False),
        ({"node": "echo v22.1.0", "npm": "echo 10.8.2"}, True),
    ],
)
def test_node_is_installed_unless_the_machines_own_serves(machine, programs, serves):
    installed = machine(programs)
    tools.supply_node()
    assert installed == ([] if serves else [".[node]"])
    assert serves or (tools.TOOLS / "npm").readlink() == Path(sys.executable).with_name("npm")


SNAP = "echo Chromium 130; exit; exec /snap/bin/chromium"


def test_a_snap_gives_way_to_another_browser_under_the_name_that_tests_look_for(machine):
    installed = machine({"chromium-browser": SNAP, "google-chrome": "echo Chrome 131"})
    tools.supply_browser("chromium")
    assert subprocess.check_output(["chromium"]) == b"Chrome 131\n" and not installed


def test_playwrights_browser_is_installed_where_there_is_only_a_snap(machine):
    installed = machine({"firefox": SNAP})
    tools.supply_browser("firefox")
    assert installed == ["firefox"] and (tools.TOOLS / "firefox-esr").readlink().name == "firefox"


def test_each_dependency_is_pinned_to_its_lowest_version_and_must_have_one():
    wanted = ["a<3,>=2.1", "b==1.0", "c>=1; sys_platform == 'x'", "d>=8; extra == 'test'"]
    unpinned = ["e; extra == 'test'", "f>=1; extra == 'mutants'"]
    assert lowest.pins(wanted + unpinned) == ["a==2.1", "b==1.0", "d==8"]
    with pytest.raises(SystemExit, match="no lowest version of g"):
        lowest.pins(["g<2"])
