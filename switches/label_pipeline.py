"""The tables that make a bridge a label-switching router. It has them only while it uses them.

They stand aside from the pipeline's own: a frame enters from table 1 or 4, and is resubmitted to
the table where it goes on. Open vSwitch copies no TTL when it pops, so that passes by a register.
"""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from typing import NamedTuple

from switches.headers import ARP, ETHERNET_HEADER, IPV4, LABEL_LENGTH, MPLS, PROTOCOL_NAMES
from switches.pipeline import NO_VLAN, RECIRCULATE, Actions, Entry, Match, RouterPort, Table

# Registers, far from those that users take.
SAVED_CLASS, SAVED_TTL, SAVED_LABEL, CAME_FROM, TOO_LONG = (f"reg{n}" for n in range(11, 16))
BITS = {SAVED_CLASS: 3, SAVED_TTL: 8, SAVED_LABEL: 20}
NOWHERE, WIRE, ROUTER = 0, 1, 2
PIPE_TTL = 255
# The priorities of prefixes, to which each adds its length.
DISTRIBUTED, NAMED = 100, 200
TO_AGENT: Actions = (("output", "controller"),)
# After a pop, the kernel's datapath describes a frame by its old labels, and Open vSwitch then
# throws it away. So it is made to read the frame again.
REREAD_TO_AGENT: Actions = (RECIRCULATE, *TO_AGENT)
IP: Match = (("eth_type", IPV4),)
LABELLED: Match = (("eth_type", MPLS),)
MULTICAST = 0xE0000000, 3
# The id of a fast-failover group is this, and the two fibres that it watches.
FAILOVERS_FROM, FIBRE_BITS = 0xC0000000, 15


class LabelTables(IntEnum):
    WORKING = 238  # what a protected path does while its fibre has a carrier
    BYPASS = 239  # and what it does otherwise
    ARRIVE = 240  # whether the TTL ends here
    LABELS = 241  # by the top label: RFC 3031's Incoming Label Map
    PREFIXES = 242  # by the destination: its FEC-to-NHLFE Map
    LEFT = 243  # what no path takes goes back to the router, or to IFMP's labels
    LEAVE = 244  # measures what leaves by a narrow link
    DEPTH = 245  # the same, under two labels or three
    LENGTH = 246  # what is too long goes to the agent, and the rest leaves
    POP = 247  # takes a label off that ends here, and has what is left looked up again


class Onward(NamedTuple):
    """A port, and the MAC address of the next hop on it."""

    port: RouterPort
    mac: str


def _resubmit(table: int) -> Actions:
    return (("resubmit", int(table)),)


def _move(source: str, target: str) -> Actions:
    return (("move", (source, target)),)


def _to(first: int, length: int) -> Match:
    mask = -1 << 32 - length & 0xFFFFFFFF
    name = "ipv4_dst" if length == 32 else f"ipv4_dst/{mask:#x}"
    return ((name, first),) if length else ()


def _with_ttl(ttl: int) -> Match:
    return (("eth_type_nxm", IPV4), ("nw_ttl", ttl))


def _bottom(bit: int) -> Match:
    return (*LABELLED, ("mpls_bos", bit))


