"""What an IFMP node is told about itself. Times are in seconds."""

from dataclasses import dataclass, field
from typing import Literal

from nodes.labels import LabelRange as LabelRange
from switches.headers import MTU


@dataclass(frozen=True)
class Classifier:
    """A flow gets a label at its `packets`th packet `within` a time, if it passes both filters.

    An empty filter passes all. `packets=1` means always, and `packets=None` never.
    """

    packets: int | None = 10
    within: float = 1.0
    protocols: frozenset[int] = frozenset()
    ports: frozenset[int] = frozenset()


@dataclass(frozen=True)
class Policy:
    classifier: Classifier = field(default_factory=Classifier)
    # None makes type 1 flows of TCP and UDP, and type 2 of all else.
    flow_type: Literal[0, 1, 2] | None = None
    lifetime: int = 60
    idle: float = 60.0
    accept_redirects: bool = True
    max_flows: int = 16384
    # The period of the adjacency timer (section 3.2).
    timer: float = 1.0


@dataclass(frozen=True)
class Port:
    """A router interface. Flows are counted on every port; IFMP runs where it `speaks`."""

    number: int
    address: int
    speaks: bool
    # The labels that this node hands out on the link, and those it can send.
    labels: LabelRange
    mtu: int = MTU
    more_addresses: tuple[int, ...] = ()
    # The label that it hands out first. None is the lowest.
    first_label: int | None = None


@dataclass(frozen=True)
class IfmpConfig:
    policy: Policy
    ports: tuple[Port, ...]
