"""Each trial must catch the slip that it is about, and no other."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from labctl.api import Lab
from labctl.backends.mininet import linux
from labctl.lessons.catalogue import find_lesson
from labctl.lessons.trials import TRIALS
from tests.lab.tools import ROOT

LESSON = find_lesson("7").folder
# Classes of wrong_peers.py, and the trials that each must fail.
SLIPS = {
    "SendsWithTtl64": {"well_formed"},
    "AcksEachMessage": {"limits_acks"},
    "ForgetsTheAddressInB": {"synrcvd_refuses", "estab_refuses"},
    "ObeysAStrangersRstack": {"discards_rstack"},
    "KeepsItsInstance": {"obeys_rstack", "checks_sequence"},
    "ChecksNoChecksum": {"discards_damage"},
    "LeavesEstabForASyn": {"estab_holds"},
    "StaysInSynrcvdAfterAnAck": {"completes"},
    "RefusesOnlyAnAck": {"synsent_refuses", "synrcvd_refuses"},
    "KeepsItsVerifier": {"follows_a_new_instance"},
}
PROGRAMS = [*SLIPS, "HasNoTimer", "HasAFixedAddress", "Crashes"]
PROGRAM = """
import sys
sys.path.insert(0, {root!r})
from tests.lessons.wrong_peers import main
main({name!r})
"""


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    """For each program, what each trial that it failed has found."""
    folder = tmp_path_factory.mktemp("programs")
    keys = {trial.name: trial.script.__name__ for trial in TRIALS}

    def examine(name):
        (file := folder / f"{name}.py").write_text(PROGRAM.format(root=str(ROOT), name=name))
        trials = linux.python_command("labctl.lessons.trials")
        done = lab.exec("h1", [*trials, sys.executable, str(file)])
        assert done.returncode == 0, done.stderr
        return {keys[trial]: found[1] for trial, found in json.loads(done.stdout).items() if found}

    with Lab.up(LESSON) as lab, ThreadPoolExecutor(3) as pool:
        return dict(zip(PROGRAMS, pool.map(examine, PROGRAMS), strict=True))


def test_a_slip_costs_its_own_trials_only(failures):
    assert {name: set(failures[name]) for name in SLIPS} == SLIPS
    assert {"announces", "answers_syn", "answers_synack"} <= failures["HasNoTimer"].keys()
    assert "well_formed" not in failures["HasNoTimer"]
    assert "answers_synack" in failures["HasAFixedAddress"]
    assert len(failures["Crashes"]) == len(TRIALS)
    assert "ended with status 1\nno idea" in failures["Crashes"]["announces"]
