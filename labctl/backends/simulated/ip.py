"""IP packets of both versions, cut into fragments where they are too long for a wire."""

import struct
from collections.abc import Iterator

from nodes.agent.packets import ip_packet
from switches.headers import (
    DONT_FRAGMENT,
    IP_FIELDS,
    IP_HEADER,
    IPV6_FRAGMENT,
    MORE_FRAGMENTS,
    MTU,
    checksum,
)

# Version and class, payload length, next header and hop limit, then both addresses.
IPV6_FIELDS = struct.Struct("!IHBB16s16s")
# Next header, offset with the flag for more, and identification.
FRAGMENT_FIELDS = struct.Struct("!BxHI")


def _pieces(payload: bytes, room: int) -> Iterator[tuple[int, bool, bytes]]:
    """Each with its offset, and whether more follow."""
    size = room // 8 * 8
    for offset in range(0, len(payload), size):
        yield offset, offset + size < len(payload), payload[offset : offset + size]


def fragments(packet: bytes, mtu: int) -> list[bytes]:
    """An IPv4 packet as it can be sent: not at all, if it is too long and must stay whole."""
    if len(packet) <= mtu:
        return [packet]
    _, tos, _, number, flags, ttl, protocol, _, src, dst = IP_FIELDS.unpack_from(packet)
    pieces = () if flags & DONT_FRAGMENT else _pieces(packet[IP_HEADER:], mtu - IP_HEADER)
    return [
        ip_packet(
            src, dst, protocol, piece, ttl, tos, flags + at // 8 | MORE_FRAGMENTS * more, number
        )
        for at, more, piece in pieces
    ]


def ipv6_packets(
    src: int, dst: int, protocol: int, payload: bytes, ttl: int, number: int
) -> list[bytes]:
    """For a wire with the usual MTU."""

    def packet(following: int, rest: bytes) -> bytes:
        addresses = src.to_bytes(16, "big"), dst.to_bytes(16, "big")
        return IPV6_FIELDS.pack(6 << 28, len(rest), following, ttl, *addresses) + rest

    if len(payload) <= (room := MTU - IPV6_FIELDS.size):
        return [packet(protocol, payload)]
    return [
        packet(IPV6_FRAGMENT, FRAGMENT_FIELDS.pack(protocol, offset | more, number) + piece)
        for offset, more, piece in _pieces(payload, room - FRAGMENT_FIELDS.size)
    ]


def icmp_message(kind: int, code: int, rest: bytes, pseudo_header: bytes = b"") -> bytes:
    check = checksum(pseudo_header + bytes([kind, code]) + rest)
    return struct.pack("!BBH", kind, code, check) + rest