def frame(ports: Iterable[RouterPort], pipe: bool) -> Iterator[Entry]:
    """All but the bindings."""
    t = LabelTables
    for port in ports:
        # A plain switch floods, so a frame may be for another router of the LAN.
        ours = (("metadata", port.number), ("vlan_vid", NO_VLAN), ("eth_dst", port.mac))
        for kind in IP, LABELLED:
            yield Entry(Table.LABEL, 4, (*ours, *kind), goto=t.ARRIVE)
    yield Entry(Table.TAG, 1000, (*IP, (CAME_FROM, NOWHERE)), ((CAME_FROM, ROUTER),), t.PREFIXES)
    for bit in 0, 1:
        yield Entry(t.ARRIVE, 20, (("eth_type_nxm", MPLS), ("mpls_ttl", bit)), REREAD_TO_AGENT)
        # A cached flow writes the whole top label back, so all of that must have been read.
        yield Entry(t.ARRIVE, 10, _bottom(bit), _move("mpls_tc", SAVED_CLASS), t.LABELS)
        yield Entry(t.POP, 10, _bottom(bit), _pop(bit, pipe) + _resubmit(Table.LABEL))
        yield Entry(t.ARRIVE, 20, _with_ttl(bit), _resubmit(Table.DELIVER))
    lowered = (*_move("nw_ttl", SAVED_TTL), ("dec_ttl", None), (CAME_FROM, WIRE))
    yield Entry(t.ARRIVE, 10, IP, lowered, t.PREFIXES)
    yield Entry(t.PREFIXES, 0, goto=t.LEFT)
    yield unlabelled(MULTICAST, NAMED + 100)
    restored = _move(SAVED_TTL, "nw_ttl") + _resubmit(Table.DELIVER)
    yield Entry(t.LEFT, 10, (*IP, (CAME_FROM, WIRE)), restored)
    yield Entry(t.LEFT, 0, (), _resubmit(Table.TAG))
    yield Entry(t.LEAVE, 0, goto=t.LENGTH)
    # What the router has sent has been counted as routed.
    yield Entry(t.LENGTH, 5, ((CAME_FROM, ROUTER),), _resubmit(Table.EGRESS))
    yield Entry(t.LENGTH, 0, (), _resubmit(Table.SWITCHED))


# A packet that comes with no label, or has lost its last, takes a path only after the router.
THROUGH_ROUTER = Entry(LabelTables.ARRIVE, 40, IP, _resubmit(Table.DELIVER))


def exempt(protocol: int, port: int | None) -> Iterator[Entry]:
    """A protocol's own packets get no label of any kind, and are not counted as traffic."""
    own: Match = (*IP, ("ip_proto", protocol))
    ends = [(f"{PROTOCOL_NAMES[protocol]}_{end}", port) for end in ("src", "dst")] if port else []
    for match in [(*own, end) for end in ends] or [own]:
        yield Entry(Table.ROUTED, 10, match, goto=Table.EGRESS)
        yield Entry(LabelTables.ARRIVE, 30, match, _resubmit(Table.DELIVER))


def overhear_arp(port: RouterPort) -> Entry:
    match = (("metadata", port.number), ("eth_type", ARP))
    return Entry(Table.DELIVER, 50, match, (*TO_AGENT, ("output", port.ofport)))


def narrow(port: RouterPort, longest: Sequence[int]) -> Iterator[Entry]:
    """`longest` is the longest IP packet that the port takes under no label, one, two and three."""
    t, leaving = LabelTables, (("metadata", port.number),)

    def measure(depth: int) -> Actions:
        length = ETHERNET_HEADER + LABEL_LENGTH * depth + longest[depth]
        return (("check_pkt_larger", length), *_resubmit(t.LENGTH))

    # A bridge sees only the top label, so it lifts that one to look at the next.
    lift = (*_move("mpls_label", SAVED_LABEL), *_move("mpls_ttl", SAVED_TTL), ("pop_mpls", MPLS))
    back = (("push_mpls", MPLS), *_move(SAVED_LABEL, "mpls_label"), *_move(SAVED_TTL, "mpls_ttl"))
    yield Entry(t.LEAVE, 10, (*leaving, *IP), measure(0))
    yield Entry(t.LEAVE, 10, (*leaving, *_bottom(1)), measure(1))
    yield Entry(t.LEAVE, 10, (*leaving, *_bottom(0)), lift, t.DEPTH)
    yield Entry(t.DEPTH, 10, (*leaving, *_bottom(1)), back + measure(2))
    yield Entry(t.DEPTH, 10, (*leaving, *_bottom(0)), back + measure(3))
    yield Entry(t.LENGTH, 10, ((TOO_LONG, 1),), REREAD_TO_AGENT)


