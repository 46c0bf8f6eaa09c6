"""`settle` returns when the lab has done reacting, though faults still stand in it."""

from contextlib import suppress

import pytest
import yaml

from labctl import Lab, LabError
from labctl.scenario.commands import fault_of
from tests.lab.tools import plan
from tests.storms.generate import Storm

TRIANGLE = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
links: [[h1, s1], [s1, s2], [s2, h2], [s1, s3], [s3, s2]]
"""


def at_rest(lab):
    alarms = [
        (row["node"], row["from"], row["local_id"], row["state"]) for row in lab.show("alarms")
    ]
    up = [(row["node"], row["cc_id"]) for row in lab.show("channels") if row["state"] == "Up"]
    return lab.show("routes"), sorted(alarms), up


@pytest.mark.parametrize("seed", range(12))
def test_routes_alarms_and_channels_change_no_more_once_it_has_settled(seed):
    storm = Storm(seed)
    # Under loss, a protocol may give up or come back at any time.
    lines = [step["fault"] for step in storm.steps if "loss" not in step.get("fault", "loss")]
    with Lab.up(plan(yaml.safe_dump(storm.lab)), sim=True, seed=seed) as lab:
        for line in lines:
            with suppress(LabError):  # A fibre at a dead bridge cannot be moved.
                lab.fault(fault_of(lab.plan, line))
            lab.settle()
            settled = at_rest(lab)
            lab.clock.sleep(4)
            assert at_rest(lab) == settled, line


@pytest.mark.parametrize("sim", [False, True], ids=["real", "simulated"])
def test_traffic_goes_round_a_cut_and_comes_back_as_soon_as_it_has_settled(start_lab, sim):
    lab = start_lab(plan(TRIANGLE), sim=sim)
    for fault, ttl in (("cut", "s1", "s2"), 61), (("clear",), 62), (("kill", "s3"), 62):
        lab.fault(*fault)
        lab.settle()
        delivery = lab.traffic("h1", "h2", count=5)
        assert (delivery.lost, delivery.ttls) == (0, [ttl])
    lab.wait("channels", {"peer": "s3", "state": "Up"}, count=0, within=0)
    lab.lmp("down", "s1", "s2")
    lab.settle()
    lab.wait("channels", {"state": "Up"}, count=0, within=0)


def test_a_link_that_stays_down_for_no_fault_is_named():
    with Lab.up(plan(TRIANGLE), sim=True) as lab:
        lab.fault("cut", "s1", "s2")
        lab.fault("loss", "s1", "s3", "99.99%", control=True)
        lab.clock.sleep(2)
        with pytest.raises(LabError, match="s1-s3: at s1, control channel") as refused:
            lab.settle(2)
    assert "s1-s2" not in str(refused.value)
