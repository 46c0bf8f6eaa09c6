"""Lightpaths against a scripted peer: on real wires, and with damaged messages in the simulator."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest

from labctl import Lab
from labctl.plan.load import plan_from_text
from nodes.rsvp.description import Rsvp
from tests.gmpls import peer
from tests.rsvp import peer as p

LINE = plan_from_text("""
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, x1: oxc, x2: oxc}
links: [[h1, s1], [s1, x1], [x1, x2], [x2, s2], [s2, h2]]
lightpaths: [{name: red, from: s1, to: s2, signal: rsvp}]
""")
# With slow Hellos, a busy machine does not make LMP miss a peer.
HOSTS = plan_from_text("""
nodes: {h1: host, h2: host, x1: oxc, x2: oxc}
links: [{ends: [h1, x1], lmp: true}, [x1, x2], {ends: [x2, h2], lmp: true, wavelengths: 4}]
lmp: {dead: 30s}
""")
PEER = ["env", f"PYTHONPATH={Path(__file__).parents[2]}", sys.executable, "-m", peer.__name__]


def end(node, towards, plan=LINE):
    """Its Node_Id, and its Interface_Id on that link."""
    link = plan.link(node, towards)
    return plan.nodes[node].node_id, link.fibres[0][link.side(node)]


def channel(host):
    """Its own address there, and the cross-connect's."""
    (link,) = HOSTS.links_of[host]
    return [str(each.ip) for each in link.channels[0].addresses[:: -1 if link.side(host) else 1]]


HOPS = [end("x1", "s1"), end("x2", "x1"), end("s2", "x2")]
TO_H2 = end("x1", "h1", HOSTS), end("x2", "x1", HOSTS), (channel("h2")[0], peer.INTERFACE_ID)
WORDS = [f"{node_id}/{interface_id}" for node_id, interface_id in TO_H2]


class Peer:
    def __init__(self, process):
        self.process = process

    def tell(self, *words):
        print(*words, file=self.process.stdin, flush=True)

    def hear(self):
        return json.loads(self.process.stdout.readline())

    def do(self, *words):
        self.tell(*words)
        return self.hear()


@pytest.fixture(scope="module")
def running():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with (
        Lab.up(HOSTS, name="gmpls") as lab,
        lab.popen("h1", [*PEER, *channel("h1")], **pipes) as head,
        lab.popen("h2", [*PEER, *channel("h2")], **pipes) as tail,
    ):
        lab.wait("te-links", {"state": "Up"}, count=4, within=60)
        lab.settle()
        yield lab, Peer(head), Peer(tail)


@pytest.fixture
def parts(running):
    yield running
    running[0].wait("data-links", {"state": "Up/Free"}, count=4)


def test_scripted_peers_in_hosts_end_a_lightpath_that_carries_light_both_ways(parts):
    lab, head, tail = parts
    tail.tell("tail")
    assert head.do("head", *WORDS) == tail.hear() == 3
    lab.wait("data-links", {"state": "Up/Alloc", "lit": 3}, count=4)
    for source, sink in (head, tail), (tail, head):
        source.do("shine")
        assert sink.do("see") == [3] * 5
    head.do("tear"), tail.do("torn")
    logged = {(e["from"], e["message"]) for e in lab.events() if e.get("protocol") == "RSVP"}
    assert {("h1", "Path"), ("h2", "Resv"), ("h1", "PathTear")} <= logged


def test_a_scripted_head_end_is_answered_by_our_tail_end(parts):
    lab, head, _ = parts
    assert head.do("head", *WORDS[:2]) == 3
    head.do("shine")
    rows = lab.wait("openflow", {"node": "x1", "packets": 5, "match": {"contains": "vlan"}})
    assert len(rows) == 1
    head.do("tear")


def test_a_scripted_tail_end_answers_our_head_end(parts):
    lab, _, tail = parts
    tail.tell("tail")
    lab.lsp("add", "blue", signal="rsvp", lightpath=True, head="x1", to="h2")
    (row,) = lab.wait("lightpaths", {"state": "up"})
    assert (row["path"], tail.hear()) == (["x1", "x2", "h2"], 1)
    tail.do("shine")
    lab.wait("openflow", {"node": "x2", "packets": 5, "match": {"contains": "dl_vlan=1"}})
    lab.lsp("remove", "blue")
    tail.do("torn")


def test_a_lightpath_to_a_host_that_is_silent_says_why_it_is_down():
    with Lab.up(HOSTS, sim=True) as lab:
        row = lab.lsp("add", "blue", signal="rsvp", lightpath=True, head="x1", to="h2")
        assert row["reason"] == "no path of links that are up leads to h2"


def test_no_damaged_message_stops_an_agent_or_harms_another_lightpath(monkeypatch):
    chance, first = random.Random(1), end("s1", "x1")
    more = (
        p.attribute(flags=0x17),
        p.item(196, 1, b"\0\0\0\2"),
        p.item(37, 2, b"\x60\x08" + bytes(6)),
    )
    asked = p.parse(whole := peer.path(*first, HOPS, *more))[1]
    asked[p.HOP] = [peer.hop(*end("x1", "x2"))[4:]]
    asked[peer.LABEL_SET] = [peer.label_set(3)[4:]]
    samples = [("s1", each) for each in (whole, whole, peer.path(*first, HOPS[:1], *more))]
    samples += (
        ("s1", peer.path(*first, HOPS, kind=p.PATH_TEAR)),
        ("x2", peer.resv(HOPS[1][0], asked)),
    )
    with Lab.up(LINE, sim=True) as lab:
        stream, before = lab.start_traffic("h1", "h2", rate=50, duration=3), lab.show("lightpaths")
        for _ in range(1500):
            sender, sample = chance.choice(samples)
            data = p.damaged(sample, chance)
            monkeypatch.setattr("nodes.rsvp.optical.running.compose", lambda *_, own=data: own)
            lab.send(sender, "x1", "Path")
            Rsvp().plain(Rsvp().read(data).view)
        assert (stream.wait().lost, lab.show("lightpaths")) == (0, before)
        assert not [event for event in lab.events() if event.get("cause") == "died"]
        causes = {row["cause"] for row in lab.show("discards")}
        assert {"bad-object", "bad-length", "missing-object", "unknown-object"} <= causes
        assert [e for e in lab.events() if e.get("message") == "Resv" and "peer" in e["why"]]
