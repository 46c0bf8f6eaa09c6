"""What a back end finds that someone has changed by hand, and the lab has let stand."""

from enum import Enum, auto
from typing import NamedTuple


class Kind(Enum):
    # Of a device
    MISSING = auto()
    DOWN = auto()
    NO_CARRIER = auto()
    BLOCKED = auto()
    MAC = auto()
    MTU = auto()
    ADDRESS = auto()
    QUEUE = auto()
    MASTER = auto()
    NOT_FORWARDING_FROM = auto()
    # Of a router
    NO_NODE = auto()
    NOT_FORWARDING = auto()
    ROUTES = auto()
    REFUSED = auto()
    # Of a bridge
    NO_BRIDGE = auto()
    CONTROLLER = auto()
    PROTOCOLS = auto()
    DATAPATH = auto()
    SPANNING_TREE = auto()
    FLOW_LIMIT = auto()
    ENTRIES = auto()


class Change(NamedTuple):
    kind: Kind
    device: str | None = None
    # What is there now.
    value: int | str | None = None
