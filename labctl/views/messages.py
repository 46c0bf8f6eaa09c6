"""What the views add to an event. The codecs read the bytes here, so the page needs none."""

import json
import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

from labctl.events import Event
from nodes.ifmp import view as ifmp
from nodes.ifmp.flows import EVERYTHING, describe
from nodes.layout import Field
from nodes.lmp import view as lmp

TTL = re.compile(r" ttl \d+")
ELEMENT = re.compile(r"label (\d+) for (.+)")
# The causes of the notices that tell of a fault, and of those that tell of a node's own outage.
TROUBLE = ("fault", "secret", "died", "fault-failed")
OUTAGES = ("died", "paused", "resumed")


def flow_name(key: str) -> str:
    """A flow's TTL falls at each hop. Without it, the flow has one name along its whole path."""
    return describe(EVERYTHING) if key.startswith("all ") else TTL.sub("", key)


def _read(protocol: str, text: str) -> tuple[list[Field], str | None]:
    try:
        data = bytes.fromhex(text)
    except ValueError:
        return [], "its bytes are missing from the log"
    return (lmp.view if protocol == "LMP" else ifmp.view)(data)[1:]


def _packed(fields: Iterable[Field]) -> list[Any]:
    return [(f.name, str(f.value), f.offset, f.length, _packed(f.children)) for f in fields]


def _values(fields: Iterable[Field], name: str) -> Iterator[str]:
    for field in fields:
        if field.name == name:
            yield str(field.value)
        else:
            yield from _values(field.children, name)


def _note(name: str, fields: list[Field], labels: list[str]) -> str:
    """The few words that tell one message of a kind from the next."""
    if labels:
        return f"label {labels[0]}" if len(labels) == 1 else f"{len(labels)} labels"
    if name in ("Test", "TestStatusSuccess"):
        ids = [*_values(fields, "REMOTE_INTERFACE_ID"), *_values(fields, "LOCAL_INTERFACE_ID")]
        return " \N{RIGHTWARDS ARROW} ".join(ids)
    if name in ("ChannelStatus", "ChannelStatusResponse"):
        return ", ".join(sorted({entry.split(",")[0] for entry in _values(fields, "Entry")}))
    return ""


@lru_cache(maxsize=4096)
def _additions(protocol: str, name: str, text: str) -> Event:
    fields, error = _read(protocol, text)
    elements = [ELEMENT.fullmatch(str(f.value)) for f in fields if f.name == "Element"]
    bindings = [element.groups() for element in elements if element]
    return {
        # Left as text, which the page parses only for the message that it opens.
        "fields": json.dumps(_packed(fields), separators=(",", ":")),
        "error": error,
        "note": _note(name, fields, [label for label, _ in bindings]),
        "flows": [flow_name(flow) for _, flow in bindings],
    }


def annotated(event: Event) -> Event:
    if event["kind"] == "message":
        return event | _additions(event["protocol"], event["message"], event["hex"])
    if event["kind"] == "notice":
        # A fault explains the messages after it, wherever they are, so no filter hides it.
        cause = event["cause"]
        always = cause in OUTAGES or not (event.get("node") or cause == "settled")
        return event | {"trouble": cause in TROUBLE, "always": always}
    if event["kind"] == "row" and event["table"] == "flows":
        return event | {"flow": flow_name(event["key"])}
    return event
