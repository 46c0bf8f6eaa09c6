"""`labctl sweep`, as a researcher uses it."""

import csv
import os
import signal
from pathlib import Path
from xml.etree import ElementTree

import pytest

from labctl.files import tree
from labctl.scenario.changes import Change, alternatives, changes_from
from labctl.sweep.estimates import critical_t, estimate
from labctl.sweep.grid import Grid
from tests.lab.conftest import home  # noqa: F401
from tests.lab.tools import labctl, labctl_json, processes_under, start_labctl, until

DELAYS = "lab.links.0.delay=10ms,20ms"
SWEEP = "sweep", "s.yaml", "--sim", "--csv", "r.csv"


def rows(*but):
    found = csv.DictReader(Path("r.csv").read_text().splitlines())
    return [{key: cell for key, cell in row.items() if key not in but} for row in found]


def texts(name):
    return [each.text for each in ElementTree.parse(name).iter() if each.tag.endswith("text")]


def test_every_combination_and_repeat_is_a_row_and_jobs_change_nothing():
    words = "--set", DELAYS, "--set", "steps.load.traffic.count=5,7", "--repeat", 2
    done = labctl(
        *SWEEP, *words, "--jobs", 1, "--svg", "p.svg", "--y", "median_ms", "--title", "A <b>"
    )
    alone = rows("seconds")
    assert [(round(float(r["median_ms"]), -1), r["received"], r["seed"]) for r in alone] == [
        (delay, count, seed) for delay in (10, 20) for count in "57" for seed in "12"
    ]
    assert {"A <b>", "Delay (ms)", "Median delay (ms)", "count 7"} <= set(texts("p.svg"))
    assert "Means of 2 simulated runs" in done.stdout
    labctl(*SWEEP, *words, "--jobs", 2, "--force", "--svg", "p.svg")
    assert rows("seconds") == alone


@pytest.mark.parametrize(
    "words",
    [
        ["--set", "lab.ifmp.idle=1s,5"],
        ["--set", "lab.ifmp.idle=1s,1s"],
        ["--y", "outage"],
        ["--x", "idle"],
        ["--repeat", "10001"],
        ["--svg", "lab.yaml"],
    ],
    ids=" ".join,
)
def test_a_mistake_is_refused_before_the_first_run(words):
    labctl(*SWEEP, *words, status=2)
    assert sorted(os.listdir()) == ["lab.yaml", "s.yaml"]


def test_only_combinations_with_the_same_lab_share_its_plan():
    listed = changes_from([DELAYS, "steps.load.traffic.count=5,7"])
    plans = [point.scenario.plan for point in Grid([Path("s.yaml")], listed, 1, 1, None).points]
    assert [plan.links[0].data[0].delay for plan in plans] == [0.01, 0.01, 0.02, 0.02]
    assert plans[0] is plans[1]


def test_a_failed_run_is_a_row_that_says_why_and_keeps_what_it_measured():
    words = "--set", "steps.0.traffic.loss=0%", "--set", "lab.links.0.loss=0%,50%"
    labctl(*SWEEP, *words, "--svg", "p.svg", status=1)
    good, bad = rows()
    assert (good["status"], good["error"], bad["status"]) == ("passed", "", "failed")
    assert "step 1 (load): expected: loss 0%" in bad["error"] and int(bad["lost"])
    assert bad["expect_ms"] == bad["messages"] == "" and Path(bad["kept"]).is_dir()
    assert any("1 of 2 runs failed" in text for text in texts("p.svg"))


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_interrupted_sweep_keeps_its_rows_and_goes_on(home, jobs):  # noqa: F811
    words = *SWEEP, "--set", "steps.0.traffic.count=5,4000000", "--jobs", jobs
    run = start_labctl(*words)
    until(Path("r.csv").exists)
    run.send_signal(signal.SIGINT)
    said = run.communicate(timeout=60)[1]
    assert run.returncode == 130 and "1 run to do" in said and "Traceback" not in said, said
    assert not processes_under(home)
    (first,) = rows()
    labctl(*SWEEP, "--set", "steps.0.traffic.count=6,5")
    assert [row["sent"] for row in rows()] == ["6", "5"] and rows()[1] == first


def test_a_file_that_is_edited_during_a_sweep_changes_none_of_its_runs():
    run = start_labctl(*SWEEP, "--repeat", 24, "--jobs", 2)
    until(Path("r.csv").exists)
    Path("s.yaml").write_text(Path("s.yaml").read_text().replace("20", "3"))
    run.communicate(timeout=120)
    assert [row["sent"] for row in rows()] == ["20"] * 24


