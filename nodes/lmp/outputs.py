"""What an LMP node asks of its agent, in the order in which it must be done."""

from typing import NamedTuple

from nodes.reports import Notice, Reason, Row, Transition

# An IP address and a UDP port.
Endpoint = tuple[str, int]


class Send(NamedTuple):
    """A message for a control channel. `dst` is None for the all-systems multicast address."""

    cc_id: int
    dst: Endpoint | None
    payload: bytes
    name: str
    reason: Reason
    keepalive: bool = False


class SendTest(NamedTuple):
    """A Test message, for the data link itself."""

    interface_id: int
    payload: bytes
    reason: Reason


class RowChanged(NamedTuple):
    """A row of `channels`, `te-links`, `data-links` or `alarms` was added, changed or removed.

    `subject` is its CC_Id, Link_Id or Interface_Id, and `key` is unique within the table.
    """

    table: str
    key: str
    link_id: int
    subject: int
    row: Row | None


Output = Send | SendTest | RowChanged | Transition | Notice
