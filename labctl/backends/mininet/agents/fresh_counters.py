"""Has a bridge collect its counters before they are read.

Open vSwitch counts packets in its cached flows, and adds them to its entries' counters only now
and then. It also does so just after any flow-mod, so an agent sends one that changes nothing.
"""

import math

from switches.ovs import COLLECTING_TAKES
from switches.requests import MARK, Barrier, Connected, ReadCounters, Reply, Request, Sweep

# No entry has this cookie, and no other barrier this token.
NO_CHANGE, COLLECTING = Sweep(MARK), Barrier(0)


class DelayedCounterRead:
    """Holds a request for counters until `deadline`, while the bridge collects them."""

    def __init__(self) -> None:
        self.deadline = math.inf

    def hear(self, reply: Reply, now: float) -> None:
        if isinstance(reply, Connected):
            self.deadline = math.inf
        elif isinstance(reply, Barrier) and reply == COLLECTING:
            self.deadline = now + COLLECTING_TAKES

    def requests(self, batch: list[Request], now: float) -> list[Request]:
        others: list[Request] = [each for each in batch if not isinstance(each, ReadCounters)]
        if len(others) < len(batch):
            others += NO_CHANGE, COLLECTING
        if now >= self.deadline:
            self.deadline = math.inf
            others.append(ReadCounters())
        return others
