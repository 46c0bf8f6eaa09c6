"""What the lab relies on in Open vSwitch and os-ken."""

import re
import time

from tests.lab.tools import CHAIN, plan, until

FLOWS = 4000
ONE_CLASSIFIES = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: {kind: ip-switch, ifmp: {classifier: always}}}
links: [[h1, s1], [s1, s2], [s2, h2]]
ifmp: {classifier: never, timer: 30s}
"""
OS_KEN_TIMEOUT = 5


def test_a_bridge_that_pauses_with_much_waiting_for_it_ends_with_no_stale_entry(start_lab):
    def labels():
        dump = lab.exec("s2", "ovs-ofctl -OOpenFlow13 dump-flows br0 table=1").stdout
        return dump.count("mpls_label")

    lab = start_lab(plan(ONE_CLASSIFIES))
    stream = lab.start_traffic("h1", "h2", flows=FLOWS, rate=2000, duration=60)
    until(lambda: time.sleep(0.5) or labels() == FLOWS, within=60)
    stream.stop()
    pid = lab.exec("s2", "basename $OVS_RUNDIR/ovs-vswitchd.*.ctl").stdout.split(".")[1]
    lab.exec("s2", f"kill -STOP {pid}")
    # Each new address has the agent send every entry again, which is more than a socket holds.
    lab.exec("s2", "ip link set eth1 address 02:aa:00:00:00:01")
    time.sleep(OS_KEN_TIMEOUT + 1)
    lab.exec("s2", f"kill -CONT {pid}")
    assert lab.reclaim("s2") == FLOWS
    until(lambda: time.sleep(0.5) or labels() == 0, within=60)
    assert "openflow-error" not in [event.get("cause") for event in lab.events()]


LABELS_OF_EVERY_KIND = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch, x: oxc}
links: [[h1, s1], [s1, s2], [s2, x], [x, s3], [s3, h2]]
lightpaths: [{name: red, path: [s2, x, s3], wavelength: 7, label: vlan}]
"""


def test_a_plain_ovs_ofctl_prints_every_entry(start_lab):
    lab = start_lab(plan(LABELS_OF_EVERY_KIND))
    lab.traffic("h1", "h2", kind="ping", count=30)
    lab.wait("flows", {"node": "s2", "state": "switched"}, count=2)
    for node in "s1", "s2", "x":
        done = lab.exec(node, "ovs-ofctl dump-flows br0")
        assert (done.returncode, done.stderr) == (0, "")
        assert done.stdout.count(" actions=") == len(lab.show("openflow", node))
        assert "error" not in done.stdout


def test_a_routers_mtu_outlasts_its_bridge_and_its_own_long_packets_are_labelled(start_lab):
    lab = start_lab(CHAIN)
    lab.fault("restart", "s1", switch=True)
    lab.settle()
    lab.exec("s1", "ovs-vsctl set bridge br0 other_config:unused=1; ip link set data1 mtu 1600")
    assert lab.exec("s1", "cat /sys/class/net/eth?/mtu").stdout.split() == ["1500", "1500"]
    lab.exec("s1", "ping -c 20 -i 0.01 h2")
    lab.wait("flows", {"node": "s2", "dst": "h2", "state": "switched"})
    assert lab.exec("s1", "ping -c 3 -i 0.01 -w 10 -s 3000 h2").returncode == 0


def test_the_lab_outlasts_the_end_of_a_database_and_a_signal_to_every_sleep(start_lab):
    def pids(name):
        return lab.exec("s2", f"grep -lx {name} /proc/[0-9]*/comm | cut -d/ -f3").stdout.split()

    lab = start_lab(CHAIN)
    databases = pids("ovsdb-server")
    assert lab.exec("s2", ["kill", *databases, *pids("sleep")]).returncode == 0
    until(lambda: len(set(pids("ovsdb-server")) - set(databases)) == len(databases))
    assert lab.exec("h1", "ping -c 1 -W 10 h2").returncode == 0
    until(lambda: lab.exec("s2", "ovs-vsctl del-controller br0").returncode == 0)
    lab.wait("nodes", {"node": "s2", "switch": "disconnected"})


def test_no_flow_enters_the_cache_that_would_keep_it_after_its_end(start_lab):
    lab = start_lab(CHAIN, datapath="userspace")
    sent = lab.traffic("h1", "h2", rate=2000, count=2000).received
    stats = lab.exec("s2", "ovs-appctl dpif-netdev/pmd-stats-show").stdout
    hits = dict(re.findall(r"(\w+) hits: (\d+)", stats))
    assert int(hits["megaflow"]) > sent / 2
    assert hits["emc"] == "0"


def test_threads_cache_only_small_blocks_and_a_users_own_tunables_stay(start_lab, monkeypatch):
    monkeypatch.setenv("GLIBC_TUNABLES", "glibc.malloc.arena_max=4")
    lab = start_lab(CHAIN)
    for name in "controller", "ovs-vswitchd":
        script = f"cat $(dirname $(grep -lx {name} /proc/[0-9]*/comm | head -1))/environ"
        environment = lab.exec("s1", script).stdout
        assert "glibc.malloc.tcache_max=256" in environment
        assert "glibc.malloc.arena_max=4" in environment
