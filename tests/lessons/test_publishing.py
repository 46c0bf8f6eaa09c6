"""A lesson hands out its own files and those that it declares, whole or not at all."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from labctl.lessons.catalogue import find_lesson
from labctl.site.archives import project_files
from labctl.site.content import choose_content
from tests.lab.test_unprivileged import AS_ROOT
from tests.lessons.downloads import write

PRIVATE = ["marks.csv", "roster.csv", "submissions.zip", "ann.yaml", "class/ann/lab.yaml"]
PRIVATE += ["exam.pdf", "solution/marks.csv"]


@pytest.fixture
def mine(tmp_path):
    shutil.copytree(find_lesson("2").folder, folder := tmp_path / "mine")
    write(folder, {"handout.md": "# Mine\n", "figure.png": "", "solution/notes.md": ""})
    write(folder, dict.fromkeys(PRIVATE, "private"))
    return folder


def declare(folder, names):
    check = folder / "check.yaml"
    check.write_text(check.read_text().replace("x-lesson:\n", f"x-lesson:\n  files: [{names}]\n"))


def names_in(folder):
    return {path.name for path in Path(folder).iterdir()}


def test_what_lies_beside_a_lesson_is_left_out_and_named(labctl, mine):
    done = labctl("lesson", "start", mine, "work")
    assert names_in("work") == {"handout.md", "lab.yaml"}
    assert "Left out: ann.yaml, class, exam.pdf, figure.png, marks.csv, roster.csv," in done.err
    assert "x-lesson: {files: [" in done.err
    assert "solution/marks.csv" in labctl("lesson", "solution", mine, "solved").err
    assert names_in("solved") == {"handout.md", "lab.yaml", "answers.md"}
    assert "Left out" not in labctl("lesson", "start", 7).err


def test_a_declared_file_is_handed_out_and_one_of_the_solution_only_with_it(labctl, mine):
    declare(mine, "figure.png, solution/notes.md")
    labctl("lesson", "start", mine, "work")
    labctl("lesson", "solution", mine, "solved")
    assert names_in("work") == {"handout.md", "lab.yaml", "figure.png"}
    assert names_in("solved") - names_in("work") == {"answers.md", "notes.md"}


@pytest.mark.parametrize("solutions", [False, True])
def test_a_site_holds_only_a_lessons_own_and_declared_files(mine, solutions):
    declare(mine, "figure.png, solution/notes.md")
    said = []
    files = project_files(choose_content([mine], [], solutions, said.append))
    own = {"handout.md", "lab.yaml", "check.yaml", "variants.yaml", "figure.png"}
    solved = {f"solution/{name}" for name in ("lab.yaml", "answers.md", "notes.md") if solutions}
    assert {name.partition("/mine/")[2] for name in files if "/mine/" in name} == own | solved
    assert "marks.csv, roster.csv" in said[1]


def test_the_lab_that_a_check_names_is_the_lessons_own(labctl):
    check = "lab: net.yaml\nx-lesson: {hand_in: a.py}\nsteps: []\n"
    write(Path("own"), {"handout.md": "# A", "net.yaml": "", "a.py": "", "check.yaml": check})
    labctl("lesson", "start", "own", "work")
    assert names_in("work") == {"handout.md", "net.yaml", "a.py"}


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        *((name, "cannot be handed out") for name in ("../a", "/a", "class/ann", "check.yaml")),
        *((name, "no such file, but check.yaml lists it") for name in ("a.png", "class", "'*'")),
    ],
)
def test_a_declaration_must_name_one_file_of_the_lesson(labctl, mine, name, cause):
    declare(mine, name)
    done = labctl("lesson", "start", mine, "work")
    assert (done.status, Path("work").exists()) == (2, False)
    assert cause in done.err


def test_a_full_disk_leaves_nothing_that_blocks_the_retry(tmp_path):
    script = """
        mount -t tmpfs -o size=64k none "$1" && cd "$1" && head -c 56k /dev/zero >filler
        "$0" -m labctl lesson start 7 2>&1; ls -A; rm filler; "$0" -m labctl lesson start 7
    """
    words = [*AS_ROOT, "unshare", "--mount", "sh", "-c", script, sys.executable, tmp_path]
    done = subprocess.run(words, capture_output=True, text=True, check=True, timeout=100)
    assert "No space left on device.\nfiller\nWrote lesson7/handout.md\n" in done.stdout
