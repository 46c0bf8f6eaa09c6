import json
import re
from itertools import pairwise
from pathlib import Path

import pytest

from labctl import InputError, Lab, LabError
from labctl.plan.load import plan_from_text
from labctl.scenario.load import load_scenario
from labctl.scenario.runner import Attempt, Options
from tests.rsvp.readers import read_with_no_complaint

RING = Path(__file__).parents[2] / "scenarios/labs/optical-ring.yaml"
LINE = {
    "nodes": {"h1": "host", "s1": "ip-switch", "s2": "ip-switch", "x1": "oxc", "x2": "oxc"},
    "links": [["h1", "s1"], ["s1", "x1"], {"ends": ["x1", "x2"], "wavelengths": 2}, ["x2", "s2"]],
}
ENDS = ["s1", "x1", "x2", "s2"]
RED = {"name": "red", "from": "s1", "to": "s2", "signal": "rsvp"}
STATIC = {"name": "old", "path": ["s1", "x1", "x2", "s2"], "wavelength": 1}

TO_HOST = {"ends": ["h1", "x1"], "lmp": True}
ACCESS = {"links": [TO_HOST, ["s1", "x1"]]}


def line(**keys):
    return plan_from_text(json.dumps(LINE | keys))


def add(lab, name, head, tail, **keys):
    return lab.lsp("add", name, head=head, to=tail, signal="rsvp", lightpath=True, **keys)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"lightpaths": [RED | {"to": "h1"}]}, "only if it has a link to an oxc with lmp: true"),
        (ACCESS | {"lightpaths": [RED | {"from": "h1"}]}, "only a program of yours"),
        (ACCESS | {"lightpaths": [RED | {"to": "h1", "cost": 3}]}, "has no subnet"),
        (ACCESS | {"lightpaths": [STATIC | {"path": ["h1", "x1", "s1"]}]}, "only signalled"),
        (ACCESS | {"nodes": LINE["nodes"] | {"x1": "host"}}, "only an IP switch or an oxc"),
        ({"lightpaths": [RED | {"to": "s1"}]}, "passes each node once"),
        ({"lightpaths": [RED | {"to": "s3"}]}, "no node is named"),
        ({"lightpaths": [RED | {"wavelength": 1}]}, "which chooses it"),
        ({"lightpaths": [RED | {"to": "x2", "cost": 3}]}, "has no subnet"),
        ({"lightpaths": [RED | {"path": ["s1", "x2", "s2"]}]}, "no link with wavelengths"),
        ({"lightpaths": [STATIC | {"protect": "path"}]}, 'without "signal: rsvp"'),
        ({"lightpaths": [STATIC | {"wavelength": 3}]}, "cannot carry wavelength 3"),
        ({"links": [{"ends": ["s1", "s2"], "wavelengths": 4}]}, "no cross-connect"),
        ({"links": [{"ends": ["s1", "x1"], "wavelengths": 0}]}, "4094|4,094"),
        ({"nodes": LINE["nodes"] | {"s2": {"kind": "ip-switch", "converter": True}}}, "an oxc"),
    ],
)
def test_a_key_that_cannot_work_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        line(**keys)


def test_a_static_lightpath_keeps_its_wavelength_and_a_blocked_one_does_not_hold_up_the_start():
    with Lab.up(line(lightpaths=[STATIC, RED, RED | {"name": "blue"}]), sim=True) as lab:
        old, red, blue = lab.show("lightpaths")
        assert (old["wavelengths"], red["wavelengths"]) == ([1, 1, 1], [2, 2, 2])
        assert blue["reason"] == "blocked: no wavelength is free from x1 to x2"
        with pytest.raises(LabError, match="not signalled"):
            lab.lsp("remove", "old")


def test_a_wavelength_is_free_as_soon_as_its_lightpath_is_removed():
    with Lab.up(line(), sim=True) as lab:
        states = [add(lab, name, "x1", "x2")["state"] for name in "abc"]
        assert states == ["up", "up", "down"]
        lab.lsp("remove", "c"), lab.lsp("remove", "a")
        assert add(lab, "d", "x2", "x1")["wavelengths"] == [1]
        logged = [e["row"] for e in lab.events() if e.get("table") == "lightpaths"]
        assert logged[-1] == lab.show("lightpaths")[-1]


def test_a_head_end_with_stale_knowledge_is_refused_by_the_label_set_and_tries_again():
    with Lab.up(line(rsvp={"flood": "1h"}, lightpaths=[RED]), sim=True) as lab:
        lab.lsp("remove", "red")
        add(lab, "between", "x1", "x2")
        assert add(lab, "red", "s1", "s2")["wavelengths"] == [2, 2, 2]
        assert any("Label Set" in event.get("why", "") for event in lab.events())


