"""Whose each file of a download is, and which hand-ins are flagged. No lab starts here."""

import struct
import zipfile
import zlib

import pytest

from labctl.errors import InputError
from labctl.lessons.hand_ins.gather import gather
from tests.lessons.downloads import tarred, write, zipped
from tests.lessons.hand_in_samples import (
    CANVAS_PAGE,
    GOOD,
    LESSON,
    LESSON_2,
    OTHER,
    PARAGRAPHS,
    STARTER,
    students,
)

MOODLE = {
    "Student A_101_assignsubmission_file_/lab.yaml": GOOD,
    "Student A_101_assignsubmission_file_/answers.pdf": "%PDF",
    "Student A_101_assignsubmission_onlinetext_/onlinetext.html": "<p>See my file.</p>",
    "Student A_102_assignsubmission_file/w.zip": zipped({"lab.yaml": GOOD}),
    "Étudiant B_103_assignsubmission_onlinetext/onlinetext.html": f"<html>{PARAGRAPHS}</html>",
    "Student C_104_assignsubmission_file/answers.pdf": "%PDF",
    "index.html": "<html></html>",
}
FROM_MOODLE = [
    ("Student A (101)", "101", "lab.yaml"),
    ("Student A (102)", "102", "w.zip/lab.yaml"),
    ("Student C", "104", "missing"),
    ("Étudiant B", "103", "onlinetext.html"),
]
CANVAS = {
    "astudent_101_9001_lab.yaml": OTHER,
    "astudent_101_10007_lab-1.yaml": GOOD,
    "astudent_101_9002_answers.pdf": "%PDF",
    "bstudent_LATE_102_9003_my_1_2_work.zip": zipped({"lab.yaml": GOOD}),
    "cstudent_103_text.html": CANVAS_PAGE.format(PARAGRAPHS),
    "dstudent_104_link.html": "<html>A link</html>",
    "estudent_105_9004_lab-1.yaml": GOOD,
    "estudent_105_9005_lab-2.yaml": LESSON_2,
}
LAYOUTS = {
    "Moodle": (MOODLE, FROM_MOODLE),
    "Moodle without folders": (
        {name.replace("_/", "/").replace("/", "_"): text for name, text in MOODLE.items()},
        FROM_MOODLE,
    ),
    "Canvas": (
        CANVAS,
        [
            ("astudent", "101", "lab-1.yaml"),
            ("bstudent", "102", "my_1_2_work.zip/lab.yaml"),
            ("cstudent", "103", "text.html"),
            ("dstudent", "104", "missing"),
            ("estudent", "105", "previous upload/lab-1.yaml"),
        ],
    ),
    "anonymous Canvas": (
        {"anon_x7Kp2_9001_lab.yaml": GOOD, "LATE_anon_12345_9002_lab.yaml": GOOD},
        [("anon_12345", "anon_12345", "lab.yaml"), ("anon_x7Kp2", "anon_x7Kp2", "lab.yaml")],
    ),
    "clones": (
        {f"l1-submissions/l1-student-{user}/lab.yaml": GOOD for user in "ab"},
        [(f"l1-student-{user}", f"student-{user}", "lab.yaml") for user in "ab"],
    ),
    "repositories": (
        {f"l1-student-{u}/{name}": GOOD for u in "ab" for name in ("lab.yaml", ".git/HEAD")},
        [(f"l1-student-{user}", f"student-{user}", "lab.yaml") for user in "ab"],
    ),
    "a lecturer's own": (
        {
            "a/lab.yaml": GOOD,
            "a.zip": zipped({"lab.yaml": GOOD}),
            "b.c.yaml.txt": GOOD,
            "d.tar.gz": tarred({"lab.yaml": GOOD}),
            "e_2024_12_x.yaml": GOOD,
            "answers.pdf": "%PDF",
            "index.html": "<html>",
            "README.txt": "Hello",
        },
        [
            ("a", "a", "lab.yaml"),
            ("b.c", "b.c", "b.c.yaml.txt"),
            ("d", "d", "d.tar.gz/lab.yaml"),
            ("e_2024_12_x", "e_2024_12_x", "e_2024_12_x.yaml"),
        ],
    ),
}


