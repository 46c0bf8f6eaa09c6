"""A lab's log on its way to each open page.

A page asks for one answer after another, and says how many it has had. An answer that was lost on
the way is given again, so a connection may break at any moment. No request is held for long,
because a browser gives all its tabs only six connections to one server.
"""

import threading
import time
from itertools import islice
from typing import Any

from labctl.api import Lab
from labctl.views.actions import Actions
from labctl.views.annotations import Annotator, as_json
from labctl.views.focus import FocusedLog
from labctl.views.scene import scene

BATCH, MOST_PAGES = 5000, 100
POLL, LONGEST_WAIT = 0.1, 0.5


class Feed:
    """Owns one page's place in the log, and the last answer, which the page may not have had."""

    def __init__(self, lab: Lab, actions: Actions, closing: threading.Event, had: int) -> None:
        self._lab, self._actions, self._closing = lab, actions, closing
        self._log, self._lock = FocusedLog(lab.log()), threading.Lock()
        self._given, self._last, self._annotate = had, b"", Annotator()
        self._outcomes = len(actions.outcomes)
        self._introduced, self._behind = False, True

    def answer(self, had: int, about: list[str]) -> bytes:
        with self._lock:
            self._log.choose(about)
            if had == self._given:
                self._last = as_json(self._news())
                self._given += 1
            return self._last

    def _news(self) -> dict[str, Any]:
        deadline = time.monotonic() + LONGEST_WAIT
        while True:
            last, now = self._closing.wait(0 if self._behind else POLL), time.time()
            events = [*map(self._annotate, islice(self._log.read(), BATCH))]
            self._behind = len(events) == BATCH
            if events or last or time.monotonic() >= deadline:
                break
        header, outcomes = self._log.header, self._actions.outcomes[self._outcomes :]
        self._outcomes += len(outcomes)
        news = {"behind": self._behind, "streams": self._actions.streams, "outcomes": outcomes}
        if header and not self._introduced:
            self._introduced, news["scene"] = True, scene(header)
        if header:
            # A simulated lab's clock is not this machine's, and a stopped lab's does not run on.
            current = not (self._behind or last or header.get("simulated"))
            news |= {"events": events, "now": now if current else None}
        if last and not self._behind:
            news["ended"] = "ui" if self._lab.alive else "lab"
        return news

    def close(self) -> None:
        with self._lock:
            self._log.close()


class Feeds:
    """Owns a feed for each page that has not left, by a name that the page made up."""

    def __init__(self, lab: Lab, actions: Actions, closing: threading.Event) -> None:
        self._lab, self._actions, self._closing = lab, actions, closing
        self._lock = threading.Lock()
        # The one that has been silent longest comes first.
        self._feeds: dict[str, Feed] = {}

    def __len__(self) -> int:
        return len(self._feeds)

    def answer(self, page: str, had: int, about: list[str]) -> bytes:
        """A page that is not known gets the whole log, and so starts afresh."""
        with self._lock:
            feed = self._feeds.pop(page, None) or Feed(self._lab, self._actions, self._closing, had)
            self._feeds[page] = feed
            forgotten = list(self._feeds)[:-MOST_PAGES]
        self.leave(*forgotten)
        return feed.answer(had, about)

    def leave(self, *pages: str) -> None:
        with self._lock:
            feeds = [self._feeds.pop(page) for page in pages if page in self._feeds]
        for feed in feeds:
            feed.close()

    def close(self) -> None:
        self.leave(*self._feeds)
