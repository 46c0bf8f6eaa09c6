"""What `grade` and `lesson check` write never takes the place of an input, or of another kind."""

import shutil
from pathlib import Path

import pytest

from labctl.lessons.catalogue import find_lesson
from tests.lessons.downloads import table, write, zipped
from tests.lessons.hand_in_samples import GOOD

WORKSHEET = "Identifier,Full name,Grade,Last modified (grade)\nParticipant 1,A,,\n"
FEEDBACK = "missing: there is no lab.yaml.\n"


def everything():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def office(labctl):
    shutil.copytree(find_lesson("1").folder, "own")
    moodle = {"A_1_assignsubmission_file/lab.yaml": GOOD}
    write(Path("class"), {"ann.txt": GOOD, "bob/bob.txt": FEEDBACK, "bob/a.pdf": "", "cy.yaml": ""})
    write(Path(), {"moodle.zip": zipped(moodle), "w.csv": WORKSHEET, "other.csv": "ID\n1\n"})
    write(Path(), {"list/A.txt": WORKSHEET, "notes/ann.txt": "Ask her.", "own/solution/a.csv": "a"})
    write(Path(), {"wires/events.jsonl": GOOD, "page.html": "<html>", "work/lab.yaml": GOOD})
    Path("link.csv").symlink_to("class/cy.yaml")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("class --feedback class", "ann.txt is an input"),
        ("class --feedback class/bob", "class/bob is an input"),
        ("class --feedback own/solution", "solution is an input"),
        ("class --feedback notes", "is not a student's feedback"),
        ("class --feedback . -o ann.txt", "named twice"),
        ("moodle.zip --roster list/A.txt --feedback list", "A.txt is an input"),
        ("class -o class/cy.yaml", "is an input"),
        ("class -o link.csv", "is an input"),
        ("class -o class/bob/bob.txt", "is an input"),
        ("class -o own/handout.md", "is an input"),
        ("class -o own/solution/a.csv", "is an input"),
        ("class -o other.csv", "is not a file of marks"),
        ("moodle.zip -o moodle.zip", "must not name the same file"),
        ("moodle.zip --roster w.csv --gradebook w.csv", "must not name the same file"),
        ("moodle.zip --roster w.csv --gradebook own/check.yaml", "is an input"),
        ("moodle.zip --roster w.csv --gradebook other.csv", "is not a gradebook's import"),
    ],
)
def test_force_replaces_no_input_and_no_file_of_another_kind(labctl, office, words, cause):
    before = everything()
    done = labctl("grade", "own", *words.split(), "--sim", "--force")
    assert (done.status, everything()) == (2, before)
    assert cause in done.err


def test_force_replaces_earlier_marks_and_feedback_that_lie_among_the_work(labctl):
    solution = find_lesson("1").files(solved=True)["lab.yaml"]
    write(Path(), {"a_101_9001_lab.yaml": solution, "b_102_9002_lab.yaml": "nodes: ["})
    words = "grade", 1, ".", "--sim", "--feedback", "f", "--gradebook", "in.csv"
    assert labctl(*words).status == 0
    assert "Add --force" in labctl(*words).err
    write(Path(), {"a_101_9001_lab.yaml": "nodes: ["})
    assert labctl(*words, "--force").status == 0
    rows = table(Path("marks.csv").read_text("utf-8"))
    assert {student: row["marks"] for student, row in rows.items()} == {"a": "0", "b": "0"}
    assert Path("f/a.txt").read_text().startswith("invalid: ")
    assert "a,101,,,,0" in Path("in.csv").read_text("utf-8")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--report work/lab.yaml", "is an input"),
        ("--report own/handout.md", "is an input"),
        ("--report page.html", "is not a report"),
        ("--capture wires", "is a lab file, and not an event log"),
    ],
)
def test_a_check_records_over_no_input_and_no_file_of_another_kind(labctl, office, words, cause):
    before = everything()
    done = labctl("lesson", "check", "own", "work", "--sim", *words.split())
    assert (done.status, everything()) == (2, before)
    assert cause in done.err


def test_a_check_moves_earlier_captures_aside_with_their_log(labctl):
    labctl("lesson", "start", 6, "work")
    words = "lesson", "check", "work", "--sim", "--capture", "wires"
    labctl(*words)
    first = {path.name: path.read_bytes() for path in Path("wires").iterdir()}
    assert "Moved the earlier captures to wires/earlier-1." in labctl(*words, "--seed", 2).err
    assert {path.name: path.read_bytes() for path in Path("wires/earlier-1").iterdir()} == first
    assert {path.name for path in Path("wires").iterdir()} == {*first, "earlier-1"}


def test_a_link_to_the_solution_is_not_marked(labctl):
    Path("work").mkdir()
    Path("work/peer.py").symlink_to(find_lesson("7").folder / "solution/peer.py")
    done = labctl("lesson", "check", 7, "work")
    assert (done.status, done.out) == (2, "")
    assert "a link that leads out" in done.err
