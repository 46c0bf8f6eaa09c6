"""Students' work as a release wrote it, or as people saved it and it accepted, and its marks."""

import csv
import json
import shlex
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

FOLDER = Path("hand-ins")
STUDENT, FRIEND = "s1234567", "ann.o'neil@example.org"
COLUMNS = "name", "id", "status", "marks", "out_of", "file", "late", "variant"
WORD = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
MOODLE_ROSTER = """\
Identifier,Full name,Email address,Grade
Participant 101,Student A,a@example.org,
Participant 102,Student B,b@example.org,
Participant 103,Student Ç,c@example.org,
Participant 104,Student D,d@example.org,
"""
CANVAS_ROSTER = f"""\
Student,ID,SIS User ID,SIS Login ID,Section
"Student, A",101,1,{STUDENT},One
"Student, B",102,2,s7654321,One
"""


def marks(run, line):
    """What a command that marks gives, less its English."""
    status, out, errors = run(*shlex.split(line))
    assert out, errors
    if line.startswith("lesson"):
        sheet = json.loads(out)
        rules = " ".join(f"{rule['out_of'] * rule['passed']}" for rule in sheet["rules"])
        kept = {key: sheet.get(key) for key in ("marks", "out_of", "variant")}
        return {"status": status, **kept, "rules": rules}
    rows = csv.DictReader(out.lstrip("\ufeff").splitlines())
    found = {"status": status, "rows": {row["id"]: {c: row[c] for c in COLUMNS} for row in rows}}
    if "--gradebook" in line:
        book = Path(line.rpartition(" ")[2]).read_text("utf-8-sig").splitlines()
        found["gradebook"] = [
            {key: cell for key, cell in row.items() if "modified" not in key}
            for row in csv.DictReader(book)
        ]
    return found


def write(output):
    """Fills FOLDER, and gives the commands that mark what is in it."""

    def written(verb, number, student=None, name="lab.yaml"):
        folder = Path(f"written/{number}-{verb}-{student}")
        if not folder.exists():
            output(
                "lesson", verb, str(number), str(folder), *["--student", student] * bool(student)
            )
        return (folder / name).read_text("utf-8")

    for number in range(1, 7):
        own = written("solution", number, STUDENT)
        works = {
            "start": written("start", number, STUDENT),
            "standard": written("solution", number),
            "own": own,
            "friend": written("solution", number, FRIEND),
            "copied": own.replace(STUDENT, FRIEND),
        }
        for name, text in works.items():
            yield f"lesson check {number} {_save(f'{number}/{name}/lab.yaml', text)} --json --sim"
    program = _save("7/own/peer.py", written("solution", 7, STUDENT, "peer.py"))
    yield f"lesson check 7 {program} --json"
    yield from _classes(
        written("solution", 1), written("start", 1), written("solution", 1, STUDENT)
    )


def _classes(right, wrong, stamped):
    page = f"<html><body><pre>{escape(right)}</pre></body></html>"
    moodle = {
        "Student A_101_assignsubmission_file/lab.yaml": stamped,
        "Student B_102_assignsubmission_file/lab (1).yaml": wrong,
        "Student Ç_103_assignsubmission_onlinetext/onlinetext.html": page,
    }
    roster = _save("moodle.csv", MOODLE_ROSTER)
    yield _grade(_zip("moodle.zip", moodle), f"--roster {roster} --gradebook to-moodle.csv")

    flat = {
        "Student A_101_assignsubmission_file_lab.yaml": right,
        "Student B_102_assignsubmission_file_lab.yaml": wrong,
    }
    yield _grade(_zip("moodle-flat.zip", flat))

    canvas = {"studenta_101_9001_lab.yaml": stamped, "studentb_LATE_102_9002_lab-1.yaml": stamped}
    options = f"--roster {_save('canvas.csv', CANVAS_ROSTER)} --variant-from 'SIS Login ID'"
    yield _grade(_zip("canvas.zip", canvas), f"{options} --gradebook to-canvas.csv")

    _save("lab1-submissions/lab1-ada/lab.yaml", right)
    _save("lab1-submissions/lab1-bob/work/lab.yaml", wrong)
    yield _grade(FOLDER / "lab1-submissions")

    lines = (f"<w:p><w:r><w:t>{escape(line)}</w:t></w:r></w:p>" for line in right.splitlines())
    document = f'<w:document xmlns:w="{WORD}"><w:body>{"".join(lines)}</w:body></w:document>'
    rich = right.replace("{", r"\{").replace("}", r"\}").replace("\n", "\\par\n")
    _save("folders/notepad/lab.yaml.txt", right.replace("\n", "\r\n"), "utf-8-sig")
    _save("folders/powershell/Lab.yml", right.replace("\n", "\r\n"), "utf-16")
    _save("folders/textedit/lab.rtf", "{\\rtf1\\ansi " + rich + "}")
    _zip("folders/word/lab.docx", {"word/document.xml": document})
    _zip("folders/zipped.zip", {"lesson1/lab.yaml": right, "lesson1/backup/lab.yaml": wrong})
    _save("folders/loose.yaml", right)
    _save("folders/broken/lab.yaml", right + "links: [\n")
    _save("folders/nothing/notes.md", "I ran out of time.\n")
    yield _grade(FOLDER / "folders")


def _grade(download, options=""):
    return f"grade 1 {download} --sim -o - {options}".strip()


def _place(name):
    (FOLDER / name).parent.mkdir(parents=True, exist_ok=True)
    return FOLDER / name


def _save(name, text, encoding="utf-8"):
    _place(name).write_bytes(text.encode(encoding))
    return FOLDER / name


def _zip(name, files):
    with zipfile.ZipFile(_place(name), "w") as archive:
        for member, text in files.items():
            archive.writestr(member, text)
    return FOLDER / name
