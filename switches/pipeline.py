"""The OpenFlow pipeline of every bridge. Each entry is a pure function of its arguments.

A *fibre* is a bridge port on a wire. A *port* is an interface of the router, and its number
travels between tables as metadata, so that labels need not know which fibre carries them.
"""

from enum import IntEnum
from typing import Any, NamedTuple

from switches.headers import ALL_SYSTEMS, IFMP, IPV4, LMP_PORT, MPLS, TCP, UDP, VLAN

Match = tuple[tuple[str, Any], ...]
Actions = tuple[tuple[str, Any], ...]

# The source address that marks a frame as counted, so that the classifier does not read it.
COUNTED = "02:ff:00:00:00:00"
# These mark a frame that has come off a type 2 label, which that label's entry has counted too:
# first a bit of its metadata, and then its source address.
OFF_LABEL_BIT, OFF_LABEL = 0x10000, "02:fe:00:00:00:00"
# A select group that does nothing. To choose its bucket, the datapath looks the frame up again.
RECIRCULATE = ("group", 0x1AB00000)
# Far from the ids that users give their own meters.
METERS_FROM = 0x1AB00000
ROUTER_PORTS_FROM = 30000
NO_VLAN, VLAN_PRESENT = 0, 0x1000
# A label may ride inside a wavelength, and both may be VLAN tags.
VLAN_LIMIT = 2
# The lowest of the lab's priorities in table 0.
WIRING_PRIORITY = 10


class Table(IntEnum):
    WIRE = 0  # which fibre and wavelength, or which router port, a frame came from
    LABEL = 1  # swap the label, or take it off
    DELIVER = 2  # up to the router
    ROUTED = 3  # counts what the router sends
    TAG = 4  # put a label on, by most specific match
    SWITCHED = 5  # counts what is cut through
    EGRESS = 6  # onto the port's fibre and wavelength
    COUNT = 250  # counts what the classifier is not shown, far from the tables that users take


class Entry(NamedTuple):
    table: int
    priority: int
    match: Match = ()
    actions: Actions = ()
    goto: int | None = None
    metadata: int | None = None


class Meter(NamedTuple):
    """A token bucket, as the value of an entry's first action, `meter`. Both are in kilobits."""

    id: int
    rate: int
    burst: int


def meter_of(entry: Entry) -> Meter | None:
    return entry.actions[0][1] if entry.actions and entry.actions[0][0] == "meter" else None


def groups_of(entry: Entry) -> list[int]:
    return [value for name, value in entry.actions if name == "group"]


class Circuit(NamedTuple):
    """A fibre's OpenFlow port, and a wavelength on it, or None for its untagged frames."""

    fibre: int
    wavelength: int | None


class RouterPort(NamedTuple):
    number: int
    mac: str
    vlan_labels: bool

    @property
    def ofport(self) -> int:
        return ROUTER_PORTS_FROM + self.number


ROUTED = Entry(Table.ROUTED, 0, goto=Table.TAG)
SWITCHED = Entry(Table.SWITCHED, 0, goto=Table.EGRESS)


def _arriving(port: RouterPort, off_label: bool) -> Match:
    return (("metadata", port.number | OFF_LABEL_BIT * off_label),)


def router(ports: list[RouterPort]) -> list[Entry]:
    """The default path: untagged frames go up to the router, and unknown labels nowhere."""
    entries = [
        # Ryu's examples take every entry of priority 1 for their own.
        Entry(Table.LABEL, 3, (("eth_type", MPLS),)),
        Entry(Table.LABEL, 2, (("vlan_vid", NO_VLAN),), goto=Table.DELIVER),
        ROUTED,
        Entry(Table.TAG, 0, goto=Table.EGRESS),
        SWITCHED,
    ]
    for port in ports:
        source: Match = (("in_port", port.ofport),)
        # The protocols' own messages keep the default encapsulation, even under flow type 0.
        own = (*source, ("eth_type_nxm", IPV4))
        ifmp = (*own, ("nw_ttl", 1), ("ip_proto", IFMP))
        lmp = (*own, ("nw_ttl", 1), ("ip_proto", UDP), ("udp_src", LMP_PORT))
        up: Actions = (("output", port.ofport),)
        entries += [
            Entry(Table.WIRE, 20, ifmp, goto=Table.EGRESS, metadata=port.number),
            Entry(Table.WIRE, 20, lmp, goto=Table.EGRESS, metadata=port.number),
            Entry(Table.WIRE, WIRING_PRIORITY, source, goto=Table.ROUTED, metadata=port.number),
            Entry(Table.DELIVER, 0, _arriving(port, False), up),
            Entry(Table.DELIVER, 0, _arriving(port, True), (("eth_src", OFF_LABEL), *up)),
        ]
    return entries


