"""No command writes over its input or a file of another kind, or leaves half a file."""

import os
import resource
import subprocess
from pathlib import Path

import pytest

from labctl import InputError, Lab, LabError
from labctl.decode import read_packets
from labctl.files.kinds import LAB_FILE
from labctl.files.output import Output, write_new_files
from tests.files.cli import labctl as labctl
from tests.lab import tools
from tests.lab.conftest import home as home
from tests.lab.tools import CHAIN


def contents(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


@pytest.fixture
def work(labctl):
    """A folder as a user has it."""
    Path("lab.yaml").write_text(CHAIN.read_text())
    for name in "a.yaml", "b.yaml":
        Path(name).write_text("lab: lab.yaml\nsteps:\n  - settle:\n")
    for name in "notes.txt", "index.html", "pom.xml":
        Path(name).write_text("<project>mine</project>")
    Lab.up(sim=True, capture="wires", keep_log="log.jsonl").down()
    Path("link.html").symlink_to("log.jsonl")
    os.link("lab.yaml", "twin.svg")


@pytest.mark.parametrize(
    "line",
    [
        "run --sim --junit a.yaml b.yaml",
        "run --sim a.yaml --junit pom.xml",
        "run --sim a.yaml --junit out --report ./out",
        "run --sim a.yaml --report lab.yaml",
        "run --sim a.yaml --report index.html",
        "report log.jsonl -o log.jsonl --force",
        "report log.jsonl -o link.html --force",
        "report log.jsonl -o notes.txt --force",
        "graph lab.yaml -o twin.svg --force",
        "graph log.jsonl -o lab.yaml --format svg --force",
        "generate line 2 -o a.yaml --force",
        "init log.jsonl --force",
        "study --sample --csv wires/s1-s2.data1.pcap --force",
    ],
)
def test_an_input_or_a_file_of_another_kind_stays_as_it_is(labctl, work, line):
    before = contents()
    done = labctl(*line.split())
    assert done.status == 2 and done.err.count("\n") == 1
    assert contents() == before


@pytest.mark.parametrize(
    "line",
    [
        "run --sim a.yaml --junit out",
        "run --sim a.yaml --report out",
        "report log.jsonl -o out --force",
        "graph lab.yaml -o out --force",
        "graph log.jsonl --sequence --format mermaid -o out --force",
        "generate line 2 -o out --force",
    ],
)
def test_an_empty_file_and_one_of_its_own_kind_are_replaced(labctl, work, line):
    Path("out").touch()
    assert [labctl(*line.split()).status for _ in range(2)] == [0, 0]
    assert Path("out").stat().st_size


def test_a_log_is_not_kept_over_a_lab_file(work):
    with pytest.raises(InputError, match="is a lab file"):
        Lab.up(sim=True, keep_log="lab.yaml")


def test_earlier_captures_are_moved_aside_and_the_command_says_where(home):
    def pings(path):
        return sum(packet.ip_protocol == 1 for packet in read_packets(path))

    with Lab.up(CHAIN, sim=True, capture="wires") as lab:
        lab.traffic("h1", "h2", kind="ping", count=3)
    Path("wires/notes.txt").write_text("mine")
    said = tools.labctl("up", CHAIN, "--capture", "wires").stderr
    assert f"Moved the earlier captures to {Path('wires/earlier-1').absolute()}" in said
    assert [pings(f"wires/{where}/s1-s2.data1.pcap") for where in (".", "earlier-1")] == [0, 6]
    tools.labctl("up", CHAIN, "--capture", "wires", status=None)  # It is running already.
    assert {path.name for path in Path("wires").iterdir() if path.suffix != ".pcap"} == {
        "earlier-1",
        "notes.txt",
    }

    capture = "capture", "s1", "s2", "--count", 1, "-o"
    assert "is not a capture" in tools.labctl(*capture, "wires/notes.txt", status=2).stderr
    said = tools.labctl(*capture, "wires/earlier-1/s1-s2.data1.pcap").stderr
    assert "s1-s2.data1-1.pcap" in said and pings("wires/earlier-1/s1-s2.data1-1.pcap") == 6
    assert len(list(read_packets("wires/earlier-1/s1-s2.data1.pcap"))) == 1


def test_standard_output_by_its_path_is_added_to_and_not_replaced(tmp_path):
    with (log := tmp_path / "log").open("a") as file:
        file.write("earlier\n")
        file.flush()
        subprocess.run([*tools.LABCTL, "init", "/dev/stdout"], stdout=file, check=True)
    assert log.read_text().startswith("earlier\n# A lab")


def test_a_dangling_link_counts_as_an_existing_file(tmp_path):
    (tmp_path / "link").symlink_to("target")
    with pytest.raises(InputError, match="--force"):
        Output(tmp_path / "link", LAB_FILE)


def test_overwriting_keeps_the_link_and_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    Output(link, LAB_FILE, force=True).write("new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_full_disk_leaves_the_folder_as_it_was(tmp_path):
    (old := tmp_path / "lab.yaml").write_text("old")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 24, limits[1]))
    large = bytes(1 << 25)
    try:
        for path in old, tmp_path / "new.yaml":
            with pytest.raises(LabError, match="cannot write it"):
                Output(path, LAB_FILE, force=True).write(large)
        with pytest.raises(LabError, match="cannot write it"):
            write_new_files(tmp_path / "a/b", {"small": b"1", "c/large": large})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert list(tmp_path.iterdir()) == [old] and old.read_text() == "old"
