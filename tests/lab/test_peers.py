"""A switch against programs in a host, well-behaved and not."""

import subprocess
import sys
from pathlib import Path

import pytest

from labctl.decode import read_packets
from nodes.lmp.compose import compose
from tests.lab.tools import plan, until

PEER = [sys.executable, str(Path(__file__).with_name("peer.py"))]
LAB = """
nodes: {peer: host, h1: host, h2: host, s1: ip-switch, s2: ip-switch}
links:
  - {ends: [peer, s1], ifmp: true, lmp: true, addresses: [192.0.2.2/24, 192.0.2.1/24]}
  - [h1, s1]
  - [s1, s2]
  - [s2, h2]
ifmp: {max_flows: 500}
"""


@pytest.fixture
def lab(start_lab, tmp_path):
    return start_lab(plan(LAB), capture=tmp_path)


def test_a_foreign_lmp_peer_is_discovered_and_verified_in_band(lab):
    with lab.popen("peer", [*PEER, "lmp"], stdout=subprocess.PIPE) as peer:
        try:
            heard_on = int(peer.stdout.readline().split()[-1])
            where = {"node": "s1", "peer": "peer"}
            lab.wait("te-links", where | {"state": "Up", "remote_link_id": 70})
            lab.wait(
                "data-links", where | {"state": "Up/Free", "local_id": heard_on, "remote_id": 7}
            )
        finally:
            peer.terminate()
    lab.wait("te-links", where | {"state": "Degraded"}, within=20)
    assert lab.traffic("h1", "peer", kind="ping", count=3).lost == 0


def test_a_foreign_ifmp_peer_gets_the_label_that_it_asks_for(lab, tmp_path):
    done = lab.exec("peer", [*PEER, "ifmp", lab.address("h1")])
    assert done.returncode == 0, done.stderr
    lab.wait("openflow", {"node": "s1", "actions": {"contains": "99->mpls_label"}})
    lab.traffic("h1", "peer", count=5)
    lab.flush_capture(tmp_path)
    datagrams = [p for p in read_packets(tmp_path / "peer-s1.data1.pcap") if p.dst_port == 9000]
    assert [p.mpls for p in datagrams] == [[99]] * 5


def test_rubbish_and_a_flood_of_flows_leave_the_agent_working_and_bounded(lab):
    def agent_kilobytes():
        script = "grep -h RssAnon $(dirname $(grep -lx 'agents 0' /proc/[0-9]*/comm))/status"
        return int(lab.exec("s1", script).stdout.split()[1])

    began = len(lab.events())
    assert lab.exec("peer", [*PEER, "noise"]).returncode == 0
    lab.traffic("h1", "h2", flows=3000, count=3000, rate=3000)
    before = agent_kilobytes()
    lab.traffic("h1", "h2", flows=12000, count=12000, rate=3000, port=9999)
    assert agent_kilobytes() - before < 2000
    assert 400 < len(lab.show("flows", "s1")) <= 500
    causes = {(row["protocol"], row["cause"]) for row in lab.show("discards", "s1")}
    assert {("IFMP", "bad-checksum"), ("IFMP", "malformed"), ("LMP", "bad-object")} <= causes
    upsets = [e for e in lab.events()[began:] if e["kind"] == "state" and e["peer"] != "peer"]
    assert upsets == []
    assert lab.traffic("h1", "h2", kind="ping", count=30).lost == 0


def test_a_peer_in_band_is_discovered_by_ipv6_multicast(start_lab, tmp_path):
    text = "nodes: {peer: host, s1: ip-switch}\nlinks: [{ends: [peer, s1], lmp: {family: ipv6}}]"
    lab = start_lab(plan(text), capture=tmp_path)
    config = compose("Config", {}, {"local_ccid": 9, "local_node_id": "200.0.0.1"})
    send = "import socket as s; s.socket(s.AF_INET6, s.SOCK_DGRAM).sendto"
    send += f"({config!r}, ('ff02::1', 701, 0, s.if_nametoindex('eth1')))"

    def answered():
        lab.exec("peer", [sys.executable, "-c", send])
        lab.flush_capture(tmp_path)
        seen = {(p.message, str(p.dst)[:4]) for p in read_packets(tmp_path / "peer-s1.data1.pcap")}
        return ("ConfigAck", "fe80") in seen

    lab.wait("channels", {"state": "ConfSnd"})
    until(answered)
    lab.wait("channels", {"state": "Up", "remote_cc_id": 9})
