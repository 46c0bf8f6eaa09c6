"""An ordinary user on a make-believe Ubuntu 24.04, whose AppArmor refuses user namespaces."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from labctl.backends.mininet.machine import apparmor, preflight
from labctl.backends.mininet.machine.host_environment import Surroundings
from labctl.errors import LabError
from scripts import with_namespaces
from tests.lab.tools import plan

LABCTL = Path(sys.executable).with_name("labctl").resolve()
REFUSES = "echo 'unshare: write failed /proc/self/uid_map: Operation not permitted' >&2; exit 1"


@pytest.fixture
def ubuntu(tmp_path, monkeypatch):
    """Gives a function that adds a program to that machine."""

    def add(name, script):
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)

    (switch := tmp_path / "switch").write_text("1\n")
    monkeypatch.setattr(apparmor, "SWITCH", switch)
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    monkeypatch.setattr(preflight, "detect", Surroundings)
    monkeypatch.setenv("PATH", f"{tmp_path}:{os.environ['PATH']}")
    add("unshare", REFUSES)
    add("aa-exec", "exit 1")
    return add


def test_the_remedy_is_sudo_or_a_profile_and_never_the_whole_machines_setting(ubuntu):
    check = preflight.namespaces(Surroundings())
    assert "AppArmor" in check.problem and "sysctl" not in check.remedy
    assert re.search(rf"(?s)sudo {LABCTL} demo.*--apparmor-profile.*apparmor_parser", check.remedy)
    assert preflight.namespaces(Surroundings("Docker")).remedy.startswith("run the container as")


def test_a_lab_is_refused_with_that_remedy_until_a_profile_allows_it(ubuntu):
    lab = plan("nodes: {h1: host}")
    with pytest.raises(LabError, match="--apparmor-profile"):
        preflight.require(lab)
    ubuntu("unshare", "exit 0")
    preflight.require(lab)


def test_the_remedys_command_prints_a_profile_for_the_script_and_not_for_python(ubuntu, tmp_path):
    (link := tmp_path / "labctl").symlink_to(LABCTL)
    words = shlex.split(re.search(r"(?m)^ +(.*) \| sudo tee", apparmor.remedy())[1])
    for program in words[0], link:
        printed = subprocess.check_output([program, *words[1:]], text=True)
        assert re.findall(r'(?m)^profile (\S+) "(.*)"', printed) == [
            (apparmor.profile_name(), str(LABCTL))
        ]
        assert "userns," in printed


def test_a_folders_name_is_no_pattern_and_gives_its_profile_another_name(tmp_path, monkeypatch):
    usual = apparmor.profile_name()
    (odd := tmp_path / 'a*{"é' / "labctl").parent.mkdir()
    odd.touch()
    monkeypatch.setattr(sys, "argv", [str(odd)])
    assert r'/a\x2a\x7b\x22\xc3\xa9/labctl"' in apparmor.profile()
    assert apparmor.profile_name() != usual


def test_make_takes_sudo_only_where_neither_the_user_nor_a_profile_may_run_labs(ubuntu, capsys):
    assert with_namespaces.prefix()[0] == "sudo" and "AppArmor" in capsys.readouterr().err
    ubuntu("aa-exec", "exit 0")
    assert with_namespaces.prefix() == ["aa-exec", "-p", apparmor.profile_name(), "--"]
    ubuntu("unshare", "exit 0")
    assert with_namespaces.prefix() == []
