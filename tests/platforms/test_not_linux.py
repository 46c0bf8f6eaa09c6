"""The verbs that need no lab, with what macOS and Windows lack taken away."""

import os
import subprocess
import sys
from importlib.metadata import requires

import pytest
from packaging.requirements import Requirement

from tests.lab.tools import CHAIN, LABCTL, ROOT

NOT_LINUX = {"PATH": "", "PYTHONPATH": str(ROOT / "tests/simulator/not_linux")}
CAPTURE = ROOT / "tests/released/a37fe67/wires.pcap.gz"


@pytest.fixture
def elsewhere(tmp_path):
    def run(*words, status=0, program=LABCTL):
        command = [*program, *map(str, words)]
        environment = NOT_LINUX | {"HOME": os.environ["HOME"]}
        done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True)
        said = (done.stdout + done.stderr).decode()
        assert done.returncode == status and "Traceback" not in said, said
        return said

    return run


@pytest.mark.parametrize("platform", ["darwin", "win32"])
def test_what_works_only_on_linux_is_not_installed(platform):
    wanted = {
        each.name
        for each in map(Requirement, requires("label-lab"))
        if not each.marker or each.marker.evaluate({"sys_platform": platform, "extra": ""})
    }
    assert "pydantic" in wanted and not wanted & {"mininet", "os-ken", "vici"}


def test_up_names_the_browser_and_the_container(elsewhere):
    said = elsewhere("up", CHAIN, status=1)
    assert (
        "labctl site" in said
        and "docs/teaching/site.md" in said
        and "docs/teaching/containers.md" in said
    )


def test_the_help_loads_every_verb_and_the_site_its_builder(elsewhere):
    assert "study" in elsewhere("--help")
    elsewhere("-c", "import labctl.site.build, labctl.pytest_plugin", program=[sys.executable])


def test_a_capture_is_decoded_and_studied(elsewhere, tmp_path):
    assert "REDIRECT" in elsewhere("decode", CAPTURE)
    elsewhere("study", CAPTURE, "--packets", "1,3", "--idle", "2s", "--csv", "study.csv")
    table = (tmp_path / "study.csv").read_bytes()
    assert len(table.splitlines()) == 3 and b"\r\r" not in table


def test_a_lesson_is_checked_and_drawn_in_a_folder_of_any_name(elsewhere, tmp_path):
    folder = "Student Ā's work"
    elsewhere("lesson", "solution", 5, folder)
    assert "10 of 10 marks" in elsewhere("lesson", "check", folder, "--sim")
    elsewhere("graph", f"{folder}/lab.yaml", "-o", "lab.svg")
    assert "λ1" in (tmp_path / "lab.svg").read_text("utf-8")
