"""How `>` and `cp` write. Unlike a shell's, they lose nothing: a tab has no backup."""

import tempfile
from pathlib import Path

from labctl.files.kinds import Kind, kind_of
from labctl.files.output import Output, unused
from labctl.files.text import escaped


def _kind(data: bytes, path: Path) -> Kind:
    with tempfile.NamedTemporaryFile() as file:
        file.write(data)
        file.flush()
        return kind_of(Path(file.name)) or Kind("what this command writes", (path.suffix.lower(),))


def write_keeping(path: Path, data: bytes) -> str:
    """An earlier file of its kind is moved aside. Returns a line that says so, or nothing."""
    output, remark = Output(path, _kind(data, path), force=True), ""
    if path.is_file() and path.read_bytes() not in (b"", data):
        earlier = path.rename(unused(path))
        remark = f"Kept the earlier {escaped(str(path))} as {escaped(str(earlier))}.\n"
    output.write(data)
    return remark
