"""How fast the lab's clock runs against the wall's."""

import time
from collections.abc import Callable

from labctl.errors import InputError

# Seconds of the wall's time: the most that the lab works in one turn, and the nap between turns.
TURN, NAP = 0.04, 0.03
# A lab that is further behind than this does not try to catch up, as after the machine slept.
MOST_BEHIND = 0.25
MEASURE_EVERY = 4.0
# Lets the worker hear from its page for so many seconds. Some browsers cannot do that.
Suspend = Callable[[float], None] | None


class Pace:
    """Owns the reader's choice of speed, and how much of the lab's time is due."""

    def __init__(self, suspend: Suspend) -> None:
        self.speed, self.paused = 1.0, False
        # The speed that was reached, if the machine cannot keep up.
        self.reached: float | None = None
        # Whether the running code is a typed command's, and whether Stop has been pressed for it.
        self.in_command = self.interrupted = False
        # Whether that command has heard Stop, and is only tidying up.
        self.stopping = False
        # A command that runs in another's nap has its standard streams, and must end first.
        self.may_nap = True
        self._suspend, self._napped_at = suspend, time.monotonic()
        self._due, self._counted_at = 0.0, time.monotonic()
        self._spent, self._measured_at = 0.0, time.monotonic()

    @property
    def state(self) -> dict[str, float | None]:
        return {"speed": self.speed, "paused": self.paused, "reached": self.reached}

    def choose(self, speed: float, paused: bool) -> None:
        self.speed, self.paused, self.reached = speed, paused, None
        self._due = self._spent = 0.0
        self._counted_at = self._measured_at = time.monotonic()

    def due(self) -> float:
        """How many seconds the lab may run now."""
        now = time.monotonic()
        elapsed, self._counted_at = now - self._counted_at, now
        if self.paused:
            return 0.0
        self._due = min(self._due + elapsed * self.speed, MOST_BEHIND * self.speed)
        if (span := now - self._measured_at) >= MEASURE_EVERY:
            # After a longer span, the time went on something else, such as marking.
            slow = span < 2 * MEASURE_EVERY and self._spent < 0.5 * span * self.speed
            self.reached = self._spent / span if slow else None
            self._spent, self._measured_at = 0.0, now
        return self._due

    def spend(self, seconds: float) -> None:
        self._due = max(self._due - seconds, 0.0)
        self._spent += seconds

    @property
    def is_behind(self) -> bool:
        return self._due > NAP * self.speed

    @property
    def _is_overdue(self) -> bool:
        return self.may_nap and time.monotonic() - self._napped_at >= 2 * TURN

    def nap_if_overdue(self) -> None:
        """A command that waits in short steps, each already due, would otherwise hear no Stop."""
        if self._suspend and self._is_overdue:
            self.nap()

    def listen(self) -> None:
        """For long work of another kind, during which the lab stands still. It may raise too."""
        if self._suspend and self._is_overdue:
            self.choose(self.speed, self.paused)
            self._hear_page(self._suspend, 0.0)

    def nap(self) -> None:
        """For code that waits for the lab. In a stopped command it raises KeyboardInterrupt."""
        if not self.may_nap:
            raise InputError("this waits for the lab, and so does another command. Stop that one.")
        seconds = 0.0 if self.is_behind else NAP
        if self._suspend:
            return self._hear_page(self._suspend, seconds)
        # The reader could not be heard until the wait has ended, so it must not drag on.
        if self.paused or self.speed < 1:
            self.choose(max(self.speed, 1.0), paused=False)
        return time.sleep(seconds)

    def _hear_page(self, suspend: Callable[[float], None], seconds: float) -> None:
        in_command, self.in_command = self.in_command, False
        suspend(seconds)
        self.in_command, self._napped_at = in_command, time.monotonic()
        if in_command and self.interrupted:
            self.interrupted, self.stopping = False, True
            raise KeyboardInterrupt
