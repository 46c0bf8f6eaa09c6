"""The tab knows whose numbers to mark with. A lecturer has only the file, so it must say."""

from pathlib import Path

from labctl.errors import InputError
from labctl.files.text import decode
from labctl.lessons.catalogue import LAB, stamped
from labctl.lessons.variants import STAMP, same_student, stamp, student_in


def _is_theirs(file: Path, student: str) -> bool:
    return same_student(student_in(file) or "") == same_student(student)


def with_id(file: Path, student: str, scratch: Path) -> Path:
    """The lab file, or if that does not name this student, a copy in `scratch` that does."""
    if not student or _is_theirs(file, student):
        return file
    lines = decode(file.read_bytes(), file.name).splitlines(keepends=True)
    text = "".join(line for line in lines if not STAMP.match(line))
    scratch.write_bytes(stamped(LAB, text, student).encode())
    if not _is_theirs(scratch, student):
        raise InputError(f"{file.name} names another student. It must have {stamp(student)}.")
    return scratch
