"""What an action does to a frame's headers, as ovs-ofctl writes one (ovs-actions(7))."""

from collections.abc import Iterator

from labctl.trace.ending import dropped
from labctl.trace.matches import fields_of, masked
from labctl.trace.packet import Frame, Tag, TagKind
from labctl.trace.result import Label, Operation
from switches.headers import IPV4
from switches.pipeline import VLAN_LIMIT

# Open vSwitch drops a frame on which more would be pushed.
MOST_LABELS = 3
VLAN_ID = 0xFFF
# What `set_field` calls each part of the IP packet.
PACKET_FIELDS = {
    "ip_src": "src",
    "ip_dst": "dst",
    "nw_ttl": "ttl",
    **dict.fromkeys(("tcp_src", "udp_src"), "src_port"),
    **dict.fromkeys(("tcp_dst", "udp_dst"), "dst_port"),
}
# Actions that are another way to set a field.
SETTERS = {"mod_nw_ttl": "nw_ttl", "set_mpls_ttl": "mpls_ttl"}


def merged(old: int, text: str) -> int:
    value, mask = masked(text)
    return old & ~mask | value & mask


def _with_top_label(frame: Frame, top: Tag) -> Frame:
    return frame._replace(labels=(top, *frame.labels[1:]))


def set_field(frame: Frame, name: str, text: str) -> Frame | None:
    """None for a field that a trace does not know."""
    packet = frame.packet
    if name in ("eth_src", "eth_dst"):
        old = fields_of(frame).get(name.replace("eth", "dl"), 0)
        mac = merged(old, text).to_bytes(6, "big").hex(":")
        return frame._replace(eth_src=mac) if name == "eth_src" else frame._replace(eth_dst=mac)
    if name == "vlan_vid":
        top = frame.vlans[0] if frame.vlans else Tag("vlan", 0)
        top = top._replace(value=merged(top.value, text) & VLAN_ID)
        return frame._replace(vlans=(top, *frame.vlans[1:]))
    if name in ("mpls_label", "mpls_ttl") and frame.labels:
        top = frame.labels[0]
        if name == "mpls_ttl":
            return _with_top_label(frame, top._replace(ttl=merged(top.ttl or 0, text)))
        return _with_top_label(frame, top._replace(value=merged(top.value, text)))
    if name in ("vlan_pcp", "mpls_tc", "mpls_label", "mpls_ttl"):
        return frame
    if name == "ip_dscp":
        packet = packet._replace(tos=merged(packet.tos >> 2, text) << 2 | packet.tos & 3)
    elif name in ("nw_ecn", "ip_ecn"):
        packet = packet._replace(tos=packet.tos & ~3 | merged(packet.tos & 3, text))
    elif part := PACKET_FIELDS.get(name):
        packet = packet._replace(**{part: merged(getattr(packet, part), text)})  # type: ignore[arg-type]
    else:
        return None
    # A bridge does not reach under a label.
    return frame if frame.labels else frame._replace(packet=packet)


def _less_one(ttl: int) -> int:
    if ttl <= 1:
        raise dropped("ttl", "its TTL ends in an entry that lowers it")
    return ttl - 1


def rewritten(frame: Frame, name: str, argument: str, vlan_kind: TagKind) -> Frame | None:
    """None for an action that a trace does not know. A new VLAN tag is of `vlan_kind`."""
    packet, labels = frame.packet, frame.labels
    match name:
        case "push_vlan":
            return frame._replace(vlans=(Tag(vlan_kind, 0), *frame.vlans)[:VLAN_LIMIT])
        case "pop_vlan":
            return frame._replace(vlans=frame.vlans[1:])
        case "push_mpls" if len(labels) >= MOST_LABELS:
            raise dropped("entry", f"a bridge pushes no more than {MOST_LABELS} labels")
        case "push_mpls":
            top = labels[0] if labels else Tag("mpls", 0, packet.ttl)
            return frame._replace(labels=(top, *labels))
        case "pop_mpls" if (int(argument, 0) == IPV4) == (len(labels) <= 1):
            return frame._replace(labels=labels[1:])
        case "dec_mpls_ttl" if labels:
            return _with_top_label(frame, labels[0]._replace(ttl=_less_one(labels[0].ttl or 0)))
        case "dec_ttl" if not labels:
            return frame._replace(packet=packet._replace(ttl=_less_one(packet.ttl)))
        case "dec_ttl" | "dec_mpls_ttl":
            return frame
        case "set_field":
            text, _, field = argument.partition("->")
            return set_field(frame, field, text)
    return set_field(frame, SETTERS[name], argument) if name in SETTERS else None


def operations(before: Frame, after: Frame, relabelled: bool) -> Iterator[Operation]:
    """The net effect of one entry, in an order that would give it: pops from the top of the stack
    down, then a swap, then pushes from the bottom up. With `relabelled`, the same number is a swap.
    """
    old, new = list(before.tags), list(after.tags)
    same: list[Tag] = []
    while old and new and old[-1][:2] == new[-1][:2]:
        same = [old.pop(), new.pop()]
    # Labels change under a VLAN tag that stays, but never under a label.
    while old and new and old[0][:2] == new[0][:2] and old[0].kind != "mpls":
        same = [old.pop(0), new.pop(0)]
    if relabelled and same and not old and not new:
        old, new = same[:1], same[1:]
    # Only the top of a stack can be swapped, so that happens once, when it is at its lowest.
    swapped = (old.pop(), new.pop()) if old and new else None
    for gone in old:
        yield Operation("pop", Label.of(gone), None, f"pop {gone}")
    if swapped:
        gone, come = swapped
        yield Operation("swap", Label.of(gone), Label.of(come), f"swap {gone} for {come}")
    for come in reversed(new):
        yield Operation("push", None, Label.of(come), f"push {come}")
