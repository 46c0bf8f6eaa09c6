"""Which file of a hand-in is marked, and how it is read. No lab starts here."""

import gzip
import random
import stat
import tarfile
import zipfile

import pytest

from labctl.lessons.archives import Limits
from labctl.lessons.catalogue import find_lesson
from labctl.lessons.hand_ins import choice
from labctl.lessons.hand_ins.gather import gather
from tests.lessons.downloads import tarred, write, zipped
from tests.lessons.hand_in_samples import (
    CANVAS_PAGE,
    GOOD,
    LESSON,
    LESSON_2,
    LINES,
    OTHER,
    PARAGRAPHS,
    STARTER,
    outcome,
    students,
)

UNNAMED = GOOD.replace("lesson1", "mine")
RICH = GOOD.replace("{", "\\{").replace("}", "\\}").replace("\n", "\\\n").replace("'", "\\'92")
RICH = (
    "{\\rtf1\\ansi\\ansicpg1252{\\fonttbl\\f0\\fswiss\\fcharset0 Helvetica;}\n"
    f"{{\\colortbl;\\red255\\green255\\blue255;}}\n\\f0\\fs24 \\cf0 {RICH}}}"
)
WORD = "".join(f'<w:p><w:r><w:t xml:space="preserve">{line}</w:t></w:r></w:p>' for line in LINES)


def nested(depth):
    return {"lab.yaml": GOOD} if not depth else {f"{depth}.zip": zipped(nested(depth - 1))}


def with_password(archive):
    at = archive.index(b"PK\x01\x02") + 8
    return archive[:at] + b"\x01" + archive[at + 1 :]


def work_of(folder, files, lesson=LESSON):
    write(folder / "class/a", files)
    write(folder, {"class/b/notes.txt": "", "class/c/notes.txt": ""})
    (work, *_), _ = gather(folder / "class", lesson)
    return work


@pytest.mark.parametrize(
    ("files", "path"),
    [
        *(
            ({name: GOOD, "answers.pdf": "%PDF", "notes.txt": "I changed s1."}, name)
            for name in (
                *("lab.yaml.txt", "Lab.YML", "lab (1).yaml", "lab.yaml.yaml", "lab.txt", "lab"),
                *("mine.yaml", "answer.txt", "lab.yaml.bak", "backup/lab.yaml", "lab2/lab.yaml"),
            )
        ),
        ({"lab.yaml.txt": GOOD.replace("\n", "\r\n").encode("utf-16")}, "lab.yaml.txt"),
        ({"lab.txt": GOOD.encode("utf-16")}, "lab.txt"),
        *(({name: RICH}, name) for name in ("lab.yaml", "lab.rtf", "lab.yaml.rtf")),
        ({"lab.docx": zipped({"word/document.xml": WORD})}, "lab.docx"),
        ({"text.html": CANVAS_PAGE.format(PARAGRAPHS)}, "text.html"),
        ({"t.html": f"<p>Here:</p><pre><code>{'<br>'.join(LINES)}</code></pre>Bye"}, "t.html"),
        ({"w.zip": zipped({"l/lab.yaml": GOOD, "__MACOSX/l/lab.yaml": OTHER})}, "w.zip/l/lab.yaml"),
        ({"w.ZIP": zipped({"l\\lab.yaml": GOOD}, zipfile.ZIP_LZMA)}, "w.ZIP/l/lab.yaml"),
        *(
            ({name: tarred({"./lab.yaml": GOOD, "./._lab.yaml": "x"}, how)}, f"{name}/lab.yaml")
            for name, how in [("w.tar", ""), ("w.tgz", "gz"), ("w.tar.bz2", "bz2"), ("w.zip", "xz")]
        ),
        ({"lab.yaml.gz": gzip.compress(GOOD.encode())}, "lab.yaml.gz/lab.yaml"),
        (nested(3), "3.zip/2.zip/1.zip/lab.yaml"),
        ({"lab.yaml": GOOD, "broken.zip": "PK", "more.rar": "Rar!"}, "lab.yaml"),
        ({"lab.yaml": GOOD, "lab.pdf": "%PDF", "lab.png": b"\x89PNG"}, "lab.yaml"),
        ({"lesson1/lab.yaml": GOOD, "lesson2/lab.yaml": LESSON_2}, "lesson1/lab.yaml"),
        ({"lesson1/lab.yaml": GOOD, "lesson2/lab.yaml": OTHER}, "lesson1/lab.yaml"),
        ({"Lesson 01/lab.yaml": UNNAMED, "lesson10/lab.yaml": OTHER}, "Lesson 01/lab.yaml"),
        ({"week3/lab.yaml": GOOD, "week4/lab.yaml": LESSON_2}, "week3/lab.yaml"),
        ({"lesson1.yaml": GOOD, "lab.yaml": LESSON_2}, "lesson1.yaml"),
        ({"lesson1/lab.yaml": GOOD, "lab.yaml": UNNAMED}, "lesson1/lab.yaml"),
        ({"old/lesson1/lab.yaml": GOOD, "lesson2/lab.yaml": LESSON_2}, "old/lesson1/lab.yaml"),
        *(
            ({"lab.yaml": GOOD, name: OTHER}, "lab.yaml")
            for name in (
                *("backup/lab.yaml", "Old/lab.yaml", "lab_old.yaml", "lab - Copy.yaml"),
                *("lab.yaml.bak", "lab.yaml~", "#lab.yaml#", "lesson1-solution/lab.yaml"),
                *(".git/lab.yaml", "venv/lab.yaml", "experiment.yaml", "notes.txt"),
            )
        ),
        ({"lab.yaml": GOOD, "backup.zip": zipped({"lab.yaml": OTHER})}, "lab.yaml"),
        ({"mine.yaml": GOOD, "compose.yaml": "services: {}"}, "mine.yaml"),
        ({"lab.yaml": STARTER, "mine.yaml": GOOD}, "mine.yaml"),
        ({"lab.yaml": "", "lab.yaml.txt": GOOD}, "lab.yaml.txt"),
        ({"lab.yaml": GOOD, "lab (1).yaml": GOOD.replace("\n", "\r\n\r\n")}, "lab.yaml"),
        ({"lab.yaml": GOOD, "w.zip": zipped({"lab.yaml": GOOD})}, "lab.yaml"),
    ],
)
def test_the_file_that_is_meant_is_found_and_read_as_it_was_typed(tmp_path, files, path):
    work = work_of(tmp_path, files)
    assert outcome(work) == path
    assert work.choice.file.text.replace("name: mine", "name: lesson1") == GOOD.strip()


