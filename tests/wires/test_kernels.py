"""Kernels that lack a feature, played by an `nft` and a `tc` that refuse its rules."""

import shutil

import pytest

from labctl import Lab
from labctl.backends.mininet.linux import search_path
from labctl.errors import LabError
from tests.lab.conftest import home  # noqa: F401
from tests.lab.tools import labctl, labctl_json, plan, replace_program
from tests.wires.star import congest, star, together

REFUSER = """#!/bin/sh
case "$*" in *" -"|*" - "*) text=$(cat);; esac
if printf '%s\\n' "$* $text" | grep -Eqw '{words}'; then
    echo 'Error: Could not process rule: No such file or directory' >&2
    exit 1
fi
printf '%s\\n' "$text" | {program} "$@"
"""
KERNEL, RELAY, TC = "in the kernel", "by a relay", "by tc mirred and a relay"


@pytest.fixture
def lacking(home, tmp_path, monkeypatch):  # noqa: F811
    def refuse(**words):
        for name, refused in words.items():
            program = shutil.which(name, path=search_path())
            script = REFUSER.format(words=refused, program=program)
            replace_program(name, script, tmp_path, monkeypatch)

    return refuse


@pytest.mark.parametrize(
    ("refused", "ways"),
    [
        ({"nft": "fwd"}, [TC] * 4),
        ({"nft": "numgen|dup"}, [KERNEL, RELAY, RELAY, RELAY]),
        ({"tc": "tbf|mirred|netem"}, [KERNEL, KERNEL, RELAY, RELAY]),
    ],
)
def test_doctor_says_how_each_impairment_will_be_carried_out(lacking, refused, ways):
    lacking(**refused)
    said = dict(c["what"].split(", ", 1) for c in labctl_json("doctor") if ", " in c["what"])
    assert [said[what] for what in ("cuts", "loss", "delay and jitter", "bandwidth")] == ways


def test_every_impairment_works_with_no_egress_hook_and_no_tbf(lacking):
    lacking(nft="netdev", tc="tbf")
    with Lab.up(star("long1", "long2", "short", "lossy", "plain")) as lab:
        streams = congest(lab, "long1", "long2")
        streams += [lab.start_traffic("src", "short", count=60, rate=20_000, size=1000)]
        streams += [lab.start_traffic("src", "lossy", count=400, rate=1000)]
        lab.fault("delay", "s1", "plain", "40ms")
        got = lab.traffic("src", "plain", kind="ping", count=50, size=1400)
        assert got.lost == 0 and got.median_ms >= 80
        *long, short, lossy = (stream.wait().received for stream in streams)
        assert max(long) < 1000 and 10 <= short <= 40 and 220 < lossy < 340


def test_cuts_and_swaps_work_with_no_fwd_and_a_restarted_bridge_keeps_them(lacking):
    lacking(nft="fwd")
    nodes = "nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}"
    links = "links: [[h1, s1], {ends: [s1, s2], data_links: 2, delay: 10ms}, [s2, h2]]"
    with Lab.up(plan(f"{nodes}\n{links}")) as lab:
        lab.fault("cut", "h1", "s1", one_way=True)
        done = lab.exec("h1", "ping -c2 -i0.1 -W0.2 h2")
        assert ", 0 received" in done.stdout and not done.stderr
        lab.fault("clear")
        lab.fault("swap", "s1", "s2", 1, 2)
        lab.fault("restart", "s1", switch=True)
        lab.wait("data-links", {"node": "s1", "local_id": 1, "remote_id": 2}, within=30)
        lab.settle()
        assert lab.traffic("h1", "h2", kind="ping", count=10).median_ms >= 20
        assert "relay" not in lab.exec("h1", "ip link; tc filter show dev eth1 egress").stdout


def test_what_cannot_work_is_said_by_doctor_and_by_the_fault(lacking):
    lacking(nft="fwd", tc="mirred")
    said = labctl("doctor", status=1).stdout
    for what in "loss", "delay and jitter":
        assert f"MISSING  {what}: this kernel has neither nftables fwd nor tc mirred" in said
    assert "ok       cuts" in said and "MISSING  bandwidth: a congested" in said
    with Lab.up(star("fast")) as lab:
        for fault in ("delay", "src", "s1", "5ms"), ("loss", "src", "s1", "5%"):
            with pytest.raises(LabError, match="neither nftables fwd nor tc mirred"):
                lab.fault(*fault)
        assert lab.show("faults") == []
        assert together(lab, ["fast"], count=5)["fast"].lost == 0
        lab.fault("cut", "s1", "fast")
        assert ", 0 received" in lab.exec("src", "ping -c2 -i0.1 -W0.2 fast").stdout