def within(folder, files):
    return {f"{folder}/{name}": text for name, text in files.items()}


PACKINGS = {
    "unpacked": lambda files: within("class", files),
    "zipped": lambda files: {"class": zipped(files)},
    "tarred with its folder": lambda files: {"class": tarred(within("Lab 1", files))},
    "zipped on a Mac": lambda files: {"class": zipped(within("L", files) | {"__MACOSX/._L": ""})},
}
ONLY_IF_NAMED = {
    "in a folder": lambda files: within("class/Lab 1", files),
    "zipped in a folder": lambda files: {"class/d.zip": zipped(files)},
    "beside its zip": lambda files: within("class", files | {"submissions.zip": zipped(files)}),
}


@pytest.mark.parametrize(
    ("layout", "packing"),
    [
        *((layout, packing) for layout in LAYOUTS for packing in PACKINGS),
        *((layout, packing) for layout in list(LAYOUTS)[:5] for packing in ONLY_IF_NAMED),
    ],
)
def test_a_download_gives_one_hand_in_for_each_student(tmp_path, layout, packing):
    files, expected = LAYOUTS[layout]
    write(tmp_path, (PACKINGS | ONLY_IF_NAMED)[packing](files))
    assert students(tmp_path / "class") == expected


def test_a_class_of_one_is_not_taken_for_a_wrapper(tmp_path):
    write(tmp_path, {"a/lesson1/lab.yaml": GOOD, "a/lesson2/lab.yaml": LESSON_2})
    assert students(tmp_path) == [("a", "a", "lesson1/lab.yaml")]


def test_work_that_the_lecturer_adds_to_a_download_is_marked_and_the_rest_is_named(tmp_path):
    write(tmp_path, MOODLE | {"by mail/lab.yaml": GOOD, "slides/one.pdf": "", "m.yaml": ""})
    works, left_out = gather(tmp_path, LESSON, ours=[tmp_path / "m.yaml"])
    assert (len(works), works[3].hand_in.student) == (5, "by mail")
    assert left_out == ["index.html", "slides"]


def test_no_two_hand_ins_share_a_label(tmp_path):
    names = ["ann/lab.yaml", "ann.yaml", "ann.yaml.yml", "bo.yaml", "bo.yml", "cy.yaml"]
    write(tmp_path, dict.fromkeys(names, ""))
    found = [student for student, _, _ in students(tmp_path)]
    assert found == ["ann", "ann.yaml", "ann.yaml.yml", "bo.yaml", "bo.yml", "cy"]


@pytest.mark.parametrize(
    ("raw", "beside"),
    [
        ("Zoë".encode(), ""),
        ("Zoe\u0308".encode(), ""),
        ("Zoë".encode("cp437"), ""),
        (b"Zo_", "Zoë"),
    ],
)
def test_a_name_in_a_zip_is_read_however_its_maker_spelled_it(tmp_path, raw, beside):
    member = zipfile.ZipInfo("Q" * len(raw) + ".yaml")
    if beside:
        field = struct.pack("<BI", 1, zlib.crc32(raw + b".yaml")) + f"{beside}.yaml".encode()
        member.extra = struct.pack("<HH", 0x7075, len(field)) + field
    write(tmp_path, {"c.zip": zipped({member: GOOD}).replace(b"Q" * len(raw), raw)})
    assert students(tmp_path / "c.zip") == [("Zoë", "Zoë", "Zoë.yaml")]


WORKSHEET = """\
Identifier,"Full name","Email address",Group,Grade,"Last modified (grade)"
"Participant 7","Student A",a@example.org,Team 1,,-
"Participant 8","Student B",b@example.org,Team 1,,-
"Participant 9","Student C",c@example.org,Team 2,,-
"""
EXPORT = """\
Student,ID,SIS User ID,SIS Login ID,Section,Lab 1 (55)
,,,,,Manual Posting
    Points Possible,,,,,10.00
"A, Student",101,s001,sa,One,
"B, Student",102,s002,sb,One,
"Student, Test",999,,f00,One,
"""
GITHUB = "identifier,github_username,github_id,name\ns001,Ay,1,Student A\ns002,,,\n"


