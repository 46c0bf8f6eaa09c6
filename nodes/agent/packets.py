"""Ethernet, IPv4 and UDP headers, for the frames that an agent builds and reads itself."""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from switches.headers import (
    AS_IPV4,
    DONT_FRAGMENT,
    ETHERNET_HEADER,
    FRAGMENT_BITS,
    IP_FIELDS,
    IP_HEADER,
    MORE_FRAGMENTS,
    UDP,
    UDP_HEADER,
    checksum,
)

NETWORK_CONTROL = 0xC0


class Datagram(NamedTuple):
    src: int
    dst: int
    ttl: int
    payload: bytes


def ip_packet(
    src: int,
    dst: int,
    protocol: int,
    payload: bytes,
    ttl: int,
    tos: int,
    flags: int,
    number: int = 0,
) -> bytes:
    """`flags` holds the fragment's offset too, and `number` is the Identification."""
    length = IP_HEADER + len(payload)
    # The checksum is a sum modulo 0xFFFF, to which each field can simply be added.
    check = -(0x4500 + tos + length + number + flags + 256 * ttl + protocol + src + dst) % 0xFFFF
    return (
        IP_FIELDS.pack(0x45, tos, length, number, flags, ttl, protocol, check, src, dst) + payload
    )


def udp_datagram(src: int, dst: int, src_port: int, dst_port: int, payload: bytes) -> bytes:
    """The addresses may be of either IP version."""
    length = UDP_HEADER + len(payload)
    check = (checksum(payload) - src - dst - UDP - src_port - dst_port - 2 * length) % 0xFFFF
    return struct.pack("!HHHH", src_port, dst_port, length, check or 0xFFFF) + payload


def link_local_frame(macs: bytes, src: int, dst: int, protocol: int, payload: bytes) -> bytes:
    """An IPv4 frame with a TTL of 1. `macs` is the destination's address, then the source's."""
    packet = ip_packet(src, dst, protocol, payload, 1, NETWORK_CONTROL, DONT_FRAGMENT)
    return macs + AS_IPV4 + packet


def read_datagram(frame: bytes) -> Datagram | None:
    """None for a fragment, or for a header that is damaged."""
    if len(frame) < ETHERNET_HEADER + IP_HEADER:
        return None
    first, _, length, _, fragment, ttl, _, _, src, dst = IP_FIELDS.unpack_from(
        frame, ETHERNET_HEADER
    )
    packet, start = frame[ETHERNET_HEADER:], (first & 15) * 4
    whole = first >> 4 == 4 and IP_HEADER <= start <= length <= len(packet)
    if not whole or fragment & FRAGMENT_BITS or checksum(packet[:start]):
        return None
    return Datagram(src, dst, ttl, packet[start:length])


def pieces_of(payload: bytes, room: int) -> Iterator[tuple[int, bool, bytes]]:
    """Each with its offset, and whether more follow."""
    size = room // 8 * 8
    for offset in range(0, len(payload), size):
        yield offset, offset + size < len(payload), payload[offset : offset + size]


def fragments(packet: bytes, mtu: int) -> list[bytes]:
    """An IPv4 packet as it can be sent: not at all, if it is too long and must stay whole."""
    if len(packet) <= mtu:
        return [packet]
    first, tos, _, number, flags, ttl, protocol, _, src, dst = IP_FIELDS.unpack_from(packet)
    pieces = () if flags & DONT_FRAGMENT else pieces_of(packet[4 * (first & 15) :], mtu - IP_HEADER)
    return [
        ip_packet(
            src, dst, protocol, piece, ttl, tos, flags + at // 8 | MORE_FRAGMENTS * more, number
        )
        for at, more, piece in pieces
    ]


def icmp_message(kind: int, code: int, rest: bytes, pseudo_header: bytes = b"") -> bytes:
    check = checksum(pseudo_header + bytes([kind, code]) + rest)
    return struct.pack("!BBH", kind, code, check) + rest
