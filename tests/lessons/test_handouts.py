"""Each lesson from end to end, in real labs."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from labctl.lessons.catalogue import hand_out, lessons
from tests.lessons.classroom import Example, examples, terminal


@pytest.fixture(scope="module", params=lessons(), ids=lambda lesson: lesson.folder.name)
def sitting(request, tmp_path_factory):
    """The handout's commands, its check, and the solution's. They mostly wait, so they overlap."""
    lesson = request.param

    def sit(solved, commands):
        folder = tmp_path_factory.mktemp("work")
        hand_out(lesson, folder, solved)
        return pool.submit(follow, folder, tmp_path_factory.mktemp("home"), commands)

    def follow(folder, home, commands):
        with terminal(folder, home) as shell:
            return [shell.follow(example) for example in commands], shell.labs()

    *tries, check = examples((lesson.folder / "handout.md").read_text())
    assert check.command == "labctl lesson check"
    with ThreadPoolExecutor(3) as pool:
        return {
            "tries": sit(False, tries),
            "unsolved": sit(False, [check]),
            "solved": sit(True, [Example("labctl lesson check --json", [])]),
        }


def test_a_lesson_shows_what_its_handout_says_and_only_its_solution_passes(sitting):
    done, left_running = sitting["tries"].result()
    assert len(done) >= 5
    assert not left_running

    (unsolved,), left_running = sitting["unsolved"].result()
    assert unsolved.returncode == 1
    assert unsolved.stdout.count("hint:") == unsolved.stdout.count("FAIL") > 0
    assert not left_running

    (solved,), _ = sitting["solved"].result()
    sheet = json.loads(solved.stdout)
    assert [rule for rule in sheet["rules"] if not rule["passed"]] == []
    assert (solved.returncode, sheet["marks"]) == (0, sheet["out_of"])


@pytest.mark.parametrize(
    ("lines", "seen"),
    [(["a ... c", "d"], True), (["d", "a ... c"], False), (["a b"], False), (["d", "d"], False)],
)
def test_a_handouts_lines_must_be_seen_whole_and_in_order(lines, seen):
    assert Example("", lines).is_seen_in("a   b c\nother\n d\n") is seen
