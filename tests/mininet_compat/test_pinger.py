"""The pace of `pingall`, against a network that is slower than its requests."""

from collections import deque
from types import SimpleNamespace

from labctl.backends.mininet.traffic import pinger


class SlowNetwork:
    """A socket and its clock. It answers one request in a tenth of a second, in order."""

    def __init__(self):
        self.now, self._free_at, self._replies = 0.0, 0.0, deque()

    def sendto(self, request, address):
        self._free_at = max(self._free_at, self.now) + 0.1
        self._replies.append((self._free_at, b"\x45" + bytes(19) + b"\0" + request[1:]))

    def settimeout(self, seconds):
        self._until = self.now + seconds + 1e-9

    def recv(self, size):
        if self._replies[0][0] > self._until:
            self.now = self._until
            raise TimeoutError
        self.now, reply = self._replies.popleft()
        return reply


def test_a_machine_that_falls_behind_loses_no_ping(monkeypatch):
    network = SlowNetwork()
    monkeypatch.setattr(pinger, "time", SimpleNamespace(monotonic=lambda: network.now))
    times = pinger._ping(network, ["10.0.0.1"] * 200, pinger.Pace(3, 0, 8))
    assert None not in times
