"""The lab mends what is typed in a node or says that it stands, and `fault clear` undoes it."""

import shutil
import sys
from functools import partial

import pytest

from labctl import Lab
from labctl.errors import LabError
from tests.lab.tools import CHAIN, forwarded_by_kernel, plan, replace_program, until

# h1 reaches h2 by s1, s2 and s3. The way round, by s4 and s5, is longer.
RING = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch,
  s4: ip-switch, s5: ip-switch}
links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2], [s1, s4], [s4, s5], [s5, s3]]
ifmp: {classifier: {packets: 3}}
"""
H2_NET = "10.0.4.0/24"
SLOW_DUMPS = """#!/bin/sh
case "$*" in *dump-flows*) sleep 0.3;; esac
exec {real} "$@"
"""


@pytest.fixture(scope="module")
def ring():
    with Lab.up(plan(RING)) as lab:
        yield lab


@pytest.fixture
def lab(ring):
    """Afterwards, `fault clear` must leave no change standing, and the short way in use."""
    ring.seen = len(ring.events())
    yield ring
    ring.fault("clear")
    until(lambda: not any(row["changes"] for row in ring.show("nodes")))
    ring.settle()
    assert way(ring) == "s2"
    assert pings(ring)
    assert {row["switch"] for row in ring.show("nodes")} == {None, "running"}


def do(lab, node, command):
    done = lab.exec(node, command)
    assert done.returncode == 0, done
    return done.stdout


def pings(lab, options=""):
    return lab.exec("h1", f"ping -c 1 -W 1 {options} h2").returncode == 0


def way(lab):
    return next((r["peer"] for r in lab.show("routes", "s1") if r["dst"] == H2_NET), None)


def changes(lab, node):
    return lab.show("nodes", node)[0]["changes"]


def notices(lab, cause, node):
    found = (e for e in lab.events()[lab.seen :] if e["kind"] == "notice")
    return [e["text"] for e in found if (e["cause"], e["node"]) == (cause, node)]


def bypasses(lab, node):
    """Whether pings cross that switch with no help from its router."""
    before = forwarded_by_kernel(lab, node)
    whole = lab.exec("h1", "ping -c 5 -i 0.01 -W 1 h2").returncode == 0
    return whole and forwarded_by_kernel(lab, node) == before


def switch_pings(lab):
    until(lambda: bypasses(lab, "s2"))


@pytest.mark.parametrize(
    ("node", "command", "change"),
    [
        ("s2", "ip link set data2 down", "data2 is down"),
        ("s2", "ip link set eth2 down", "eth2 is down"),
        ("s2", "ip link del data2", "data2 is gone"),
        ("s2", "ip link del eth2 || ovs-vsctl del-port eth2", "eth2 is gone"),
        ("s2", "ovs-vsctl del-port data2", "the bridge does not forward on data2"),
        ("s3", "ovs-ofctl mod-port br0 data1 no-forward", "the bridge does not forward on data1"),
    ],
)
def test_traffic_goes_round_a_port_that_carries_nothing(lab, node, command, change):
    switch_pings(lab)
    do(lab, node, command)
    until(lambda: change in changes(lab, node))
    until(lambda: way(lab) == "s4" and pings(lab))
    assert any(change in text for text in notices(lab, "changed", node))


@pytest.mark.parametrize(
    ("node", "command"),
    [
        ("h1", "ip link set eth1 down; ip link set eth1 up"),
        ("h2", "ip address flush dev eth1"),
        ("h2", "ip route del default"),
        ("s2", "ip route flush table main"),
        ("s2", "ip address flush dev eth1; ip address flush dev lo scope global"),
        ("s2", "ip neigh flush dev eth2 nud permanent"),
        ("s2", "ip link set ctl1001 down; ip link set ctl1001 up"),
    ],
)
def test_what_the_kernel_loses_is_put_back(lab, node, command):
    def held():
        return sorted(do(lab, node, "ip -br address; ip route; ip neigh").splitlines())

    before = held()
    do(lab, node, command)
    until(lambda: notices(lab, "restored", node) and held() == before)
    until(lambda: pings(lab) and not changes(lab, node))


def test_new_mac_addresses_are_followed_by_routed_and_switched_packets(lab):
    switch_pings(lab)
    for number, node in enumerate(["h2", "s3", "s1"]):
        do(lab, node, f"ip link set eth1 address 02:aa:00:00:00:0{number}")
    do(lab, "s2", "ip link set ctl1001 address 02:aa:00:00:00:09")
    assert changes(lab, "s3") == ["eth1 has MAC address 02:aa:00:00:00:01"]
    switch_pings(lab)
    assert pings(lab, "-t 9")
    assert "02:aa:00:00:00:09" in do(lab, "s1", "ip neigh show dev ctl1001")


@pytest.mark.parametrize("command", ["ip link set eth2 mtu 1000", "ip link set data2 mtu 1008"])
def test_a_switched_flow_is_told_of_a_smaller_mtu(lab, command):
    switch_pings(lab)
    do(lab, "s2", command)
    until(lambda: "mtu = 1000" in lab.exec("h1", "ping -c 1 -W 1 -M do -s 1400 h2").stdout)
    assert pings(lab, "-M do -s 972")
    do(lab, "h1", "ip route flush cache")
    assert pings(lab, "-M dont -s 1400")
    assert "mtu 1500" in do(lab, "s2", "ip link show eth1")


def test_fibres_grow_to_fit_larger_interfaces(lab):
    for node in "h1", "h2", "s1", "s2", "s3":
        do(lab, node, "ip link set eth1 mtu 4000; ip link set eth2 mtu 4000; true")
    until(lambda: pings(lab, "-M do -s 3972"))
    switch_pings(lab)
    assert pings(lab, "-M do -s 3972")


def test_a_switched_flow_follows_a_route_that_a_user_adds(lab):
    switch_pings(lab)
    do(lab, "s2", f"ip route add unreachable {H2_NET}")
    until(lambda: "Unreachable" in lab.exec("h1", "ping -c 1 -W 1 h2").stdout)
    assert changes(lab, "s2") == ["routes were added (1)"]
    assert H2_NET not in [row["dst"] for row in lab.show("routes", "s2")]


def test_a_users_own_route_and_entry_outlast_restarts_and_clear(lab):
    do(lab, "s2", "ip route add 192.0.2.0/24 dev eth1")
    do(lab, "s2", "ovs-ofctl add-flow br0 priority=777,idle_timeout=900,arp,actions=drop")
    until(lambda: changes(lab, "s2") == ["entries were added (1)", "routes were added (1)"])
    lab.fault("restart", "s2")
    lab.fault("restart", controller=True)
    lab.fault("kill", controller=True)
    lab.fault("clear")
    lab.settle()
    assert lab.wait("openflow", {"node": "s2", "priority": 777}, count=1, within=0)
    do(lab, "s2", "ip route del 192.0.2.0/24 && ovs-ofctl del-flows br0 arp")


def test_clear_removes_just_the_entries_added_since_the_controller_was_killed(
    start_lab, tmp_path, monkeypatch
):
    """However long the bridges take to list them."""
    script = SLOW_DUMPS.format(real=shutil.which("ovs-ofctl"))
    replace_program("ovs-ofctl", script, tmp_path, monkeypatch)
    lab = start_lab(CHAIN)
    do(lab, "s3", "ovs-ofctl add-flow br0 priority=777,arp,actions=drop")
    lab.fault("kill", controller=True)
    do(lab, "s3", "ovs-ofctl add-flow br0 priority=778,arp,actions=drop")
    lab.fault("kill", controller=True)
    lab.fault("clear")
    assert [row["priority"] for row in lab.show("openflow", "s3") if row["match"] == "arp"] == [777]


def test_an_entry_that_outranks_the_labs_stays_and_is_named_when_the_lab_cannot_settle(lab):
    do(lab, "s2", "ovs-ofctl add-flow br0 priority=99,in_port=data1,actions=drop")
    until(lambda: changes(lab, "s2") == ["entries were added (1)"] and not pings(lab))
    lab.fault("restart", "s2")
    with pytest.raises(LabError, match=r"priority 99: in_port=data1 -> drop\s+.* by hand"):
        lab.settle(2)
    do(lab, "s2", "ovs-ofctl --strict del-flows br0 priority=99,in_port=data1")


@pytest.mark.parametrize(
    ("command", "change"),
    [
        ("set-controller br0 unix:other.sock", "the bridge's controller is unix:other.sock"),
        ("set bridge br0 protocols=OpenFlow10", "the bridge speaks only OpenFlow10"),
        ("del-br br0", "the bridge is gone"),
    ],
)
def test_a_bridge_that_is_taken_away_shows_at_once_and_no_verb_waits(lab, command, change):
    do(lab, "s2", f"ovs-vsctl {command}")
    (row,) = lab.show("nodes", "s2")
    assert row["switch"] == "disconnected"
    assert change in row["changes"]
    redirect = partial(lab.redirect, "s2", "h1", "h2", upstream="s1", ttl=63)
    for verb in lab.settle, redirect, partial(lab.verify, "s1", "s2"):
        with pytest.raises(LabError, match=f"s2: {change}"):
            verb()
    assert [row["node"] for row in lab.show("stats", "s2")] == ["s2"]


@pytest.mark.parametrize("other", ["OpenFlow11", "OpenFlow14", "OpenFlow15"])
def test_a_bridge_may_offer_any_other_version_of_openflow_too(lab, other):
    do(lab, "s2", f"ovs-vsctl set bridge br0 protocols=OpenFlow10,OpenFlow13,{other}")
    lab.fault("restart", controller=True)
    lab.settle()
    assert pings(lab)
    do(lab, "s2", "ovs-vsctl set bridge br0 protocols=OpenFlow10,OpenFlow13")


def test_a_paused_bridge_shows_and_no_table_waits(lab):
    do(lab, "s2", "kill -STOP $(basename $OVS_RUNDIR/ovs-vswitchd.*.ctl | tail -1 | cut -d. -f2)")
    lab.wait("nodes", {"node": "s2", "switch": "paused"})
    assert lab.show("openflow", "s2") == []
    assert lab.show("stats", "s2")


def test_forwarding_that_is_turned_off_and_a_hosts_other_address_stand_until_clear(lab):
    do(lab, "s1", "echo 0 > /proc/sys/net/ipv4/ip_forward")
    do(lab, "h2", "ip address flush dev eth1; ip address add 10.0.4.77/24 dev eth1")
    assert changes(lab, "s1") == ["IP forwarding is off"]
    until(lambda: any("10.0.4.77" in change for change in changes(lab, "h2")))


def test_a_cut_outlasts_a_flush_of_the_rules(lab):
    lab.fault("cut", "h1", "s1")
    do(lab, "h1", "nft flush ruleset")
    until(lambda: notices(lab, "restored", "h1"))
    assert "wires" in do(lab, "h1", "nft list tables")
    assert not pings(lab)


def test_a_users_queue_shows_until_clear(lab):
    do(lab, "h1", "tc qdisc add dev eth1 root pfifo limit 0")
    assert changes(lab, "h1") == ["eth1 has queue pfifo"]
    assert not pings(lab)


def test_clearing_one_link_leaves_the_rest(lab):
    do(lab, "s2", "ip link set data1 down; ip link set data2 down")
    lab.fault("clear", "s1", "s2")
    assert changes(lab, "s2") == ["data2 is down"]


@pytest.mark.parametrize("source", ["10.0.1.2", "0.0.0.0"])
def test_a_broadcast_reaches_a_router_once(lab, source):
    def received():
        lines = [line.split() for line in do(lab, "s1", "grep Udp: /proc/net/snmp").splitlines()]
        return int(dict(zip(*lines, strict=True))["IgnoredMulti"])

    send = f"""
import socket
from nodes.agent.packets import ip_packet
source = int.from_bytes(socket.inet_aton("{source}"), "big")
packet = ip_packet(source, 2**32 - 1, 17, bytes([0, 9, 0, 9, 0, 8, 0, 0]), 1, 0, 0)
sock = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
sock.sendto(packet, ("eth1", 0x800, 0, 0, bytes([255] * 6)))
"""
    before = received()
    do(lab, "h1", [sys.executable, "-c", send])
    assert pings(lab)
    assert received() == before + 1
