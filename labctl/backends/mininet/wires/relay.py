"""A process that impairs one direction of a wire, as not every kernel has netem.

A rule turns the wire's frames aside into a tap. The relay reads them there, and sends each on the
wire when it is due, with a mark that lets it past the rule.
"""

import heapq
import os
import pickle
import select
import socket
from collections.abc import Callable
from contextlib import ExitStack, suppress
from itertools import count
from random import Random
from time import monotonic

from labctl.backends.mininet import linux
from labctl.backends.mininet.processes import Processes, ip_batch
from labctl.backends.mininet.wires.rules import MARK, Device
from labctl.backends.shaping import HEADERS, Shaper
from labctl.plan.model import Impairment

BATCH = 64
LONGEST_FRAME = 65535 + HEADERS


def _read(tap: int) -> list[bytes]:
    frames = []
    with suppress(BlockingIOError):
        for _ in range(BATCH):
            frames.append(os.read(tap, LONGEST_FRAME))
    return frames


def _carry(tap: int, wire: socket.socket, orders: socket.socket, shaper: Shaper) -> None:
    """Returns when `orders` has been closed and the last frame has left."""
    # Only select waits for less than a millisecond, and it needs low descriptors.
    tap, orders = os.dup(tap), orders.dup()
    os.set_blocking(tap, False)
    orders.setblocking(False)
    sources = [tap, orders.fileno()]
    held: list[tuple[float, int, bytes]] = []
    numbers, frames = count(), list[bytes]()
    while len(sources) > 1 or held or frames:
        wait = max(0.0, held[0][0] - monotonic()) if held else None if len(sources) > 1 else 0
        frames = _read(tap) if tap in select.select(sources, [], [], wait)[0] else []
        # Orders are read second, so that each holds for every frame that was sent after it.
        with suppress(BlockingIOError):
            while order := orders.recv(4096):
                shaper.impairment = pickle.loads(order)
            sources = [tap]
            frames += _read(tap)
        now = monotonic()
        for frame in frames:
            if (due := shaper.departure(len(frame), now)) is not None:
                heapq.heappush(held, (due, next(numbers), frame))
        while held and held[0][0] <= now:
            try:
                wire.send(heapq.heappop(held)[2])
            except OSError:  # The device is down.
                continue


class Relay:
    """The supervisor's hold on one relay. It is made in the node's network."""

    _numbers = count(1)

    def __init__(
        self,
        device: Device,
        impairment: Impairment,
        processes: Processes,
        on_exit: Callable[["Relay"], None],
    ) -> None:
        self.device, self.impairment, self._processes = device, impairment, processes
        self.tap, self.started, self.retired = f"relay{next(self._numbers)}", monotonic(), False
        shaper = Shaper(impairment, device.mtu, Random())
        with ExitStack() as opened:
            opened.callback(os.close, tap := linux.open_tap(self.tap))
            ip_batch([f"link set {self.tap} arp off txqueuelen 10000 up"])
            wire = opened.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0))
            wire.setblocking(False)
            wire.setsockopt(socket.SOL_SOCKET, socket.SO_MARK, MARK)
            wire.bind((device.name, 0))
            self._orders, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
            self._orders.setblocking(False)
            keep = [tap, wire.fileno(), opened.enter_context(far).fileno()]

            def work() -> None:
                with suppress(OSError):  # Its tap has been deleted.
                    _carry(tap, wire, far, shaper)

            self._pid = processes.fork(self.tap, work, keep, lambda: on_exit(self))

    def change(self, impairment: Impairment) -> None:
        if impairment != self.impairment:
            self._orders.send(pickle.dumps(impairment))
            self.impairment = impairment

    def retire(self) -> None:
        """It ends by itself, once the frames that it holds have left."""
        self.retired = True
        self._orders.close()

    def end(self) -> None:
        """The frames that it holds are lost."""
        self.retire()
        self._processes.end(self._pid)
