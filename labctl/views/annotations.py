"""What the views add to an event. The codecs read the bytes here, so the page needs none."""

import json
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import msgspec

from labctl.events import Event
from labctl.protocols import PROTOCOLS
from nodes.layout import Field
from nodes.protocol import Description, Reading

TTL = re.compile(r" ttl \d+")
# The causes of the notices that tell of a fault, and of those that tell of a node's own outage.
TROUBLE = ("fault", "secret", "died", "fault-failed")
OUTAGES = ("died", "paused", "resumed")
WITH_SESSIONS = {name for name, protocol in PROTOCOLS.items() if protocol.session_field}


def as_json(value: object) -> bytes:
    """For a browser, whose JSON has no NaN. Only a damaged log has that, or half a character."""
    try:
        return msgspec.json.encode(value)
    except UnicodeEncodeError:
        return json.dumps(json.loads(json.dumps(value), parse_constant=str)).encode()


def flow_name(key: str) -> str:
    """A flow's TTL falls at each hop. Without it, the flow has one name along its whole path."""
    return "all IPv4 packets" if key.startswith("all ") else TTL.sub("", key)


def _read(protocol: Description | None, text: str) -> Reading:
    try:
        data = bytes.fromhex(text)
    except ValueError:
        return Reading(None, [], "its bytes are missing from the log")
    return protocol.read(data) if protocol else Reading(None, [], "its protocol is unknown here")


def _packed(fields: Iterable[Field]) -> list[Any]:
    return [
        (f.name, str(f.value), f.offset, f.length, f.children and _packed(f.children))
        for f in fields
    ]


@lru_cache(maxsize=4096)
def _additions(protocol: str, name: str, text: str) -> Event:
    _, fields, error = _read(known := PROTOCOLS.get(protocol), text)
    session = next((f for f in fields if known and f.name == known.session_field), None)
    return {
        # Only some messages of a session name its path.
        "session": session and text[2 * session.offset : 2 * (session.offset + session.length)],
        # Left as text, which the page parses only for the message that it opens.
        "fields": msgspec.json.encode(_packed(fields)).decode(),
        "error": error,
        "note": known.caption(name, fields) if known else "",
        "flows": [*map(flow_name, known.flows(fields))] if known else [],
    }


def annotated(event: Event) -> Event:
    if event["kind"] == "message" and "note" not in event:
        return event | _additions(event["protocol"], event["message"], event["hex"])
    if event["kind"] == "notice":
        # A fault explains the messages after it, wherever they are, so no filter hides it.
        cause = event["cause"]
        always = cause in OUTAGES or not (event.get("node") or cause == "settled")
        return event | {"trouble": cause in TROUBLE, "always": always}
    if event["kind"] == "row" and event["table"] == "flows":
        return event | {"flow": flow_name(event["key"])}
    return event


def has_session(event: Event) -> bool:
    return event["kind"] == "message" and event["protocol"] in WITH_SESSIONS


class Annotator:
    """Annotates one log. It owns the path that each session has last named, which it gives to a
    message that names none, such as a Resv. No answer stands in a log before its question.
    """

    def __init__(self) -> None:
        self._named: dict[str, list[str]] = {}

    def __call__(self, event: Event) -> Event:
        event = annotated(event)
        if not (session := event.get("session")):
            return event
        if event["flows"]:
            self._named[session] = event["flows"]
        elif flows := self._named.get(session):
            note = ", ".join(filter(None, [flows[0].removeprefix("path "), event["note"]]))
            return event | {"flows": flows, "note": note}
        return event
