"""The lab's entries come back whatever is done to them, also before Open vSwitch 3.0."""

import os

import pytest

from labctl import Lab
from tests.lab.tools import forwarded_by_kernel, plan, until

LAB = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
ifmp: {classifier: {packets: 3}}
"""
# The controller asks for a monitor that no bridge has, and is refused as by an old one.
AS_IF_OLD = """
import sys

if "labctl.supervisor.boot" in sys.orig_argv:
    from os_ken.ofproto import ofproto_v1_3
    ofproto_v1_3.ONFMP_FLOW_MONITOR = 9999
"""
OFCTL = "ovs-ofctl -OOpenFlow13"
WIRE = "priority=10,in_port=data1"
COOKIE = f"$({OFCTL} dump-flows br0 in_port=data1 | grep =10,in_port | grep -o 'cookie=[^,]*')"


@pytest.fixture(scope="module", params=["new", "old"])
def lab(request, tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        if request.param == "old":
            folder = tmp_path_factory.mktemp("old")
            (folder / "sitecustomize.py").write_text(AS_IF_OLD)
            patch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
        lab = Lab.up(plan(LAB))
    with lab:
        yield lab


def notices(lab, cause):
    return [event for event in lab.events() if event.get("cause") == cause]


def pings(lab, count=5):
    return lab.exec("h1", f"ping -c {count} -i 0.002 -W 1 h2").stdout.count("bytes from") == count


def is_switched(lab):
    before = forwarded_by_kernel(lab, "s2")
    return pings(lab) and forwarded_by_kernel(lab, "s2") == before


def assert_put_back(lab, node, command):
    until(lambda: is_switched(lab))
    before = len(notices(lab, "restored"))
    assert lab.exec(node, command).returncode == 0
    until(lambda: len(notices(lab, "restored")) > before and is_switched(lab))
    until(lambda: not lab.show("nodes", node)[0]["changes"])


def test_the_labs_own_changes_are_not_taken_for_a_users(lab):
    before = notices(lab, "restored")
    assert pings(lab, 100)
    lab.reclaim("s3")
    lab.fault("restart", "s3")
    lab.fault("clear")
    lab.settle()
    until(lambda: is_switched(lab))
    assert notices(lab, "restored") == before


@pytest.mark.parametrize(
    "command",
    [
        "ovs-ofctl del-flows br0",
        "ovs-ofctl del-flows br0 table=1",
        "ovs-ofctl mod-flows br0 actions=drop",
        f"{OFCTL} mod-flows br0 table=1,actions=drop",
        f"ovs-ofctl add-flow br0 {WIRE},actions=drop",
        f"{OFCTL} add-flow br0 {COOKIE},{WIRE},actions=drop",
        f"{OFCTL} add-flow br0 table=5,priority=0,actions=drop",
        f"{OFCTL} replace-flows br0 /dev/null",
    ],
)
def test_entries_that_are_deleted_changed_or_replaced_return(lab, command):
    assert_put_back(lab, "s2", command)


def test_the_entries_that_go_with_a_deleted_group_return(lab):
    until(lambda: pings(lab, 70) and has_group(lab))
    assert_put_back(lab, "s1", f"{OFCTL} del-groups br0")
    assert has_group(lab)


def has_group(lab):
    return any("group:" in row["actions"] for row in lab.show("openflow", "s1"))


@pytest.mark.parametrize("options", [{"switch": True}, {"controller": True}])
def test_a_bridge_is_watched_again_after_a_restart(lab, options):
    lab.fault("restart", *["s2"] * ("switch" in options), **options)
    lab.settle()
    assert_put_back(lab, "s2", "ovs-ofctl del-flows br0")


@pytest.mark.parametrize("lab", ["old"], indirect=True)
def test_an_old_bridge_without_openflow_1_0_says_that_it_cannot_be_watched(lab):
    lab.exec("s2", "ovs-vsctl set bridge br0 protocols=OpenFlow13")
    (refusal, *_) = until(lambda: notices(lab, "openflow-error"))
    assert "needs OpenFlow10 among the bridge's protocols" in refusal["text"]
    lab.exec("s2", "ovs-vsctl set bridge br0 protocols=OpenFlow10,OpenFlow13")
    lab.fault("restart", controller=True)
    lab.settle()
    assert_put_back(lab, "s2", "ovs-ofctl del-flows br0")
