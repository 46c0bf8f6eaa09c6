"""Nobody gets another's marks: what is not certain stays unmarked, and says why."""

import csv
import io
import random
from pathlib import Path

import pytest

from labctl.lessons.hand_ins.gather import gather
from tests.lessons.downloads import table, write, zipped
from tests.lessons.hand_in_samples import GOOD, LESSON, STARTER

TEXTS = {"right": GOOD, "wrong": STARTER}
TEAMS = """\
Identifier,Full name,Group,Grade
Participant 11,Student A,Team_1,
Participant 12,Student B,Team_2,
Participant 13,Student C,Team_1,
Participant 14,Student D,Team_2,
"""
CANVAS = "Student,ID,SIS Login ID,Section\n"
ATTEMPT = "attempt_2025-03-0{}-10-00-00"
FIRST, SECOND = ATTEMPT.format(3), ATTEMPT.format(4)


def worksheet(*rows):
    return "Identifier,Full name,Group\n" + "".join(f"Participant {row}\n" for row in rows)


def moodle(*names):
    """The first is right."""
    texts = ["right", *["wrong"] * len(names)]
    return {f"{n}_assignsubmission_file/lab.yaml": t for n, t in zip(names, texts, strict=False)}


def pair(right, wrong):
    return {right: "right", wrong: "wrong"}


