"""What the label table holds, in the words of RFC 3031."""

from functools import lru_cache
from ipaddress import IPv4Address
from typing import Literal, NamedTuple

from nodes.agent.control_messages import NextHop
from switches.pipeline import Meter

EXPLICIT_NULL, IMPLICIT_NULL = 0, 3
# Those below are reserved (RFC 3032, section 2.1).
LABELS = 16, 2**20 - 1
# A prefix: its first address and its length.
Fec = tuple[int, int]
# Who fills the table. Where two bind the same label or prefix, the earlier here wins.
Owner = Literal["static", "sr", "rsvp", "ldp"]


class Binding(NamedTuple):
    """What to do with a packet: a Next Hop Label Forwarding Entry (RFC 3031, section 3.10)."""

    # Top first. They take the place of the label that it came with, so none is a pop.
    # IMPLICIT_NULL may stand among them, and is never sent.
    labels: tuple[int, ...]
    # None is this switch, which then goes by the next label, or routes the packet.
    next_hop: NextHop | None
    # For tables and events: what an incoming label stands for, and the name of its path.
    fec: Fec | None = None
    lsp: str | None = None
    # For a prefix: what holds its packets to a rate. Several may share one.
    meter: Meter | None = None
    # What the bridge does instead, by itself, while the next hop's fibre has no carrier.
    bypass: "Binding | None" = None

    @property
    def sent(self) -> tuple[int, ...]:
        labels = self.labels
        return tuple(n for n in labels if n != IMPLICIT_NULL) if IMPLICIT_NULL in labels else labels


def mask_of(length: int) -> int:
    return -1 << 32 - length & 0xFFFFFFFF


def covers(fec: Fec, address: int) -> bool:
    return address & mask_of(fec[1]) == fec[0]


@lru_cache(maxsize=1 << 14)
def fec_text(fec: Fec) -> str:
    first, length = fec
    return f"{IPv4Address(first)}/{length}"
