"""A signal that labctl was told to ignore, as by `nohup`, is ignored by none of its children."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from tests.lab.tools import LABCTL, processes_under, until

IGNORED = signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGUSR2, signal.SIGTTOU
IGNORING = ["env", f"--ignore-signal={','.join(number.name for number in IGNORED)}"]
OWN_STATUS = "cat /proc/self/status"
PROGRAM = f"""
from labctl import Lab
with Lab.up("lab.yaml", name="program") as lab:
    print(lab.exec("h1", "{OWN_STATUS}").stdout, flush=True)
    input()
"""


def ignored(status):
    mask = int(re.search(r"SigIgn:\s+(\w+)", status)[1], 16)
    return [number for number in IGNORED if mask >> number - 1 & 1]


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """A Python program that ignores those signals, with its lab and its environment."""
    folder = tmp_path_factory.mktemp("nohup")
    (folder / "lab.yaml").write_text("nodes: {h1: host, s1: ip-switch}\nlinks: [[h1, s1]]")
    environment = {**os.environ, "LABCTL_HOME": str(folder)}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    line = [*IGNORING, sys.executable, "-c", PROGRAM]
    with subprocess.Popen(line, cwd=folder, env=environment, **pipes) as process:
        yield process, environment
        process.communicate("\n")


@pytest.fixture(scope="module")
def first_command(program):
    return next(line for line in program[0].stdout if line.startswith("SigIgn"))


def test_a_program_hands_none_to_its_lab_or_its_commands(program, first_command):
    process, environment = program
    assert ignored(first_command) == []
    found = processes_under(environment["LABCTL_HOME"])
    statuses = {pid: ignored(Path(f"/proc/{pid}/status").read_text()) for pid in found}
    assert statuses.pop(process.pid) == [*IGNORED]
    assert "ovs-vswitchd" in found.values()
    assert {found[pid] for pid, numbers in statuses.items() if numbers} == set()


@pytest.mark.parametrize(
    ("words", "typed"),
    [
        (["exec", "h1", "--", *OWN_STATUS.split()], ""),
        (["cli"], f"h1 {OWN_STATUS}"),
        (["cli"], f"sh {OWN_STATUS}"),
    ],
)
def test_labctl_hands_none_to_a_command(program, first_command, words, typed):
    line = [*IGNORING, *LABCTL, *words]
    assert ignored(subprocess.check_output(line, input=typed, env=program[1], text=True)) == []


def test_labctl_itself_outlives_a_hang_up_under_nohup(program, first_command, tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*IGNORING, *LABCTL, "cli"], env=program[1], **pipes) as cli:
        print(f"sh touch {tmp_path}/begun", file=cli.stdin, flush=True)
        until((tmp_path / "begun").exists)
        cli.send_signal(signal.SIGHUP)
        assert cli.communicate("h1 echo alive\n")[0].split() == ["alive"]
