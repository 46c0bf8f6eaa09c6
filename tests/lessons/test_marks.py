"""Right answers and lazy ones, marked in simulated labs."""

import json
import re
from pathlib import Path

import pytest

from labctl.decode import read_packets
from labctl.lessons.catalogue import find_lesson, lessons
from labctl.lessons.marking import blank_sheet, check_of, mark
from tests.released.frozen import RELEASES

SIMULATED = "123456"


@pytest.fixture
def marks(tmp_path):
    """Of a lab file's text, rule by rule."""

    def of(lesson, text):
        (tmp_path / "lab.yaml").write_text(text)
        sheet = mark(lesson, tmp_path / "lab.yaml", seed=1)
        assert all(not rule.detail for rule in sheet.rules), "a failure gives its numbers away"
        return [rule.marks for rule in sheet.rules]

    return of


def lab_of(lesson, solved):
    return lesson.files(solved)["lab.yaml"].decode()


def changed(text, changes):
    for pattern, new in changes.items():
        text, count = re.subn(pattern, new, text)
        assert count, pattern
    return text


def classifier(settings):
    return {r"classifier: \{packets.*": f"classifier: {settings}"}


def times(lifetime, idle):
    return {r"lifetime: \w+, idle: \w+": f"lifetime: {lifetime}s, idle: {idle}s"}


def ports(red, green, blue):
    chosen = {"r2": red, "g2": green, "b2": blue}
    return {rf"({end}\].*null, )\d": rf"\g<1>{port}" for end, port in chosen.items()}


def blue(through, more=""):
    return {r"\Z": f"  - {{name: blue, path: [s1, x1, {through}, x4, s2], wavelength: 2{more}}}\n"}


ALIKE = {r"    ifmp: \{classifier.*\n": ""}
# What a student might do to the standard lab that is handed out, and what that earns.
ANSWERS = {
    "1 deletes every classifier": (ALIKE | {r"(?m)^ifmp:.*\n.*\n": ""}, [0, 0, 0, 0]),
    "1 labels everything": (ALIKE | classifier("always"), [0, 0, 0, 0]),
    "1 copies the milliseconds": (ALIKE | classifier("{packets: 75}"), [3, 3, 0, 0]),
    "1 is one packet too eager": (ALIKE | classifier("{packets: 15}"), [0, 0, 0, 2]),
    "1 is just late enough": (ALIKE | classifier("{packets: 16}"), [3, 3, 2, 2]),
    "1 is one packet too late": (ALIKE | classifier("{packets: 41}"), [3, 3, 0, 2]),
    "1 mends neither end": ({"packets: 10": "packets: 20"}, [0, 0, 0, 0]),
    "2 deletes the range of s2": ({r", ifmp: \{labels: \[400, 501\]\}": ""}, [0, 0, 0]),
    "2 copies the trunk everywhere": (
        {r"\[400, 501\]": "[100, 501]", r"\w+, labels: \[\d00, \d99\]": "vlan, labels: [100, 103]"},
        [0, 4, 0],
    ),
    "2 takes more than the trunk passes": (
        {r"\[400, 501\]": "[100, 505]", r"\w+, labels: \[\d00, \d99\]": "vlan, labels: [100, 105]"},
        [3, 0, 3],
    ),
    "3 deletes the settings": ({r", ifmp: \{.*?\}": ""}, [0, 0, 0]),
    "3 copies the first numbers": (times(300, 20), [0, 0, 0]),
    "3 takes the least": (times(1, 1), [0, 0, 0]),
    "3 forgets that refreshes come thrice": (times(2, 4), [0, 0, 4]),
    "3 is a second too long": (times(10, 8), [0, 0, 0]),
    "4 deletes the classifier": ({r"ifmp:\n.*\n": ""}, [0, 0, 0]),
    "4 labels nothing": (classifier("{packets: 1000}"), [0, 0, 0]),
    "4 copies the paces": (classifier("{packets: 100, within: 50ms}"), [0, 0, 0]),
    "4 takes the patient one of the handout": (classifier("{packets: 100, within: 5s}"), [3, 0, 0]),
    "4 fits the mix and not the task": (classifier("{packets: 7}"), [0, 0, 0]),
    "4 forgets the call": (classifier("{packets: 13}"), [3, 4, 0]),
    "5 trusts the plan": (ports(2, 9, 7), [0, 0, 0]),
    "5 looks the ports up in the table": (ports(1, 6, 3), [0, 0, 0]),
    "5 takes the dark fibre": (ports(7, 5, 8), [3, 3, 0]),
    "5 leaves the choice to the lab": ({r", data_links: \[null.*\]": ""}, [0, 0, 0]),
    "6 follows red": (blue("x2, x3", ", label: vlan"), [0, 0, 0]),
    "6 shuns every alarm on red": (blue("x5", ", label: vlan"), [0, 0, 0]),
    "6 keeps MPLS": (blue("x5, x3"), [5, 2, 0]),
}