@pytest.mark.parametrize("victim", ["worker", "sweep"])
def test_if_one_process_is_killed_the_others_end_and_the_rows_stay(victim, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    run = start_labctl(*SWEEP, "--set", "steps.0.traffic.count=5,4000000,4000001", "--jobs", 2)
    until(Path("r.csv").exists)
    workers = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
    os.kill(int(workers[0]) if victim == "worker" else run.pid, signal.SIGKILL)
    # Each process holds the output open until it ends.
    said = run.communicate(timeout=60)[1]
    assert ("has died" in said) == (victim == "worker") and "Traceback" not in said, said
    assert [row["sent"] for row in rows()] == ["5"]


def test_run_gives_the_same_results_in_several_processes():
    words = "run", "s.yaml", "--sim", "--repeat", 3, "--set", "lab.links.0.loss=20%", "--jobs"
    one, two = ([run | {"seconds": 0} for run in labctl_json(*words, n)] for n in (1, 2))
    assert one == two and [run["seed"] for run in two] == [1, 2, 3]


@pytest.mark.parametrize("libyaml", [True, False])
def test_a_question_mark_is_text_with_either_parser(libyaml, monkeypatch):
    if not libyaml:
        monkeypatch.delattr("yaml.CBaseLoader", raising=False)
    assert tree.parse("{a: Who? Me?, b: [x?y]}", "")[0] == {"a": "Who? Me?", "b": ["x?y"]}
    assert [each.text for each in alternatives(Change("name", "Who?,\tWhy?"))] == ["Who?", "Why?"]


def test_rows_of_another_sweep_are_neither_mixed_in_nor_lost():
    labctl(*SWEEP, "--set", DELAYS)
    before, lab = Path("r.csv").read_bytes(), Path("lab.yaml").read_text()
    for words in ["--set", DELAYS[:-5]], ["--set", DELAYS, "--seed", 2], []:
        assert "--force" in labctl(*SWEEP, *words, status=2).stderr
    Path("lab.yaml").write_text(f"{lab}ifmp: {{idle: 1s}}\n")
    assert "r.csv:2: this row is from another" in labctl(*SWEEP, "--set", DELAYS, status=2).stderr
    # A comment is no change, and nor is the way in which a spreadsheet saves the file.
    Path("lab.yaml").write_text(f"{lab}# A remark.\n")
    Path("r.csv").write_bytes(b"\xef\xbb\xbf" + before.replace(b"\n", b"\r\n") + b",,,\r\n")
    labctl(*SWEEP, "--set", DELAYS, "--repeat", 2)
    assert Path("r.csv").read_bytes().splitlines()[1::2] == before.splitlines()[1:]


def test_sweeps_that_start_together_keep_their_rows_apart():
    started = [start_labctl("sweep", "s.yaml", "--sim", "--repeat", str(n)) for n in (1, 2, 3)]
    for each in started:
        each.communicate()
    rows = (len(path.read_text().splitlines()) - 1 for path in Path().glob("sweep*.csv"))
    assert sorted(rows) == [1, 2, 3]


def test_without_a_file_the_rows_go_to_a_new_one_and_a_dash_prints_only_them():
    Path("sweep.csv").write_text("mine")
    labctl("sweep", "s.yaml", "--sim")
    assert Path("sweep.csv").read_text() == "mine" and Path("sweep-1.csv").exists()
    printed = labctl("sweep", "s.yaml", "--sim", "--csv", "-", "--set", "name==1+1").stdout
    assert [row["name"] for row in csv.DictReader(printed.splitlines())] == ["'=1+1"]


@pytest.mark.usefixtures("home")
def test_real_labs_run_side_by_side():
    labctl("sweep", "s.yaml", "--csv", "r.csv", "--jobs", 2, "--set", "lab.links.0.delay=0,40ms")
    fast, slow = rows()
    assert fast["seed"] == "" and float(slow["median_ms"]) >= 40 and int(fast["received"]) == 20


def test_intervals_are_students():
    assert [round(critical_t(n), 3) for n in (1, 2, 4, 9, 29, 9999)] == [
        *(12.706, 4.303, 2.776, 2.262, 2.045, 1.96)
    ]
    values = [{"a": value} for value in (2, 4, 4, 5, 10, None)]
    assert str(estimate(values, "a")) == "5.0 ± 3.7"
    assert estimate(values[:1], "a") == (2, None) and estimate(values[-1:], "a") is None
