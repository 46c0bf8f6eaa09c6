"""Puts the segments of TCP connections in order, and cuts them into messages."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from labctl.decode.headers import Damaged
from nodes.protocol import Description
from nodes.sequence import MODULUS
from switches.headers import SYN, TCP_FIELDS

MOST_STREAMS, MOST_WAITING, LONGEST_MESSAGE = 4096, 256, 1 << 20


@dataclass
class Stream:
    """One direction. `data` is the start of a message, and `expected` numbers the byte after it."""

    expected: int
    data: bytes = b""
    # By their sequence numbers, the segments that came before their turn.
    early: dict[int, bytes] = field(default_factory=dict)

    def add(self, number: int, payload: bytes) -> None:
        self.early[number] = max(payload, self.early.get(number, b""), key=len)
        if len(self.early) > MOST_WAITING:  # The capture has missed a segment.
            self.expected, self.data = next(iter(self.early)), b""
        while due := [n for n in self.early if (self.expected - n) % MODULUS < MODULUS // 2]:
            for start in due:
                new = self.early.pop(start)[(self.expected - start) % MODULUS :]
                self.data += new
                self.expected = (self.expected + len(new)) % MODULUS


class Streams:
    def __init__(self) -> None:
        self._streams: dict[Hashable, Stream] = {}

    def messages(self, key: Hashable, segment: bytes, protocol: Description) -> Iterator[bytes]:
        """Those that this segment completes. One that is sent again completes none."""
        if len(segment) < TCP_FIELDS.size:
            raise Damaged("the TCP header is cut short")
        _, _, number, _, offset, flags, *_ = TCP_FIELDS.unpack_from(segment)
        number = (number + bool(flags & SYN)) % MODULUS
        if flags & SYN or key not in self._streams:
            self._streams[key] = Stream(number)
            if len(self._streams) > MOST_STREAMS:
                del self._streams[next(iter(self._streams))]
        stream = self._streams[key]
        if payload := segment[4 * (offset >> 4) :]:
            stream.add(number, payload)
        while stream.data and (length := protocol.length(stream.data)):
            if length > len(stream.data) and length <= LONGEST_MESSAGE:
                return
            yield stream.data[:length]
            stream.data = stream.data[length:]
