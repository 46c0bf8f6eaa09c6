"""`labctl study`, as a user runs it."""

import csv
import io
import json
import os
import pty
import subprocess
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import pytest
from typer.testing import CliRunner

from labctl.cli.main import build_app
from labctl.errors import InputError
from labctl.study import Choice, grid, sample, study, study_frames
from labctl.study.plot import plot
from tests.lab.tools import LABCTL, ROOT, labctl
from tests.study.traffic import as_pcap, flow, merged

CAPTURE = as_pcap(merged(flow(0, 41, size=1000), flow(0, 9, port=2, size=100), flow(0, 1, ttl=1)))
SVG = "{http://www.w3.org/2000/svg}"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.pcap").write_bytes(CAPTURE)


def invoke(words):
    return CliRunner().invoke(build_app("study"), ["study", *words.split()], catch_exceptions=False)


def test_the_table_csv_json_and_plot_agree_with_nothing_of_linux():
    elsewhere = {"PATH": "", "PYTHONPATH": str(ROOT / "tests/simulator/not_linux")}
    words = "study", "a.pcap", "--packets", "10,always", "--idle", "2s"
    done = labctl(*words, "--csv", "t.csv", "--svg", "p.svg", env=elsewhere)
    headline, note, _, *table = done.stdout.splitlines()
    assert headline == "a.pcap: 50 IPv4 packets and 41,900 bytes in 2.0 s."
    assert note == "Left out 1 of 51 frames: 1 with a TTL of 1 or 0."
    assert [" ".join(line.split()) for line in table[1:]] == [
        "1 1s 2s 96.0 97.4 2.0 2 1.0 2",
        "10 1s 2s 62.0 74.0 0.78 1 0.5 1",
    ]
    rows = json.loads(invoke("a.pcap --packets 1 --packets 10 --idle 2s --json").stdout)["rows"]
    written = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert written == [{key: str(value) for key, value in row.items()} for row in rows]
    assert {headline, note} <= {text.text for text in ElementTree.parse("p.svg").iter(f"{SVG}text")}


def test_a_capture_can_be_piped_in_and_the_csv_out():
    done = labctl("study", "-", "--csv", "-", input=CAPTURE, text=False)
    assert len(done.stdout.splitlines()) == 1 + 15 and b"stdin: 50 IPv4 packets" in done.stderr


def test_stdin_may_be_in_memory_as_in_a_browser(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(CAPTURE)))
    assert study("-").packets == 50


def test_a_terminal_shows_progress():
    ours, theirs = pty.openpty()
    command, shown = [*LABCTL, "study", "a.pcap"], b""
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        with suppress(OSError), open(ours, "rb", buffering=0) as terminal:
            while more := terminal.read(4096):
                shown += more
        assert b"frames" in shown and b"%" in shown and b"\x1b" not in run.stdout.read()


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("", "name a capture, or else add --sample"),
        ("a.pcap --sample", "name a capture, or else"),
        ("b.pcap", "b.pcap: No such file"),
        (".", r"\.: Is a directory"),
        ("a.pcap --packets 0", "--packets: 0 is out of range"),
        ("a.pcap --packets 1,,3", "--packets: expected a whole number"),
        ("a.pcap --idle 10", '--idle: "10" has no unit'),
        ("a.pcap --idle 10ms", "--idle: .* from 1s to"),
        ("a.pcap --setup 2s", "--setup: .* to 500ms"),
        ("a.pcap --flow-type 0", "--flow-type: "),
        ("a.pcap --protocols quic", "--protocols: "),
        ("a.pcap --packets " + ",".join(map(str, range(1, 99))), "294 rows"),
        ("a.pcap --csv - --json", "only one of"),
        ("a.pcap --csv ./a.pcap --force", "is an input"),
        ("a.pcap --csv x --svg x", "named twice"),
        ("--sample --csv x --svg a.pcap", "is a capture, and not a drawing"),
        ("a.pcap --csv x --svg none/p.svg", "there is no folder"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(words, complaint):
    with pytest.raises(InputError, match=complaint):
        invoke(words)
    assert os.listdir() == ["a.pcap"] and Path("a.pcap").read_bytes() == CAPTURE


def test_the_manual_shows_what_the_sample_gives():
    manual = (ROOT / "docs/learning/study.md").read_text("utf-8")
    shown = invoke("--sample --packets 1,10,100 --idle 2s,60s").stdout
    assert f"$ labctl study --sample --packets 1,10,100 --idle 2s,60s\n{shown}```" in manual


def test_the_plot_puts_each_row_where_its_axes_say():
    report = study_frames("<b>&\x1b", sample.frames(30), grid([1, 10], idle=[5]))
    root = ElementTree.fromstring(plot(report))
    places = {}
    for text in root.iter(f"{SVG}text"):
        places.setdefault(text.text, (float(text.get("x")), float(text.get("y")) - 0.35 * 14))
    assert report.headline.startswith("<b>&\\x1b") and report.headline in places
    *_, first_panel = [line for line in root.iter(f"{SVG}polyline") if "#0b" in line.get("stroke")][
        :2
    ]
    points = [map(float, point.split(",")) for point in first_panel.get("points").split()]
    (one, _), (ten, _), (_, none), (_, whole) = map(places.get, ["1", "10", "0%", "100%"])
    for row, (x, y) in zip(report.rows, points, strict=True):
        assert 10 ** ((x - one) / (ten - one)) == pytest.approx(row.peak_labels, rel=0.01)
        assert 100 * (y - none) / (whole - none) == pytest.approx(row.percent_packets, abs=0.1)


def test_a_study_in_which_nothing_is_switched_can_be_plotted():
    report = study_frames("test", flow(0, 1), [Choice(10, 1, 5)])
    assert len(list(ElementTree.fromstring(plot(report)).iter(f"{SVG}polygon"))) == 1 + 4
