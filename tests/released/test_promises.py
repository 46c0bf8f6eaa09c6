"""Today's code offers all that each release did, and opens its files. See README.md."""

import inspect
import json
import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.files.cli import labctl as labctl
from tests.lab.conftest import home as home
from tests.lab.tools import ROOT
from tests.released import hand_ins, survey
from tests.released.frozen import RELEASES

# Keys that no doc named, and that said nothing of the running lab. CHANGELOG.md has the step.
WITHDRAWN = "/ifmp/in_step is gone", "/ifmp/poll is gone"
START_LAB = """
def test_a_lab_is_started_with_options(start_lab, tmp_path):
    lab = start_lab("lab.yaml", name="mine", capture=tmp_path / "wires", timeout=60)
    assert lab.name == "mine" and any((tmp_path / "wires").iterdir())
"""


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request, home):
    """Its files are in the current folder."""
    request.param.unpack(Path())
    return request.param


def assert_kept(released, today):
    lost = [each for each in survey.missing(released, today) if not each.endswith(WITHDRAWN)]
    assert not lost, "\n".join(lost)


def run_pytest(*words):
    command = [sys.executable, "-m", "pytest", "-q", "--strict-markers", "--rootdir", ".", *words]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def collected(*words):
    lines = run_pytest("--collect-only", *words).splitlines()
    return {line.partition("::")[0] for line in lines if "::" in line}


@pytest.mark.parametrize(
    ("today", "lost"),
    [
        ({"rows": [{"id": 1, "new": 2}], "more": 3}, []),
        ({"rows": [{"name": 1}]}, ["/rows/0/id is gone"]),
        ({"rows": [{"id": "1"}]}, ["/rows/0/id was 1, and is '1'"]),
        ({"rows": []}, ["/rows was [{'id': 1}], and is []"]),
        (None, ["/rows is gone"]),
    ],
)
def test_only_a_new_key_is_no_loss(today, lost):
    assert list(survey.missing({"rows": [{"id": 1}]}, today)) == lost


def test_every_verb_keeps_its_flags_and_needs_no_new_one(release):
    def required(verb, path=""):
        for name, facts in verb.items():
            if isinstance(facts, dict):
                yield from required(facts, f"{path} {name}")
            elif "required" in facts:
                yield path, name

    def optional(verb):
        """What was required may be left out today, and that breaks no command."""
        if isinstance(verb, dict):
            return {name: optional(facts) for name, facts in verb.items()}
        return verb.replace(", required", "")

    released, today = release.offers["verbs"], survey.verbs()
    assert_kept(optional(released), optional(today))
    verbs = {verb: today[verb] for verb in released}
    assert set(required(verbs)) <= set(required(released))


def test_files_keep_their_keys_and_keywords(release, labctl):
    for kind, keys in survey.schemas(labctl).items():
        assert set(release.offers["schemas"][kind]) <= set(keys)


def test_shipped_scenarios_and_lessons_keep_their_names(release, labctl):
    assert set(release.offers["catalogue"]) <= set(survey.catalogue(labctl))


def test_python_names_keep_their_paths_and_take_the_same_calls(release):
    for name in release.offers["classes"]:
        assert inspect.isclass(pkgutil.resolve_name(name))
    for name, released in release.offers["functions"].items():
        today = survey.parameters(name)
        defaults = {
            key: {"default": facts["default"]} if "default" in facts else {}
            for key, facts in released.items()
        }
        assert_kept({name: defaults}, {name: today})
        signature = inspect.signature(pkgutil.resolve_name(name))
        signature.bind(**{key: None for key, facts in released.items() if "default" not in facts})
        in_order = [key for key, facts in released.items() if facts["kind"] != "KEYWORD_ONLY"]
        assert list(signature.bind(*in_order).arguments) == in_order, name
    assert survey.composed() == release.offers["composed"]


def test_lab_files_give_the_same_addresses_and_ids_and_captures_the_same_fields(release, labctl):
    released = release.answers["printed"]
    today = {line: json.loads(survey.output(labctl, *line.split())) for line in released}
    assert_kept(released, today)


def test_init_generate_and_import_write_the_same_labs(release, labctl):
    for line, released in release.answers["written"].items():
        Path("written.yaml").write_text(survey.output(labctl, *line.split()), "utf-8")
        today = json.loads(survey.output(labctl, "check", "written.yaml", "--json"))
        assert_kept({line: released}, {line: today})


