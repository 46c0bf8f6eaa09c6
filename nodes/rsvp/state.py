"""What a router holds for each LSP that passes it."""

from dataclasses import dataclass, field
from typing import NamedTuple

from nodes.rsvp.codec import Message
from nodes.rsvp.objects import RATE, Desired, Object, Route
from nodes.rsvp.settings import LOWEST

# State lasts for (K + 0.5) * 1.5 refresh periods, and K is 3 (RFC 2205, 3.7).
PERIODS = 5.25
# The flags that a backup's Path does not carry (RFC 4090, 6.4.3).
PROTECTION = Desired.LOCAL_PROTECTION | Desired.BANDWIDTH_PROTECTION | Desired.NODE_PROTECTION


class Sender(NamedTuple):
    address: int
    lsp_id: int


class Asked(NamedTuple):
    """What a Path asks for."""

    name: str
    bandwidth: float
    priority: int
    hold: int
    protected: bool
    wants_node_protection: bool
    records_labels: bool
    shares: bool

    @classmethod
    def by(cls, path: Message) -> "Asked":
        priority, hold, flags, name = LOWEST, LOWEST, 0, b""
        if found := path.get("SESSION_ATTRIBUTE"):
            priority, hold, flags, length = found.values[-4:]
            name = found.tail[:length]
        return cls(
            "".join(filter(str.isprintable, name.decode(errors="replace"))),
            8 * path["SENDER_TSPEC"].values[RATE],
            min(priority, LOWEST),
            min(hold, LOWEST),
            bool(flags & Desired.LOCAL_PROTECTION.value or path.get("FAST_REROUTE")),
            bool(flags & Desired.NODE_PROTECTION.value),
            bool(flags & Desired.LABEL_RECORDING.value),
            bool(flags & Desired.SE_STYLE.value),
        )


class Reservation(NamedTuple):
    """What the next hop's Resv said."""

    label: Object
    style: Object
    flowspec: Object
    record: Route | None
    passed_on: tuple[Object, ...] = ()


class Onward(NamedTuple):
    """Where an LSP's packets go, and under which labels, top first."""

    port: int
    labels: tuple[int, ...]
    # The way that is ready for when that port fails.
    bypass: "Onward | None" = None


@dataclass(eq=False, slots=True)
class Upstream:
    """A previous hop. After a repair, the merge point has the bypass's head as another."""

    lsp: "Lsp"
    sender: Sender
    # Its RSVP_HOP, and the port that leads there. With None it is no neighbour.
    hop: Object
    port: int | None
    heard: float = 0.0


@dataclass(eq=False, slots=True)
class Lsp:
    """Path state and reservation state. At a head end it has no `upstreams`, and at a tail end no
    `port`. It has bandwidth booked on that port unless it is `repaired`, and a `label` only while
    it has a `reservation`.
    """

    session: Object
    sender: Sender
    path: Message
    asked: Asked
    # The port by which it leaves, and the explicit route from the next hop on.
    port: int | None = None
    route: Route = ()
    upstreams: dict[Sender, Upstream] = field(default_factory=dict)
    reservation: Reservation | None = None
    # The label that it is given upstream, and whether the switch is ready for that label yet.
    label: Object | None = None
    ready: bool = False
    # The seconds until its Path is sent again, while that has had no answer.
    retry: float | None = None
    # While it runs through a bypass: the sender that its messages name there.
    repaired: Sender | None = None
    is_head: bool = False
    gone: bool = False