def listen_for_tests(fibre: int) -> Entry:
    match = (
        ("in_port", fibre),
        ("vlan_vid", NO_VLAN),
        ("eth_type", IPV4),
        ("ipv4_dst", ALL_SYSTEMS),
        ("ip_proto", UDP),
        ("udp_dst", LMP_PORT),
    )
    return Entry(Table.WIRE, 30, match, (("output", "controller"),))


def _drop_off(circuit: Circuit) -> tuple[Match, Actions]:
    if circuit.wavelength is None:
        return (("in_port", circuit.fibre),), ()
    match = (("in_port", circuit.fibre), ("vlan_vid", VLAN_PRESENT | circuit.wavelength))
    return match, (("pop_vlan", None),)


def _push_vlan(vlan: int | None) -> Actions:
    return () if vlan is None else (("push_vlan", VLAN), ("vlan_vid", VLAN_PRESENT | vlan))


def attach(port: RouterPort, circuit: Circuit, lsr: bool = False) -> list[Entry]:
    """Joins a router port to its fibre or wavelength. An `lsr` has a label table in use."""
    match, pop = _drop_off(circuit)
    leaving: Match = (("metadata", port.number),)
    push = _push_vlan(circuit.wavelength)
    entries = [
        Entry(Table.WIRE, WIRING_PRIORITY, match, pop, Table.LABEL, port.number),
        Entry(Table.EGRESS, 10, leaving, (*push, ("output", circuit.fibre))),
    ]
    if circuit.wavelength is not None or lsr:
        # OpenFlow drops a frame sent to the port it came by, as from one wavelength to another.
        turning = (*leaving, ("in_port", circuit.fibre))
        entries.append(Entry(Table.EGRESS, 20, turning, (*push, ("output", "in_port"))))
    if circuit.wavelength is not None and port.vlan_labels:
        # Open vSwitch caches what it did for a frame with one tag, and does the same for a frame
        # with two. A label that is pushed and popped at once makes it parse the frame again.
        reparse = (*pop, ("push_mpls", MPLS), ("pop_mpls", IPV4))
        ip = (*match, ("eth_type", IPV4))
        entries.append(Entry(Table.WIRE, 11, ip, reparse, Table.LABEL, port.number))
    if circuit.wavelength is not None and (lsr or not port.vlan_labels):
        # Open vSwitch would take the label off before the wavelength, which the kernel's datapath
        # refuses. An output makes it keep the order. The local port is down, so nothing leaves.
        in_order = (*pop, ("output", "local"))
        mpls = (*match, ("eth_type", MPLS))
        entries.append(Entry(Table.WIRE, 11, mpls, in_order, Table.LABEL, port.number))
    return entries


def send_on_both(port: RouterPort, working: Circuit, *spares: Circuit) -> list[Entry]:
    """For the end of a protected lightpath, in place of what `attach` has in the table EGRESS."""

    def sending(came_by: int | None) -> Actions:
        actions: Actions = ()
        for fibre, wavelength in *spares, working:
            output = "output", "in_port" if fibre == came_by else fibre
            actions += (("pop_vlan", None), *_push_vlan(wavelength), output)
        return actions[1:]

    leaving: Match = (("metadata", port.number),)
    turning = (
        Entry(Table.EGRESS, 20, (*leaving, ("in_port", fibre)), sending(fibre))
        for fibre in sorted({each.fibre for each in (working, *spares)})
    )
    return [Entry(Table.EGRESS, 10, leaving, sending(None)), *turning]


