"""A handout as HTML. Its own HTML stays text, and each command in it becomes a button."""

import mimetypes
import re
from base64 import b64encode
from collections.abc import Sequence
from contextlib import suppress
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.token import Token

from labctl.errors import InputError
from labctl.plan.connectivity import hosts_to_try
from labctl.plan.load import load_plan

# A paragraph that begins with one of these is for only one kind of reader.
FOR_TERMINALS = re.compile(r"^In a terminal: .*(\n.+)*", re.MULTILINE)
FOR_TABS = re.compile(r"^In a browser tab: (.)", re.MULTILINE)


def introduction(folder: Path) -> str:
    """What stands for the handout of a lab that belongs to no lesson."""
    hosts = None
    with suppress(InputError):
        hosts = hosts_to_try(load_plan(folder))
    src, dst = hosts or ("h1", "h2")
    text = Path(__file__).with_name("no-lesson.md").read_text(encoding="utf-8")
    return text.format(src=src, dst=dst)


def _fence(_: object, tokens: Sequence[Token], index: int, *__: Any) -> str:
    lines = []
    for line in tokens[index].content.splitlines():
        if tokens[index].info.strip() == "console" and line.startswith("$ "):
            lines.append(f'<button class="command" title="Run this">{escape(line[2:])}</button>')
        else:
            lines.append(f"<span>{escape(line)}\n</span>")
    return f'<pre tabindex="0">{"".join(lines)}</pre>'


def _adjust(token: Token, folder: Path) -> None:
    """A site has neither the handout's neighbours nor a way to another origin's pictures."""
    if token.type == "link_open":
        if str(token.attrs["href"]).startswith(("https://", "http://", "mailto:")):
            token.attrs |= {"target": "_blank", "rel": "noreferrer"}
        else:
            token.attrs = {}
    elif token.type == "image":
        path = folder / Path(str(token.attrs.pop("src"))).name
        if (kind := mimetypes.guess_type(path.name)[0]) and path.is_file():
            token.attrs["src"] = f"data:{kind};base64,{b64encode(path.read_bytes()).decode()}"


def handout_html(text: str, folder: Path) -> str:
    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.add_render_rule("fence", _fence)
    text = FOR_TABS.sub(lambda found: found[1].upper(), FOR_TERMINALS.sub("", text))
    tokens = parser.parse(text)
    for token in tokens:
        for child in token.children or ():
            _adjust(child, folder)
    return str(parser.renderer.render(tokens, parser.options, {}))
