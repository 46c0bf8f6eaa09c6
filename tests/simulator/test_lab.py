"""`Lab.up(sim=True)`, beside a real lab where the two can be compared."""

import gc
import re
import subprocess
import threading
import weakref

import pytest

from labctl import InputError, Lab, LabError
from labctl.backends import log_file
from labctl.decode import read_packets
from labctl.tables import TABLES
from nodes.ifmp.driver import IfmpDriver
from tests.lab.tools import CHAIN, ROOT, plan

MIXED = """
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch, x1: oxc}
links:
  - {ends: [h1, s1], ifmp: true, lmp: true}
  - {ends: [s1, s2], data_links: [[1, 11], [2, 12]], lmp: {family: ipv6}}
  - [s2, x1]
  - [x1, s3]
  - [s3, h2]
lightpaths: [{name: red, path: [s2, x1, s3], wavelength: 7, label: vlan}]
ifmp: {classifier: never}
"""
# What chance or the moment decides.
VARYING = {"instance", "peer_instance", "packets", "bytes", "timeout", "verifications"}
VARYING |= {"last_verify", "settled", "verifying"}


@pytest.fixture
def lab():
    with Lab.up(CHAIN, sim=True) as simulated:
        yield simulated


def drive(lab):
    """The tables after some of each kind of verb."""
    for node in "s2", "s3":
        lab.redirect(node, "h1", "h2", protocol="udp", src_port=5000, dst_port=6000)
    lab.wait("flows", {"node": "s2", "state": "switched"})
    lab.wait("flows", {"node": "s1", "state": "labelled"})
    delivery = lab.traffic("h1", "h2", count=5, src_port=5000, port=6000)
    assert (delivery.received, delivery.ttls, delivery.simulated) == (5, [61], lab.simulated)
    lab.lsp("add", "back", fec="h1", path=["s3", "s2", "s1"])
    lab.lsp("add", "gold", signal="rsvp", path=["s3", "s2"], bandwidth="1Mbit")
    lab.verify("s1", "s2")
    lab.fault("cut", "s1", "s2", data_link=2, one_way=True)
    lab.wait("alarms", {"state": "localized"}, count=2)
    lab.wait("data-links", {"local_id": [2, 12], "peer": ["s1", "s2"], "state": "Down"}, count=2)
    tables = {}
    for name in TABLES.keys() - {
        "stats",
        "discards",
        "tunnels",
        "ldp-sessions",
        "bindings",
        "bypasses",
    }:
        # The entries that count routed packets come with the traffic's timing.
        rows = [row for row in lab.show(name) if "nw_ttl=64" not in row.get("match", "")]
        # A router that has not yet begun RSVP answers a neighbour's first Hello with ICMP.
        rows = [row for row in rows if name != "flows" or row["dst"] != "10.0.2.1"]
        assert rows
        tables[name] = sorted(
            str([(k, v) for k, v in row.items() if k not in VARYING]) for row in rows
        )
    return tables, list(lab.show("stats")[0])


def test_the_tables_of_a_simulated_lab_are_those_of_a_real_one():
    with Lab.up(plan(MIXED)) as real, Lab.up(plan(MIXED), sim=True) as simulated:
        assert (real.simulated, real.seed, simulated.simulated, simulated.seed) == (
            False,
            None,
            True,
            1,
        )
        assert drive(simulated) == drive(real)


def test_captures_hold_frames_whose_checksums_tshark_finds_sound(tmp_path):
    wide = MIXED.replace("data_links: [[1, 11], [2, 12]]", "data_links: 64")
    with Lab.up(plan(wide), sim=True, capture=tmp_path) as lab:
        lab.redirect("s2", "h1", "h2")
        for options in {"kind": "ping"}, {"size": 3001}, {"ttl": 2}, {"kind": "mix", "flows": 3}:
            assert lab.traffic("h1", "h2", count=3, **options).sent
    subprocess.run(["mergecap", "-w", "all", *tmp_path.glob("*.pcap")], cwd=tmp_path, check=True)
    protocols = "ip", "udp", "icmp"
    checks = [word for name in protocols[:2] for word in ("-o", f"{name}.check_checksum:true")]
    fields = [word for name in protocols for word in ("-e", f"{name}.checksum.status")]
    command = [
        "tshark",
        "-r",
        tmp_path / "all",
        *checks,
        "-E",
        "occurrence=f",
        "-T",
        "fields",
        *fields,
    ]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for column in zip(*(line.split("\t") for line in lines), strict=True):
        assert set(column) - {""} == {"1"}
    summaries = [
        p for p in read_packets(tmp_path / "s1-s2.control1.pcap") if p.message == "LinkSummary"
    ]
    assert max(len(packet.payload) for packet in summaries) > 1500


