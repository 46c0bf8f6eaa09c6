import codecs
from pathlib import Path

import pytest

from labctl.errors import InputError, LabError
from labctl.files.text import decode, quoted, read_bytes, write_text

TEXT = "name: a\ntitle: Zürich €\n"


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        (b"", "utf-8"),
        (codecs.BOM_UTF8, "utf-8"),
        (codecs.BOM_UTF8 * 2, "utf-8"),
        (codecs.BOM_UTF16_LE, "utf-16-le"),
        (codecs.BOM_UTF16_BE, "utf-16-be"),
        (b"", "utf-16-le"),
        (b"", "utf-16-be"),
        (codecs.BOM_UTF32_LE, "utf-32-le"),
        (b"", "cp1252"),
    ],
)
def test_encoding_and_line_ends_do_not_change_the_text(mark, encoding, newline):
    assert decode(mark + TEXT.replace("\n", newline).encode(encoding), "f") == TEXT


def test_a_guessed_code_page_is_announced_with_its_line(caplog):
    decode(TEXT.encode("cp1252"), "f")
    assert "f:2: byte 0xFC is not UTF-8, so the file was read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("a: é\nb: ".encode() + b"\xeb", "f:2: byte 0xEB is not UTF-8"),
        (b"a: \x81", "f:1: byte 0x81 is not UTF-8"),
        (TEXT.encode("utf-16")[:-1], "f:2: byte 0x0A is not UTF-16"),
        (b"abc: 1\nb: \x1b[31m", r"f:2: there is a control character here, U\+001B"),
        (b"PK\x03\x04", "not plain text"),
    ],
)
def test_bytes_that_are_no_text_are_refused(data, message):
    with pytest.raises(InputError, match=message):
        decode(data, "f")


def test_a_quoted_value_is_short_and_cannot_steer_a_terminal():
    assert quoted("\x1b[2J") == r'"\x1b[2J"'
    assert len(quoted("a" * 1000)) == 82


def test_an_endless_file_is_refused_at_the_size_limit():
    with pytest.raises(InputError, match="larger than the limit of 1 MiB"):
        read_bytes(Path("/dev/zero"), 1 << 20)


def test_a_dangling_link_counts_as_an_existing_file(tmp_path):
    (tmp_path / "link").symlink_to("target")
    with pytest.raises(InputError, match="--force"):
        write_text(tmp_path / "link", "new")
    assert [path.name for path in tmp_path.iterdir()] == ["link"]


def test_overwriting_keeps_the_link_and_the_mode(tmp_path):
    target, link = tmp_path / "target", tmp_path / "link"
    target.touch(mode=0o600)
    link.symlink_to(target)
    write_text(link, "new", overwrite=True)
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize("old", [None, "old"])
def test_a_failed_write_leaves_the_folder_as_it_was(tmp_path, monkeypatch, old):
    def fail(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "lab.yaml"
    if old:
        path.write_text(old)
    monkeypatch.setattr(Path, "replace", fail)
    with pytest.raises(LabError, match="No space left"):
        write_text(path, "new", overwrite=bool(old))
    assert [file.read_text() for file in tmp_path.iterdir()] == ([old] if old else [])
