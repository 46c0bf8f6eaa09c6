"""Tunnels in a lab file, and in a simulated lab."""

import pytest

from labctl import InputError, Lab, LabError
from labctl.plan.load import plan_from_text

NETWORK = """
nodes: {h1: host, h2: host, a: ip-switch, b: ip-switch, c: ip-switch, d: ip-switch}
links: [[h1, a], {ends: [a, b], bandwidth: 5Mbit}, [b, c], {ends: [a, d], cost: 5}, [d, c], [c, h2]]
"""
ENDS = {"signal": "rsvp", "head": "a", "to": "c"}


@pytest.fixture
def lab():
    with Lab.up(plan_from_text(NETWORK), sim=True) as lab:
        yield lab


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("signal: rsvp, from: a", '"to" is missing'),
        ("signal: rsvp, from: a, to: a", "each node once"),
        ("signal: rsvp, from: h1, to: c", "does not speak RSVP-TE"),
        ("signal: rsvp, from: a, to: cc", "no node is named"),
        ("signal: rsvp, path: [a, c]", 'use "via"'),
        ("signal: rsvp, path: [a, b], to: c", 'Remove "to"'),
        ("signal: rsvp, path: [a, b], labels: 20", "RSVP hands out"),
        ("signal: rsvp, path: [a, b], priority: 2, hold: 3", "preempt each other"),
        ("signal: rsvp, path: [a, b], police: true", '"bandwidth"'),
        ("signal: rsvp, path: [a, b], bandwidth: 6", "no unit"),
        ("path: [a, b], bandwidth: 6Mbit", "signal: rsvp"),
    ],
)
def test_a_tunnel_that_makes_no_sense_is_refused_with_the_cause(keys, words):
    with pytest.raises(InputError, match=words):
        plan_from_text(f"{NETWORK}lsps: [{{name: x, {keys}}}]")


def test_rsvp_is_silent_and_has_no_entry_until_it_is_wanted(lab):
    lab.clock.sleep(60)
    assert not [event for event in lab.events() if event.get("protocol") == "RSVP"]
    assert not [row for row in lab.show("openflow") if "nw_proto=46" in row["match"]]


def test_a_links_own_bandwidth_and_cost_count(lab):
    assert lab.lsp("add", "x", **ENDS, bandwidth="5Mbit")["path"] == ["a", "b", "c"]
    assert lab.lsp("add", "y", **ENDS, bandwidth="1kbit")["path"] == ["a", "d", "c"]


def test_a_change_keeps_the_other_keys_and_none_takes_one_away(lab):
    lab.lsp("add", "x", signal="rsvp", path="a,d,c", bandwidth="2Mbit", fec="h2", priority=3)
    row = lab.lsp("change", "x", path="none")
    assert (row["path"], row["bandwidth"], row["hold"]) == (["a", "b", "c"], 2e6, 3)
    assert lab.lsp("change", "x", fec="none")["fec"] == []
    with pytest.raises(LabError, match="begins at a"):
        lab.lsp("change", "x", head="b")


def test_room_that_has_just_been_made_is_found(lab):
    lab.lsp("add", "x", signal="rsvp", path="b,a", bandwidth="5Mbit")
    lab.settle()
    lab.lsp("remove", "x")
    assert lab.lsp("add", "y", signal="rsvp", path="c,b,a", bandwidth="5Mbit")["state"] == "up"


def test_a_second_tunnel_for_a_prefix_takes_over_when_the_first_is_down(lab):
    for name, path in ("main", "a,b,c"), ("spare", "a,d,c"):
        lab.lsp("add", name, signal="rsvp", path=path, fec="h2")
    lab.fault("cut", "b", "c")
    lab.settle()
    assert not lab.traffic("h1", "h2", count=5).lost
    lab.wait("lfib", {"node": "d", "lsp": "spare", "packets": 5})
    lab.wait("lsps", {"name": "main", "reason": {"contains": "from b to c is down"}})


