"""RSVP-TE on real wires: against a scripted peer, and as other programs read it."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from labctl import Lab
from labctl.plan.load import plan_from_text
from tests.lab.tools import labctl
from tests.rsvp.readers import read_with_no_complaint

SQUARE = """
nodes: {h1: host, h2: host, a: ip-switch, b: ip-switch, c: ip-switch, d: ip-switch}
links: [[h1, a], [a, b], [b, c], [b, d], [d, c], [c, h2]]
rsvp: {bandwidth: 10Mbit}
"""
PEER = [sys.executable, str(Path(__file__).with_name("peer.py"))]
PIPES = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}


@pytest.fixture(scope="module")
def lab():
    with Lab.up(plan_from_text(SQUARE), name="rsvp") as lab:
        yield lab


def test_a_scripted_peer_in_a_host_is_a_head_end(lab):
    first_hop = str(lab.plan.interfaces_of["h1"][0][1].address.ip)
    words = ["head", lab.address("h1"), first_hop, lab.address("c")]
    with lab.popen("h1", [*PEER, *words], **PIPES) as peer:
        label = json.loads(peer.stdout.readline())["label"]
        lab.wait("lfib", {"node": "a", "in_label": label, "lsp": "peer", "packets": 5})
        lab.wait("lfib", {"node": "b", "action": "pop", "packets": 5})
        lab.wait("reservations", {"reserved": 2_000_000}, count=2)
    lab.wait("rsvp-sessions", count=0)
    # A neighbour's first Hello may come before the link is up at this end.
    assert {row["cause"] for row in lab.show("discards") if row["protocol"] == "RSVP"} <= {
        "link-down"
    }


def test_a_scripted_peer_in_a_host_is_a_tail_end(lab):
    with lab.popen("h2", [*PEER, "tail", lab.address("h2")], **PIPES) as peer:
        peer.stdout.readline()
        lab.lsp("add", "out", signal="rsvp", head="a", to="h2", fec="h2")
        lab.wait("lsps", {"state": "up"})
        assert not lab.traffic("h1", "h2", count=5).lost
        lab.wait("lfib", {"node": "c", "action": "pop", "next_hop": "h2", "packets": 5})
        lab.lsp("remove", "out")
        heard = [json.loads(line) for line in peer.stdout]
    assert [(each["type"], each["alert"]) for each in heard] == [(1, True), (5, True)]


def test_tshark_and_tcpdump_read_every_message_with_no_complaint(lab, tmp_path):
    with lab.record(tmp_path):
        lab.lsp("add", "x", signal="rsvp", path="a,b,c", bandwidth="6Mbit", protect="link")
        lab.lsp("change", "x", bandwidth="7Mbit")
        lab.lsp("add", "loose", signal="rsvp", head="a", via="b", to="c", bandwidth="2Mbit")
        lab.settle()
        lab.fault("cut", "b", "c")
        lab.wait("lsps", {"name": "x", "protection": "in-use"})
        lab.fault("clear")
        lab.settle()
        lab.lsp("add", "first", signal="rsvp", path="b,c", bandwidth="9Mbit", priority=0)
        lab.send("b", "a", "Resv", {"filter_spec": {}, "label": 99})
        for name in "first", "loose", "x":
            lab.lsp("remove", name)
        lab.wait("rsvp-sessions", count=0)
        lab.flush_capture(tmp_path)
    rows = read_with_no_complaint(tmp_path.glob("*.data1.pcap"), all_ := tmp_path / "all")
    assert {kind for kind, _ in rows} == {1, 2, 3, 4, 5, 6, 20}
    assert any(kind == 1 and label for kind, label in rows), "a Path in a bypass"
    decoded = labctl("decode", all_, "--protocol", "rsvp", "--json").stdout
    assert len(re.findall(r'"protocol": ?"RSVP"', decoded)) == len(rows)


def test_a_trace_follows_the_group_of_a_protected_tunnel_with_no_controller(lab):
    lab.lsp("add", "x", signal="rsvp", path="b,c", fec="h2", protect="link")
    lab.wait("openflow", {"node": "b", "table": 239})
    assert lab.trace("h1", "h2").path[2:4] == ["b", "c"]
    lab.fault("kill", controller=True)
    lab.fault("cut", "b", "c")
    assert lab.trace("h1", "h2").path[2:5] == ["b", "d", "c"]
    lab.fault("clear")
    lab.settle()
    lab.lsp("remove", "x")


def test_the_verb_adds_changes_and_removes_a_tunnel_and_its_meter(lab):
    def run(*words):
        return labctl(*words, "--lab", lab.name).stdout

    def meters():
        return lab.exec("a", "ovs-ofctl -OOpenFlow13 dump-meters br0").stdout

    keys = "--signal", "rsvp", "--from", "a", "--to", "c", "--fec", "h2", "--police"
    assert "by a b c" in run("lsp", "add", "x", *keys, "--bandwidth", "6Mbit")
    assert re.search(r"b +c +up +10Mbit +6Mbit +4Mbit", run("show", "reservations"))
    assert "by a b d c" in run("lsp", "change", "x", "--via", "d", "--bandwidth", "2Mbit")
    assert "rate=2000 " in meters()
    assert lab.trace("h1", "h2").delivered
    assert "stays as it was" in run("lsp", "change", "x", "--bandwidth", "20Mbit")
    run("lsp", "remove", "x")
    assert "rate" not in meters()
    assert not [event for event in lab.events() if event.get("cause") == "openflow-error"]
