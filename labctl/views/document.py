"""Puts the files in page/ together as one HTML document, which can load nothing else."""

from base64 import b64encode
from hashlib import sha256
from html import escape
from importlib.resources import files
from string import Template

from labctl.columns import printable

STYLES = ("page", "map", "panels")
# They share one scope, in this order.
SCRIPTS = (
    *("dom", "network", "history", "flows", "geometry", "map-links", "map-flows", "map"),
    *("sequence", "traffic", "message", "machines", "inspector", "timeline", "controls"),
    *("sources", "main"),
)


def _read(name: str) -> str:
    return (files("labctl.views") / "page" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"


def document(title: str, replays: str = "", summary: str = "") -> str:
    """With no `replays` it is the live page. `summary` is for a reader that runs no scripts."""
    style = "".join(_read(f"{name}.css") for name in STYLES)
    script = "".join(_read(f"{name}.js") for name in SCRIPTS)
    policy = [
        "default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:",
        f"style-src {_digest(style)}; script-src {_digest(script)}",
        *([] if replays else ["connect-src 'self'"]),
    ]
    return Template(_read("page.html")).substitute(
        title=escape(printable(title)),
        policy="; ".join(policy),
        style=style,
        script=script,
        replays=replays,
        summary="\n".join(escape(printable(line)) for line in summary.split("\n")),
    )