def test_a_tunnel_leaves_a_router_whose_agent_has_died_and_loses_nothing(lab):
    lab.lsp("add", "x", **ENDS, fec="h2")
    stream = lab.start_traffic("h1", "h2", duration=2)
    lab.fault("kill", "b")
    lab.wait("lsps", {"path": "d"})
    assert not stream.wait().lost


def test_a_trace_follows_a_repaired_tunnel_through_its_bypass(lab):
    lab.lsp("add", "x", signal="rsvp", path="a,b,c", fec="h2", protect="link")
    lab.settle()
    lab.fault("cut", "a", "b")
    lab.settle()
    assert lab.trace("h1", "h2").delivered
    assert lab.traffic("h1", "h2", count=1).ttls == [59]


def test_a_protected_tunnel_counts_each_packet_once_through_a_repair(lab):
    lab.lsp("add", "x", signal="rsvp", path="a,b,c", fec="h2", protect="link")
    lab.settle()
    lab.traffic("h1", "h2", count=3)
    assert [row["packets"] for row in lab.show("lfib") if row["lsp"] == "x"] == [3, 3]
    lab.fault("cut", "a", "b")
    lab.settle()
    lab.traffic("h1", "h2", count=4)
    assert [row["packets"] for row in lab.show("lfib") if row["lsp"] == "x"] == [7, 7]


def test_a_bridge_watches_the_fibre_that_its_link_has_moved_to():
    with Lab.up(
        plan_from_text(NETWORK.replace("bandwidth: 5Mbit", "data_links: 2")), sim=True
    ) as lab:
        lab.lsp("add", "x", signal="rsvp", path="a,b,c", fec="h2", protect="link")
        lab.settle()
        lab.fault("cut", "a", "b", data_link=2)
        lab.settle()
        assert lab.trace("h1", "h2").path == ["h1", "a", "b", "c", "h2"]


def test_a_refusal_does_not_wait_for_a_flood(lab):
    lab.lsp("add", "x", signal="rsvp", path="a,b", bandwidth="5Mbit")
    began = lab.clock.monotonic()
    assert lab.lsp("add", "y", signal="rsvp", path="a,b", bandwidth="1Mbit")["state"] == "down"
    assert lab.clock.monotonic() - began < 0.05  # The simulator's time


def test_a_tunnel_that_is_down_says_why_in_one_sentence(lab):
    lab.lsp("add", "weak", signal="rsvp", path="c,b,a", bandwidth="5Mbit")
    lab.lsp("add", "strong", signal="rsvp", path="b,a", bandwidth="4Mbit", priority=0)
    lab.settle()
    assert lab.show("lsps")[0]["reason"] == (
        "it was preempted on the link from b to a, "
        "and no path has 5Mbit of bandwidth unreserved: b to a has 1Mbit"
    )
    (told,) = (event["text"] for event in lab.events() if event.get("cause") == "preempted")
    assert told == "strong (priority 0) preempts weak (hold 7) on the link to a."
    lab.lsp("change", "weak", bandwidth="1Mbit")
    lab.fault("cut", "a", "b")
    lab.settle()
    assert {row["reason"] for row in lab.show("lsps")} == {"the link from b to a is down"}


def test_with_first_label_auto_a_tunnel_has_another_label_on_each_hop():
    with Lab.up(plan_from_text(f"{NETWORK}first_label: auto"), sim=True) as lab:
        lab.lsp("add", "x", signal="rsvp", path="a,b,c,d")
        assert [row["in_label"] for row in lab.show("rsvp-sessions")] == [None, 250, 350, 3]


def test_a_policed_tunnel_passes_its_bandwidth_and_one_burst(lab):
    lab.lsp("add", "x", **ENDS, fec="h2", bandwidth="1Mbit", police=True)
    sent = lab.traffic("h1", "h2", rate=500, size=1000, count=1000)
    assert 1000 - sent.lost == pytest.approx(2.1 * 125_000 / 1042, rel=0.05)
