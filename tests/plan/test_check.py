import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

LAB = """\
nodes:
  h1: host
  s1: {kind: ip-switch, title: "Zürich \\e[2J"}
  x1: oxc
  s2: {kind: ip-switch, ifmp: {classifier: {ports: [443, 80, 22]}}}
links:
  - [h1, s1]
  - {ends: [x1, s1], data_links: [[7, 8]], loss: 1%}
  - [x1, s2]
lightpaths: [{name: red, path: [s1, x1, s2], wavelength: 5}]
"""


@pytest.fixture
def lab(tmp_path):
    (tmp_path / "lab.yaml").write_text(LAB, "utf-8")
    return tmp_path / "lab.yaml"


def python(*arguments, cwd, **environment):
    command = [sys.executable, *arguments]
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True, timeout=120
    )


def test_check_prints_the_plan_with_titles_made_safe(labctl, lab):
    status, out, err = labctl("check")
    assert (status, err) == (0, "")
    assert "1 host, 2 IP switches, 1 cross-connect, 3 links, 1 lightpath." in out
    for text in ("Zürich \\x1b[2J", "1% loss", "8:7, 1:1", "h1 10.0.1.2, s1 10.0.1.1"):
        assert text in out


def test_check_json_has_nodes_links_lightpaths_and_subnets(labctl, lab):
    plan = json.loads(labctl("check", lab, "--json").out)
    assert [node["name"] for node in plan["nodes"]] == ["h1", "s1", "x1", "s2"]
    assert plan["nodes"][1]["addresses"] == ["10.0.1.1/24", "10.0.2.1/24"]
    assert (plan["links"][1]["data_links"], plan["links"][1]["loss"]) == ([[7, 8]], 0.01)
    assert plan["lightpaths"][0]["data_links"] == [[8, 7], [1, 1]]
    assert [subnet["lightpath"] for subnet in plan["subnets"]] == [None, "red"]


def test_check_points_out_a_node_that_no_link_reaches(labctl, lab):
    lab.write_text(LAB.replace("  - [h1, s1]\n", ""), "utf-8")
    assert "No link joins its 2 parts: s1 with 2 others, h1 alone." in labctl("check").out


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_from_windows_gives_the_same_plan(labctl, lab, encoding):
    clean = labctl("check", "--json").out
    lab.write_text(LAB, encoding, newline="\r\n")
    assert labctl("check", "--json")[:2] == (0, clean)


def test_a_mistake_exits_2_with_nothing_on_stdout(labctl, lab):
    lab.write_text(LAB.replace("1%", "1"), "utf-16", newline="\r\n")
    status, out, err = labctl("check", "--json")
    assert (status, out) == (2, "")
    assert err.startswith('lab.yaml:8: links[1].loss: "1" has no unit.')


def test_a_missing_lab_file_points_to_init(labctl):
    status, _, err = labctl("check")
    assert status == 2
    assert "labctl init" in err


@pytest.mark.parametrize(
    ("file", "argument", "name"),
    [("lab.yaml", "", "Week-3"), ("lab.yml", "", "Week-3"), ("ring.yaml", "ring.yaml", "ring")],
)
def test_a_lab_is_named_after_its_file_or_folder(labctl, file, argument, name):
    Path("Week 3").mkdir()
    Path("Week 3", file).write_text(LAB, "utf-8")
    assert json.loads(labctl("check", Path("Week 3", argument), "--json").out)["name"] == name


def test_init_writes_a_lab_and_overwrites_none_unasked(labctl):
    assert [labctl("init").status, labctl("check").status] == [0, 0]
    Path("lab.yaml").write_text("mine")
    assert (labctl("init").status, Path("lab.yaml").read_text()) == (2, "mine")
    assert [labctl("init", ".", "--force").status, labctl("check").status] == [0, 0]


def test_the_plan_is_the_same_in_another_process(labctl, lab):
    other = python("-m", "labctl", "check", "--json", cwd=lab.parent, PYTHONHASHSEED="12345")
    assert other.stdout == labctl("check", "--json").out


def test_check_prints_a_title_that_the_terminal_cannot_encode(lab):
    result = python("-m", "labctl", "check", cwd=lab.parent, PYTHONIOENCODING="ascii")
    assert (result.returncode, result.stderr) == (0, "")
    assert r"Z\xfcrich" in result.stdout


@pytest.mark.parametrize("command", ["check", "import g.graphml", "decode e.pcap", "--help"])
def test_the_file_verbs_load_neither_mininet_nor_os_ken(lab, command):
    lab.with_name("g.graphml").write_text('<graphml><graph><node id="a"/></graph></graphml>')
    empty_pcap = "d4c3b2a1 0200 0400 00000000 00000000 ffff0000 01000000"
    lab.with_name("e.pcap").write_bytes(bytes.fromhex(empty_pcap))
    result = python("-X", "importtime", "-m", "labctl", *command.split(), cwd=lab.parent)
    assert result.returncode == 0, result.stderr[-1000:]
    loaded = {line.rpartition("|")[2].strip().split(".")[0] for line in result.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"mininet", "os_ken"}