# Files, a roster, and for each row the student, the id and whose text is marked.
DOWNLOADS = {
    **{
        f"no Canvas id in {a}": (
            pair(f"{a}.yaml", f"{b}.yaml"),
            None,
            f"{a} [{a}] right; {b} [{b}] wrong",
        )
        for a, b in [
            ("alice_2026_11_30", "bob_2026_12_01"),
            ("alice_30_11_2026_lab", "bob_1_12_2026_lab"),
            ("alice_20261130_1200_lab", "bob_20261201_0900_lab"),
            ("alice_11_30_lab", "bob_12_01_lab"),
            ("alice_7_100_lab", "bob_7_101_lab"),
            ("Alice_101_9001_lab", "Bob_102_9002_lab"),
            ("lab_1_12345_alice", "lab_1_23456_bob"),
            ("student_7_101_lab", "student_7_102_lab"),
        ]
    },
    "ILIAS": (
        pair(
            "Lab 1/Abgaben/Alpha_Ann_aa101_4711/lab.yaml",
            "Lab 1/Abgaben/Beta_Bob_bb102_4712/lab.yaml",
        )
        | {"Lab 1/Lab 1.xlsx": ""},
        None,
        "Ann Alpha [aa101] right; Bob Beta [bb102] wrong",
    ),
    "ILIAS teams": (
        {
            "L/Submissions/Team 1/Alpha_Ann_aa101_4711/lab.yaml": "right",
            "L/Submissions/Team 1/von_Beta_Bob_bb102_4712/notes.md": "",
            "L/Submissions/Team 2/Gamma_Cy_cc103_4713/lab.yaml": "wrong",
        },
        "Login,Vorname,Name,Team\naa101,Ann,Alpha,\nbb102,Bob,Beta,\ndd104,Di,Delta,Team 1\n",
        "Ann Alpha [aa101] right; Bob Beta [bb102] right; Di Delta [dd104] absent; "
        "Cy Gamma [cc103] wrong",
    ),
    "Moodle's groups": (
        moodle("Team 1_12", "Team 2_13"),
        TEAMS,
        "Student A [11] right; Student B [12] wrong; Student C [13] right; Student D [14] wrong",
    ),
    "a group with an absent student's number": (
        moodle("Team 1_7"),
        worksheet("5,Student A,Team_1", "7,Student E,Green"),
        "Student A [5] right; Student E [7] absent",
    ),
    "a group's name as Moodle cleans it": (
        moodle("Ramp;D AB_2", "Team 11_1", "Default group"),
        worksheet("1,A,R&D: A/B", "2,B,Team 1-1", "3,C,Default group", "4,D,Team 11"),
        "A [1] right; B [2] absent; C [3] wrong; D [4] wrong",
    ),
    "a student in several groups": (
        moodle("Team 1_2"),
        'Name,Email,Groups\nA Alpha,a@x,"Monday, Team_1"\nB Beta,b@x,Monday\n',
        "A Alpha [a@x] right; B Beta [b@x] absent",
    ),
    "a group that the roster lacks": (
        moodle("Team 1_7"),
        "Identifier,Full name\nParticipant 7,Student E\n",
        "Student E [7] absent; Team 1 [7] unclear",
    ),
    "two groups that Moodle writes alike": (
        moodle("Team 1_7"),
        worksheet("1,A,Team_1", "2,B,Team 1"),
        "A [1] unclear; B [2] unclear; Team 1 [7] unclear",
    ),
    "two groups of one name": (
        moodle("Red_7", "Red_8"),
        worksheet("7,A,Red"),
        "A [7] unclear; Red (7) [7] unclear; Red (8) [8] unclear",
    ),
    "a group with a student's last name": (
        moodle("Green_7", "Ann Alpha_8"),
        "ID,First name,Last name\n1,Eve,Green\n2,Ann,Alpha\n",
        "Eve Green [1] absent; Ann Alpha [8] wrong; Green [7] right",
    ),
    "another assignment's worksheet": (
        moodle("Student A_2"),
        worksheet("1,Student A,", "2,Student B,"),
        "Student A (1) [1] unclear; Student B [2] absent; Student A (2) [2] unclear",
    ),
    "a German worksheet": (
        moodle("Gruppe 1_2"),
        "ID,Vollständiger Name,Gruppe\nTeilnehmer/in1,A,Gruppe 1\nTeilnehmer/in2,B,Gruppe 2\n",
        "A [1] right; B [2] absent",
    ),
    "namesakes and a list without Moodle's numbers": (
        moodle("Student A_1", "Student A_2"),
        "ID,Name\ns1,Student A\n",
        "Student A [s1] unclear; Student A (1) [1] unclear; Student A (2) [2] unclear",
    ),
    "Blackboard": (
        {
            f"Lab 1_aa101_{FIRST}.txt": "",
            f"Lab 1_aa101_{FIRST}_lab.yaml": "wrong",
            f"Lab 1_aa101_{SECOND}_lab.yaml": "right",
            f"Lab 1_bb102_{FIRST}_lab.yaml": "right",
            f"Lab 1_bb102_{SECOND}_mine.yaml": "wrong",
        },
        None,
        "aa101 [aa101] right; bb102 [bb102] wrong",
    ),
    "Blackboard's receipts, in Dutch": (
        {
            "Lab_1_a_a_poging_2025-03-03-10-00-00.txt": "Naam: Ann (a_a)\r\nOpdracht: Lab_1\r\n",
            "Lab_1_a_a_poging_2025-03-03-10-00-00_lab.yaml": "right",
        },
        None,
        "Ann [a_a] right",
    ),
    "Blackboard's groups": (
        pair(f"Lab_1_Team 1_{FIRST}_lab.yaml", f"Lab_1_bb102_{FIRST}_lab.yaml"),
        "Username,Last Name,First Name,Group\naa101,Alpha,Ann,Team 1\nbb102,Beta,Bob,\n",
        "Ann Alpha [aa101] right; Bob Beta [bb102] wrong",
    ),
    "Brightspace": (
        {
            "1-55 - Mary-Ann Alpha - Sep 24, 2024 1126 AM/lab.yaml": "wrong",
            "1-55 - Mary-Ann Alpha - Sep 24, 2024 110 PM/lab.yaml": "right",
            "2-55 - Bob Beta- 3 October 2024 0905 - lab.yaml": "wrong",
            "2-55 - Bob Beta- 24 September 2024 2126 - lab.yaml": "right",
            "3-55 - Team 1 - Cy Gamma - Sep 24, 2024 926 PM/lab.yaml": "right",
        },
        "OrgDefinedId,Last Name,First Name,Group\n#2,Alpha,Mary-Ann,\n#1,Beta,Bob,\n"
        "#003,Gamma,Cy,Team 1\n#4,Delta,Di,Team 1\n",
        "Mary-Ann Alpha [2] right; Bob Beta [1] wrong; Cy Gamma [003] right; Di Delta [4] right",
    ),
    "Brightspace's dates in another language": (
        pair("1-5 - A - 3 mai 2024 09h05/lab.yaml", "1-5 - A - 24 avr. 2024 21h26/lab.yaml"),
        None,
        "A [1] right",
    ),
    "Sakai": (
        pair(
            "Lab 1/Alpha, Ann(aa101)/Submission attachment(s)/lab.yaml",
            "Lab 1/Beta, Bob(bb102)/Submission attachment(s)/lab.yaml",
        )
        | {"Lab 1/Beta, Bob(bb102)/Feedback Attachment(s)/lab.yaml": "right"},
        None,
        "Alpha, Ann [aa101] right; Beta, Bob [bb102] wrong",
    ),
    "Canvas's groups that end in a number": (
        pair("team_1_104_9004_lab.yaml", "team_2_105_9005_lab.yaml"),
        None,
        "team_1_104 [] unclear; team_2_105 [] unclear",
    ),
    "the same, with Canvas's gradebook": (
        pair("team_1_104_9004_lab.yaml", "team_2_105_9005_lab.yaml"),
        CANVAS + "A,1,a,One\nB,104,b,One\nC,105,c,One\n",
        "A [1] absent; B [104] right; C [105] wrong",
    ),
    "the same, with Canvas's list of groups": (
        {"team_1_104_9004_lab.yaml": "right"},
        "name,canvas_user_id,user_id,group_name\nA,1,104,Team_2\nB,104,2,Team_1\nC,5,3,Team_1\n",
        "A [1] absent; B [104] right; C [5] right",
    ),
    "a number before a Canvas student's file": (
        pair("alphaann_101_9001_102_lab.yaml", "betabob_102_9002_77_lab.yaml"),
        CANVAS + '"Alpha, Ann",101,a,One\n"Beta, Bob",102,b,One\nC,9001,c,One\n',
        "Alpha, Ann [101] right; Beta, Bob [102] wrong; C [9001] absent",
    ),
    "a university's ids that equal Canvas's": (
        {"alphaann_101_9001_lab.yaml": "right"},
        "ID,Name,Section\n101,Bob Beta,One\n102,Ann Alpha,One\n",
        "Bob Beta [101] absent; Ann Alpha [101] right",
    ),
    "a file that is named as another's": (
        pair("a_101_9001_lab.yaml", "b_102_9002_A_101_assignsubmission_file_lab.yaml"),
        None,
        "a [101] right; b [102] wrong",
    ),
    "a folder that is named as another's": (
        pair("ann/lab.yaml", "ann/Bob_102_assignsubmission_file/lab.yaml")
        | {"cy/lab.yaml": "wrong"},
        None,
        "ann [ann] right; cy [cy] wrong",
    ),
    "sections": (
        pair("Mon/ann/lab.yaml", "Mon/bob/lab.yaml") | pair("Tue/cy.yaml", "Tue/di.yaml"),
        None,
        "Mon [Mon] unclear; Tue [Tue] unclear",
    ),
    "sections and a roster": (
        pair("Mon/w/ann/lab.yaml", "Mon/w/bob/lab.yaml") | pair("Tue/cy.yaml", "Tue/di.yaml"),
        "Username\nann\nbob\ncy\ndi\n",
        "ann [ann] right; bob [bob] wrong; cy [cy] right; di [di] wrong",
    ),
    "a login that ends another": (
        pair("lab-mary-ann/lab.yaml", "lab-bob/lab.yaml"),
        "identifier,github_username\ns1,ann\ns2,bob\n",
        "s1 [s1] absent; lab-bob [s2] wrong; lab-mary-ann [lab-mary-ann] right",
    ),
    "repositories of numbered teams": (
        pair("team-1/lab.yaml", "team-2/lab.yaml") | {f"team-{n}/.git/HEAD": "" for n in "12"},
        "ID,Name,Group,Group number\n1,A,Team 2,2\n2,B,Team 1,1\n",
        "A [1] wrong; B [2] right",
    ),
    "a number that is a group's and a student's": (
        {"1/lab.yaml": "right"},
        "ID,Name,Group\n1,A,2\n2,B,1\n",
        "A [1] unclear; B [2] unclear; 1 [1] unclear",
    ),
}


