"""Where marks and feedback go. They may lie among a class's work, and never take its place."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from labctl.errors import InputError
from labctl.files.kinds import FEEDBACK, GRADEBOOK, MARKS, Kind, kind_of
from labctl.files.output import Output, require_apart
from labctl.files.text import escaped
from labctl.lessons.archives import Entry
from labctl.lessons.hand_ins.choice import is_clutter
from labctl.lessons.hand_ins.layouts import HandIn
from labctl.lessons.hand_ins.sheets import feedback_names


def written_earlier(*paths: Path | None) -> Iterator[Path]:
    """Those that hold only what `grade` writes, and so are nobody's work."""
    for path in filter(None, paths):
        with suppress(OSError):
            files = (
                [f for f in path.iterdir() if not is_clutter(f.name)] if path.is_dir() else [path]
            )
            if all(f.is_file() and kind_of(f) in (MARKS, GRADEBOOK, FEEDBACK) for f in files):
                yield path


def _on_disk(entries: Iterable[Entry]) -> Iterator[Path]:
    for entry in entries:
        yield from [entry.path] if entry.path else _on_disk(entry.members)


class Outputs:
    """Every place has been found fit before any work is marked."""

    def __init__(
        self,
        marks: Path,
        gradebook: Path | None,
        feedback: Path | None,
        hand_ins: Sequence[HandIn],
        inputs: Iterable[Path],
        force: bool,
    ) -> None:
        work = _on_disk(entry for hand_in in hand_ins for entry in hand_in.entries)
        self._inputs = {Path(os.path.realpath(path)) for path in (*inputs, *work)}
        self._force = force
        self.marks = self._output(marks, MARKS)
        self.gradebook = self._output(gradebook, GRADEBOOK) if gradebook else None
        # By student.
        self.feedback: dict[str, Output] = {}
        if feedback:
            self._make_folder(feedback)
            for student, name in feedback_names(hand_ins).items():
                self.feedback[student] = self._output(feedback / name, FEEDBACK)
        require_apart(self.marks, self.gradebook, *self.feedback.values())

    def _around(self, path: Path) -> set[Path]:
        """The inputs that it is, or lies in. A class has too many to give them all to each file."""
        real = Path(os.path.realpath(path))
        return self._inputs & {real, *real.parents}

    def _output(self, path: Path, kind: Kind) -> Output:
        return Output(path, kind, force=self._force, inputs=self._around(path))

    def _make_folder(self, path: Path) -> None:
        shown = escaped(str(path))
        if self._around(path):
            raise InputError(f"{shown} is an input of this command. Name another folder.")
        try:
            path.mkdir(parents=True, exist_ok=True)
            if any(path.iterdir()) and not self._force:
                raise InputError(
                    f"{shown} is not empty. Add --force to overwrite the feedback in it."
                )
        except OSError as error:
            raise InputError(f"{shown}: cannot make a folder there: {error.strerror}.") from None
