"""Plain forms of the few programs that handouts use beside labctl."""

import argparse
import io
import re
import shutil
import sys
from pathlib import Path

from labctl.errors import InputError
from labctl.files.text import escaped, quoted
from labctl.site.tab.folder import inside
from labctl.site.tab.shell import Program
from labctl.site.tab.writing import write_keeping


def _own(name: str) -> Path:
    return inside(Path(), name)


def _read(file: str | None) -> bytes:
    return _own(file).read_bytes() if file else sys.stdin.buffer.read()


def _write(*parts: bytes) -> None:
    sys.stdout.buffer.write(b"".join(parts))


def _lines(file: str | None) -> list[bytes]:
    return io.BytesIO(_read(file)).readlines()


def _parser(name: str, *positionals: str, flags: str = "") -> argparse.ArgumentParser:
    """A positional whose name ends in ? may be left out."""
    parser = argparse.ArgumentParser(name)
    for word in positionals:
        parser.add_argument(word.rstrip("?"), nargs="?" if word.endswith("?") else None)
    for flag in flags:
        parser.add_argument(f"-{flag}", action="store_true")
    return parser


def ls(words: list[str]) -> None:
    place = _own(_parser("ls", "folder?", flags="la").parse_args(words).folder or ".")
    for path in [place] if place.is_file() else sorted(place.iterdir()):
        print(escaped(path.name) + "/" * path.is_dir())


def cat(words: list[str]) -> None:
    _write(_read(_parser("cat", "file?").parse_args(words).file))


def cp(words: list[str]) -> None:
    given = _parser("cp", "source", "target").parse_args(words)
    if (target := _own(given.target)).is_dir():
        target /= Path(given.source).name
    sys.stderr.write(write_keeping(target, _read(given.source)))


def rm(words: list[str]) -> None:
    given = _parser("rm", "file", flags="rf").parse_args(words)
    if (path := _own(given.file)).resolve() == Path.cwd():
        raise InputError("your folder cannot be removed. Files has a button to start afresh.")
    if path.is_dir() and given.r:
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=given.f)


def grep(words: list[str]) -> None:
    given = _parser("grep", "pattern", "file?", flags="cvEFi").parse_args(words)
    text = re.escape(given.pattern) if given.F else given.pattern
    if not (given.E or given.F):
        # In a basic expression these are plain letters, and a backslash gives them their meaning.
        text = re.sub(r"(\\?)([|+?(){}])", lambda found: "\\" * (not found[1]) + found[2], text)
    try:
        pattern = re.compile(text, re.IGNORECASE if given.i else 0)
    except re.error as error:
        raise InputError(f"{quoted(given.pattern)} is not a pattern: {error.msg}.") from None
    lines = _lines(given.file)
    found = [it for it in lines if bool(pattern.search(it.decode(errors="replace"))) != given.v]
    _write(*[b"%d\n" % len(found)] if given.c else found)
    sys.exit(0 if found else 1)


def _count_and_lines(name: str, words: list[str]) -> tuple[int, list[bytes]]:
    parser = _parser(name, "file?")
    parser.add_argument("-n", type=int, default=10)
    given = parser.parse_args([re.sub(r"^-(?=\d+$)", "-n", word) for word in words])
    return given.n, _lines(given.file)


def head(words: list[str]) -> None:
    count, lines = _count_and_lines("head", words)
    _write(*lines[:count])


def tail(words: list[str]) -> None:
    count, lines = _count_and_lines("tail", words)
    _write(*lines[-count:] if count else [])


UTILITIES: dict[str, Program] = {
    each.__name__: each for each in (ls, cat, cp, rm, grep, head, tail)
}