@pytest.mark.parametrize(
    ("roster", "file", "expected"),
    [
        (WORKSHEET, "Participant_8_assignsubmission_file_lab.yaml", "A 7, B 8 *, C 9"),
        (WORKSHEET, "Team 1_9_assignsubmission_file/lab.yaml", "A 7 *, B 8 *, C 9"),
        (EXPORT, "astudent_101_9001_lab.yaml", "A, 101 *, B, 102"),
        (EXPORT.replace(",", ";").encode("utf-16"), "x_102_9001_lab.yaml", "A; 101, B; 102 *"),
        ("student,id,section\nStudent\xa0A,101.0,One\n", "x_101_9001_lab.yaml", "A 101 *"),
        (GITHUB, "lab-one-ay/lab.yaml", "A s001 *, s002 s002"),
        ("Class\n\nName,Student number\nStudent A,007\n", "007.yaml", "A 007 *"),
        ("ID,Name\n8,Student A\n7,Student B\n", "Student A_7_onlinetext_lab.yaml", "A 7 *, B 7"),
    ],
)
def test_a_roster_gives_names_groups_and_the_absent(tmp_path, roster, file, expected):
    write(tmp_path, {"roster.csv": roster, f"class/{file}": GOOD})
    found = students(tmp_path / "class", roster=tmp_path / "roster.csv")
    words = (
        f"{name.replace('Student', '').strip()} {id_}{' *' * bool(f)}" for name, id_, f in found
    )
    assert ", ".join(words) == expected


@pytest.mark.parametrize(
    ("roster", "cause"),
    [
        (GITHUB.replace("Student", "Other"), "lists nobody who has handed in"),
        ("a,b\n1,2", "no student is"),
    ],
)
def test_the_wrong_roster_is_refused(tmp_path, roster, cause):
    write(tmp_path, {"roster.csv": roster} | within("class", MOODLE))
    with pytest.raises(InputError, match=cause):
        students(tmp_path / "class", roster=tmp_path / "roster.csv")


def stamped(student):
    return f'x-student: "{student}"\n{GOOD}'


def flags_of(folder, files, **options):
    write(folder / "class", {f"{name}.yaml": text for name, text in files.items()})
    works, _ = gather(folder / "class", LESSON, **options)
    return {work.hand_in.id: work.flags for work in works if work.flags}


def test_a_variant_that_is_shared_borrowed_or_lacking_is_flagged(tmp_path):
    files = {"a": stamped("a"), "b": stamped(" A"), "c": stamped("d"), "d": GOOD, "e": stamped("5")}
    assert flags_of(tmp_path, files) == {
        "a": ["variant handed in twice, also by b"],
        "b": ["variant handed in twice, also by a", "variant belongs to a"],
        "c": ["variant belongs to d"],
        "d": ["no variant"],
    }


def test_a_roster_tells_whose_a_variant_is_but_a_group_may_share_one(tmp_path):
    write(tmp_path, {"roster.csv": WORKSHEET + "Participant 10,Student D,d@example.org,,,\n"})
    stamps = {"Team 1_1": "a", "Student C_9": "d@example.org", "Student D_10": "x", "E_11": "e"}
    files = {f"{who}_assignsubmission_file_lab": stamped(id_) for who, id_ in stamps.items()}
    assert flags_of(tmp_path, files, roster=tmp_path / "roster.csv") == {
        "9": ["variant belongs to Student D"],
        "10": ["variant is nobody's in the roster"],
        "11": ["not in the roster"],
    }


def test_the_same_file_is_flagged_unless_it_is_the_one_handed_out(tmp_path):
    files = {"a": GOOD, "b": GOOD.encode("utf-16"), "c": OTHER, "d": STARTER, "e": STARTER}
    assert flags_of(tmp_path, files) == {"a": ["same file as b"], "b": ["same file as a"]}
