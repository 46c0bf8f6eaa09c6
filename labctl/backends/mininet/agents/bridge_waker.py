"""Wakes a bridge that has not yet reached the controller.

Open vSwitch 3.1 does not watch its socket while it connects. If the controller's Hello comes a
moment late, the bridge sleeps until something else wakes it, which in a quiet bridge takes 10 s.
"""

import math
import socket
from contextlib import suppress
from pathlib import Path

from switches.ovs import control_socket

FIRST_WAIT, LONGEST_WAIT = 0.01, 1.0


class BridgeWaker:
    """While the controller says that the bridge is away, wakes it ever less often."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._wait = folder, FIRST_WAIT
        self.deadline = math.inf

    def hear(self, connected: bool, now: float) -> None:
        self._wait = FIRST_WAIT
        self.deadline = math.inf if connected else now + FIRST_WAIT

    def wake(self, now: float) -> None:
        """At `deadline`. A call to the socket of `ovs-appctl` is enough, with nothing said."""
        self._wait = min(2 * self._wait, LONGEST_WAIT)
        self.deadline = now + self._wait
        with suppress(OSError, ValueError), socket.socket(socket.AF_UNIX) as sock:
            pid = int((self._folder / "ovs-vswitchd.pid").read_text())
            sock.setblocking(False)
            sock.connect(str(control_socket(self._folder, pid)))
