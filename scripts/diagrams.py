"""Draws the manual's state diagrams from the tables that the agents run: `make diagrams`.

A diagram is a Mermaid block in docs/ with a comment, `%% NAME: ...`, that names its machine. A
machine with too many arrows for one picture is drawn twice: `NAME forward` has the arrows to later
states, and `NAME back` has the rest.
"""

import re
from collections import defaultdict
from enum import Enum
from pathlib import Path

from labctl.protocols import MACHINES

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"^```mermaid\n[^`]*?%% ([\w -]+): .*?^```", re.MULTILINE | re.DOTALL)
# With Mermaid's own spacing, the labels of neighbouring arrows overlap.
SPACING = '%%{init: {"flowchart": {"nodeSpacing": 110, "curve": "monotoneY"}}}%%'


def _id(state: Enum) -> str:
    return re.sub(r"\W", "", state.value)


def diagram(title: str) -> str:
    """Events that change nothing stand inside their state's box, as loops would crowd it."""
    name, _, half = title.partition(" ")
    machine = MACHINES[name]
    states = machine.states
    arrows: dict[tuple[Enum, Enum], list[str]] = defaultdict(list)
    for (old, event), new in machine.transitions.items():
        direction = "back" if states.index(new) < states.index(old) else "forward"
        if half in ("", direction):
            arrows[old, new].append(event.value)

    lines = [
        SPACING,
        f"flowchart {'BT' if half == 'back' else 'TB'}",
        f"%% {title}: {machine.source}, drawn by `make diagrams`",
    ]
    for state in states:
        stays = (f"<i>{event}</i>" for event in arrows.pop((state, state), []))
        text = "<br>".join([f"<b>{state.value}</b>", *stays])
        lines.append(f'{_id(state)}("{text}")')
    for (old, new), events in arrows.items():
        text = "<br>".join(events)
        lines.append(f'{_id(old)} -->|"{text}"| {_id(new)}')
    lines.append(f"style {_id(states[0])} stroke-width:4px")
    return "```mermaid\n" + "\n  ".join(lines) + "\n```"


def redrawn(page: str) -> str:
    return BLOCK.sub(lambda block: diagram(block[1]), page)


def main() -> None:
    for path in sorted(DOCS.rglob("*.md")):
        page = path.read_text("utf-8")
        if (new := redrawn(page)) != page:
            path.write_text(new, "utf-8")
            print(f"Redrew {path.relative_to(DOCS.parent)}")


if __name__ == "__main__":
    main()
