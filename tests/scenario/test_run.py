"""`labctl run` gives a verdict that can be trusted, and that can be red."""

import json
import os
import re
import signal
from pathlib import Path

import junitparser
import pytest

from labctl.decode import read_packets
from labctl.events import read_log
from tests.lab.conftest import home  # noqa: F401
from tests.lab.tools import CHAIN, ROOT, labctl, processes_under, start_labctl, until

pytestmark = pytest.mark.usefixtures("home")


def write(name, *steps, head=""):
    lines = "".join(f"  - {step}\n" for step in steps)
    Path(name).write_text(f"{head}lab: {CHAIN}\nsteps:\n{lines}")
    return name


def test_a_failure_shows_its_place_both_sides_and_events_and_keeps_the_evidence():
    expect = "{show: flows, where: {node: s2, state: switched}, within: 100ms}"
    check = f"{{expect: {expect}, hint: Send more.}}"
    file = write("a.yaml", "traffic: {from: h1, to: h2, count: 3}", check, "fault: clear")
    text = labctl("run", file, status=1).stdout
    assert "a.yaml:4: step 2 failed" in text
    assert "expected: at least 1 rows of flows with node s2, state switched, within 100ms" in text
    assert re.search(r"s2 .* 10\.0\.1\.2 .* routed", text)
    assert "Send more." in text and "is routed" in text
    (kept,) = Path("labctl-failures").iterdir()
    assert sum(p.dst_port == 9000 for p in read_packets(kept / "s2-s3.data1.pcap")) == 3
    assert read_log(kept / "events.jsonl")[1]


@pytest.mark.parametrize("how", [[], ["--sim"]], ids=["real", "simulated"])
def test_each_kind_of_check_can_fail(how):
    steps = {
        "run: {node: h1, command: exit 3}": "status 3",
        "run: {node: h1, command: echo a, output: {lacks: a}}": 'without "a"',
        "run: {node: h1, command: sleep 60, timeout: 200ms}": "did not end",
        "run: {node: h1, command: exit 4, background: true}": "status 4",
        "traffic: {from: h1, to: h2, count: 2, ttl: 64}": "TTL 61",
        "traffic: {from: h1, to: h2, count: 2, initial_ttl: 2, background: true}": "0 of 2",
        "expect: {absent: Config, since: start}": "captured",
        "expect: {messages: [LinkSummaryAck, Config], since: start, within: 0}": "no Config after",
        "expect: {packets: {label: 16}, within: 0}": "0 of",
        "expect: {absent: Hello, for: 30s}": "Hello s",
        "{verify: s1 s2, fails: true}": "it succeeded",
        "reclaim: s2": "has given none",
    }
    steps = {step: why for step, why in steps.items() if not (how and step.startswith("run"))}
    file = write("a.yaml", *steps, head="keep_going: true\n")
    (result,) = json.loads(labctl("run", file, *how, "--json", status=1).stdout)
    for step, detail in zip(result["steps"], steps.values(), strict=True):
        assert step["status"] == "failed" and detail in step["detail"], step


def test_an_agent_that_dies_unasked_fails_a_check_that_would_pass_on_nothing():
    kill = "kill -9 $(basename $(dirname $(grep -lx 'agents 0' /proc/[0-9]*/comm)))"
    steps = f'run: {{node: h1, command: "{kill}"}}', "expect: {show: alarms, count: 0, for: 300ms}"
    assert "stopped by itself" in labctl("run", write("a.yaml", *steps), status=1).stdout


# Each way in which sabotage/sitecustomize.py breaks the product, and a scenario that sees it.
SABOTAGE = {
    "cut-through": "ifmp-cut-through",
    "ttl": "ifmp-udp-no-loss",
    "test": "lmp-bring-up",
    "localization": "lmp-figure-2b",
    "timeout": "ifmp-dead-agent",
    "rerouting": "fault-switch",
}


@pytest.mark.parametrize("sabotage", SABOTAGE)
def test_a_broken_product_fails_the_same_step_real_and_simulated(sabotage):
    path = str(Path(__file__).parent / "sabotage")
    environment = os.environ | {"PYTHONPATH": path, "SABOTAGE": sabotage}
    verdicts = []
    for how in [], ["--sim"]:
        done = labctl("run", SABOTAGE[sabotage], "--json", *how, env=environment, status=1)
        (result,) = json.loads(done.stdout)
        assert result["status"] == "failed" and "stopped by itself" not in done.stdout
        # A data link that is tested again and again may be in any of these at the deadline.
        error = re.sub(r"is in (Test|PasvTest):", "is in Down:", result["error"] or "")
        verdicts.append(([step["status"] for step in result["steps"]], error))
    assert verdicts[0] == verdicts[1]


def test_ctrl_c_leaves_no_lab_and_reports_what_finished():
    quick = write("a.yaml", "run: {node: h1, command: 'true'}")
    slow = write("b.yaml", "run: {node: h1, command: touch began; sleep 50}")
    run = start_labctl("run", quick, slow, quick, "--junit", "out.xml")
    until(Path("began").exists, 60)
    os.killpg(run.pid, signal.SIGINT)
    text, errors = run.communicate(timeout=40)
    assert (run.returncode, errors) == (130, "")
    assert "1 passed, 0 failed, 1 interrupted, 1 skipped" in text
    assert not processes_under(os.environ["LABCTL_HOME"])
    (suite,) = junitparser.JUnitXml.fromfile("out.xml")
    assert [case.is_skipped for case in suite] == [False, True, True]


def test_junit_reads_back_with_markup_and_control_characters():
    noisy = r"""run: {node: h1, command: "printf '<b>]]>&\\033[0m\\000\\377'; exit 1"}"""
    write("a.yaml", noisy, head='name: "<a href=\\"x\\">&amp;\\e\\a é"\n')
    write("b.yaml", "settle: 10s")
    text = labctl("run", ".", "--repeat", 2, "--jobs", 2, "--junit", "out.xml", status=1).stdout
    assert "\x1b" not in text
    (suite,) = junitparser.JUnitXml.fromfile("out.xml")
    cases = list(suite)
    assert [case.is_passed for case in cases] == [False, True, False, True]
    assert cases[0].name == '<a href="x">&amp;\\x1b\\x07 é [1]'
    assert "<b>]]>&\\x1b[0m\\x00\ufffd" in cases[0].result[0].text


def test_a_scenario_runs_against_a_running_lab_and_leaves_it_up():
    labctl("up", CHAIN)
    labctl("run", "ifmp-ping-switched", "--lab", "chain", "--report", "replay.html")
    assert labctl("show", "flows", "s2").stdout.count("switched") == 2
    assert "A long ping is switched" in Path("replay.html").read_text()


def test_the_manuals_examples_pass():
    examples = re.findall(
        r"```yaml\n(.*?)```", (ROOT / "docs/testing/scenarios.md").read_text(), re.S
    )
    for number, text in enumerate(examples):
        Path(f"{number}.yaml").write_text(text)
    assert f"{len(examples)} passed" in labctl("run", ".").stdout
