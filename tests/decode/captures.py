"""Builds frames and capture files."""

import struct
from ipaddress import ip_address

from tests.ifmp.samples import PEER, destination

MACS = bytes.fromhex("020000000001 020000000002")


def ipv4(payload, protocol=101, dst=None, identification=1, offset=0, more=False):
    flags = offset // 8 | more << 13
    fields = 0x45, 0xC0, 20 + len(payload), identification, flags, 1, protocol
    addresses = struct.pack("!II", PEER, dst or destination(payload))
    start = struct.pack("!BBHHHBB", *fields)
    checksum = -int.from_bytes(start + addresses, "big") % 0xFFFF
    return start + checksum.to_bytes(2, "big") + addresses + payload


def ipv6(payload, following=17):
    addresses = ip_address("fd00::1").packed + ip_address("fd00::2").packed
    return struct.pack("!IHBB", 6 << 28, len(payload), following, 64) + addresses + payload


def udp(payload, port=701):
    return struct.pack("!HHHH", 49152, port, 8 + len(payload), 0) + payload


def ethernet(packet, tags="0800"):
    return (MACS + bytes.fromhex(tags) + packet).ljust(60, b"\0")


def pcap(frames, link_type=1, order="<", magic=0xA1B2C3D4, snap=65535):
    """Frame n, from zero, is at 1000 + n seconds and 500,000 ticks."""
    data = struct.pack(order + "IHHiIII", magic, 2, 4, 0, 0, snap, link_type)
    for n, frame in enumerate(frames):
        kept = frame[:snap]
        data += struct.pack(order + "4I", 1000 + n, 500_000, len(kept), len(frame)) + kept
    return data


def pcapng(frames, link_type=1, order="<"):
    """Two interfaces, of which the second has the frames and counts milliseconds."""

    def block(code, layout, *fields, data=b""):
        body = struct.pack(order + layout, *fields) + data + bytes(-len(data) % 4)
        length = struct.pack(order + "I", len(body) + 12)
        return struct.pack(order + "I", code) + length + body + length

    data = block(0x0A0D0D0A, "IHHq", 0x1A2B3C4D, 1, 0, -1) + block(1, "HHI", 147, 0, 0)
    data += block(1, "HHIHHB3xI", link_type, 0, 0, 9, 1, 3, 0) + block(4, "I", 0)
    data += block(0x80000001, "III", 1, 0, 0)  # Apple's tcpdump describes each process.
    for n, frame in enumerate(frames):
        data += block(6, "5I", 1, 0, 1_000_500 + 1000 * n, len(frame), len(frame), data=frame)
    return data
