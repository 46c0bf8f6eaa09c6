import csv
import io
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from labctl.lessons.catalogue import find_lesson
from labctl.lessons.grading import Row, as_csv, as_text, submissions
from labctl.lessons.marking import Rule, Sheet

OWN_LESSON = {
    "own/handout.md": "# Say hello\n",
    "own/lab.yaml": "nodes: {h1: host}\n",
    "own/answer.py": "",
    "own/check.yaml": """
lab: lab.yaml
x-lesson: {hand_in: answer.py}
steps:
  - run: {node: h1, command: python3 answer.py, output: hello, timeout: 1h}
    marks: 2
""",
}
HANGS = "import pathlib, time\npathlib.Path({!r}).touch()\ntime.sleep(200)\n"


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def table(text):
    return {row["student"]: row for row in csv.DictReader(io.StringIO(text.lstrip("\ufeff")))}


def outcomes(folder):
    rows = table((folder / "marks.csv").read_text(encoding="utf-8"))
    return {student: (row["status"], row["marks"]) for student, row in rows.items()}, rows


def test_each_submission_gets_its_own_row(shell):
    lesson = find_lesson("5").folder
    good = (lesson / "solution/lab.yaml").read_text()
    files = {
        "Zoë, Ann/lesson5/Lab.YML": good.replace("\n", "\r\n").encode("utf-16"),
        "Zoë, Ann/lesson5/._lab.yaml": "clutter",
        "=1+1.yaml": good.replace("null, 6, null", "null, 8, null"),
        "broken/lab.yaml": "nodes: [",
        "rewired/lab.yaml": good.replace("[1, 11], [2, 12]", "[1, 12], [2, 11]"),
        "empty/notes.txt": "",
        "packed.zip": "PK",
        "two/a/lab.yaml": good,
        "two/b/lab.yaml": good,
        "__MACOSX/lab.yaml": good,
    }
    write(folder := shell.folder / "class", files)
    (folder / "linked.yaml").symlink_to(lesson / "solution/lab.yaml")
    os.mkfifo(folder / "pipe.yaml")
    done = shell.run("labctl grade 5 class --jobs 3 --feedback notes")
    found, rows = outcomes(shell.folder)
    assert found == {
        "Zoë, Ann": ("passed", "10"),
        "'=1+1": ("failed", "6"),
        **dict.fromkeys(["broken", "rewired", "two", "linked", "pipe"], ("invalid", "0")),
        **dict.fromkeys(["empty", "packed"], ("missing", "0")),
    }
    assert (done.returncode, shell.labs()) == (0, [])
    assert list(rows["'=1+1"].values())[3:] == ["10", "3", "3", "0", ""]
    assert rows["broken"]["note"].startswith("lab.yaml:1:")
    assert "Unpack" in rows["packed"]["note"]
    assert "light one way only" in (shell.folder / "notes/=1+1.txt").read_text()


def test_a_hanging_submission_costs_only_its_own_row(shell):
    began = shell.folder / "began"
    files = {"class/hangs.py": HANGS.format(str(began)), "class/wrong.py": "print('bye')"}
    write(shell.folder, OWN_LESSON | files | {"class/good.py": "print('hello')"})
    (scratch := shell.folder / "scratch").mkdir()
    done = shell.run("TMPDIR=$PWD/scratch labctl grade own class --jobs 3 --timeout 12s")
    found, _ = outcomes(shell.folder)
    assert found == {"good": ("passed", "2"), "hangs": ("timeout", ""), "wrong": ("failed", "0")}
    assert began.exists()
    assert (done.returncode, shell.labs(), list(scratch.iterdir())) == (1, [], [])


def test_ctrl_c_keeps_the_marks_so_far_and_stops_the_labs(shell):
    began = shell.folder / "began"
    files = {"class/a.py": "print('hello')", "class/b.py": HANGS.format(str(began))}
    write(shell.folder, OWN_LESSON | files | {"class/c.py": "print('hello')"})
    words = [sys.executable, "-m", "labctl", "grade", "own", "class"]
    with subprocess.Popen(words, cwd=shell.folder, env=shell.environment) as grading:
        deadline = time.monotonic() + 100
        while not began.exists() and grading.poll() is None and time.monotonic() < deadline:
            time.sleep(0.05)
        grading.send_signal(signal.SIGINT)
    found, _ = outcomes(shell.folder)
    assert found == {"a": ("passed", "2"), "b": ("interrupted", ""), "c": ("interrupted", "")}
    assert (grading.returncode, shell.labs()) == (130, [])


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("9 class", 'there is no lesson "9"'),
        ("1 nowhere", "nowhere: cannot list it"),
        ("1 class/ann", "has no submissions"),
        ("1 class -o old.csv", "old.csv exists already"),
        ("1 class -o nowhere/marks.csv", "cannot write a file there"),
        ("1 class --feedback old.csv", "cannot make a folder there"),
        ("1 class --feedback class", "class is not empty"),
        ("1 class --timeout soon", "--timeout: "),
    ],
)
def test_bad_input_is_named_before_any_marking(labctl, words, cause):
    write(Path(), {"class/ann/.hidden": "", "old.csv": "kept"})
    done = labctl("grade", *words.split())
    assert done.status == 2
    assert cause in done.err
    assert Path("old.csv").read_text() == "kept"
    assert not Path("marks.csv").exists()


def test_no_two_submissions_share_a_name(tmp_path):
    names = ["ann/lab.yaml", "ann.yaml", "ann.yaml.yml", "bo.yaml", "bo.yml", "cy.yaml", "m.csv"]
    write(tmp_path, dict.fromkeys(names, ""))
    found = submissions(tmp_path, [tmp_path / "m.csv"])
    assert list(found) == ["ann", "ann.yaml", "ann.yaml.yml", "bo.yaml", "bo.yml", "cy"]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        *((text, f"'{text}") for text in ("=1", "+1", "-1", "@SUM(A1)", " =1", "\uff1d1", '"=1')),
        ("\t=1", "\\t=1"),
        ("a\r\n=1", "a\\r\\n=1"),
        ("a;=1", "a;'=1"),
        ("O'Neil-Smith, \u674e", "O'Neil-Smith, \u674e"),
        (os.fsdecode(b"Zo\xeb"), "Zo\\udceb"),
    ],
)
def test_a_cell_is_one_line_and_never_a_formula(text, cell):
    assert as_text(text) == cell


def test_rule_names_and_notes_are_guarded_too():
    text = as_csv(Sheet("", [Rule("=rule", 2)]), [Row('a "b", c', "invalid", note="=note")])
    assert text.startswith("\ufeffstudent,status,marks,out_of,'=rule,note\r\n")
    assert list(table(text)['a "b", c'].values())[1:] == ["invalid", "0", "2", "0", "'=note"]
