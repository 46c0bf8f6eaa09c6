"""What both protocols tell their agent for the lab's event log."""

from typing import Any, NamedTuple

Row = dict[str, Any]


class Transition(NamedTuple):
    """A state machine changed state. `subject` is the port, CC_Id, Link_Id or Interface_Id."""

    machine: str
    subject: int
    old: str
    new: str
    event: str


class Notice(NamedTuple):
    """Something a person should hear of. `cause` is a stable slug, such as `labels-exhausted`."""

    cause: str
    text: str
    subject: int | None = None


class Reason(NamedTuple):
    """Why a message was sent, in one plain sentence, and the section of the RFC that says so."""

    why: str
    section: str
