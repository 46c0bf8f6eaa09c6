"""What all the parts of one IFMP node share."""

from collections.abc import Callable

from nodes.ifmp.barriers import Barriers
from nodes.ifmp.meters import Meters
from nodes.ifmp.outputs import Output
from nodes.ifmp.settings import Policy
from nodes.labels import LabelSpace
from nodes.outbox import Outbox
from nodes.timers import Timers


class Context:
    """`entries` says how many of the bridge's entries have counters to read."""

    def __init__(
        self,
        policy: Policy,
        new_instance: Callable[[], int],
        entries: Callable[[], int],
        labels: LabelSpace,
    ) -> None:
        self.policy, self.new_instance, self.labels = policy, new_instance, labels
        self.timers = Timers()
        self.outbox: Outbox[Output] = Outbox("IFMP", self.timers)
        self.barriers = Barriers(self.outbox)
        self.meters = Meters(policy, self.outbox, self.timers, entries)