def rows_of(download, roster):
    if roster:
        (path := download.with_name("roster.csv")).write_text(roster, encoding="utf-8")
    for work in gather(download, LESSON, roster and path)[0]:
        if work.choice:
            outcome = "wrong" if work.choice.untouched else "right"
        else:
            outcome = type(work.problem).__name__.lower()[:-5] if work.problem else "absent"
        yield f"{work.hand_in.student} [{work.hand_in.id}] {outcome}"


def shuffled_columns(roster, seed):
    columns = [*zip(*csv.reader(io.StringIO(roster)), strict=True)]
    random.Random(seed).shuffle(columns)
    csv.writer(out := io.StringIO()).writerows(zip(*columns, strict=True))
    return out.getvalue()


@pytest.mark.parametrize("name", DOWNLOADS)
def test_each_row_has_its_own_students_work_or_none(tmp_path, name):
    files, roster, expected = DOWNLOADS[name]
    files = {path: TEXTS.get(text, text) for path, text in files.items()}
    write(tmp_path / "class", files)
    write(tmp_path, {"class.zip": zipped(files)})
    assert "; ".join(rows_of(tmp_path / "class", roster)) == expected
    for seed in range(4 if roster else 1):
        columns = roster and shuffled_columns(roster, seed)
        assert "; ".join(rows_of(tmp_path / "class.zip", columns)) == expected


