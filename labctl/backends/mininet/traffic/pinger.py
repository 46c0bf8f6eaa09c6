"""Pings between many nodes, from one process. It needs only the standard library.

Run inside a lab as `main TIMEOUT DELAY SENDERS PID=ADDRESS...`, with the pid that holds each node,
it prints a JSON list for each node: its round trip to every node in seconds, or null. One `ping`
for each pair would start 1,560 programs on 40 hosts, and wait for each loss in turn.
"""

import json
import os
import socket
import struct
import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

from labctl.backends.mininet import linux
from switches.headers import ECHO, ECHO_REPLY, TIME_EXCEEDED, UNREACHABLE, checksum

SOL_RAW, ICMP_FILTER = 255, 1
# While no request is answered: how many leave in a second, and the least time between two of one
# node's. A burst could fill a queue.
UNANSWERED_RATE, SHORTEST_GAP = 400, 0.02
MOST_SOCKETS = 200
# With the header and the token, as long as ping's.
PADDING = bytes(52)


class Pace:
    """Owns whose turn it is to send. Any number of nodes may wait for late replies meanwhile."""

    def __init__(self, timeout: float, delay: float, senders: int) -> None:
        """`delay` is the most of a round trip that the links' own delays can explain."""
        self.timeout, self._delay = timeout, delay
        self._turns, self._sending = threading.Semaphore(senders), set[int]()
        # The seconds that the machine is given for each request.
        self._each = 1 / UNANSWERED_RATE

    @contextmanager
    def turn(self) -> Iterator[None]:
        with self._turns:
            self._sending.add(threading.get_ident())
            yield
            self._sending.remove(threading.get_ident())

    @property
    def gap(self) -> float:
        """After so long with no answer, a node sends its next request."""
        return min(max(self._each * len(self._sending), SHORTEST_GAP), self.timeout)

    def hear(self, taken: float) -> None:
        """A late answer shows that the machine is behind. More requests would time out there."""
        if senders := len(self._sending):
            self._each = max(self._each, 2 * (taken - self._delay) / senders)


def _request(token: bytes, number: int) -> bytes:
    body = token[:2] + struct.pack("!H", number) + token + PADDING
    return struct.pack("!BBH", ECHO, 0, checksum(bytes([ECHO, 0]) + body)) + body


def _payload(packet: bytes) -> bytes:
    return packet[4 * (packet[0] & 0xF) :] if packet else b""


def _answer(packet: bytes, token: bytes) -> tuple[int, bool] | None:
    """Which of our requests a packet answers, and whether with a reply or with an error."""
    icmp, wanted = _payload(packet), ECHO_REPLY
    if icmp and icmp[0] in (UNREACHABLE, TIME_EXCEEDED):
        icmp, wanted = _payload(icmp[8:]), ECHO
    if icmp[8:12] != token or icmp[0] != wanted:
        return None
    return int.from_bytes(icmp[6:8], "big"), wanted == ECHO_REPLY


def _ping(sock: socket.socket, addresses: list[str], pace: Pace) -> list[float | None]:
    """An empty address is passed over."""
    token = os.urandom(4)
    times: list[float | None] = [None] * len(addresses)
    waiting: dict[int, float] = {}

    def listen(numbers: set[int], deadline: float) -> None:
        while waiting.keys() & numbers and (left := deadline - time.monotonic()) > 0:
            sock.settimeout(left)
            with suppress(TimeoutError):
                if (answer := _answer(sock.recv(256), token)) and answer[0] in waiting:
                    taken = time.monotonic() - waiting.pop(answer[0])
                    times[answer[0]] = taken if answer[1] and taken <= pace.timeout else None
                    if answer[1]:
                        pace.hear(taken)

    with pace.turn():
        for number, address in enumerate(addresses):
            with suppress(OSError):  # With no route, it is lost at once.
                if address:
                    sent = time.monotonic()
                    sock.sendto(_request(token, number), (address, 0))
                    waiting[number] = sent
                    listen({number}, sent + pace.gap)
    listen(set(waiting), max(waiting.values(), default=0) + pace.timeout)
    return times


def main() -> None:
    timeout, delay, senders, *nodes = sys.argv[1:]
    holders, addresses = zip(*(node.split("=") for node in nodes), strict=True)
    pace = Pace(float(timeout), float(delay), int(senders))

    def row(number: int) -> list[float | None]:
        others = ["" if n == number else address for n, address in enumerate(addresses)]
        with linux.network_of(int(holders[number])):
            sock = socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_ICMP)
        # Until its turn it would fill up with the others' requests.
        sock.setsockopt(SOL_RAW, ICMP_FILTER, struct.pack("I", 1 << ECHO))
        with sock:
            return _ping(sock, others, pace)

    with ThreadPoolExecutor(MOST_SOCKETS) as pool:
        for times in pool.map(row, range(len(nodes))):
            print(json.dumps(times), flush=True)
