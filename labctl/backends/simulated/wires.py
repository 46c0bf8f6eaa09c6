"""Wires that carry, lose, delay and limit frames."""

from collections.abc import Callable

from labctl.backends.shaping import Shaper
from labctl.backends.simulated.clock import VirtualClock
from labctl.plan.model import Impairment
from labctl.plan.wires import End, Wire, Wiring

# How long a frame takes across a wire that has no delay, and through the bridge behind it.
LATENCY = 0.00005
Receiver = Callable[[bytes], None]


class Device:
    """A node's end of a wire. Impairments act on what it sends."""

    def __init__(self, wires: "Wires", wire: Wire, side: int) -> None:
        self._wires, self._clock = wires, wires.clock
        self.wire, self.side = wire, side
        self._shaper: Shaper | None = None
        self.receive: Receiver = lambda frame: None

    def impair(self, wanted: Impairment) -> None:
        if self._shaper and wanted.loss < 1:
            self._shaper.impairment = wanted
        elif wanted != Impairment():
            self._shaper = Shaper(wanted, self.wire.link.mtu, self._clock.chance)

    def send(self, frame: bytes) -> None:
        clock, shaper = self._clock, self._shaper
        leaves = shaper.departure(len(frame), clock.now) if shaper else clock.now
        if leaves == clock.now:
            clock.at(leaves + LATENCY, self._wires.arrive, self.wire, 1 - self.side, frame)
        elif leaves is not None:
            clock.at(leaves + LATENCY, self._release, shaper, frame)

    def _release(self, holder: Shaper, frame: bytes) -> None:
        # A cut brings a new shaper, and loses the frames that the old one held.
        if holder is self._shaper:
            self._wires.arrive(self.wire, 1 - self.side, frame)


class Wires:
    """Owns every device. A frame goes to whichever one its wire is plugged into when it arrives."""

    def __init__(self, wiring: Wiring, clock: VirtualClock) -> None:
        self.clock = clock
        # Each sees every frame that crosses a wire, with the side that sent it.
        self.taps: list[Callable[[Wire, int, bytes], None]] = []
        self._devices = {
            (end.node, end.device): Device(self, wire, side)
            for wire in wiring
            for side, end in enumerate(wire.ends)
            if end
        }

    def device(self, node: str, name: str) -> Device:
        return self._devices[node, name]

    def plug(self, wire: Wire, end: End) -> None:
        self.device(end.node, end.device).wire = wire

    def arrive(self, wire: Wire, side: int, frame: bytes) -> None:
        for tap in self.taps:
            tap(wire, 1 - side, frame)
        if end := wire.ends[side]:
            self._devices[end.node, end.device].receive(frame)
