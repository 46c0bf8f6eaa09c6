"""The student's folder, and what the page needs to know to keep and edit its files."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from labctl.errors import InputError, LabError
from labctl.files.document import read_document
from labctl.files.text import decode, quoted
from labctl.plan.load import load_plan
from labctl.scenario.load import load_scenario
from labctl.site.limits import require_fits

LARGEST_EDITED = 200_000


def _version(path: Path) -> tuple[int, ...]:
    status = path.stat()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _text(path: Path) -> str | None:
    """None unless the editor can take it."""
    with suppress(InputError):
        if path.stat().st_size <= LARGEST_EDITED:
            return decode(path.read_bytes(), path.name)
    return None


def inside(folder: Path, name: str) -> Path:
    if not (folder / name).resolve().is_relative_to(folder.resolve()):
        raise InputError(f"{quoted(name)} is outside your folder.")
    return folder / name


class Folder:
    """Owns which version of each file the page has. The page holds a copy of them all."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._known: dict[str, tuple[int, ...]] = {}

    def put(self, name: str, source: Path) -> str | None:
        """Moves in a file that the page has sent, and returns its text."""
        path = inside(self.path, name)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            source.replace(path)
        except OSError as error:
            raise InputError(f"{name}: cannot write it: {error.strerror}.") from None
        self._known[name] = _version(path)
        return _text(path)

    def remove(self, name: str) -> None:
        inside(self.path, name).unlink(missing_ok=True)
        self._known.pop(name, None)

    def changes(self) -> dict[str, Any]:
        """Since the last call: the files that were written, each with its text, or removed."""
        paths = (path for path in sorted(self.path.rglob("*")) if path.is_file())
        now = {path.relative_to(self.path).as_posix(): _version(path) for path in paths}
        before, self._known = self._known, now
        written = (name for name in now if now[name] != before.get(name))
        return {
            "written": [{"name": name, "text": _text(self.path / name)} for name in written],
            "removed": [name for name in before if name not in now],
        }


def mistakes(path: Path) -> list[dict[str, Any]]:
    """What labctl would say of a lab file or a scenario. Line 0 stands for the whole file."""
    try:
        if read_document(path).get("steps"):
            load_scenario(path)
        else:
            require_fits(load_plan(path))
    except LabError as error:
        place = re.compile(rf"(?:{re.escape(str(path))}:(?:(\d+):)? )?(.*)")
        found = filter(None, map(place.fullmatch, str(error).splitlines()))
        return [{"line": int(each[1] or 0), "text": each[2]} for each in found]
    return []
