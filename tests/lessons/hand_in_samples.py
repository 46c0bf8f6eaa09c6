"""What students hand in for lesson 1."""

import html

from labctl.lessons.catalogue import find_lesson
from labctl.lessons.grading import PROBLEMS
from labctl.lessons.hand_ins.gather import gather

LESSON = find_lesson("1")
STARTER = (LESSON.folder / "lab.yaml").read_text()
GOOD = "name: lesson1\nnodes:\n  h1: host\n  s1: {kind: ip-switch, title: 'A <b> & c'}\n"
OTHER = GOOD.replace("h1", "h2")
LESSON_2 = GOOD.replace("lesson1", "lesson2")
LINES = html.escape(GOOD).splitlines()
PARAGRAPHS = "".join(f"<p>{line.replace('  ', '&nbsp; ')}</p>\r\n" for line in LINES)
CANVAS_PAGE = "<!DOCTYPE html><title>L: A</title><body><h1>L: A</h1><div>\n  {}\n</div></body>"


def outcome(work):
    return work.choice.file.path.as_posix() if work.choice else PROBLEMS[type(work.problem)]


def students(path, **options):
    works, _ = gather(path, LESSON, **options)
    return [(w.hand_in.student, w.hand_in.id, w.hand_in.entries and outcome(w)) for w in works]
