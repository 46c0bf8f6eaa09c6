"""What a study compares, and what it holds the same. Times are in seconds."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Literal, NamedTuple

FlowType = Literal[1, 2] | None

PACKETS, WITHIN, IDLE = (1, 3, 10, 30, 100), (1.0,), (2.0, 10.0, 60.0)


class Choice(NamedTuple):
    """The policy of one row, under the names that a lab file gives its keys."""

    packets: int
    within: float
    idle: float
    # None is `auto`: type 1 for TCP and UDP, and type 2 for all else.
    flow_type: FlowType = None


@dataclass(frozen=True)
class Conditions:
    # From the classifier's decision until packets bear the label.
    setup: float = 0.01
    protocols: frozenset[int] = frozenset()
    ports: frozenset[int] = frozenset()
    # How many labels the link has, if that is fewer than the flows.
    labels: int | None = None
    max_flows: int = 65536
    # The only interface of the capture to read. PKTAP gives names, and all others numbers.
    interface: int | str | None = None


def grid(
    packets: Iterable[int] = PACKETS,
    within: Iterable[float] = WITHIN,
    idle: Iterable[float] = IDLE,
    flow_types: Iterable[FlowType] = (None,),
) -> list[Choice]:
    """Every combination once, in the order of the table."""
    axes = dict.fromkeys(flow_types), sorted(set(idle)), sorted(set(within)), sorted(set(packets))
    return [Choice(packets, within, idle, kind) for kind, idle, within, packets in product(*axes)]
