"""What only a kernel with Open vSwitch's module and netem can show.

`make test-platforms` runs this file in its guest. `make test` does not collect it.
"""

import os

import pytest

from labctl import Lab
from tests.lab.tools import forwarded_by_kernel, labctl_json, plan, until
from tests.trace.wires import LABELLED, confirmed, switch_a_flow

LAB = """
nodes: {h1: host, h2: host, far: host, slow: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
links:
  - [h1, s1]
  - [s1, s2]
  - {ends: [s2, s3], label: vlan}
  - [s3, h2]
  - {ends: [s1, far], delay: 200ms, queue: 10}
  - {ends: [s1, slow], bandwidth: 1Mbit, delay: 20ms}
ifmp: {classifier: {packets: 3}}
"""
SWITCH = "$(basename $(ls -t $OVS_RUNDIR/ovs-vswitchd.*.ctl | head -1) | cut -d. -f2)"


@pytest.fixture(scope="module")
def lab():
    with Lab.up(plan(LAB), datapath="auto") as lab:
        yield lab


def do(lab, node, command):
    done = lab.exec(node, command)
    assert done.returncode == 0, done
    return done.stdout


def pings(lab, options=""):
    return lab.exec("h1", f"ping -c 3 -i 0.01 -W 0.3 {options} h2").returncode == 0


def switch_pings(lab):
    """Until the kernel itself swaps their labels at s2, whose router sees none of them."""

    def switched():
        before = forwarded_by_kernel(lab, "s2")
        return pings(lab) and forwarded_by_kernel(lab, "s2") == before

    try:
        until(switched)
        until(lambda: pings(lab) and "pop_mpls" in do(lab, "s2", "ovs-dpctl dump-flows"))
    except AssertionError as error:  # The guest cannot be looked into afterwards.
        found = [lab.exec("h1", "ping -c 3 -W 1 h2"), lab.trace("h1", "h2", protocol="icmp").text]
        found += [do(lab, node, "ovs-dpctl dump-flows") for node in ("s1", "s2", "s3")]
        found += lab.show("flows") + [each for each in lab.events() if each["kind"] == "notice"]
        raise AssertionError("\n".join(map(str, found))) from error


def test_an_ordinary_user_gets_the_kernels_datapath_unasked(lab):
    assert os.geteuid() != 0
    assert lab.datapath == "kernel"
    assert [row["datapath"] for row in labctl_json("list")] == ["kernel"]
    switch_pings(lab)


def test_switched_tcp_has_right_checksums_and_no_frame_longer_than_the_mtu(lab):
    assert lab.traffic("h1", "h2", kind="tcp", duration=0.3).mbit_per_s > 0
    words = [line.split() for line in do(lab, "h2", "grep Tcp: /proc/net/snmp").splitlines()]
    assert dict(zip(*words, strict=True))["InCsumErrors"] == "0"
    assert "tx-checksumming: off" in do(lab, "s2", "ethtool -k eth1")
    assert pings(lab, "-M do -s 1472")


def test_a_trace_is_borne_out_by_what_the_kernel_forwards(lab, tmp_path):
    switch_a_flow(lab, "h1", "h2")
    with lab.record(tmp_path):
        assert confirmed(lab, tmp_path, "h1", "h2", **LABELLED).hops[2].action == "switched"
        assert confirmed(lab, tmp_path, "h1", "h2", ttl=2).reason == "ttl"


def test_a_paused_bridge_forwards_nothing_and_then_goes_on_in_the_kernel(lab):
    switch_pings(lab)
    do(lab, "s2", f"kill -STOP {SWITCH}")
    lab.wait("nodes", {"node": "s2", "switch": "paused"})
    assert do(lab, "s2", "ovs-dpctl dump-flows") == ""
    assert not pings(lab)
    lab.fault("clear")
    switch_pings(lab)


def test_a_killed_bridge_forwards_nothing_and_its_router_keeps_its_interfaces(lab):
    switch_pings(lab)
    interfaces = do(lab, "s2", "ip -oneline address")
    lab.fault("kill", "s2", switch=True)
    assert do(lab, "s2", "ovs-dpctl dump-flows") == ""
    assert not pings(lab)
    assert do(lab, "s2", "ip -oneline address") == interfaces
    lab.fault("clear")
    lab.settle()
    switch_pings(lab)


def test_long_packets_reach_a_router_whose_mtu_was_lowered(lab):
    do(lab, "s2", "ip link set eth1 mtu 1000")
    until(lambda: lab.exec("h1", "ping -c 1 -W 0.3 -M dont -s 1400 s2").returncode == 0)
    lab.fault("clear")
    until(lambda: "mtu 1500" in do(lab, "s1", "ip link show eth2"))


def test_netem_delays_and_its_queue_counts_the_frames_that_it_holds(lab):
    assert "netem" in do(lab, "far", "tc qdisc show dev eth1")
    got = lab.traffic("h1", "far", count=30, rate=1000)
    assert 8 <= got.received <= 10 and got.median_ms >= 200
    got = lab.traffic("h1", "slow", count=30, rate=1000, size=1200)
    assert got.lost == 0 and got.median_ms >= 100


def test_the_end_of_a_delay_loses_no_frame_and_leaves_no_queue(lab):
    lab.fault("delay", "h1", "s1", "300ms")
    stream = lab.start_traffic("h1", "s1", count=100, rate=100)
    until(lambda: "backlog 0b" not in do(lab, "h1", "tc -s qdisc show dev eth1"))
    lab.fault("clear")
    assert stream.wait().lost == 0
    until(lambda: "netem" not in do(lab, "h1", "tc qdisc show dev eth1"))