@pytest.mark.parametrize(
    ("files", "status", "why"),
    [
        ({"lab.yaml": GOOD, "lab (1).yaml": OTHER}, "unclear", "lab (1).yaml and lab.yaml differ"),
        ({"lab.yaml": GOOD, "lab_final.yaml": OTHER}, "unclear", "lab_final.yaml"),
        ({"lab.yaml": GOOD, "lab.yaml.txt": OTHER}, "unclear", "lab.yaml.txt"),
        ({"a/lab.yaml": GOOD, "b/lab.yaml": OTHER}, "unclear", "a/lab.yaml and b/lab.yaml"),
        ({"lab.yaml": GOOD, "w.zip": zipped({"lab.yaml": OTHER})}, "unclear", "w.zip/lab.yaml"),
        ({"x.yaml": GOOD, "y.yaml": OTHER}, "unclear", "x.yaml and y.yaml"),
        ({"answers.pdf": "%PDF", "a.md": GOOD}, "missing", "only a.md and answers.pdf"),
        ({"text.html": "<p>I was ill.</p>"}, "missing", "only text.html"),
        ({"a/lab.yaml": LESSON_2, "lesson3/lab.yaml": UNNAMED}, "missing", "for this lesson"),
        ({"text.html": "<html>" + "<a <!--" * 30_000}, "missing", "only text.html"),
        ({"lab.pdf": "%PDF"}, "unreadable", "lab.pdf is a picture or a document"),
        ({"lab.yaml": "#" * (5 << 20)}, "unreadable", "limit of 4 MiB"),
        ({"w.7z": "7z"}, "unreadable", "w.7z is not a zip or tar archive"),
        ({"w.7z": "7z", "lab.yaml": STARTER}, "unreadable", "w.7z"),
        ({"w.zip": zipped({"lab.yaml": GOOD})[:-30]}, "unreadable", "w.zip is damaged"),
        ({"w.tgz": tarred({"lab.yaml": GOOD})[:-30]}, "unreadable", "w.tgz is damaged"),
        ({"w.zip": with_password(zipped({"lab.yaml": GOOD}))}, "unreadable", "password"),
        ({"w.zip": zipped({"lab.yaml": GOOD}, zipfile.ZIP_BZIP2)}, "unreadable", "compressed in"),
        (nested(4), "unreadable", "1.zip goes past the limit of 3 nested archives"),
    ],
)
def test_where_no_file_can_be_chosen_the_cause_is_named(tmp_path, files, status, why):
    work = work_of(tmp_path, files)
    assert outcome(work) == status
    assert why in str(work.problem)


def test_a_backup_is_not_marked_for_being_better_and_the_note_names_it(tmp_path):
    work = work_of(tmp_path, {"lab.yaml": STARTER, "backup/lab.yaml": GOOD})
    assert (outcome(work), work.choice.note) == ("lab.yaml", "passed over backup/lab.yaml.")


