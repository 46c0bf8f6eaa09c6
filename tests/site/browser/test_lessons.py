"""Each lesson in Chromium and in Firefox, from its handout, and then its hand-in on a real lab."""

import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from playwright.sync_api import expect

from labctl.lessons.catalogue import find_lesson
from tests.lessons.classroom import examples

# The first test also waits for the site to be built.
pytestmark = [
    pytest.mark.timeout(900),
    pytest.mark.parametrize("browser", ["chromium", "firefox"], indirect=True),
]
NUMBERS, STUDENT = "123456", "Student A"


@pytest.fixture(scope="module")
def marker():
    """A real lab mostly waits, so it marks one lesson while the browser does the next."""

    def mark(number, file):
        command = [sys.executable, "-m", "labctl", "lesson", "check", number, file, "--json"]
        return subprocess.run(command, capture_output=True, text=True)

    with ThreadPoolExecutor(1) as pool:
        yield lambda number, file: pool.submit(mark, number, file)


@pytest.fixture(scope="module")
def handed_in():
    """For each browser and lesson: the tab's marks, and the real lab's to come."""
    return {}


@pytest.mark.parametrize("number", NUMBERS)
def test_a_student_follows_the_handout_and_gets_full_marks(
    browser, visit, marker, handed_in, number
):
    lesson, student = find_lesson(number), visit(f"?lesson={number}")
    if lesson.has_variants and number in "15":
        lesson = lesson.for_student(STUDENT)
        student.give_id(STUDENT)
    assert f'Lab "lesson{number}" is up.' in student.last_output()

    steps = list(examples(lesson.files(solved=False)["handout.md"].decode()))
    buttons = student.page.locator("#handout .command")
    expect(buttons).to_have_text([step.command for step in steps])
    student.page.get_by_label("Speed of the lab").select_option("4")
    for place, step in enumerate(steps):
        student.follow(step, buttons.nth(place))

    student.write(lesson.files(solved=True)["lab.yaml"].decode())
    student.press("Check my work")
    sheet = student.last_output()
    assert re.search(r"^(\d+) of \1 marks.*simulated", sheet, re.MULTILINE), sheet
    marks = re.findall(r"^PASS +(\d+)/\d+ +(.*)", sheet, re.MULTILINE)
    handed_in[browser, number] = marks, marker(number, student.download("lab.yaml"))


@pytest.mark.parametrize("number", NUMBERS)
def test_the_downloaded_file_gets_the_same_marks_on_a_real_lab(browser, handed_in, number):
    in_the_tab, marking = handed_in[browser, number]
    done = marking.result()
    assert done.returncode == 0, done.stdout + done.stderr
    sheet = json.loads(done.stdout)
    assert not sheet.get("simulated")
    assert [(str(rule["out_of"]), rule["name"]) for rule in sheet["rules"]] == in_the_tab
