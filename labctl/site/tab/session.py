"""A simulated lab that keeps to the reader's pace, and shows itself on the page as it runs."""

import math
import time
from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar, cast

from labctl.client.local import CALL, LocalSession
from labctl.control.procedures import OnEnd
from labctl.control.requests import Request
from labctl.errors import NotRunningError
from labctl.events import LiveLog
from labctl.site.tab.backend import WatchedBackend
from labctl.site.tab.pace import TURN, Pace
from labctl.supervisor.client_messages import Setup
from labctl.views.annotations import Annotator
from labctl.views.scene import scene
from nodes.events import Message

T = TypeVar("T")
# Tells the page something: its kind, and what goes with it.
Post = Callable[[str, Any], None]
# Seconds of the lab's time: between looks at the wall's clock, and the furthest that a step goes.
SLICE, LONGEST_STEP = 0.02, 30.0
SHOW_EVERY = 0.1


def _in_words(messages: list[Message]) -> str:
    """Those of one step. There are several only if a node sends them in one act."""
    if not messages:
        return f"Nothing but keep-alives in {LONGEST_STEP:g} s."
    counts = Counter(f"{each.message}: {each.sender} → {each.to}" for each in messages)
    return " ".join(f"{text} ({n} times)." if n > 1 else f"{text}." for text, n in counts.items())


class PacedSession(LocalSession):
    """It is made at rest, and `start` brings it up.

    While code waits for it, that code gives it its turns. At other times `tick` does.
    Whenever it is paused, the page has all of its log, so that both show the same moment.
    """

    backend_class = WatchedBackend
    backend: WatchedBackend
    owned = False

    def __init__(self, setup: Setup, pace: Pace, post: Post) -> None:
        super().__init__(setup, lambda text: None)
        self._pace, self._post, self._capture = pace, post, setup.capture
        self._log, self._annotate = LiveLog(self), Annotator()
        self._waiting, self._at_once = 0, False
        self._step_ends_at = 0.0
        self._shown_at = -math.inf

    def _start(self, progress: Callable[[str], None]) -> None:
        """Left to `start`, so that the lab can be paused and stepped while it comes up."""

    def start(self, progress: Callable[[str], None]) -> None:
        events = [*map(self._annotate, self._log.read())]
        self._post("lab", {"scene": scene(self._log.header), "events": events})

        def build(on_end: OnEnd) -> None:
            self._supervisor.start(progress, on_end)
            # Either way it has its wires and captures before the page can ask for them.
            if self._pace.paused:
                self._finish_instant()
            else:
                self._supervisor.step(self.monotonic())

        try:
            self._complete(build)
        except BaseException:
            self.stop()
            raise

    def call(self, request: Request[T], takes: float = 0.0) -> T:
        """One that takes no time is answered at once, though the lab be paused or slow."""
        if takes:
            return super().call(request, takes)
        self._at_once = True
        try:
            return self._call_paused(request) if self._pace.paused else super().call(request)
        finally:
            self._at_once = False

    def _call_paused(self, request: Request[T]) -> T:
        """The clock moves only if the request needs it to, and one that only looks does not."""

        def begin(on_end: OnEnd) -> None:
            self._finish_instant()
            self._supervisor.submit(request, on_end)
            self._finish_instant()

        return cast(T, self._complete(begin))

    def _finish_instant(self) -> None:
        """Lets the control do all that it can with no time passing."""
        self.backend.stands_still, self.backend.is_idle = True, False
        try:
            while not self.backend.is_idle:
                self._supervisor.step()
        finally:
            self.backend.stands_still = False

    def run(self, done: Callable[[], object], seconds: float = math.inf) -> None:
        end = self.monotonic() + seconds
        if self._at_once or seconds <= CALL:
            self._run_until(done, end)
            return self.show() if self._pace.paused else None
        if self._pace.stopping and self._pace.in_command:
            # Stopped traffic waits for its last packets, which a paused lab would never deliver.
            self._run_until(done, min(end, self.monotonic() + LONGEST_STEP))
        self._waiting += 1
        try:
            while self.alive:
                self._take_turn(done, end)
                if done() or self.monotonic() >= end:
                    return self._pace.nap_if_overdue()
                self._pace.nap()
        finally:
            self._waiting -= 1
        raise NotRunningError(f'lab "{self.name}" has stopped.')

    def tick(self) -> None:
        if self.alive and not self._waiting:
            self._take_turn(lambda: False, math.inf)

    def step(self) -> None:
        """The next turns run the paused lab up to its next message."""
        self.backend.stepped, self._step_ends_at = [], self.monotonic() + LONGEST_STEP

    def _take_turn(self, done: Callable[[], object], end: float) -> None:
        if not self._pace.paused:
            self.backend.stepped = None
        if self.backend.stepped is not None:
            self._go_on_stepping(done, end, self.backend.stepped)
            return
        began = self.monotonic()
        self._work(done, min(end, began + self._pace.due()))
        self._pace.spend(self.monotonic() - began)
        if time.monotonic() - self._shown_at >= SHOW_EVERY:
            self.show()

    def _work(self, done: Callable[[], object], end: float) -> None:
        rest_at = time.monotonic() + TURN
        while not done() and self.monotonic() < end and time.monotonic() < rest_at:
            self._run_until(done, min(end, self.monotonic() + SLICE))

    def _go_on_stepping(self, done: Callable[[], object], end: float, sent: list[Message]) -> None:
        self._work(lambda: done() or sent, min(end, self._step_ends_at))
        self.show()
        if sent or self.monotonic() >= self._step_ends_at:
            self.backend.stepped = None
            self._post("step", _in_words(sent))

    def show(self) -> None:
        """Brings the page up to this moment."""
        self._shown_at = time.monotonic()
        self.backend.write_log()
        self._post("lab", {"events": [*map(self._annotate, self._log.read())], "now": self.time()})
        self._post("pace", self._pace.state)

    def flush_capture(self) -> None:
        """A real lab's capture files keep up with it, and commands expect that."""
        if self.alive and self._capture:
            self.backend.flush_capture(self._capture)

    def stop(self) -> None:
        if self.alive:
            self.show()
            self._log.close()
            self._post("lab", {"ended": "lab"})
        super().stop()
