"""The packets of measured traffic, and the count of those that arrive.

The real probe imports this with nothing but the standard library to hand.
"""

import random
import statistics
import struct
from itertools import pairwise
from typing import Any

from switches.headers import ECHO, checksum

# A receiver takes the first free port from here, and many flows take source ports from there.
FIRST_PORT, FIRST_SOURCE_PORT = 9000, 20000
# How long packets that are still on their way are waited for.
STRAGGLERS = 2.0
# Each payload begins with its run, its number and when it was sent.
MARK = struct.Struct("!IId")
# The filling, and a run's first byte. Wireshark would take some others for a damaged RTCP packet.
FILLING = b"\x55"


def source_ports(kind: str, flows: int, seed: int) -> list[int]:
    """The source port of each packet in turn. Empty if they all have the sender's own."""
    if kind != "mix":
        return [FIRST_SOURCE_PORT + n for n in range(flows)] if kind == "udp" and flows > 1 else []
    # One flow in ten is long. The rest have up to six packets.
    chance, timed = random.Random(seed), []
    for n in range(flows):
        packets = chance.randint(150, 300) if n % 10 == 0 else chance.randint(1, 6)
        start, length = chance.uniform(0, 0.3 if n % 10 == 0 else 1), packets / 400
        timed += [(start + length * i / packets, FIRST_SOURCE_PORT + n) for i in range(packets)]
    return [port for _, port in sorted(timed)]


class Tally:
    """`run` is a random 32-bit number, which tells these packets from those of other traffic."""

    def __init__(self, run: int, rate: float) -> None:
        self.sent = self.duplicates = self.reordered = self.octets = 0
        self.seen: set[int] = set()
        self.ttls: set[int] = set()
        self.times: list[float] = []
        self._run, self._echo_id = FILLING[0] << 24 | run & 0xFFFFFF, run >> 16
        self._highest, self._interval = -1, 1 / rate
        self._outage = 0.0
        # When the first and the last were sent, and the last of those that have arrived.
        self._began = self._ended = self._covered = 0.0
        # The last to arrive: its number, when it was sent, and when it came.
        self._latest: tuple[int, float, float] | None = None

    def sending(self, now: float) -> None:
        self._began, self._ended = self._began or now, now

    def payload(self, size: int, now: float) -> bytes:
        self.sending(now)
        self.sent += 1
        return MARK.pack(self._run, self.sent, now).ljust(size, FILLING)

    def echo_request(self, size: int, now: float) -> bytes:
        rest = struct.pack("!HH", self._echo_id, self.sent % 65536) + self.payload(size, now)
        return struct.pack("!BxH", ECHO, checksum(bytes([ECHO, 0]) + rest)) + rest

    def add(self, payload: bytes, ttl: int, now: float) -> None:
        run, number, sent_at = MARK.unpack_from(payload.ljust(MARK.size, b"\0"))
        if run != self._run:
            return
        if number in self.seen:
            self.duplicates += 1
            return
        self.seen.add(number)
        self.ttls.add(ttl)
        self.times.append(now - sent_at)
        self.octets += len(payload)
        self.reordered += number < self._highest
        self._highest = max(self._highest, number)
        self._arrived(number, sent_at, now)

    def add_bytes(self, count: int, now: float) -> None:
        """Of a TCP stream."""
        self.octets += count
        self._arrived(0, now, now)

    def _arrived(self, number: int, sent_at: float, now: float) -> None:
        silence = sent_at - self._began  # The first packet's own delay is no outage.
        if self._latest:
            last_number, last_sent_at, last_came = self._latest
            silence = now - last_came
            if number == last_number + 1:  # Nor is a pause of the sender's, on a busy machine.
                silence -= max(sent_at - last_sent_at - self._interval, 0)
        self._outage = max(self._outage, silence)
        self._latest, self._covered = (number, sent_at, now), max(self._covered, sent_at)

    def result(self) -> dict[str, Any]:
        delays = sorted(self.times)
        changes = [abs(a - b) for a, b in pairwise(self.times)]
        unanswered = self._ended - max(self._covered, self._began)
        seconds = {
            "median_ms": statistics.median(delays) if delays else None,
            "outage_ms": max(self._outage, unanswered),
            "p95_ms": _percentile(delays, 95),
            "p99_ms": _percentile(delays, 99),
            "max_ms": _percentile(delays, 100),
            "jitter_ms": statistics.fmean(changes) if changes else None,
        }
        return {
            "sent": self.sent,
            "received": len(self.seen),
            "duplicates": self.duplicates,
            "reordered": self.reordered,
            "ttls": sorted(self.ttls),
            "bytes": self.octets,
            **{name: time and round(1000 * time, 3) for name, time in seconds.items()},
        }


def _percentile(in_order: list[float], percent: int) -> float | None:
    """The least value that so many in a hundred do not exceed."""
    return in_order[(len(in_order) * percent - 1) // 100] if in_order else None
