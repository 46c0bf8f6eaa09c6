"""Traces in simulated labs. Most are held to the captures of a packet that is then sent."""

import json
import random
from dataclasses import asdict
from functools import partial

import pytest

from labctl import InputError, Lab, LabError
from labctl.trace.text import lines
from tests.lab.tools import ROOT, plan
from tests.trace.wires import LAB, LABELLED, confirmed, operations, switch_a_flow, tags


@pytest.fixture
def lab():
    with Lab.up(plan(LAB), sim=True) as lab:
        yield lab


@pytest.fixture
def sent(lab, tmp_path):
    with lab.record(tmp_path):
        yield partial(confirmed, lab, tmp_path)


def ending(trace):
    return trace.outcome, trace.node, trace.reason


def test_a_routed_packet_loses_one_of_its_ttl_at_each_router(sent):
    trace = sent("h1", "h2")
    assert [hop.action for hop in trace.hops] == ["sent", *["routed"] * 3, "received"]
    assert [hop.wire.headers.ip.ttl for hop in trace.hops[:-1]] == [64, 63, 62, 61]
    assert trace.simulated and not trace.live and "The lab is simulated." in str(trace)


def test_a_label_is_pushed_swapped_and_popped(lab, sent):
    switch_a_flow(lab, "h1", "h2")
    trace = sent("h1", "h2", **LABELLED)
    assert [operations(hop) for hop in trace.hops[1:4]] == [
        ["push MPLS 20"],
        ["swap MPLS 20 for VLAN 100"],
        ["pop VLAN 100"],
    ]
    assert [hop.action for hop in trace.hops[1:4]] == ["routed", "switched", "routed"]
    assert [hop.wire.headers.ip.ttl for hop in trace.hops[:-1]] == [64, 63, 63, 61]
    routed = lab.trace("h1", "h2", routed=True)
    assert routed.packet == trace.packet
    assert [tags(hop.wire) for hop in routed.hops[:-1]] == [[]] * 4
    assert routed.text == trace.text == "Delivered to h2 with TTL 61."


def test_a_swap_for_the_same_number_is_still_a_swap():
    text = "nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}\n"
    with Lab.up(plan(text + "links: [[h1,s1],[s1,s2],[s2,s3],[s3,h2]]"), sim=True) as lab:
        switch_a_flow(lab, "h1", "h2")
        assert operations(lab.trace("h1", "h2").hops[2]) == ["swap MPLS 16 for MPLS 16"]


@pytest.mark.parametrize("flow_type", [0, 2])
def test_wider_flows_are_found_and_followed_round_a_cut(tmp_path, flow_type):
    text = (ROOT / "scenarios/labs/ring.yaml").read_text() + f"ifmp: {{flow_type: {flow_type}}}"
    with Lab.up(plan(text), sim=True) as lab, lab.record(tmp_path):
        for way in ["s2"], ["s4", "s5"]:
            lab.traffic("h1", "h2", count=100, src_port=4000, port=5001)
            assert lab.trace("h1", "h2").packet.dst_port == 5001
            trace = confirmed(lab, tmp_path, "h1", "h2", **LABELLED)
            assert trace.path == ["h1", "s1", *way, "s3", "h2"]
            assert all(tags(hop.wire) for hop in trace.hops[1:-2])
            lab.fault("cut", "s2", "s3")
            lab.clock.sleep(1)


def test_a_label_rides_inside_a_wavelength_that_cross_connects_pass_on(lab, sent):
    switch_a_flow(lab, "h1", "h4")
    trace = sent("h1", "h4", **LABELLED)
    s2, x1, x2, s4 = trace.hops[2:6]
    label = s2.wire.headers.tags[1].value
    assert operations(s2) == [f"swap MPLS 20 for VLAN {label}", "push wavelength 7"]
    assert x1.action == x2.action == "cross-connected"
    assert tags(x1.wire) == ["wavelength 7", f"vlan {label}"]
    assert operations(s4) == ["pop wavelength 7", f"pop VLAN {label}"]


def test_a_swapped_fibre_is_named_and_followed(lab, sent):
    lab.fault("swap", "x1", "x2", 1, 2)
    lab.settle()
    for trace in sent("r1", "r2"), sent("r2", "r1"):
        assert trace.delivered and trace.hops[1].wire.notes[0].startswith("swapped")
    assert lab.trace("r1", "r2").hops[1].wire.notes == ["swapped: it leads to data12, not data11"]


def test_a_swap_that_nobody_can_notice_brings_it_to_the_wrong_host(lab, sent):
    lab.fault("kill", controller=True)
    lab.fault("swap", "x1", "x2", 1, 2)
    assert ending(sent("r1", "r2")) == ("dropped", "g2", "wrong-node")


