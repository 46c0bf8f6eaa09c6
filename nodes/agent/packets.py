"""Ethernet, IPv4 and UDP headers, for the frames that an agent builds and reads itself."""

import struct
from typing import NamedTuple

from switches.headers import (
    AS_IPV4,
    DONT_FRAGMENT,
    ETHERNET_HEADER,
    FRAGMENT_BITS,
    IP_FIELDS,
    IP_HEADER,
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
    start = (0x45, tos, IP_HEADER + len(payload), number, flags, ttl, protocol)
    return IP_FIELDS.pack(*start, checksum(IP_FIELDS.pack(*start, 0, src, dst)), src, dst) + payload


def udp_datagram(src: int, dst: int, src_port: int, dst_port: int, payload: bytes) -> bytes:
    """The addresses may be of either IP version."""
    length = UDP_HEADER + len(payload)
    # The checksum is a sum modulo 0xFFFF, to which the pseudo-header's numbers can simply be added.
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