@pytest.mark.parametrize("extra", ["4 students\n", "Participant 11,Student A,Team_1,\n", ",,,\n"])
def test_a_remark_or_a_repeated_row_in_the_roster_changes_nothing(tmp_path, extra):
    files, roster, expected = DOWNLOADS["Moodle's groups"]
    write(tmp_path / "class", {path: TEXTS[text] for path, text in files.items()})
    assert "; ".join(rows_of(tmp_path / "class", roster + extra)) == expected


def test_a_link_in_a_nested_download_is_not_followed(tmp_path):
    write(tmp_path, {"solution/lab.yaml": GOOD, "class/w/A_1_assignsubmission_file/lab.yaml": ""})
    (tmp_path / "class/w/B_2_assignsubmission_file").symlink_to(tmp_path / "solution")
    assert "B [2] right" not in rows_of(tmp_path / "class", None)


@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("Moodle's groups", "Give the assignment's grading worksheet as --roster"),
        (
            "Canvas's groups that end in a number",
            "Export Canvas's gradebook, and give it as --roster",
        ),
    ],
)
def test_no_number_that_may_be_a_groups_goes_into_a_gradebook(labctl, name, advice):
    write(Path("class"), DOWNLOADS[name][0])
    done = labctl("grade", 1, "class", "--sim", "--gradebook", "in.csv")
    assert (done.status, Path("in.csv").exists()) == (2, False)
    assert advice in done.err


def test_a_groups_marks_go_into_the_gradebook_for_its_members_only(labctl):
    solution = LESSON.files(solved=True)["lab.yaml"]
    write(Path("class"), dict.fromkeys(moodle("Team 1_12", "Blue_14"), solution))
    Path("r.csv").write_text(shuffled_columns(TEAMS, 1))
    done = labctl("grade", 1, "class", "--sim", "--roster", "r.csv", "--gradebook", "in.csv")
    assert Path("in.csv").read_text("utf-8").splitlines()[1:] == [
        "Participant 11,Student A,10,",
        "Participant 13,Student C,10,",
    ]
    blue = table(Path("marks.csv").read_text("utf-8"))["Blue"]
    assert (done.status, blue["status"], blue["marks"]) == (1, "unclear", "")
    assert "its number is that of Student D" in blue["note"]