def cross_connect(source: Circuit, target: Circuit) -> Entry:
    """One direction of a lightpath."""
    match, pop = _drop_off(source)
    retune = (*pop, *_push_vlan(target.wavelength))
    if source.wavelength == target.wavelength:
        retune = ()
    return Entry(Table.WIRE, WIRING_PRIORITY, match, (*retune, ("output", target.fibre)))


def hosts_match(src: int, dst: int, ttl: int) -> Match:
    # Open vSwitch takes nw_ttl only after the NXM spelling of the EtherType.
    return (("eth_type_nxm", IPV4), ("nw_ttl", ttl), ("ipv4_src", src), ("ipv4_dst", dst))


def service_match(tos: int, protocol: int, src_port: int, dst_port: int) -> Match:
    match: Match = (("ip_dscp", tos >> 2), ("ip_ecn", tos & 3), ("ip_proto", protocol))
    if protocol == TCP:
        return (*match, ("tcp_src", src_port), ("tcp_dst", dst_port))
    if protocol == UDP:
        return (*match, ("udp_src", src_port), ("udp_dst", dst_port))
    return match


def _labelled(port: RouterPort, label: int) -> Match:
    if port.vlan_labels:
        return (("metadata", port.number), ("vlan_vid", VLAN_PRESENT | label), ("eth_type", IPV4))
    # The kernel's datapath cannot take a label from under a stray VLAN tag, so neither does.
    untagged = (("metadata", port.number), ("vlan_vid", NO_VLAN))
    return (*untagged, ("eth_type", MPLS), ("mpls_label", label), ("mpls_bos", 1))


def _pop(port: RouterPort) -> Actions:
    return (("pop_vlan", None),) if port.vlan_labels else (("pop_mpls", IPV4),)


def _push(port: RouterPort, label: int) -> Actions:
    return _push_vlan(label) if port.vlan_labels else (("push_mpls", MPLS), ("mpls_label", label))


def _deliver_counted(port: RouterPort) -> Actions:
    return (("eth_src", COUNTED), ("output", port.ofport))


def receive(port: RouterPort, label: int, ttl: int | None, classify: bool) -> Entry:
    """Takes a label off. Upstream nodes that cut through left the TTL alone, so it is set here."""
    actions = (*_pop(port), ("eth_dst", port.mac))
    if ttl is not None:
        actions += (("set_nw_ttl", ttl),)
    if classify:
        # Only type 0 has no TTL, and its labels are never swapped.
        metadata = None if ttl is None else port.number | OFF_LABEL_BIT
        return Entry(Table.LABEL, 100, _labelled(port, label), actions, Table.DELIVER, metadata)
    return Entry(Table.LABEL, 100, _labelled(port, label), actions + _deliver_counted(port))


def swap(
    source: RouterPort, in_label: int, target: RouterPort, out_label: int, ttl: int, next_hop: str
) -> Entry:
    actions: Actions = (("eth_src", target.mac), ("eth_dst", next_hop))
    if source.vlan_labels != target.vlan_labels:
        actions += _pop(source) + _push(target, out_label)
    else:
        actions += _push(target, out_label)[1:]
    if not target.vlan_labels:
        actions += (("set_mpls_ttl", ttl),)
    return Entry(
        Table.LABEL, 200, _labelled(source, in_label), actions, Table.SWITCHED, target.number
    )


def tag(port: RouterPort, flow: Match, label: int) -> Entry:
    """Flow types nest, so the match with more fields is the more specific."""
    match = (("metadata", port.number), *(flow or (("eth_type", IPV4),)))
    return Entry(Table.TAG, 100 + len(match), match, _push(port, label), Table.EGRESS)


def count(port: RouterPort, packets: Match, off_label: bool) -> tuple[Entry, Entry]:
    """An entry that counts those packets, and one that hides them from the classifier.

    Open vSwitch credits a cached flow's latest packets to the entries that match it now. So the
    one that hides gets some that the classifier has counted already. The other is reached only
    through a second look-up, which those packets never made.
    """
    match = (*_arriving(port, off_label), *packets)
    hide = Entry(Table.DELIVER, 100, match, (*_deliver_counted(port), RECIRCULATE), Table.COUNT)
    return Entry(Table.COUNT, 100, match), hide
