"""In a large lab the agents share processes, and each still lives and dies alone."""

import time
from contextlib import closing

import pytest

from labctl import Lab
from labctl.errors import LabError
from labctl.plan.size import MOST_IN_SMALL
from labctl.topologies.generate import lab_text
from nodes.agent.control_messages import Command
from tests.lab.tools import plan, until

SWITCHES = MOST_IN_SMALL + 1
LAST = f"h{SWITCHES}"


@pytest.fixture(scope="module")
def line():
    with Lab.up(plan(lab_text("line", SWITCHES) + "\nifmp: {classifier: always}")) as lab:
        yield lab


@pytest.fixture
def lab(line):
    line.seen = len(line.events())
    yield line
    line.fault("clear")
    line.settle()
    assert line.traffic("h1", LAST, kind="ping", count=3).received == 3


def pools(lab):
    return lab.exec("h1", "grep -l '^agent' /proc/[0-9]*/comm | cut -d/ -f3").stdout.split()


def lost_channels(events):
    return {
        (e["node"], e["peer"])
        for e in events
        if (e.get("machine"), e.get("old")) == ("channel", "Up")
    }


def deaths(lab):
    return {e["node"]: e["text"] for e in lab.events()[lab.seen :] if e.get("cause") == "died"}


def test_a_killed_agent_falls_silent_and_its_process_goes_on(lab):
    before = pools(lab)
    assert len(before) < SWITCHES / 4
    lab.fault("kill", "s5")
    until(lambda: len(lost_channels(lab.events()[lab.seen :])) == 2)
    assert lost_channels(lab.events()[lab.seen :]) == {("s4", "s5"), ("s6", "s5")}
    assert ":701" not in lab.exec("s5", "ss -uan").stdout
    assert pools(lab) == before


def test_a_restarted_agent_is_a_new_one(lab):
    def instances():
        return {row["instance"] for row in lab.show("adjacencies", "s5")}

    before = instances()
    for _ in range(30):
        lab.fault("restart", "s5")
    lab.settle()
    assert instances().isdisjoint(before)
    assert not deaths(lab)


def test_one_agents_exception_spares_the_others(lab):
    with pytest.raises(LabError, match="is not running"):
        lab._ask("s5", Command())
    assert list(deaths(lab)) == ["s5"]
    assert "KeyError" in deaths(lab)["s5"]
    lab.wait("nodes", {"node": "s5", "agent": "running"})
    assert all("s5" in ends for ends in lost_channels(lab.events()[lab.seen :]))


def test_the_agents_of_a_process_that_dies_are_all_started_again(lab):
    lab.exec("h1", ["kill", "-9", pools(lab)[0]])
    until(lambda: len(deaths(lab)) > 1)
    lab.wait("nodes", {"agent": "running"}, count=SWITCHES)


def test_a_quiet_bridge_counts_every_switched_packet_when_it_is_asked(lab):
    def switched():
        return lab.show("stats", "s9")[0]["switched_packets"]

    options = {"port": 5009, "src_port": 5009, "rate": 500}
    lab.traffic("h8", "h10", count=20, **options)
    lab.wait("flows", {"node": "s9", "dst_port": 5009, "state": "switched"})
    # More rounds than the bridge's own collections could serve in this time.
    deadline = time.monotonic() + 20
    for _ in range(4):
        before = switched()
        assert lab.traffic("h8", "h10", count=25, **options).received == 25
        until(lambda before=before: switched() >= before + 25, deadline - time.monotonic())


def test_a_flood_at_one_switch_costs_no_other_its_channels(lab):
    with closing(lab.log()) as log:
        list(log.read())
        lab.traffic("h1", "h2", flows=4000, count=20_000, rate=10_000)
        assert lab.show("stats", "s1")[0]["flows"] > 500
        assert not [ends for ends in lost_channels(log.read()) if not {"s1", "s2"} & {*ends}]
