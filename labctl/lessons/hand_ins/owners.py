"""Finds each hand-in's students in the roster. Where two answers fit, it gives neither."""

import html
import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from labctl.errors import InputError
from labctl.files.text import escaped
from labctl.lessons.hand_ins.choice import listed
from labctl.lessons.hand_ins.layouts import HandIn, name_apart, platform_of
from labctl.lessons.hand_ins.platforms import Platform
from labctl.lessons.hand_ins.roster import IDS, Roster, cell, folded, full_name, words

# What Moodle takes out of a file's name.
NOT_IN_MOODLE = re.compile(r"""[&<>"`|':\\/]""")
# As in lab-1 or team-12: a number that is cut out of a name, and too short to be a student's.
SHORT_NUMBER = re.compile(r"\d{1,4}")


@dataclass
class Match:
    """The numbers of a hand-in's records. With a doubt, they are only those who may own it."""

    numbers: list[int] = field(default_factory=list)
    group: str = ""
    doubt: str = ""


def join(roster: Roster, hand_ins: Sequence[HandIn]) -> list[HandIn]:
    """Each student of the roster, with no entries if absent, and then the hand-ins left over."""
    # If the roster has a system's ids, a name alone is not enough.
    with_ids = {each.platform for each in hand_ins if each.platform and _by_id(roster, each)}
    with_ids |= {"Moodle"} if roster.participant else set()
    with_ids |= {"Canvas"} if roster.has_canvas_ids else set()
    matches = [_match(roster, each, each.platform in with_ids) for each in hand_ins]
    if not any(match.numbers or match.doubt for match in matches):
        raise InputError(
            escaped(f"{roster.path}: it lists nobody who has handed in, such as ")
            + escaped(f"{hand_ins[0].student}. Is it for this class and assignment?")
        )
    claims = defaultdict(list)
    for hand_in, match in zip(hand_ins, matches, strict=True):
        for number in () if match.doubt else match.numbers:
            claims[number].append(hand_in.student)
    for match in matches:
        if not match.doubt and (rivals := [claims[n] for n in match.numbers if claims[n][1:]]):
            match.doubt = f"{listed(rivals[0])} fit the same student of the roster. Keep one."

    platform = platform_of(hand_ins)
    owned: dict[int, HandIn] = {}
    left_over = []
    for hand_in, match in zip(hand_ins, matches, strict=True):
        if match.doubt or not match.numbers:
            left_over.append(replace(hand_in, doubt=match.doubt, gradebook_id=""))
        for number in match.numbers:
            if match.doubt:
                doubt = f"the hand-in {hand_in.student} may be this student's. See its row."
                owned.setdefault(number, HandIn("", "", "", doubt=doubt))
            else:
                owned[number] = replace(hand_in, group=match.group or hand_in.group)
    everyone = [
        _as_listed(roster, number, owned.get(number) or HandIn("", "", ""), platform)
        for number in range(len(roster.records))
    ]
    name_apart(everyone := [*everyone, *left_over])
    return everyone


def _match(roster: Roster, hand_in: HandIn, has_ids: bool) -> Match:
    if hand_in.doubt:
        return Match(doubt=hand_in.doubt)
    by_id, by_name = _by_id(roster, hand_in), roster.named(hand_in.name)
    # A hand-in that names its team is one member's already.
    groups = [name for name in roster.groups if not hand_in.group and _is_of(name, hand_in)]
    members = [number for name in groups for number in roster.groups[name]]
    if groups and hand_in.platform in ("Moodle", "Canvas") and not {*by_id} & {*by_name}:
        by_id = []  # Canvas gives the id of one member.
    people = by_id or by_name
    fits = [f"the group {name}" for name in groups]
    fits += [_described(roster, number) for number in people if [number] != members]
    if len(fits) > 1:
        doubt = f"the roster has {listed(fits)}, and this could be the work of any of them."
        return Match([*members, *people], doubt=doubt)
    if groups:
        return Match(members, groups[0])
    if has_ids and by_name and not {*by_id} & {*by_name}:
        doubt = f"its name is that of {_described(roster, by_name[0])}, but its id is not."
        return Match([*by_name, *by_id], doubt=f"{doubt} Is the roster for this assignment?")
    if not people and hand_in.platform == "Moodle" and (taken := roster.in_moodle(hand_in.id)):
        doubt = f"its number is that of {_described(roster, taken[0])}, but its name is not."
        return Match(doubt=f"{doubt} If it is a group's, give a roster with a Group column.")
    return Match(people)


def _by_id(roster: Roster, hand_in: HandIn) -> list[int]:
    if hand_in.platform == "Canvas":
        return roster.in_canvas(hand_in.id)
    if hand_in.platform == "Moodle":
        # Groups are numbered too, so the name must agree. Some sites add a login to it.
        name = {*words(hand_in.name)}
        return [
            number
            for number in roster.in_moodle(hand_in.id)
            if folded(hand_in.name) == folded(roster.participant)
            or number in roster.named(hand_in.name)
            or ((full := words(full_name(roster.records[number])))[1:] and {*full} <= name)
        ]
    if not hand_in.platform and (whole := roster.with_login(hand_in.student)):
        return whole
    return sorted({number for login in _logins(hand_in) for number in roster.with_login(login)})


def _logins(hand_in: HandIn) -> list[str]:
    return [each for each in hand_in.logins if hand_in.platform or not SHORT_NUMBER.fullmatch(each)]


def _is_of(group: str, hand_in: HandIn) -> bool:
    """Whether the hand-in has the name that its system would write for the group."""
    if hand_in.platform == "Canvas":
        return folded(group) == folded(hand_in.name) != ""
    spellings = [group]
    if hand_in.platform == "Moodle":
        spellings += [NOT_IN_MOODLE.sub("", text) for text in (group, html.escape(group, False))]
    names = hand_in.name if hand_in.platform else hand_in.student, *_logins(hand_in)
    return any({*map(words, spellings)} & {*map(words, names)})


def _described(roster: Roster, number: int) -> str:
    record = roster.records[number]
    return f"{full_name(record)} ({cell(record, *IDS)})".strip()


def _as_listed(roster: Roster, number: int, hand_in: HandIn, platform: Platform | None) -> HandIn:
    record, is_own = roster.records[number], not hand_in.group
    id_, gradebook_id = cell(record, *IDS), ""
    if platform == "Moodle" and roster.participant and id_.startswith(roster.participant):
        id_, gradebook_id = id_.removeprefix(roster.participant), id_
    elif platform == "Canvas" and roster.has_canvas_ids:
        gradebook_id = id_
    elif hand_in.platform == platform in ("Moodle", "Canvas") and is_own and hand_in.id.isdecimal():
        # The name is a student's, so the number is too.
        id_, gradebook_id = hand_in.id, "Participant " * (platform == "Moodle") + hand_in.id
    name = full_name(record) or hand_in.name * is_own or id_
    listed_as = replace(hand_in, student=name, name=name, id=id_, record=record)
    return replace(listed_as, platform=platform, gradebook_id=gradebook_id)