@pytest.mark.parametrize("answer", ANSWERS)
def test_an_answer_earns_only_the_rules_that_it_understands(marks, answer):
    lesson, (changes, earned) = find_lesson(answer[0]), ANSWERS[answer]
    assert marks(lesson, changed(lab_of(lesson, False), changes)) == earned


def test_choosing_by_port_is_no_way_round_lesson_1(marks):
    shortcut = Path(__file__).with_name("lesson-1-shortcut.txt").read_text()
    assert marks(find_lesson("1"), shortcut) == [0, 0, 0, 0]
    assert marks(find_lesson("1"), shortcut.replace("5001", "6143")) == [0, 0, 0, 0]


@pytest.mark.parametrize("number", SIMULATED)
def test_each_student_can_solve_their_variant_and_not_with_anothers_solution(marks, number):
    standard = find_lesson(number)
    mine, friends = standard.for_student("Student A"), standard.for_student("Student B")
    assert sum(marks(friends, lab_of(friends, True))) == 10
    assert sum(marks(mine, lab_of(friends, True))) < 10


def test_every_digger_of_lesson_6_can_be_got_round(marks):
    variants = (find_lesson("6").for_student(f"s{n}") for n in range(40))
    diggers = {lesson.values["digger"]["number"]: lesson for lesson in variants}
    assert len(diggers) == 7
    for lesson in diggers.values():
        assert sum(marks(lesson, lab_of(lesson, True))) == 10


# A release that was frozen with hand-ins has them marked in tests/released.
@pytest.mark.parametrize(
    "release", [r for r in RELEASES if not r.marks], ids=lambda release: release.name
)
@pytest.mark.parametrize("number", SIMULATED)
def test_a_releases_solution_keeps_full_marks(marks, release, number):
    lesson = find_lesson(number)
    text = release.files[f"shipped/lessons/{lesson.folder.name}/solution/lab.yaml"]
    assert sum(marks(lesson, text)) == 10


@pytest.mark.parametrize("lesson", lessons()[:6], ids=lambda lesson: lesson.key)
def test_no_hint_or_rule_has_a_number_but_in_a_nodes_name(lesson):
    texts = [entry.spec.hint or "" for entry in check_of(lesson).entries]
    texts += [rule.name for rule in blank_sheet(lesson).rules]
    assert re.findall(r"\b\d+", " ".join(texts)) == []


def test_a_check_writes_its_captures_and_a_replay_that_keep_its_secrets(labctl):
    labctl("lesson", "start", 6, "work")
    done = labctl("lesson", "check", "work", "--sim", "--capture", "a/b", "--report", "r.html")
    assert done.status == 1
    assert "ChannelStatus" in {p.message for p in read_packets("a/b/x2-x3.control1.pcap")}
    log = [json.loads(line) for line in Path("a/b/events.jsonl").read_text().splitlines()]
    assert "secret" in {event.get("cause") for event in log}
    assert "fault" not in {event.get("cause") for event in log}
    replay = Path("r.html").read_text()
    assert "Blue works, on a wavelength" in replay
    assert "cut x2 x3" not in replay


@pytest.mark.parametrize(("verb", "written"), [("start", False), ("solution", True)])
def test_the_record_of_lesson_5_has_its_answer_and_so_needs_full_marks(labctl, verb, written):
    labctl("lesson", verb, 5, "work")
    done = labctl("lesson", "check", "work", "--sim", "--capture", "wires", "--report", "r.html")
    assert Path("wires").exists() == Path("r.html").exists() == written
    assert ("need full marks" in done.err) != written


@pytest.mark.parametrize("option", ["--capture work/lab.yaml", "--report work", "--report no/r"])
def test_a_place_that_cannot_be_written_is_refused_before_the_marking(labctl, option):
    labctl("lesson", "start", 6, "work")
    done = labctl("lesson", "check", "work", *option.split())
    assert (done.status, done.out) == (2, "")
    assert option.split()[1] in done.err