def _push(labels: Sequence[int], pipe: bool) -> Actions:
    """A new label takes the TTL of what it covers, except in the pipe model (RFC 3443)."""
    ttl = (("set_mpls_ttl", PIPE_TTL),) if pipe else ()
    each = ((("push_mpls", MPLS), ("mpls_label", label), *ttl) for label in reversed(labels))
    return sum(each, ())


def _pop(bottom: int, pipe: bool) -> Actions:
    """What is left takes the label's TTL, except in the pipe model."""
    kind, ttl = (IPV4, "nw_ttl") if bottom else (MPLS, "mpls_ttl")
    popped = (("pop_mpls", kind),)
    return popped if pipe else (*_move("mpls_ttl", SAVED_TTL), *popped, *_move(SAVED_TTL, ttl))


def _send(table: int, priority: int, match: Match, actions: Actions, to: Onward) -> Entry:
    macs = ("eth_src", to.port.mac), ("eth_dst", to.mac)
    return Entry(table, priority, match, actions + macs, LabelTables.LEAVE, to.port.number)


def push(fec: tuple[int, int], rank: int, labels: Sequence[int], to: Onward, pipe: bool) -> Entry:
    return _send(LabelTables.PREFIXES, rank + fec[1], IP + _to(*fec), _push(labels, pipe), to)


def unlabelled(fec: tuple[int, int], rank: int) -> Entry:
    """Keeps a prefix out of a shorter one's path."""
    return Entry(LabelTables.PREFIXES, rank + fec[1], IP + _to(*fec), goto=LabelTables.LEFT)


def pass_by(host: int, to: Onward) -> Entry:
    """At a path's end: straight to a neighbour, and not by way of the router."""
    match = (*IP, *_to(host, 32), (CAME_FROM, WIRE))
    return _send(LabelTables.PREFIXES, NAMED + 32, match, (), to)


def expire(fec: tuple[int, int]) -> Entry:
    """For a prefix to which the router has no route, so that it would give the wrong error."""
    return Entry(LabelTables.ARRIVE, 25, _with_ttl(1) + _to(*fec), TO_AGENT)


def switch(label: int, labels: Sequence[int], to: Onward | None, pipe: bool) -> tuple[Entry, ...]:
    """Puts `labels` in the place of the top one. With no `to`, the label ends here."""
    top: Match = (*LABELLED, ("mpls_label", label))
    if not to:  # LDP binds most labels so at first, and one entry is cheap to replace.
        return (Entry(LabelTables.LABELS, 100, top, goto=LabelTables.POP),)
    lower: Actions = (("dec_mpls_ttl", None),)
    if labels:
        swap = (("mpls_label", labels[-1]), *_push(labels[:-1], pipe))
        return (_send(LabelTables.LABELS, 100, top, lower + swap, to),)
    return tuple(
        _send(LabelTables.LABELS, 100, (*top, ("mpls_bos", bit)), lower + _pop(bit, pipe), to)
        for bit in (1, 0)
    )


def failover(working: int, spare: int) -> int:
    """The group that chooses between two fibres, by their OpenFlow ports."""
    return FAILOVERS_FROM | working << FIBRE_BITS | spare


def failover_buckets(group: int) -> list[tuple[int, int]]:
    """Best first: the fibre that each watches, and its table. None for any other group."""
    fibres = divmod(group - FAILOVERS_FROM, 1 << FIBRE_BITS) if group >= FAILOVERS_FROM else ()
    return list(zip(fibres, (LabelTables.WORKING, LabelTables.BYPASS), strict=False))


def protect(working: Sequence[Entry], bypass: Sequence[Entry], group: int) -> tuple[Entry, ...]:
    """A bucket cannot swap one label and push another, so it only names the table that does."""
    return (
        *(Entry(*entry[:3], (("group", group),)) for entry in working),
        *(entry._replace(table=LabelTables.WORKING) for entry in working),
        *(entry._replace(table=LabelTables.BYPASS) for entry in bypass),
    )
