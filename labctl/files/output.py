"""Writes every file that a user asks for.

A file is never written over one of the command's inputs, nor over a file of another kind, and it
is written whole or not at all.
"""

import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext, suppress
from itertools import count, takewhile
from pathlib import Path
from typing import BinaryIO

from labctl.errors import InputError, LabError
from labctl.files.kinds import Kind, kind_of
from labctl.files.text import escaped, quoted


class Output:
    """A place that was found fit for a file of one kind. Make it before long work.

    No path, or `-`, is standard output. `inputs` are the files and folders that the command
    reads. `force` allows it to replace a file of its own kind.
    """

    def __init__(
        self,
        path: Path | None,
        kind: Kind,
        *,
        force: bool = False,
        inputs: Iterable[Path | str | None] = (),
    ) -> None:
        self.path = None if str(path) == "-" else path
        self._kind, self._force = kind, force
        self._inputs = [Path(each) for each in inputs if each]
        self._check()

    @property
    def file(self) -> Path | None:
        """Where it lands, past any link. A pipe or a device, such as /dev/stdout, has no file."""
        path = self.path
        if path is None or (os.path.exists(path) and not (path.is_file() or path.is_dir())):
            return None
        if os.path.abspath(path).startswith(("/dev/std", "/dev/fd/", "/proc/self/fd/")):
            return None
        return Path(os.path.realpath(path))

    def _check(self) -> None:
        if self.path is None:
            return
        shown = escaped(str(self.path))
        with _explained(self.path, InputError):
            if (file := self.file) is None:
                return
            if file.is_dir():
                raise InputError(f"{shown}: this is a folder. Name a file in it.")
            if not file.parent.is_dir():
                raise InputError(f"{shown}: there is no folder {quoted(self.path.parent)}.")
            if not os.access(file.parent, os.W_OK):
                raise InputError(f"{shown}: cannot write in its folder. Name another.")
            if file.exists():
                self._check_replacing(file, shown)
            if os.path.lexists(self.path) and not (self._force or self._kind.renewed):
                raise InputError(f"{shown} exists already. Add --force to overwrite it.")

    def _check_replacing(self, file: Path, shown: str) -> None:
        for source in filter(os.path.exists, self._inputs):
            if any(source.samefile(place) for place in (file, *file.parents)):
                raise InputError(f"{shown} is an input of this command. Write to another file.")
        found = kind_of(file)
        named_so = found is None and file.suffix.lower() in self._kind.suffixes
        if file.stat().st_size and found != self._kind and not (named_so and self._force):
            if named_so and not self._kind.renewed:
                return  # It is told of --force.
            what = f"is {found.noun}, and not" if found else "exists, and is not"
            raise InputError(f"{shown} {what} {self._kind.noun}. Write to another file.")

    def write(self, data: str | bytes) -> None:
        """Text becomes UTF-8, in any locale."""
        self._check()  # Long work may lie between.
        data = data.encode() if isinstance(data, str) else data
        if self.path is None:
            sys.stdout.buffer.write(data)
            sys.stdout.buffer.flush()
            return
        with _explained(self.path):
            if (file := self.file) is None:
                # Its reader may leave, as `head` does.
                with suppress(BrokenPipeError), self.path.open("ab") as stream:
                    stream.write(data)
                return
            with _draft(file, data) as draft:
                if file.exists():
                    draft.chmod(file.stat().st_mode)
                draft.replace(file)

    def deliver(self, data: str | bytes) -> None:
        """Writes it, and says so."""
        self.write(data)
        if self.path:
            print(f"Wrote {escaped(str(self.path))}.", file=sys.stderr)

    def open(self) -> AbstractContextManager[BinaryIO]:
        """For what is written as it comes, and cannot be made again. So the file that it takes the
        place of is moved aside.
        """
        if self.path is None:
            return nullcontext(sys.stdout.buffer)
        with _explained(self.path, InputError):
            if (file := self.file) and file.exists() and file.stat().st_size:
                earlier = escaped(str(file.rename(unused(file))))
                print(f"Moved the earlier {escaped(file.name)} to {earlier}", file=sys.stderr)
            return self.path.open("ab")

    def remove(self) -> None:
        """So that an earlier run's result cannot be taken for this one's."""
        if file := self.file:
            with _explained(file):
                file.unlink(missing_ok=True)


def require_apart(*outputs: Output | None) -> None:
    seen: set[Path] = set()
    for output in outputs:
        if output and (file := output.file):
            if file in seen:
                shown = escaped(str(output.path))
                raise InputError(f"{shown} is named twice. Give each output a file of its own.")
            seen.add(file)


def write_new_files(folder: Path, files: Mapping[str, bytes]) -> None:
    """All of them or none, with the folders that they need. No file is replaced."""
    with _explained(folder), ExitStack() as undo:
        for name, data in files.items():
            file = folder / name
            for parent in [*takewhile(lambda path: not path.is_dir(), file.parents)][::-1]:
                parent.mkdir()
                undo.callback(parent.rmdir)
            with _draft(file, data) as draft:
                # Claims the name, on file systems without hard links too.
                file.touch(exist_ok=False)
                undo.callback(file.unlink)
                draft.replace(file)
        undo.pop_all()


def unused(path: Path) -> Path:
    """The first of `name-1.suffix`, `name-2.suffix` and so on that does not exist."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(1))
    return next(name for name in names if not os.path.lexists(name))


def claimed(path: Path) -> Path:
    """Makes an empty file of that name, or of an unused one, which no other command can take."""
    name = path
    with _explained(path):
        while True:
            with suppress(FileExistsError):
                name.touch(exist_ok=False)
                return name
            name = unused(path)


@contextmanager
def _draft(file: Path, data: bytes) -> Iterator[Path]:
    draft = file.with_name(f".labctl-{os.urandom(6).hex()}")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
        yield draft
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _explained(path: Path, failure: type[LabError] = LabError) -> Iterator[None]:
    shown = escaped(str(path))
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(f"{shown}: a file is in the way. Name another place.") from None
    except OSError as error:
        raise failure(f"{shown}: cannot write it: {error.strerror}.") from None
