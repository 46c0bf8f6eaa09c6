"""The latest frames on every wire, so that a capture can be had without asking beforehand."""

from collections import deque
from collections.abc import Collection

from labctl.backends import pcap
from labctl.backends.simulated.clock import VirtualClock
from labctl.plan.wires import Wire

MOST_BYTES = 16 << 20


def record_now(clock: VirtualClock, frame: bytes) -> bytes:
    return pcap.record(*divmod(round(clock.time * 1e6), 10**6), frame)


class CaptureBuffer:
    def __init__(self, clock: VirtualClock) -> None:
        self._clock, self._size = clock, 0
        self._records: deque[tuple[Wire, bytes]] = deque()

    def add(self, wire: Wire, sender: int, frame: bytes) -> None:
        record = record_now(self._clock, frame)
        self._records.append((wire, record))
        self._size += len(record)
        while self._size > MOST_BYTES:
            self._size -= len(self._records.popleft()[1])

    def capture_of(self, wires: Collection[Wire]) -> bytes:
        return pcap.FILE_HEADER + b"".join(data for wire, data in self._records if wire in wires)