def test_a_lightpath_takes_the_fibre_that_lmp_has_found_after_a_swap():
    links = [["s1", "x1"], {"ends": ["x1", "x2"], "data_links": 2}, ["x2", "s2"]]
    links += ["h1", "s1"], ["h2", "s2"]
    plan = line(nodes=LINE["nodes"] | {"h2": "host"}, links=links, lightpaths=[RED])
    with Lab.up(plan, sim=True) as lab:
        lab.fault("swap", "x1", "x2")
        lab.settle()
        assert lab.traffic("h1", "h2", count=5).lost == 0


def test_both_ends_take_the_same_fibre_while_lmp_has_found_only_half_of_a_swap():
    links = [{"ends": ["s1", "x1"], "data_links": 3, "wavelengths": 4}, ["x1", "x2"], ["x2", "s2"]]
    plan = line(links=[*links, ["h1", "s1"]], lightpaths=[RED], rsvp={"flood": "3s"})
    with Lab.up(plan, sim=True) as lab:
        lab.fault("swap", "s1", "x1", 2, 1)
        lab.clock.sleep(0.3)
        lab.fault("kill", "x1")
        lab.fault("clear")
        lab.settle()
        assert lab.traffic("h1", "s2", count=5).lost == 0


def test_trace_follows_a_lightpath_that_has_been_restored():
    with Lab.up(RING, sim=True) as lab:
        lab.fault("cut", "x1", "x2")
        lab.settle()
        assert re.search("x1.*x4.*x3.*x2.*h2", str(lab.trace("h1", "h2")), re.DOTALL)


def test_tshark_and_tcpdump_read_every_message_with_no_complaint(tmp_path):
    with Lab.up(RING, sim=True, capture=tmp_path) as lab:
        lab.fault("cut", "x1", "x2")
        lab.settle()
        lab.fault("clear")
        lab.settle()
        lab.lsp("change", "red", protect="path", path="s1,x1,x2,s2")
        lab.settle()
        for sender, peer in ("x2", "x1"), ("x1", "s1"):
            lab.send(sender, peer, "Resv", {"filter_spec": {}, "label": 0x22000001})
        lab.clock.sleep(0.1)
    rows = read_with_no_complaint(tmp_path.glob("*.control1.pcap"), tmp_path / "all")
    assert {kind for kind, _ in rows} == {1, 2, 3, 4, 5, 6, 20}


LONG, SHORT = "s1,x1,x4,x3,x2,s2", "s1,x1,x2,s2"


def lit(lab):
    """How many wavelengths are in use, counting each fibre once."""
    return sum(len(row["lit"]) for row in lab.show("data-links")) // 2


def test_no_change_of_a_lightpath_breaks_it_or_leaves_a_wavelength():
    with Lab.up(RING, sim=True) as lab:
        streams = [
            lab.start_traffic(*k, rate=1000, duration=4) for k in (["h1", "h2"], ("h2", "h1"))
        ]
        began = lab.clock.monotonic()
        for keys, routes in [
            ({"path": LONG}, {LONG}),
            ({"protect": "path"}, {LONG, SHORT}),
            ({"path": SHORT}, {LONG, SHORT}),
            ({"path": "none"}, {LONG, SHORT}),
            ({"protect": "none", "path": LONG}, {LONG}),
            ({"protect": "path", "path": SHORT}, {LONG, SHORT}),
            ({"protect": "none"}, {SHORT}),
        ]:
            assert lab.lsp("change", "red", **keys)["state"] == "up"
            lab.settle()
            (row,) = lab.show("lightpaths")
            assert ({",".join(row[k]) for k in ("path", "backup")} - {""}, row["reason"]) == (
                routes,
                None,
            )
            assert lit(lab) == len(row["wavelengths"] + row["backup_wavelengths"])
        assert lab.clock.monotonic() - began < 4
        # An end that turns to a shorter route misses what is still on the longer one.
        assert max(stream.wait().outage_ms for stream in streams) < 2.5


def test_a_change_that_cannot_be_had_leaves_the_lightpath_as_it_was_until_it_can():
    with Lab.up(RING, sim=True) as lab:
        lab.fault("cut", "x3", "x4")
        lab.settle()
        row = lab.lsp("change", "red", path=LONG)
        assert (row["state"], ",".join(row["path"])) == ("up", SHORT)
        assert row["reason"].startswith("it cannot be changed yet: no path")
        assert not lab.traffic("h1", "h2", count=5).lost
        lab.fault("clear")
        lab.wait("lightpaths", {"path": "x3", "reason": None})


def test_a_lightpath_that_loses_its_protection_keeps_the_lsp_that_has_light():
    with Lab.up(RING, sim=True) as lab:
        lab.lsp("change", "red", protect="path")
        lab.fault("cut", "x1", "x2")
        lab.settle()
        stream = lab.start_traffic("h1", "h2", rate=1000, duration=0.5)
        assert ",".join(lab.lsp("change", "red", protect="none")["path"]) == LONG
        assert not stream.wait().lost


