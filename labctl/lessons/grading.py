"""Marks each student's work in a process of its own, so that one cannot spoil another's."""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal, get_args

from labctl.client.run_command import end_group
from labctl.errors import InputError, LabError
from labctl.files.text import escaped
from labctl.lessons.archives import UnreadableError
from labctl.lessons.catalogue import Lesson
from labctl.lessons.hand_ins.choice import Candidate, MissingError, UnclearError
from labctl.lessons.hand_ins.work import Work
from labctl.lessons.marking import Rule, Sheet
from labctl.scenario.batch import on_interrupt

Marked = Literal["passed", "failed", "invalid", "missing"]
# The work may be right, so these get an empty cell and not a zero.
Unmarked = Literal["unclear", "unreadable", "absent", "timeout", "error", "interrupted"]
Status = Marked | Unmarked
UNMARKED = get_args(Unmarked)
PROBLEMS: dict[type[LabError], Status] = {
    MissingError: "missing",
    UnclearError: "unclear",
    UnreadableError: "unreadable",
    InputError: "invalid",
}
GRACE, LONGEST_NOTE = 10.0, 1000


@dataclass(frozen=True)
class Row:
    work: Work
    status: Status
    sheet: Sheet | None = None
    note: str = ""

    def feedback(self) -> str:
        """For the student, so it has no flags: they name others."""
        if not (self.sheet and self.work.choice):
            return f"{self.status}: {escaped(self.note)}"
        which = f"Marked {self.work.choice.file.path.as_posix()}{self.note and ': '}{self.note}"
        return f"{self.sheet.text()}\n{escaped(which)}"


class Grader:
    def __init__(self, lesson: Lesson, timeout: float, seed: int | None = None) -> None:
        """With a seed, every submission is marked in a simulated lab with that seed."""
        self._lesson, self._timeout, self._seed = lesson, timeout, seed
        self.stop = threading.Event()

    def grade(self, works: Sequence[Work], jobs: int, report: Callable[[Row], None]) -> list[Row]:
        """A file that several have handed in is marked once, so that all get the same marks."""
        alike: dict[object, list[Work]] = {}
        for work in works:
            key = (work.choice.file, work.mark_as) if work.choice else id(work)
            alike.setdefault(key, []).append(work)
        rows = {}
        with on_interrupt(self.stop.set), ThreadPoolExecutor(jobs) as pool:
            futures = {pool.submit(self._row, each[0]): each for each in alike.values()}
            try:
                for future in as_completed(futures):
                    for work in futures[future]:
                        row = future.result()
                        notes = row.note, work.choice.note if work.choice else ""
                        note = " ".join(filter(None, notes))[:LONGEST_NOTE]
                        rows[id(work)] = replace(row, work=work, note=note)
                        report(rows[id(work)])
            except BaseException:
                self.stop.set()
                raise
        return [rows[id(work)] for work in works]

    def _row(self, work: Work) -> Row:
        if work.problem:
            return Row(work, PROBLEMS.get(type(work.problem), "error"), note=str(work.problem))
        if not work.choice:
            return Row(work, "absent", note="the download has nothing from this student.")
        if self.stop.is_set():
            return Row(work, "interrupted")
        try:
            with tempfile.TemporaryDirectory(
                prefix="labctl-grade-", ignore_cleanup_errors=True
            ) as scratch:
                return self._check(work, work.choice.file, Path(scratch))
        except OSError as error:
            return Row(work, "error", note=str(error))

    def _check(self, work: Work, chosen: Candidate, scratch: Path) -> Row:
        # In a folder of its own: Python would import a student's file from where it starts.
        (file := scratch / "work" / self._lesson.hand_in).parent.mkdir()
        file.write_bytes(chosen.data)
        words = ["-m", "labctl", "lesson", "check", str(self._lesson.folder), str(file), "--json"]
        words += [] if self._seed is None else ["--sim", "--seed", str(self._seed)]
        words += [f"--student={work.mark_as}"] if work.mark_as else []
        environment = os.environ | {"TMPDIR": str(scratch), "PYTHONUTF8": "1"}
        if home := os.environ.get("LABCTL_HOME"):
            environment["LABCTL_HOME"] = os.path.abspath(home)
        with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as err:
            process = subprocess.Popen(
                [sys.executable, *words],
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
                cwd=scratch,
                env=environment,
                start_new_session=True,
            )
            if not self._ends_in_time(process):
                if self.stop.is_set():
                    return Row(work, "interrupted")
                return Row(work, "timeout", note=f"no verdict within {self._timeout:g} s.")
            out.seek(0)
            err.seek(0)
            verdict, said = out.read(), err.read().decode(errors="replace")
        if process.returncode in (0, 1) and verdict:
            rules = [Rule(**rule) for rule in json.loads(verdict)["rules"]]
            sheet = Sheet(self._lesson.title, rules, self._seed)
            return Row(work, "passed" if sheet.passed else "failed", sheet)
        for spelling in str(file), escaped(str(file)):
            said = said.replace(spelling, chosen.path.name)
        note = " ".join(said.split()) or f"the check ended with status {process.returncode}."
        if process.returncode != InputError.exit_status:
            return Row(work, "error", note=note)
        if chosen.converted:  # The fault may lie in how the text was taken out.
            return Row(work, "unreadable", note=f"the text that was found is refused: {note}")
        return Row(work, "invalid", note=note)

    def _ends_in_time(self, process: subprocess.Popen[bytes]) -> bool:
        deadline = time.monotonic() + self._timeout
        while process.poll() is None:
            if self.stop.wait(0.05) or time.monotonic() > deadline:
                # Asked first, so that it stops its lab. A lab also ends with its owner.
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(GRACE)
                end_group(process)
                return False
        return True
