"""`labctl capture` on the tab's lab, which has no interfaces to listen on."""

from contextlib import suppress
from math import inf

from labctl.backends import pcap
from labctl.client.local import LocalSession
from labctl.client.session import Session
from labctl.errors import NotRunningError
from labctl.plan.wires import Wire
from labctl.site.tab.capture_buffer import record_now

# The capture is held in the tab's memory.
MOST_FRAMES = 100_000


def capture(session: Session, node: str, devices: list[str], count: int, seconds: float) -> bytes:
    """A pcap file of what passes those devices, until a limit or Ctrl-C. Zero is no limit."""
    assert isinstance(session, LocalSession)
    wires, count = session.backend.wires, min(count or MOST_FRAMES, MOST_FRAMES)
    records: list[bytes] = []

    def tap(wire: Wire, sender: int, frame: bytes) -> None:
        if any(end.node == node and end.device in devices for end in wire.plugged):
            records.append(record_now(wires.clock, frame))

    wires.taps.append(tap)
    with suppress(KeyboardInterrupt, NotRunningError):
        session.run(lambda: len(records) >= count, seconds or inf)
    wires.taps.remove(tap)
    return pcap.FILE_HEADER + b"".join(records[:count])
