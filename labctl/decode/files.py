"""The frames in a pcap or pcapng stream."""

import struct
from collections.abc import Iterator
from io import BufferedIOBase
from typing import NamedTuple

# A pcap file's first four bytes give its byte order and its clock's ticks in a second.
PCAP = {
    b"\xd4\xc3\xb2\xa1": ("<", 10**6),
    b"\xa1\xb2\xc3\xd4": (">", 10**6),
    b"\x4d\x3c\xb2\xa1": ("<", 10**9),
    b"\xa1\xb2\x3c\x4d": (">", 10**9),
}
SECTION = b"\x0a\x0d\x0d\x0a"
BYTE_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
INTERFACE, OLD_PACKET, SIMPLE_PACKET, ENHANCED_PACKET = 1, 2, 3, 6
TIME_RESOLUTION, TIME_OFFSET = 9, 14
LONGEST_RECORD = 2**24


class Frame(NamedTuple):
    """`length` is the frame's length on the wire, of which the capture kept `data`."""

    time: float
    interface: int
    link_type: int
    data: bytes
    length: int


class Interface(NamedTuple):
    link_type: int
    ticks: int
    offset: int


class CutShort(Exception):
    """The stream ends inside a record, as a file does while it is being written."""


class NotACapture(Exception):
    """Nothing more can be read. The text says why."""


def read_frames(stream: BufferedIOBase) -> Iterator[Frame]:
    magic = stream.read(4)
    if magic in PCAP:
        return _pcap(stream, *PCAP[magic])
    if magic == SECTION:
        return _pcapng(stream)
    if any(known.startswith(magic) for known in (*PCAP, SECTION)):
        raise CutShort
    raise NotACapture("this is not a pcap or pcapng capture")


def _take(stream: BufferedIOBase, size: int) -> bytes:
    if not 0 <= size <= LONGEST_RECORD:
        raise NotACapture("a record has an impossible length")
    if len(data := stream.read(size)) < size:
        raise CutShort
    return data


def _pcap(stream: BufferedIOBase, order: str, ticks: int) -> Iterator[Frame]:
    # The upper bits of the link type describe a frame check sequence.
    link_type = struct.unpack(order + "16xI", _take(stream, 20))[0] & 0xFFFF
    while first := stream.read(1):
        seconds, fraction, kept, length = struct.unpack(order + "4I", first + _take(stream, 15))
        yield Frame(seconds + fraction / ticks, 0, link_type, _take(stream, kept), length)


def _pcapng(stream: BufferedIOBase) -> Iterator[Frame]:
    interfaces: list[Interface] = []
    kind, order = SECTION, "<"
    while kind:
        start = kind + _take(stream, 12 - len(kind))
        if start[:4] == SECTION:
            if start[8:] not in BYTE_ORDERS:
                raise NotACapture("a pcapng section does not give its byte order")
            order, interfaces = BYTE_ORDERS[start[8:]], []
        code, length = struct.unpack_from(order + "II", start)
        block = start + _take(stream, length - 12)
        if block[-4:] != block[4:8]:
            raise NotACapture("the two lengths of a pcapng block differ")
        try:
            if code == INTERFACE:
                interfaces.append(_interface(block[8:-4], order))
            elif code in (OLD_PACKET, SIMPLE_PACKET, ENHANCED_PACKET):
                yield _packet(code, block[8:-4], order, interfaces)
        except (struct.error, IndexError):
            raise NotACapture("a pcapng block is too short, or names no known interface") from None
        kind = stream.read(4)


def _interface(body: bytes, order: str) -> Interface:
    ticks, offset, at = 10**6, 0, 8
    while at + 4 <= len(body):
        code, length = struct.unpack_from(order + "HH", body, at)
        if code == TIME_RESOLUTION:
            binary, exponent = divmod(body[at + 4], 128)
            ticks = (2 if binary else 10) ** exponent
        elif code == TIME_OFFSET:
            (offset,) = struct.unpack_from(order + "q", body, at + 4)
        at += 4 + length + -length % 4
    return Interface(struct.unpack_from(order + "H", body)[0], ticks, offset)


def _packet(code: int, body: bytes, order: str, interfaces: list[Interface]) -> Frame:
    if code == SIMPLE_PACKET:
        (length,) = struct.unpack_from(order + "I", body)
        return Frame(0.0, 0, interfaces[0].link_type, body[4 : 4 + length], length)
    layout = order + ("H2x4I" if code == OLD_PACKET else "5I")
    index, high, low, kept, length = struct.unpack_from(layout, body)
    link_type, ticks, offset = interfaces[index]
    return Frame(offset + (high << 32 | low) / ticks, index, link_type, body[20:][:kept], length)