def test_a_cut_is_localized_to_its_own_span_alone_and_the_switch_is_logged():
    with Lab.up(RING, sim=True) as lab:
        lab.lsp("change", "red", path=LONG)
        lab.settle()
        lab.fault("cut", "x4", "x3", one_way=True)
        lab.clock.sleep(3)
        alarms = (e["row"] for e in lab.events() if e.get("table") == "alarms" and e["row"])
        assert {(k["from"], k["to"]) for k in alarms if k["state"] == "localized"} == {("x4", "x3")}
        lab.fault("clear")
        lab.lsp("change", "red", protect="path", path=SHORT)
        lab.settle()
        lab.fault("cut", "x1", "x2", one_way=True)
        lab.settle()
        told = [e["text"] for e in lab.events() if e.get("cause") == "lightpath-switched"]
        assert any("no light on wavelength" in text for text in told)


def test_a_bypass_keeps_off_the_fibres_that_a_lightpath_really_takes():
    plan = plan_from_text("""
        nodes: {a: ip-switch, b: ip-switch, x1: oxc, x2: oxc}
        links: [[a, x1], [x1, b], [a, x2], [x2, b]]
        lightpaths:
          - {name: red, from: a, to: b, signal: rsvp}
          - {name: blue, from: a, to: b, signal: rsvp, cost: 5}
        lsps: [{name: gold, from: a, to: b, signal: rsvp, protect: link}]
    """)
    with Lab.up(plan, sim=True) as lab:
        for route, protection in ("a,x1,b", "none"), ("a,x2,b", "ready"), ("a,x1,b", "none"):
            lab.lsp("change", "blue", path=route)
            lab.settle()
            assert lab.show("lsps")[0]["protection"] == protection
            assert len(lab.show("bypasses")) == (protection == "ready")


def test_a_tunnel_does_not_notice_that_the_lightpath_under_it_has_switched():
    gold = "lsps: [{name: gold, fec: h2, from: s1, to: s2, signal: rsvp}]"
    text = RING.read_text().replace("signal: rsvp", "signal: rsvp, protect: path")
    with Lab.up(plan_from_text(f"{text}\n{gold}"), sim=True) as lab:
        lab.fault("cut", "x1", "x2")
        lab.settle()
        assert "x3" in lab.show("lightpaths")[0]["path"]
        assert {row["lsp_id"] for row in lab.show("rsvp-sessions")} == {1}


def test_paths_that_cross_do_not_take_the_same_wavelength():
    """Both head ends ask for wavelength 1 as soon as the fibre is mended."""
    with Lab.up(line(), sim=True) as lab:
        add(lab, "east", "s1", "s2"), add(lab, "west", "s2", "s1")
        lab.fault("cut", "x1", "x2")
        lab.settle()
        lab.fault("clear")
        lab.settle()
        assert sorted(row["wavelengths"] for row in lab.show("lightpaths")) == [[1] * 3, [2] * 3]


def test_a_real_lab_blocks_the_same_requests_as_a_simulated_one(tmp_path):
    """Its head ends choose wavelengths for each other's fibres, by the news that they have."""
    lab = LINE | {"links": [{"ends": ends, "wavelengths": 2} for ends in pairwise(ENDS)]}
    requests = {"of": "lightpaths", "from": ENDS, "to": ENDS, "load": 3, "count": 30, "seed": 1}
    steps = [{"requests": requests | {"holding": "30ms", "blocked": {"at_most": "90%"}}}]
    lab["links"].append(["h1", "s1"])
    (file := tmp_path / "requests.yaml").write_text(json.dumps({"lab": lab, "steps": steps}))
    real, simulated = (Attempt(load_scenario(file), Options(keep=None), n).run() for n in (None, 1))
    assert real.status == "passed", real.complaint()
    assert real.steps[0].measured == simulated.steps[0].measured
    assert real.steps[0].measured["blocked"]


@pytest.mark.parametrize("converter", [False, True])
def test_a_backup_gets_another_wavelength_on_the_last_fibre_which_both_take(converter):
    nodes = {"x1": "oxc", "x2": "oxc", "x3": {"kind": "oxc", "converter": converter}, "x4": "oxc"}
    links = [["x1", "x2"], ["x1", "x3"], ["x3", "x2"], ["x2", "x4"]]
    with Lab.up(line(nodes=nodes, links=links), sim=True) as lab:
        row = add(lab, "blue", "x1", "x4", protect="path")
        assert (row["wavelengths"][-1], row["backup_wavelengths"][-1:]) == (1, [2])
        assert converter or not [e for e in lab.events() if e.get("message") == "PathErr"]


def test_the_tail_end_leaves_a_backup_that_is_given_up_though_no_message_can_take_its_route():
    with Lab.up(RING, sim=True) as lab:
        lab.lsp("change", "red", protect="path")
        for fault in ("cut", "x1", "x2"), ("clear",):  # Both ends now listen to the backup.
            lab.fault(*fault)
            lab.settle()
        lab.fault("cut", "x3", "x4", control=True)
        stream = lab.start_traffic("h1", "h2", rate=100, duration=1)
        assert ",".join(lab.lsp("change", "red", protect="none")["path"]) == SHORT
        assert not stream.wait().lost
