import re

import pytest

from labctl.protocols import MACHINES
from scripts.diagrams import BLOCK, DOCS, redrawn

PAGES = {path.name: path.read_text("utf-8") for path in DOCS.rglob("*.md")}
BOX = re.compile(r'(\w+)\("<b>(.*?)</b>(.*)"\)')
ARROW = re.compile(r'(\w+) -->\|"(.*)"\| (\w+)')


def diagrams_of(machine):
    blocks = (block for page in PAGES.values() for block in BLOCK.finditer(page))
    return [block for block in blocks if block[1].split()[0] == machine]


def transitions_in(diagram):
    states = {box: state for box, state, _ in BOX.findall(diagram)}
    for _, state, stays in BOX.findall(diagram):
        yield from ((state, event, state) for event in re.findall("<i>(.*?)</i>", stays))
    for old, events, new in ARROW.findall(diagram):
        yield from ((states[old], event, states[new]) for event in events.split("<br>"))


def test_the_diagrams_are_what_the_tables_give():
    stale = [name for name, page in PAGES.items() if redrawn(page) != page]
    assert not stale, "run `make diagrams`"


@pytest.mark.parametrize("machine", MACHINES)
def test_every_transition_is_drawn_once(machine):
    table = MACHINES[machine].transitions
    drawn = [each for block in diagrams_of(machine) for each in transitions_in(block[0])]
    rows = [(old.value, event.value, new.value) for (old, event), new in table.items()]
    assert sorted(drawn) == sorted(rows)


@pytest.mark.parametrize("machine", MACHINES)
def test_the_page_explains_every_state_and_named_event(machine):
    block, *_ = diagrams_of(machine)
    table = MACHINES[machine].transitions
    names = {state.value for (state, _) in table}
    names |= {event.value.split()[0] for _, event in table if event.value.startswith("ev")}
    prose = BLOCK.sub("", block.string)
    assert [name for name in sorted(names) if f"`{name}`" not in prose] == []
