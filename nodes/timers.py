"""Many deadlines behind one wake-up."""

import heapq
from collections.abc import Callable, Hashable
from itertools import count
from typing import Any, TypeVar

K = TypeVar("K", bound=Hashable)
_Timer = tuple[float, int, Any, Callable[[Any, float], None]]


class Timers:
    """One timer for each owner. Setting it again replaces it."""

    def __init__(self) -> None:
        self._live: dict[Hashable, _Timer] = {}
        self._heap: list[_Timer] = []
        self._order = count()

    def set(self, owner: K, when: float, action: Callable[[K, float], None]) -> None:
        timer = self._live[owner] = (when, next(self._order), owner, action)
        heapq.heappush(self._heap, timer)
        # Replaced timers stay in the heap, where a flood of flows would pile them up.
        if len(self._heap) > 2 * len(self._live) + 64:
            self._heap = list(self._live.values())
            heapq.heapify(self._heap)

    def cancel(self, owner: Hashable) -> None:
        self._live.pop(owner, None)

    def is_set(self, owner: Hashable) -> bool:
        return owner in self._live

    def next_deadline(self) -> float | None:
        while self._heap and self._live.get(self._heap[0][2]) is not self._heap[0]:
            heapq.heappop(self._heap)
        return self._heap[0][0] if self._heap else None

    def run(self, now: float) -> None:
        while (when := self.next_deadline()) is not None and when <= now:
            _, _, owner, action = heapq.heappop(self._heap)
            del self._live[owner]
            action(owner, now)
