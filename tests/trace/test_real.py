"""Traces in a real lab, each held to a real packet's captures and to the receiver's counter."""

from contextlib import contextmanager
from functools import partial

import pytest

from labctl import Lab
from tests.lab.tools import labctl, labctl_json, plan, until
from tests.trace.wires import LAB, LABELLED, confirmed, operations, switch_a_flow, tags


@pytest.fixture(scope="module")
def lab():
    with Lab.up(plan(LAB)) as lab:
        for dst in "h2", "h4":
            switch_a_flow(lab, "h1", dst)
        yield lab


@pytest.fixture(scope="module")
def sent(lab, tmp_path_factory):
    with lab.record(tmp_path_factory.mktemp("wires")) as folder:
        yield partial(confirmed, lab, folder)


def ending(trace):
    return trace.outcome, trace.node, trace.reason


@contextmanager
def changed(lab, node, command, undo):
    def do(words):
        # A bridge goes on with what it has cached for a moment.
        done = lab.exec(node, words + " && ovs-appctl revalidator/purge" * words.startswith("ovs"))
        assert done.returncode == 0, done

    do(command)
    try:
        yield
    finally:
        do(undo)


def entry(lab, node, text):
    add = f"ovs-ofctl -O OpenFlow13 add-flow br0 'cookie=7,priority=900,{text}'"
    return changed(lab, node, add, "ovs-ofctl del-flows br0 cookie=7/-1")


def test_labels_wavelengths_and_ttls_are_those_on_the_wires(lab, sent):
    trace = sent("h1", "h2", **LABELLED)
    assert [operations(hop) for hop in trace.hops[1:4]] == [
        ["push MPLS 20"],
        ["swap MPLS 20 for VLAN 100"],
        ["pop VLAN 100"],
    ]
    assert len(tags(sent("h1", "h4", **LABELLED).hops[3].wire)) == 2
    assert tags(sent("r1", "r2").hops[1].wire) == ["wavelength 1"]
    assert sent("h4", "h1", tos=32).delivered and sent("s1", "h2").delivered


def test_a_simulated_lab_gives_the_same_trace(lab):
    with Lab.up(plan(LAB), sim=True) as simulated:
        for dst in "h2", "h4":
            switch_a_flow(simulated, "h1", dst)
        for ends in ("h1", "h2"), ("h1", "h4"), ("g2", "g1"):
            real, model = (each.trace(*ends, **LABELLED) for each in (lab, simulated))
            assert model.hops == real.hops and model.text == real.text


def test_routers_refuse_and_fragment_as_foretold(lab, sent):
    assert ending(sent("h1", "h2", ttl=2)) == ("dropped", "s2", "ttl")
    assert sent("h1", "h3", size=1400).hops[3].wire.headers.ip.fragment
    assert ending(sent("h4", "h3", size=1400, dont_fragment=True)) == ("dropped", "s3", "mtu")
    # A sender that hears the router's answer learns the path's MTU.
    assert "mtu = 1300" in lab.exec("h1", "ping -c 1 -W 20 -M do -s 1400 h3").stdout
    assert ending(sent("h1", "h3", size=1400, dont_fragment=True)) == ("dropped", "h1", "mtu")


def test_entries_added_by_hand_are_followed(lab, sent):
    with entry(lab, "s2", "table=1,mpls,mpls_label=20,actions=drop"):
        trace = sent("h1", "h2", **LABELLED)
        assert ending(trace) == ("dropped", "s2", "entry") and trace.hops[-1].steps[-1].by_hand
    with entry(
        lab,
        "s1",
        "table=4,udp,nw_dst=10.0.0.0/8,tp_dst=0x7000/0xf000,actions=push_mpls:0x8847,set_field:77->mpls_label,goto_table:6",
    ):
        trace = sent("h1", "h2", dst_port=0x7001)
        assert ending(trace) == ("dropped", "s2", "no-entry") and "MPLS 77" in trace.text
    with entry(lab, "s2", "table=3,udp,actions=dec_ttl,mod_nw_tos:16,resubmit(,4)"):
        assert sent("h1", "h2").text == "Delivered to h2 with TTL 60."
    with entry(lab, "s1", "udp,actions=NORMAL"):
        assert "copies leave by" in sent("h1", "h2", copies=True).hops[1].notes[1]


def test_routes_and_devices_changed_by_hand_are_followed(lab, sent):
    h2 = lab.address("h2")
    [back] = [r["via"] for r in lab.show("routes", "s2") if r["peer"] == "s1" and r["via"]][:1]
    with changed(lab, "s2", f"ip route add {h2} via {back}", f"ip route del {h2}"):
        trace = sent("h1", "h2", ttl=5)
        assert trace.path == ["h1", "s1", "s2", "s1", "s2", "s1"] and trace.reason == "ttl"
        assert f"route {h2} via {back} dev eth1, added by hand" in str(trace)
    with changed(lab, "s3", f"ip route add blackhole {h2}", f"ip route del {h2}"):
        assert ending(sent("h1", "h2")) == ("dropped", "s3", "route")
    with changed(lab, "s3", "ip rule add dport 99 prohibit", "ip rule del dport 99 prohibit"):
        assert ending(sent("h1", "h2", dst_port=99)) == ("dropped", "s3", "route")
    forwarding = "echo {} > /proc/sys/net/ipv4/ip_forward"
    with changed(lab, "s3", forwarding.format(0), forwarding.format(1)):
        assert ending(sent("h1", "h2")) == ("dropped", "s3", "not-forwarding")
    with changed(
        lab,
        "h2",
        "nft 'add table ip t; add chain ip t c; add rule ip t c drop'",
        "nft delete table ip t",
    ):
        assert "the firewall rules of h2" in lab.trace("h1", "h2").text


def test_the_command_prints_it_and_sends_nothing(lab):
    def counters():
        rows = lab.show("openflow", "s2")
        return [row["packets"] for row in rows if row["table"] in (3, 5)], len(lab.show("flows"))

    before = counters()
    printed = labctl("trace", "h1", "h2", "--port", 5001, "--lab", lab.name).stdout
    assert "s2  switches\n      swap MPLS 20 for VLAN 100\n" in printed
    found = labctl_json("trace", "h1", "h2", "--ttl", 1, "--lab", lab.name, status=1)
    assert (found["outcome"], found["node"], found["reason"]) == ("dropped", "s1", "ttl")
    assert counters() == before


def test_faults_are_met_where_real_packets_meet_them(lab, sent):
    lab.fault("cut", "g1", "x1")
    assert ending(sent("g1", "g2")) == ("dropped", "g1", "cut")
    lab.fault("kill", "s2")
    assert sent("h1", "h2", **LABELLED).hops[2].action == "switched"
    lab.fault("kill", "s1", switch=True)
    assert ending(sent("h1", "h2")) == ("dropped", "s1", "dead-switch")
    lab.exec("s3", "ovs-vsctl set bridge br0 stp_enable=true other_config:stp-forward-delay=30")
    assert ending(sent("h2", "h3")) == ("dropped", "s3", "port-down")
    lab.exec("r2", "ip link set eth1 down")
    until(lambda: ending(lab.trace("r1", "r2")) == ("dropped", "r2", "port-down"))