def test_it_ends_where_its_ttl_does(sent):
    assert [sent("h1", "h2", ttl=ttl).node for ttl in (1, 2, 3, 4)] == ["s1", "s2", "s3", "h2"]


def test_a_long_packet_is_fragmented_or_refused(lab, sent):
    switch_a_flow(lab, "h1", "h3")
    trace = sent("h1", "h3", size=1400, **LABELLED)
    assert trace.delivered and "leaves in 2 fragments" in trace.hops[3].notes[0]
    assert ending(sent("h1", "h3", size=1400, dont_fragment=True)) == ("dropped", "s3", "mtu")
    assert ending(sent("h1", "h3", size=1473, dont_fragment=True)) == ("dropped", "h1", "mtu")
    assert sent("h1", "h3", size=1272, dont_fragment=True).delivered
    # A fragment shows no ports, so it does not get its flow's label.
    assert tags(sent("h1", "h3", size=3000, **LABELLED).hops[1].wire) == []


def test_a_cut_is_named_before_and_after_the_routes_have_gone(lab, sent):
    lab.fault("cut", "s2", "s3", one_way=True)
    lab.clock.sleep(2)
    trace = sent("h1", "h2")
    assert ending(trace) == ("dropped", "s1", "no-route")
    assert "The link s2-s3 is out of service: s2-s3.data1 is cut from s2 to s3." in trace.text
    lab.fault("cut", "r1", "x1")
    assert sent("r1", "r2").text == "Dropped on r1-x1.data1: the fibre is cut."
    lab.fault("cut", "x2", "s4")
    lab.clock.sleep(2)
    assert "The lightpath blue is out of service: x2-s4.data1 is cut." in sent("h1", "h4").text


def test_loss_gives_a_chance(lab, sent):
    lab.fault("loss", "h1", "s1", "10%")
    lab.fault("loss", "s3", "h2", "50%")
    trace = lab.trace("h1", "h2")
    assert trace.delivered and trace.chance == 0.45 and "55%" in trace.text
    lab.fault("loss", "h1", "s1", "100%")
    assert ending(sent("h1", "h2")) == ("dropped", "h1", "loss")


def test_a_dead_agents_labels_go_on_working_and_a_dead_switch_passes_nothing(lab, sent):
    switch_a_flow(lab, "h1", "h2")
    lab.fault("kill", "s1")
    trace = lab.trace("h1", "h2")
    assert trace.live and trace.packet.ttl == 64 and "agent is dead" in trace.hops[1].notes[0]
    sent("h1", "h2", **LABELLED)
    lab.fault("kill", "s1", switch=True)
    assert ending(sent("h1", "h2")) == ("dropped", "s1", "dead-switch")


def test_any_address_and_any_node_may_be_an_end(lab, sent):
    assert ending(lab.trace("h1", "192.0.2.1")) == ("dropped", "s1", "no-route")
    assert lab.trace(lab.address("h1"), lab.address("h2")).path == ["h1", "s1", "s2", "s3", "h2"]
    assert lab.trace("h1", "h1").path == ["h1"]
    assert sent("s1", "s3").path == ["s1", "s2", "s3"]
    assert ending(lab.trace("r1", "h2")) == ("dropped", "r2", "not-forwarding")


def test_with_nothing_said_it_follows_the_flow_that_a_user_means(lab):
    def chosen(**options):
        trace = lab.trace("h1", "h2", **options)
        return trace.live, trace.packet.protocol, trace.packet.dst_port

    assert chosen() == (False, 1, None)
    lab.traffic("h1", "h2", count=3, port=7000, ttl=9, tos=32)
    assert (lab.trace("h1", "h2").packet.ttl, lab.trace("h1", "h2").packet.tos) == (9, 32)
    switch_a_flow(lab, "h1", "h2")
    lab.traffic("h1", "h2", count=3, port=7001)
    lab.clock.sleep(5)
    assert chosen() == (True, 17, 5001) and lab.trace("h1", "h2").other_flows == 2
    assert chosen(dst_port=7001) == (True, 17, 7001)
    assert chosen(protocol="tcp") == (False, 6, 9000)
    assert chosen(ttl=2) == (True, 17, 5001)
    lab.start_traffic("h1", "h2", kind="ping", rate=1, duration=10)
    lab.clock.sleep(3)
    assert chosen() == (True, 1, None)
    assert not lab.trace("h1", "h3").live


