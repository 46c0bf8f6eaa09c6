"""With `first_label: auto`, a flow has another label on each hop."""

import json
from pathlib import Path

import pytest

from labctl import Lab
from labctl.decode import read_packets
from labctl.plan.load import plan_from_text
from nodes.labels import LabelPool
from tests.lab.tools import CHAIN

GML = """graph [ node [ id 0 label "A" ] node [ id 1 label "B" ] node [ id 2 label "C" ]
node [ id 3 label "D" ] edge [ source 0 target 1 ] edge [ source 1 target 2 ]
edge [ source 2 target 3 ] ]"""


def line(switches, *kinds_of_link, **top):
    names = [f"s{n}" for n in range(1, switches + 1)]
    links = [
        {"ends": names[n : n + 2], **kinds_of_link[n % len(kinds_of_link)]}
        for n in range(switches - 1)
    ]
    lab = {"nodes": dict.fromkeys(names, "ip-switch"), "links": links, **top}
    return plan_from_text(json.dumps(lab))


def labels_on_the_wires(file, src, dst):
    """Those of the first flow, by the wire that they were captured on."""
    with Lab.up(file, sim=True, capture="wires") as lab:
        assert lab.traffic(src, dst, count=60).received == 60
    found = {
        path.stem: {tag for p in read_packets(path) if p.dst_port for tag in (*p.mpls, *p.vlans)}
        for path in sorted(Path("wires").glob("*.data1.pcap"))
    }
    return [label for labels in found.values() for label in labels]


def test_the_repositorys_lab_has_a_label_of_each_switchs_own(labctl):
    assert labels_on_the_wires(CHAIN, "h1", "h2") == [200, 130]


@pytest.mark.parametrize(
    ("command", "ends", "labels"),
    [
        ("init lab.yaml", "h1 h2", [200, 130]),
        ("generate line 4 -o lab.yaml", "h1 h4", [200, 300, 400]),
        ("generate line 4 -o lab.yaml", "h4 h1", [100, 200, 300]),
        ("import four.gml -o lab.yaml", "h_a h_d", [200, 300, 400]),
        ("import --topo linear,3 -o lab.yaml", "h1 h3", [200, 300]),
    ],
)
def test_the_files_that_labctl_writes_have_another_label_on_each_hop(labctl, command, ends, labels):
    Path("four.gml").write_text(GML)
    assert labctl(*command.split()).status == 0
    assert sorted(labels_on_the_wires("lab.yaml", *ends.split())) == sorted(labels)


def test_a_file_without_the_key_begins_at_the_lowest_label(labctl):
    Path("lab.yaml").write_text(labctl("generate", "line", 3).out.replace("first_label", "# "))
    assert labels_on_the_wires("lab.yaml", "h1", "h3") == [16, 16]


@pytest.mark.parametrize(
    ("switches", "links"),
    [
        (450, [{"label": "vlan"}]),
        (150, [{"label": "vlan"}, {}, {"labels": [16, 999]}]),
        (90, [{"labels": [100, 199]}]),
    ],
)
def test_no_two_switches_begin_alike_and_no_range_shrinks(switches, links):
    plan, plain = line(switches, *links, first_label="auto"), line(switches, *links)
    ends = [end for subnet in plan.subnets for end in subnet.ends]
    assert all(end.labels[0] <= end.first_label <= end.labels[1] for end in ends)
    assert len({(e.node, e.first_label) for e in ends}) == len({e.first_label for e in ends})
    assert [e.labels for e in ends] == [e.labels for each in plain.subnets for e in each.ends]


@pytest.mark.parametrize("labels", [[16, 17], [100, 102], [190, 210]])
def test_with_fewer_labels_than_switches_neighbours_still_differ(labels):
    plan = line(50, {"labels": labels}, first_label="auto")
    assert all(near.first_label != far.first_label for near, far in (s.ends for s in plan.subnets))


def test_a_pool_that_begins_in_the_middle_still_hands_out_every_label():
    pool = LabelPool((16, 20), first=19)
    assert [pool.take_any() for _ in range(6)] == [19, 20, 16, 17, 18, None]


def test_a_first_label_that_the_peer_cannot_handle_is_passed_over():
    pool = LabelPool((16, 999), first=200)
    pool.restrict((500, 501))
    assert [pool.take_any() for _ in range(3)] == [500, 501, None]


def test_check_says_where_each_switch_begins(labctl):
    assert "s2 120, s3 130" in labctl("check", CHAIN).out
    subnets = json.loads(labctl("check", CHAIN, "--json").out)["subnets"]
    assert [subnet["first_labels"] for subnet in subnets] == [None, [100, 200], [120, 130], None]
