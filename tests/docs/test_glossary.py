"""The glossary has one entry on each line, `- **term**: Sentences.`, for programs to read."""

import re
from pathlib import Path

from labctl.protocols import MACHINES

GLOSSARY = (Path(__file__).parents[2] / "docs/reference/glossary.md").read_text("utf-8")
_, _, BODY = GLOSSARY.split("\n\n")
ENTRY = re.compile(r"- \*\*([^*]+)\*\*: \S.*\.")
TERMS = ENTRY.findall(BODY)


def test_every_line_is_an_entry():
    assert [line for line in BODY.splitlines() if not ENTRY.fullmatch(line)] == []


def test_each_term_stands_once_in_alphabetical_order():
    lowered = [term.lower() for term in TERMS]
    assert lowered == sorted(set(lowered))


def test_every_state_of_a_protocol_is_defined():
    states = {state.value for machine in MACHINES.values() for state in machine.states}
    assert states - set(TERMS) == set()