def test_a_labelled_flow_that_still_runs_is_chosen_before_later_ones():
    with Lab.up(plan(LAB), sim=True) as lab:
        lab.start_traffic("h1", "h2", port=5001, rate=20, duration=30)
        lab.clock.sleep(1)
        for port in range(7000, 7012):
            lab.traffic("h1", "h2", count=1, port=port)
            lab.clock.sleep(1)
            assert lab.trace("h1", "h2").packet.dst_port == 5001


def test_a_flow_that_was_redirected_by_hand_is_found(lab):
    label = lab.redirect("s3", "h1", "h2")
    lab.wait("flows", {"node": "s2", "out_label": label})
    assert tags(lab.trace("h1", "h2").hops[2].wire) == [f"vlan {label}"]


def test_tracing_changes_nothing():
    def run(look):
        with Lab.up(plan(LAB), sim=True, seed=5) as lab:
            switch_a_flow(lab, "h1", "h2")
            began = lab.clock.monotonic()
            look(lab)
            lab.clock.sleep(began + 3 - lab.clock.monotonic())
            events = [event | {"time": None} for event in lab.events()]
            return lab.show("flows"), lab.show("openflow"), len(events)

    assert run(lambda lab: lab.trace("h1", "h2")) == run(lambda lab: None)


def test_a_secret_fault_is_not_given_away_wherever_it_lies(lab):
    refusals = set()
    for fault in ("cut", "s2", "s3"), ("swap", "x1", "x2", 1, 2):
        lab.fault(*fault, secret=True)
        for ends in ("h1", "h2"), ("r1", "r2"):
            with pytest.raises(LabError, match="secret fault") as refusal:
                lab.trace(*ends)
            refusals.add(str(refusal.value))
    assert len(refusals) == 1
    lab.reveal()
    assert "s2-s3.data1 is cut" in lab.trace("h1", "h2").text


@pytest.mark.parametrize(
    ("ends", "options", "complaint"),
    [
        (("h1", "h9"), {}, 'no node is named "h9"'),
        (("x1", "h2"), {}, '"x1" has no address'),
        (("192.0.2.1", "h2"), {}, "no node of the lab has the address"),
        (("h1", "224.0.0.1"), {}, "A trace is for unicast"),
        (("h1", "255.255.255.255"), {}, "A trace is for unicast"),
        (("h1", "h2"), {"protocol": "quic"}, 'no protocol "quic"'),
        (("h1", "h2"), {"protocol": "icmp", "dst_port": 80}, "only tcp and udp have ports"),
        (("h1", "h2"), {"ttl": 0}, "ttl is 1 to 255, not 0"),
        (("h1", "h2"), {"dst_port": "80"}, "dst_port is 0 to 65535, not '80'"),
        (("h1", "h2"), {"size": 70000}, "size is 0 to"),
    ],
)
def test_a_wrong_question_is_refused_with_its_cause(quiet_lab, ends, options, complaint):
    with pytest.raises(InputError, match=complaint):
        quiet_lab.trace(*ends, **options)


@pytest.fixture(scope="module")
def quiet_lab():
    with Lab.up(plan(LAB), sim=True) as lab:
        yield lab


def test_every_line_of_the_manuals_example_is_printed():
    example = (ROOT / "docs/learning/trace.md").read_text().split("$ labctl trace h1 h2\n")[1]
    with Lab.up(ROOT / "lab.yaml", sim=True) as lab:
        lab.traffic("h1", "h2", count=100, src_port=40000)
        trace = lab.trace("h1", "h2")
    printed = "\n".join(lines(trace)).removesuffix(" The lab is simulated.")
    assert printed == example.split("\n```")[0]
    assert json.loads(json.dumps(asdict(trace)))["hops"][2]["action"] == "switched"


@pytest.mark.parametrize("seed", range(3))
def test_random_packets_go_as_foretold_under_random_faults(lab, sent, seed):
    chance = random.Random(seed)
    hosts = ["h1", "h2", "h3", "h4"]
    for dst in hosts[1:]:
        switch_a_flow(lab, "h1", dst)
    for _ in range(3):
        a, b = chance.sample(chance.choice(lab.plan.links).ends, 2)
        node = chance.choice(lab.plan.switches).name
        chance.choice(
            [
                partial(lab.fault, "cut", a, b, one_way=chance.random() < 0.5),
                partial(lab.fault, "kill", node),
                partial(lab.fault, "swap", "x1", "x2", *chance.sample([1, 2, 3], 2)),
            ]
        )()
        lab.clock.sleep(20)
        for _ in range(4):
            ends = chance.choice([("h1", chance.choice(hosts[1:])), chance.sample(hosts, 2)])
            size, whole = chance.choice([64, 1000, 2000]), chance.random() < 0.3
            sent(*ends, size=size, dont_fragment=whole, ttl=chance.choice([64, 64, 3]), **LABELLED)
