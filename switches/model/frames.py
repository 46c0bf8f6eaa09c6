"""What OpenFlow reads from a frame, and what its actions do to one, as Open vSwitch has them."""

from collections.abc import Callable
from typing import Any

from switches.headers import (
    FRAGMENT_BITS,
    IP_FIELDS,
    IP_HEADER,
    IPV4,
    MPLS,
    PORTS,
    TCP,
    UDP,
    UDP_HEADER,
    VLAN,
    mac_bytes,
)
from switches.pipeline import NO_VLAN, VLAN_LIMIT, VLAN_PRESENT

Fields = dict[str, int | None]
MACS, TAG = 12, 4
AS_VLAN = VLAN.to_bytes(2, "big")
# In a label stack entry: the label, the traffic class, the bottom-of-stack bit and the TTL.
LABEL_SHIFT, CLASS_SHIFT, BOTTOM, TTL = 12, 9, 0x100, 0xFF
DEFAULT_MPLS_TTL = 64
# The fields that hold a protocol's ports, and the length of its header.
TRANSPORTS = {TCP: ("tcp_src", "tcp_dst", 20), UDP: ("udp_src", "udp_dst", UDP_HEADER)}
ABSENT: Fields = dict.fromkeys(
    [
        *("mpls_label", "mpls_bos", "ipv4_src", "ipv4_dst", "nw_ttl", "ip_dscp", "ip_ecn"),
        *("ip_proto", "tcp_src", "tcp_dst", "udp_src", "udp_dst"),
    ]
)


def _number(frame: bytes, at: int, size: int) -> int:
    return int.from_bytes(frame[at : at + size], "big")


def _put(frame: bytes, at: int, size: int, value: int) -> bytes:
    return frame[:at] + value.to_bytes(size, "big") + frame[at + size :]


def _type_at(frame: bytes) -> int:
    """Where the EtherType stands, after the VLAN tags."""
    at = MACS
    while at < MACS + TAG * VLAN_LIMIT and frame.startswith(AS_VLAN, at):
        at += TAG
    return at


def fields_of(frame: bytes) -> Fields:
    """By their names in a match. Those that the frame lacks are None."""
    fields, at = ABSENT.copy(), _type_at(frame)
    kind = fields["eth_type"] = fields["eth_type_nxm"] = _number(frame, at, 2)
    fields["vlan_vid"] = VLAN_PRESENT | _number(frame, 14, 2) & 0xFFF if at > MACS else NO_VLAN
    if kind == MPLS:
        entry = _number(frame, at + 2, 4)
        fields["mpls_label"], fields["mpls_bos"] = entry >> LABEL_SHIFT, int(bool(entry & BOTTOM))
    elif kind == IPV4 and len(frame) >= at + 2 + IP_HEADER:
        _read_ip(frame, at + 2, fields)
    return fields


def _read_ip(frame: bytes, at: int, fields: Fields) -> None:
    first, tos, length, _, flags, ttl, protocol, _, src, dst = IP_FIELDS.unpack_from(frame, at)
    header = 4 * (first & 15)
    if not IP_HEADER <= header <= length <= len(frame) - at:
        return
    fields.update(ipv4_src=src, ipv4_dst=dst, nw_ttl=ttl, ip_proto=protocol)
    fields.update(ip_dscp=tos >> 2, ip_ecn=tos & 3)
    if protocol in TRANSPORTS:
        src_port, dst_port, size = TRANSPORTS[protocol]
        # Every fragment has ports of zero, the first too.
        readable = not flags & FRAGMENT_BITS and length >= header + size
        ports = PORTS.unpack_from(frame, at + header) if readable else (0, 0)
        fields[src_port], fields[dst_port] = ports


def _push_vlan(frame: bytes, kind: int) -> bytes:
    """Beyond the limit, the innermost tag is lost."""
    at = _type_at(frame)
    kept = frame[MACS:at][: TAG * (VLAN_LIMIT - 1)]
    return frame[:MACS] + (kind << 16).to_bytes(TAG, "big") + kept + frame[at:]


def _pop_vlan(frame: bytes, _: None) -> bytes:
    return frame[:MACS] + frame[MACS + TAG :] if frame.startswith(AS_VLAN, MACS) else frame


def _set_vlan(frame: bytes, vid: int) -> bytes:
    return _put(frame, 14, 2, _number(frame, 14, 2) & 0xE000 | vid & 0xFFF)


def _push_mpls(frame: bytes, kind: int) -> bytes:
    """The new entry takes its class and TTL from what it covers."""
    at, fields = _type_at(frame), fields_of(frame)
    if fields["eth_type"] == MPLS:
        entry = _number(frame, at + 2, 4) & ~BOTTOM
    else:
        traffic_class = (fields["ip_dscp"] or 0) & 7
        entry = traffic_class << CLASS_SHIFT | BOTTOM | (fields["nw_ttl"] or DEFAULT_MPLS_TTL)
    return frame[:at] + (kind << 32 | entry).to_bytes(2 + TAG, "big") + frame[at + 2 :]


def _pop_mpls(frame: bytes, kind: int) -> bytes:
    at = _type_at(frame)
    return frame[:at] + kind.to_bytes(2, "big") + frame[at + 2 + TAG :]


def _set_label(frame: bytes, label: int) -> bytes:
    at = _type_at(frame) + 2
    return _put(frame, at, 4, label << LABEL_SHIFT | _number(frame, at, 4) & 0xFFF)


def _set_mpls_ttl(frame: bytes, ttl: int) -> bytes:
    return _put(frame, _type_at(frame) + 5, 1, ttl)


def with_ttl(data: bytes, at: int, ttl: int) -> bytes:
    """For the IP header at `at`. Its checksum is adjusted, so a wrong one stays wrong."""
    check = (_number(data, at + 10, 2) + 256 * (data[at + 8] - ttl)) % 0xFFFF
    return _put(data, at + 8, 4, ttl << 24 | data[at + 9] << 16 | check)


def _set_ttl(frame: bytes, ttl: int) -> bytes:
    return with_ttl(frame, _type_at(frame) + 2, ttl) if fields_of(frame)["ip_proto"] else frame


# Every action of the pipeline but `output`.
ACTIONS: dict[str, Callable[[bytes, Any], bytes]] = {
    "eth_dst": lambda frame, mac: mac_bytes(mac) + frame[6:],
    "eth_src": lambda frame, mac: frame[:6] + mac_bytes(mac) + frame[MACS:],
    "push_vlan": _push_vlan,
    "group": lambda frame, _: frame,
    "pop_vlan": _pop_vlan,
    "vlan_vid": _set_vlan,
    "push_mpls": _push_mpls,
    "pop_mpls": _pop_mpls,
    "mpls_label": _set_label,
    "set_mpls_ttl": _set_mpls_ttl,
    "set_nw_ttl": _set_ttl,
}
