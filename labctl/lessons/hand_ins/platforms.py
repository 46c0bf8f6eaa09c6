"""How each course system names the files of a download.

A student chooses the end of such a name, so each pattern takes the owner from its start, and the
system that explains most of a folder is asked first.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from labctl.lessons.archives import Entry, Reader, UnreadableError
from labctl.lessons.hand_ins.choice import Wanted, is_clutter
from labctl.lessons.hand_ins.roster import Roster

Platform = Literal["Moodle", "Canvas", "Blackboard", "Brightspace", "ILIAS", "Sakai"]

# A student's archive can hold names that would keep these patterns busy for hours.
LONGEST_NAME = 400
# The number is a participant's or a group's, and nothing says which. The default group has none.
MOODLE = re.compile(
    r"(?P<name>.*?)(_(?P<id>\d+))?_(assignsubmission_[a-z]+|onlinetext(?=_|$))_?(?P<file>.*)"
)
# What follows the name. The upload's number rises with time.
CANVAS = re.compile(
    r"(?P<late>(LATE|late)_)?(?P<id>anon_[^\W_]+|[1-9]\d*)_"
    r"((?P<upload>[1-9]\d*)_(?=.)|(?=(text|link)\.html$))(?P<file>.*)"
)
# Canvas joins up a number that stands within a name, but not one at its end.
CANVAS_NAME = re.compile(r"(?!.*_(\d+_|late$))[\w-]*")
DATE = re.compile(
    r"_((19|20)\d\d_[0-3]?\d_[0-3]?\d|[0-3]?\d_[0-3]?\d|20\d\d[01]\d[0-3]\d_\d{4,6})(?!\d)"
)
# Canvas renames a file that the student has uploaded before.
AGAIN = re.compile(r"-\d+(?=\.|$)")
# The head is the assignment and the user. The name that ends in .txt is the attempt's receipt.
BLACKBOARD = re.compile(
    r"(?P<head>.+?)_(?P<word>[^\W\d_]+)_(?P<time>\d{4}(-\d\d){5})(\.txt|_(?P<file>.+))"
)
RECEIPT = re.compile(r"[^:\n]*: (?P<name>.*?)( \((?P<id>[^()\n]+)\))?\r?\n[^:\n]*: (?P<title>.*)")
# A group's name is followed by that of the member who handed in.
BRIGHTSPACE = re.compile(
    r"(?P<id>\d+)-\d+ - (?P<name>.+?)( - .+?)?? ?- "
    r"(?P<when>((?! - ).)*?\d{4}.*?)( - (?P<file>.+))?"
)
BRIGHTSPACE_TIMES = [
    f"{day} {time}"
    for day in ("%b %d, %Y", "%B %d, %Y", "%d %b %Y", "%d %B %Y", "%d %B, %Y", "%Y-%m-%d")
    for time in ("%I%M %p", "%H%M")
]
ILIAS = re.compile(r"(?P<last>[^\d_]+)_(?P<first>[^\d_]*)_(?P<login>.+)_(?P<number>\d{3,})")
ILIAS_TEAM = re.compile(r"Team \d+")
SAKAI = re.compile(
    r"(?P<name>[^,]+, .*?\S)\((?P<id>[^()]+)\)(_Submission attachment\(s\)_(?P<file>.+))?"
)


@dataclass(frozen=True)
class Claim:
    """Whose an entry is, as its name says."""

    entry: Entry
    name: str
    id: str
    # The name that the student gave it. A student's own folder has none.
    file: str = ""
    # Of a student's entries in one series, the highest counts. None if the order is not known.
    order: float | None = None
    series: str = ""
    late: bool = False
    group: str = ""
    # What the id may be, where the name can be read in several ways.
    logins: tuple[str, ...] = ()
    doubt: str = ""


@dataclass(frozen=True)
class Folder:
    name: str
    entries: Sequence[Entry]
    reader: Reader
    wanted: Wanted
    roster: Roster | None

    def matches(self, pattern: re.Pattern[str]) -> list[tuple[Entry, re.Match[str]]]:
        return [(each, found) for each in self.entries if (found := pattern.fullmatch(each.name))]


def endings(name: str, separator: str, siblings: Sequence[str]) -> tuple[str, ...]:
    """What is left of a name without each beginning that all its siblings have too."""
    starts = (found.end() for found in re.finditer(separator, name))
    return tuple(name[at:] for at in starts if all(s.startswith(name[:at]) for s in siblings))


def _moodle(folder: Folder) -> Iterator[Claim]:
    for entry, found in folder.matches(MOODLE):
        yield Claim(entry, found["name"].strip(), found["id"] or "", found["file"])


def _canvas_readings(entry: Entry) -> Iterator[Claim]:
    text = entry.name
    for start in 0, *(found.end() for found in re.finditer("_", text)):
        name, found = text[:start].removesuffix("_"), CANVAS.fullmatch(text, start)
        if not found or found["id"].startswith("anon_") != (start == 0):
            continue
        if name != name.lower() or not CANVAS_NAME.fullmatch(name):
            continue
        if (date := DATE.search(text)) and date.start() < start:
            continue
        file, upload = found["file"], int((found["upload"] or "0")[:30])
        yield Claim(
            entry, name, found["id"], file, upload, AGAIN.sub("", file), bool(found["late"])
        )
        if start == 0:
            return


def _canvas_owner(readings: list[Claim], sure: set[str], roster: Roster | None) -> Claim:
    """team_1_104_9004_lab.yaml may be user 104's lab.yaml, or user 1's 9004_lab.yaml."""
    first, *others = readings
    if not others or f"{first.name}_{first.id}" in sure:
        return first
    if roster and {*roster.in_canvas(first.id)} & {*roster.named(first.name)}:
        return first
    second = others[0]
    if f"{second.name}_{second.id}" in sure or (roster and roster.in_canvas(second.id)):
        return second
    doubt = f"its Canvas id may be {first.id} or {second.id}. Give the gradebook as --roster."
    return Claim(first.entry, f"{second.name}_{second.id}", "", second.file, doubt=doubt)


def _canvas(folder: Folder) -> Iterator[Claim]:
    """People put numbers into names too, so the folder as a whole must be as Canvas writes one."""
    read = [found for entry in folder.entries if (found := [*_canvas_readings(entry)])]
    sure = {f"{only.name}_{only.id}" for only, *others in read if not others}
    claims = [_canvas_owner(readings, sure, folder.roster) for readings in read]
    names = Counter(id_ for id_, _ in {(each.id, each.name) for each in claims})
    claims = [each for each in claims if not each.id or names[each.id] == 1]
    # As in lab_1_12345_ann.yaml and lab_1_23456_bob.yaml, where a whole class would be one student.
    work = [each for each in claims if folder.wanted.has_ending(each.file)]
    are_versions = len({c.series for c in work}) == 1 and len({c.file for c in work}) == len(work)
    is_listed = folder.roster and any(folder.roster.named(each.name) for each in work)
    if (
        len({(each.id, each.name) for each in claims}) == 1
        and work
        and not are_versions
        and not is_listed
    ):
        return
    claimed, papers = {id(each.entry) for each in claims}, (".pdf", ".html", ".csv", ".md", ".txt")
    others = sum(
        id(e) not in claimed and not e.name.lower().endswith(papers) for e in folder.entries
    )
    if len(claims) >= others:
        yield from claims


def _blackboard(folder: Folder) -> Iterator[Claim]:
    """An assignment's title and a user's name may both have underscores. A receipt parts them."""
    files = folder.matches(BLACKBOARD)
    receipts = {}
    for entry, found in files:
        if not found["file"] and entry.kind == "file":
            with suppress(UnreadableError):
                text = folder.reader.read(entry, 1000).decode("utf-8-sig", "replace")
                receipts[found["head"]] = RECEIPT.match(text)
    heads = [*{found["head"] for _, found in files}]
    for entry, found in files:
        head = found["head"]
        # The word is in the course's language.
        if "_" not in head or (found["word"] != "attempt" and head not in receipts):
            continue
        name, logins = "", endings(head, "_", heads) or endings(head, "_", [])
        if receipt := receipts.get(head):
            told = receipt["id"] or head.removeprefix(f"{receipt['title'].strip()}_")
            if head.endswith(f"_{told}"):
                name, logins = receipt["name"], (told,)
        name, id_ = (name, logins[0]) if len(logins) == 1 else (head, "")
        order = int(found["time"].replace("-", ""))
        yield Claim(entry, name, id_, found["file"] or "receipt.txt", order, logins=logins)


def _brightspace(folder: Folder) -> Iterator[Claim]:
    for entry, found in folder.matches(BRIGHTSPACE):
        # Without its zero, 110 PM would be read as 11:00.
        when, order = re.sub(r" (\d{3})\b", r" 0\1", found["when"]), None
        for form in BRIGHTSPACE_TIMES:
            with suppress(ValueError):
                order = (datetime.strptime(when, form) - datetime.min).total_seconds()
        yield Claim(entry, found["name"], found["id"], found["file"] or "", order)


def _ilias(folder: Folder) -> Iterator[Claim]:
    """A team's folder has one for each member who uploaded something, and all of it is theirs."""
    people = [(entry, found, "") for entry, found in folder.matches(ILIAS)]
    for team, _ in folder.matches(ILIAS_TEAM):
        with suppress(UnreadableError):
            members = folder.reader.inside(team) if team.kind == "folder" else []
            named = (ILIAS.fullmatch(each.name) for each in members if not is_clutter(each.name))
            people += [(team, found, team.name) for found in named if found]
    people = [person for person in people if person[0].kind == "folder"]
    if len(people) < 2 and folder.name not in ("Abgaben", "Submissions"):
        return
    if any(
        len({found[key] for _, found, _ in people}) < len(people) for key in ("login", "number")
    ):
        return
    for entry, found, team_name in people:
        name, login = f"{found['first']} {found['last']}".strip(), found["login"]
        logins = login, *endings(login, "_", [])
        if "_" in login:  # It may as well be in the name.
            name, login = found[0], ""
        yield Claim(entry, name, login, group=team_name, logins=logins)


def _sakai(folder: Folder) -> Iterator[Claim]:
    for entry, found in folder.matches(SAKAI):
        if found["file"] or entry.kind == "folder":
            yield Claim(
                entry, found["name"], found["id"], found["file"] or "", logins=(found["id"],)
            )


READERS: dict[Platform, Callable[[Folder], Iterator[Claim]]] = {
    "Moodle": _moodle,
    "Blackboard": _blackboard,
    "Brightspace": _brightspace,
    "Canvas": _canvas,
    "ILIAS": _ilias,
    "Sakai": _sakai,
}


def claims_in(folder: Folder) -> tuple[Platform, list[Claim]]:
    """Those of the system that explains most of the entries. There may be none."""
    folder = replace(folder, entries=[e for e in folder.entries if len(e.name) <= LONGEST_NAME])
    found = ((platform, [*read(folder)]) for platform, read in READERS.items())
    return max(found, key=lambda each: len(each[1]))