def test_time_passes_only_while_the_lab_is_waited_for(lab):
    lab.traffic("h1", "h2", count=20)
    before = lab.clock.monotonic()
    assert lab.clock.monotonic() == before
    lab.clock.sleep(55)
    assert lab.clock.monotonic() == before + 55
    assert lab.show("flows")
    lab.clock.sleep(10)
    assert lab.show("flows") == []


def test_a_stream_runs_in_the_background_until_it_is_stopped(lab):
    stream = lab.start_traffic("h1", "h2", duration=3600, port=5000)
    with pytest.raises(LabError, match="Address already in use"):
        lab.start_traffic("h1", "h2", port=5000)
    lab.clock.sleep(2)
    assert stream.running
    delivery = stream.stop()
    assert (delivery.sent, delivery.lost, stream.running) == (201, 0, False)
    assert str(delivery).endswith("simulated")


def test_commands_tcp_and_detaching_are_refused(lab):
    for refused in (
        lambda: lab.exec("h1", "true"),
        lambda: lab.popen("h1", "true"),
        lambda: lab.traffic("h1", "h2", kind="tcp"),
        lambda: Lab.up(CHAIN, sim=True, detach=True),
        lambda: Lab.up(CHAIN, seed=2),
        lambda: Lab.up(CHAIN, sim=True, seed="2"),
    ):
        with pytest.raises(InputError, match=r"simulated|seed"):
            refused()


def test_a_lab_that_cannot_settle_says_why_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    dark = plan("nodes: {a: oxc, b: oxc}\nlinks: [{ends: [a, b], loss: 100%}]")
    with pytest.raises(LabError, match="no Test has crossed it"):
        Lab.up(dark, sim=True)
    assert list(tmp_path.iterdir()) == []


def test_stopping_a_lab_from_another_thread_ends_a_wait(lab):
    threading.Timer(0.05, lab.down).start()
    with pytest.raises(LabError, match="has stopped"):
        lab.clock.sleep(1e9)
    assert not lab.alive


def test_an_agent_that_raises_dies_alone_and_is_started_again(lab, monkeypatch):
    with monkeypatch.context() as broken:
        broken.setattr(IfmpDriver, "rows", lambda *_: 1 / 0)
        assert lab.show("flows", "s2") == []
    assert [row["node"] for row in lab.show("nodes") if row["agent"] == "dead"] == ["s2"]
    (notice,) = (event for event in lab.events() if event.get("cause") == "died")
    assert "ZeroDivisionError" in notice["text"]
    lab.settle()
    assert lab.traffic("h1", "h2", count=20).lost == 0


def test_a_full_log_begins_again_with_every_row(tmp_path, monkeypatch):
    monkeypatch.setattr(log_file, "LARGEST", 60_000)
    with Lab.up(CHAIN, sim=True, keep_log=tmp_path / "kept.jsonl") as lab:
        log, resets = lab.log(), 0
        for _ in range(12):
            lab.traffic("h1", "h2", count=20)
            resets += sum(event["kind"] == "reset" for event in log.read())
        log.close()
    assert resets >= 3
    assert (tmp_path / "kept.jsonl").read_text().count('"format"') == 1


def test_the_manuals_example_runs(monkeypatch, capsys):
    monkeypatch.chdir(ROOT)
    exec(
        re.search(r"```python\n(.*?)```", (ROOT / "docs/testing/simulator.md").read_text(), re.S)[
            1
        ],
        {},
    )
    assert capsys.readouterr().out.startswith("50 of 50 packets arrived")


def test_a_log_whose_rows_alone_would_fill_it_does_not_begin_again_for_ever(monkeypatch):
    monkeypatch.setattr(log_file, "LARGEST", 100_000)
    with Lab.up(CHAIN, sim=True) as lab:
        lab.traffic("h1", "h2", flows=300, count=300, rate=1000)
        lab.clock.sleep(3)
        log = lab.log()
        assert sum(event.get("table") == "flows" for event in log.read()) >= 900
        lab.clock.sleep(5)
        assert "reset" not in {event["kind"] for event in log.read()}


def test_a_lab_that_has_ended_leaves_none_of_its_drivers_in_memory():
    def run():
        with Lab.up(plan(f"{MIXED}ldp: true\nrsvp: true"), sim=True) as lab:
            lab.lsp("add", "blue", signal="rsvp", lightpath=True, head="s2", to="s3")
            lab.traffic("h1", "h2", count=5)
            agents = (switch.agent for switch in lab._session.backend.switches.values())
            return [weakref.ref(driver) for agent in agents for driver in agent.drivers.values()]

    drivers = run()
    gc.collect()
    assert {driver() for driver in drivers} == {None}
