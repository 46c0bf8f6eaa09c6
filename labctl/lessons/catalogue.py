"""Finds lessons, and hands out their files."""

import os
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from labctl.errors import InputError, LabError
from labctl.files.document import read_document
from labctl.files.fields import Flag, Model, Text
from labctl.files.text import MAX_YAML_BYTES, decode, escaped, quoted, read_bytes
from labctl.scenario.load import SHIPPED

LESSONS = SHIPPED / "lessons"
HANDOUT, CHECK, LAB, SOLUTION = "handout.md", "check.yaml", "lab.yaml", "solution"


class LessonSpec(Model):
    """The `x-lesson` key of a lesson's check."""

    hand_in: Text = LAB
    # Patterns for the settings that a student's lab may change, and the same in words.
    may_change: list[Text] | None = None
    in_words: Text = "the titles and positions"
    # Whether the file is a program that sits the trials of an IFMP peer.
    peer_trials: Flag = False


@dataclass(frozen=True)
class Lesson:
    folder: Path
    title: str
    spec: LessonSpec

    @classmethod
    def read(cls, folder: Path) -> "Lesson":
        check = read_document(folder / CHECK)
        place = check.get("x-lesson")
        spec = place.validate(LessonSpec) if place else LessonSpec()
        if place and not (folder / Path(spec.hand_in).name).is_file():
            raise place.at("hand_in").error(f"the lesson has no file {quoted(spec.hand_in)}.")
        return cls(Path(os.path.abspath(folder)), _heading(folder), spec)

    @property
    def key(self) -> str:
        """A shipped lesson's number, or another's folder name."""
        return self.folder.name.split("-")[0] if self.folder.parent == LESSONS else self.folder.name

    @property
    def usual_folder(self) -> Path:
        return Path(f"lesson{self.key}")

    @property
    def hand_in(self) -> str:
        return Path(self.spec.hand_in).name

    def files(self, solved: bool) -> dict[str, Path]:
        folders = [self.folder, self.folder / SOLUTION] if solved else [self.folder]
        paths = (path for folder in folders for path in sorted(folder.glob("[!.]*")))
        return {path.name: path for path in paths if path.is_file() and path.name != CHECK}


def _heading(folder: Path) -> str:
    path = folder / HANDOUT
    text = decode(read_bytes(path, MAX_YAML_BYTES), str(path))
    return text.lstrip().partition("\n")[0].strip("# ")


def lessons() -> list[Lesson]:
    return [Lesson.read(path.parent) for path in sorted(LESSONS.glob(f"*/{HANDOUT}"))]


def lesson_named(word: str) -> Lesson | None:
    """By its number, or by the folder of a lecturer's own lesson."""
    for lesson in lessons():
        if word.lstrip("0") == lesson.key:
            return lesson
    return Lesson.read(Path(word)) if os.path.isfile(Path(word, CHECK)) else None


def find_lesson(word: str) -> Lesson:
    if lesson := lesson_named(word):
        return lesson
    raise InputError(
        f"there is no lesson {quoted(word)}. Give a number from 1 to {len(lessons())}, as "
        f"`labctl lesson` lists them, or a folder that has a {CHECK}."
    )


def lesson_in(folder: Path) -> Lesson | None:
    """The shipped lesson whose handout is there. A check that lies beside it is never read."""
    with suppress(InputError):
        heading = _heading(folder)
        return next((lesson for lesson in lessons() if lesson.title == heading), None)
    return None


def hand_out(lesson: Lesson, target: Path, solved: bool) -> tuple[list[str], list[str]]:
    """The files that were written, and those that were there already, which stay as they are."""
    files, shown = lesson.files(solved), escaped(str(target))
    kept = [name for name in files if os.path.lexists(target / name)]
    # Filling the gaps in other work would give a folder that is neither one thing nor the other.
    if kept and (solved or not _holds(target, lesson)):
        raise InputError(f"{shown} has a {kept[0]} already. Name another folder.")
    fresh = [name for name in files if name not in kept]
    try:
        target.mkdir(parents=True, exist_ok=True)
        for name in fresh:
            with (target / name).open("xb") as file:
                file.write(files[name].read_bytes())
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{shown}: a file is in the way. Name a folder.") from None
    except OSError as error:
        raise LabError(f"{shown}: cannot write there: {error.strerror}.") from None
    return fresh, kept


def _holds(folder: Path, lesson: Lesson) -> bool:
    with suppress(InputError):
        return _heading(folder) == lesson.title
    return False
