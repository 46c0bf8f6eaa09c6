"""Spares the idle bridges of a large lab over half of their wakes.

Twice a second, Open vSwitch wakes three threads to collect the counts of its cached flows. In a
large lab it is told to do so every 10 s. It also collects after any flow-mod, so an agent that
wants counts sends one that changes nothing, and reads a moment later.
"""

import math

from labctl.plan.model import Plan
from labctl.plan.size import is_large
from nodes.agent.config import AgentConfig
from switches.requests import MARK, ReadCounters, Request, Sweep

SETTINGS = {"max-revalidator": "10000"}
# No entry has this cookie.
NO_CHANGE = Sweep(MARK)
COLLECTING_TAKES = 0.02


def is_quiet(plan: Plan, config: AgentConfig) -> bool:
    """A cross-connect's agent sees no traffic, and so never asks for counts."""
    return is_large(plan) and bool(config.ports)


class DelayedCounterRead:
    """Holds a request for counters until `deadline`, while the bridge collects them."""

    def __init__(self) -> None:
        self.deadline = math.inf

    def requests(self, batch: list[Request], now: float) -> list[Request]:
        if any(isinstance(request, ReadCounters) for request in batch):
            self.deadline = now + COLLECTING_TAKES
            return [NO_CHANGE if isinstance(each, ReadCounters) else each for each in batch]
        if now >= self.deadline:
            self.deadline = math.inf
            return [*batch, ReadCounters()]
        return batch
