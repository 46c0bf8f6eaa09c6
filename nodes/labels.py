"""The labels that a switch hands out. All its protocols take them from one `LabelSpace`."""

from collections import OrderedDict
from itertools import chain

LabelRange = tuple[int, int]
# Late frames may still bear a freed label, so fresh ones are used until this many are free.
MOST_FREED = 1024


class LabelPool:
    """Owns the labels that one protocol has in use. It hands out none outside `low` to `high`, and
    none that it or one of its `rivals` has in use.

    Fresh labels run from `first` up to `high`, and then from `low`.
    """

    def __init__(self, labels: LabelRange, first: int | None = None) -> None:
        self.in_use: set[int] = set()
        self.rivals: list[LabelPool] = []
        self._own, self._first = labels, first
        self.low, self.high = labels
        self._rewind()
        self._freed: OrderedDict[int, None] = OrderedDict()

    def _rewind(self) -> None:
        start = self._first if self._first and self.allows(self._first) else self.low
        self._unused = chain(range(start, self.high + 1), range(self.low, start))

    def restrict(self, peer: LabelRange) -> bool:
        """Hand out only what both ends can handle, which may be nothing. True if that is news."""
        common = max(self._own[0], peer[0]), min(self._own[1], peer[1])
        if common == (self.low, self.high):
            return False
        self.low, self.high = common
        self._rewind()
        self._freed.clear()
        return True

    def allows(self, label: int) -> bool:
        return self.low <= label <= self.high

    def is_free(self, label: int) -> bool:
        return label not in self.in_use and not any(label in pool.in_use for pool in self.rivals)

    def take_any(self) -> int | None:
        for label in self._unused if len(self._freed) <= MOST_FREED else ():
            if label not in self._freed and self.is_free(label):
                return self.take(label)
        return self.take(next(iter(self._freed))) if self._freed else None

    def take(self, label: int) -> int:
        for pool in self, *self.rivals:
            pool._freed.pop(label, None)
        self.in_use.add(label)
        return label

    def release(self, label: int) -> None:
        self.in_use.remove(label)
        for pool in self, *self.rivals:
            if pool.allows(label) and pool.is_free(label):
                pool._freed[label] = None


class LabelSpace:
    """Makes the pools of one switch, so that no label means two things on the link it comes by."""

    def __init__(self) -> None:
        self._pools: list[tuple[int | None, LabelPool]] = []

    def pool(self, port: int | None, labels: LabelRange, first: int | None = None) -> LabelPool:
        """With no `port`, its labels are good on every link (RFC 3031, section 3.14)."""
        made = LabelPool(labels, first)
        for other_port, other in self._pools:
            if port is None or other_port in (None, port):
                made.rivals.append(other)
                other.rivals.append(made)
        self._pools.append((port, made))
        return made
