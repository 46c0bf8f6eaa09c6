"""Choosing a datapath. A machine without the kernel's is played by an `ovs-dpctl` that fails."""

import json

import pytest

from labctl import Lab
from labctl.errors import InputError
from tests.lab.conftest import home  # noqa: F401
from tests.lab.tools import CHAIN, labctl, labctl_json, replace_program

REMEDY = "sudo modprobe openvswitch"


@pytest.fixture(autouse=True)
def no_module(home, tmp_path, monkeypatch):  # noqa: F811
    script = "#!/bin/sh\necho 'ovs-dpctl: add_dp (No such file or directory)' >&2; exit 1"
    replace_program("ovs-dpctl", script, tmp_path, monkeypatch)
    monkeypatch.delenv("LABCTL_DATAPATH", raising=False)


def test_auto_falls_back_to_userspace_and_says_so(tmp_path, monkeypatch):
    (check,) = (c for c in labctl_json("doctor") if c["what"] == "datapath: userspace")
    assert not check["problem"] and REMEDY in check["remedy"]
    (tmp_path / "lab.yaml").write_text("nodes: {h1: host, s1: ip-switch}\nlinks: [[h1, s1]]")
    monkeypatch.setenv("LABCTL_DATAPATH", "kernel")
    assert "the userspace datapath" in labctl("up", "--datapath", "auto").stderr
    assert [row["datapath"] for row in labctl_json("list")] == ["userspace"]
    lab = Lab.attach()
    assert lab.datapath == "userspace"
    assert lab.exec("s1", "ovs-vsctl get bridge br0 datapath_type").stdout == "netdev\n"


@pytest.mark.parametrize("words", [["up", CHAIN], ["demo"], ["run", "--all"]])
def test_asking_for_a_kernel_datapath_that_is_missing_gives_the_remedy_once(words):
    assert labctl(*words, "--datapath", "kernel", status=1).stderr.count(REMEDY) == 1
    assert Lab.running() == []


def test_doctor_fails_if_the_environment_asks_for_what_is_missing(monkeypatch):
    monkeypatch.setenv("LABCTL_DATAPATH", "kernel")
    checks = json.loads(labctl("doctor", "--json", status=1).stdout)
    assert [check["what"] for check in checks if check["problem"]] == ["datapath: kernel"]


def test_a_wrong_word_is_refused_with_its_place(monkeypatch):
    with pytest.raises(InputError, match='the datapath is auto, kernel or userspace, not "user"'):
        Lab.up(CHAIN, datapath="user")
    monkeypatch.setenv("LABCTL_DATAPATH", "fast")
    with pytest.raises(InputError, match=r'LABCTL_DATAPATH is auto, .* not "fast"'):
        Lab.up(CHAIN)


def test_a_simulated_lab_has_no_datapath_and_ignores_the_environments(monkeypatch):
    monkeypatch.setenv("LABCTL_DATAPATH", "kernel")
    with Lab.up(CHAIN, sim=True) as lab:
        assert lab.datapath is None
    with pytest.raises(InputError, match="a simulated lab has no datapath"):
        Lab.up(CHAIN, sim=True, datapath="kernel")