def test_every_scenario_and_every_lessons_check_opens(release):
    yamls = {name: text for name, text in release.files.items() if name.endswith(".yaml")}
    # Those with numbers to fill in are opened when their lessons are handed out and checked.
    for name in [name for name, text in yamls.items() if "{{" in text]:
        Path(name).unlink()
        del yamls[name]
    scenarios = {name for name, text in yamls.items() if "\nsteps:" in text}
    settings = "-o", "scenario_files=*.yaml", "-o", "python_files=none"
    assert collected(*settings, "--ignore", "hand-ins") == scenarios


def test_every_lesson_is_handed_out_as_a_lecturers_own(release, labctl):
    as_they_are = {
        path.parent.name: path.read_text("utf-8") for path in Path().glob("shipped/*/*/lab.yaml")
    }
    assert survey.handed_out(labctl) == release.offers.get("handed out", as_they_are)
    assert_kept(release.offers["grades"], survey.grades())


def test_every_message_of_an_event_log_is_drawn(release, labctl):
    events = [json.loads(line) for line in release.log.splitlines()[1:]]
    kinds = [event["kind"] for event in events]
    assert set(kinds) >= {"message", "state", "row", "reset", "counters", "notice"}
    options = "--keepalives", "--limit", len(events), "--format", "mermaid"
    chart = survey.output(labctl, "graph", "events.jsonl", *options)
    assert chart.count("->>") == kinds.count("message")


def test_a_real_lab_gives_the_same_exit_statuses_json_keys_and_python_results(home):
    today = survey.session()[0]
    for release in RELEASES:
        assert_kept({release.name: release.offers["session"]}, {release.name: today})


@pytest.mark.parametrize(
    ("release", "line"),
    [pytest.param(r, line, id=f"{r.name}-{line}") for r in RELEASES for line in r.marks],
    indirect=["release"],
)
def test_hand_ins_get_the_marks_that_they_got(release, labctl, line):
    run = survey.labctl if line.startswith("grade") or "--sim" not in line else labctl
    assert_kept(release.marks[line], hand_ins.marks(run, line))


@pytest.mark.parametrize(("number", "work"), [(5, "solution"), (6, "solution"), (6, "start")])
def test_a_lesson_gives_the_same_marks_as_a_lecturers_own(release, number, work):
    (lesson,) = Path().glob(f"shipped/lessons/{number}-*")
    needs_a_real_lab = "run:" in (lesson / "check.yaml").read_text("utf-8")
    today = survey.lesson_check(str(lesson), work, *([] if needs_a_real_lab else ["--sim"]))
    assert_kept(release.offers["lessons"][str(lesson)][work], today)


def test_the_pytest_plugin_runs_the_manuals_tests(release):
    for name in "test_other.yml", "other.scenario.yaml", "ignored.yaml":
        Path("project", name).write_text(release.files["project/test_ping.yaml"])
    names = {Path(name).name for name in collected("project")}
    assert names == {"test_lab.py", "test_ping.yaml", "test_other.yml", "other.scenario.yaml"}
    Path("project/test_start.py").write_text(START_LAB)
    assert "4 passed" in run_pytest("project", "-k", "not other")


def changed_scenarios():
    """Those that still ship as they were, with the same lab, run with the shipped ones."""
    seen = set()
    for release in RELEASES:
        shipped = {Path(name): text for name, text in release.files.items() if "shipped/" in name}
        changed = set()
        for path, text in shipped.items():
            today = ROOT / "scenarios" / path.relative_to("shipped")
            if not today.exists() or today.read_text("utf-8") != text:
                changed.add(path)
        labs = [f"labs/{path.name}" for path in changed if path.parent.name == "labs"]
        scenarios = [path for path in shipped if path.parent.name == "shipped"]
        chosen = [p for p in scenarios if p in changed or any(lab in shipped[p] for lab in labs)]
        for path in chosen or [Path("shipped/ifmp-ping-switched.yaml")]:
            text = shipped[path]
            its_labs = [shipped[p] for p in shipped if f"labs/{p.name}" in text]
            if (files := (text, *its_labs)) not in seen:  # Releases share most scenarios.
                seen.add(files)
                yield pytest.param(release, path, id=f"{release.name}-{path.stem}")


@pytest.mark.parametrize(("release", "path"), list(changed_scenarios()), indirect=["release"])
def test_a_released_scenario_passes_on_a_real_lab(release, path):
    survey.output(survey.labctl, "run", str(path))