def test_only_text_that_was_taken_out_of_something_gets_the_benefit_of_the_doubt(tmp_path):
    files = {"a/lab.txt": GOOD, "b/lab.yaml": RICH, "c/notes.txt": GOOD}
    write(tmp_path, files)
    works, _ = gather(tmp_path, LESSON)
    assert [work.choice.file.converted for work in works] == [False, True, True]


def test_a_program_is_told_from_its_helpers(tmp_path):
    lesson = find_lesson("7")
    program = (lesson.folder / "peer.py").read_text() + "# Mine.\n"
    files = {"ifmp.py": program, "test_peer.py": "import ifmp", "lab.yaml": GOOD}
    assert outcome(work_of(tmp_path, files, lesson)) == "ifmp.py"


@pytest.mark.parametrize(
    ("files", "why"),
    [
        ({"w.tgz": tarred({"zeros": bytes(2 << 20), "lab.yaml": GOOD})}, "limit of 1 MiB"),
        ({"w.zip": zipped({"in.zip": bytes(2 << 20)})}, "limit of 1 MiB"),
        ({"w.zip": zipped(dict.fromkeys(map(str, range(51)), ""))}, "limit of 50 files"),
        ({"w.tgz": tarred(dict.fromkeys(map(str, range(51)), ""))}, "limit of 50 files"),
    ],
)
def test_a_hand_in_is_read_only_within_its_limits(tmp_path, monkeypatch, files, why):
    monkeypatch.setattr(choice, "HAND_IN", Limits(files=50, mebibytes=1))
    work = work_of(tmp_path, files)
    assert outcome(work) == "unreadable"
    assert why in str(work.problem)


def test_a_large_file_beside_the_work_is_never_expanded(tmp_path, monkeypatch):
    monkeypatch.setattr(choice, "HAND_IN", Limits(files=50, mebibytes=1))
    files = {"w.zip": zipped({"big.pcap": bytes(2 << 20), "lab.yaml": GOOD})}
    assert outcome(work_of(tmp_path, files)) == "w.zip/lab.yaml"


def test_an_archive_that_is_too_large_does_not_hide_the_work_beside_it(tmp_path, monkeypatch):
    monkeypatch.setattr(choice, "HAND_IN", Limits(files=50, mebibytes=1))
    work = work_of(tmp_path, {"a/big.pcap.gz": gzip.compress(bytes(2 << 20)), "b/lab.yaml": GOOD})
    assert outcome(work) == "b/lab.yaml"
    assert "big.pcap.gz goes past the limit" in work.choice.note


def test_an_archive_writes_nothing_and_its_links_are_not_followed(tmp_path):
    (secret := tmp_path / "secret.yaml").write_text(GOOD)
    in_tar, in_zip = tarfile.TarInfo("lab.yaml"), zipfile.ZipInfo("lab.yaml")
    in_tar.type, in_tar.linkname = tarfile.SYMTYPE, str(secret)
    in_zip.external_attr = stat.S_IFLNK << 16
    download = {
        "a.tgz": tarred({in_tar: ""}),
        "b.zip": zipped({in_zip: str(secret)}),
        "c.zip": zipped({"../../lab.yaml": GOOD, f"{tmp_path}/out.txt": ""}),
        "../out.yaml": GOOD,
    }
    write(tmp_path, {"class.zip": zipped(download)})
    assert students(tmp_path / "class.zip") == [
        ("a", "a", "invalid"),
        ("b", "b", "invalid"),
        ("c", "c", "c.zip/../../lab.yaml"),
    ]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["class.zip", "secret.yaml"]


def test_no_damage_to_an_archive_is_an_error_or_reaches_another_student(tmp_path):
    chance, files = random.Random(1), {"z/lab.yaml": GOOD}
    archives = zipped({"a/lab.yaml": GOOD}), tarred({"lab.yaml": GOOD}, "xz"), RICH.encode()
    for number in range(150):
        data = bytearray(archives[number % 3])
        for _ in range(3):
            data[chance.randrange(len(data))] = chance.randrange(256)
        files[f"{number}.{'yaml' if number % 3 == 2 else 'zip'}"] = bytes(data)
    write(tmp_path, files)
    found = students(tmp_path)
    assert (len(found), found[-1]) == (151, ("z", "z", "lab.yaml"))


def test_a_students_own_variant_counts_as_handed_out(tmp_path):
    files = {"lab.yaml": LESSON.for_student("a").files(solved=False)["lab.yaml"], "x.yaml": GOOD}
    assert outcome(work_of(tmp_path, files)) == "x.yaml"
