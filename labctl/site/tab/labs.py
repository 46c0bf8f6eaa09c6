"""The tab's one running lab, which the verbs find as they would find a real one."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from labctl.client.local import LocalSession
from labctl.client.session import Session
from labctl.errors import InputError, NotRunningError
from labctl.site.limits import require_fits
from labctl.site.tab.pace import Pace
from labctl.site.tab.session import PacedSession, Post
from labctl.supervisor.client_messages import Setup


class HurriedSession(LocalSession):
    """A check's or a scenario's own lab, which runs flat out, and still hears Stop."""

    def __init__(self, setup: Setup, progress: Callable[[str], None], pace: Pace) -> None:
        self._pace = pace
        super().__init__(setup, progress)

    def _run_until(self, done: Callable[[], object], end: float) -> None:
        def listen_and_ask() -> object:
            self._pace.listen()
            return done()

        super()._run_until(listen_and_ask, end)


class Labs:
    """It is the `launch.Resident`. A new lab takes the place of the one that is running.

    `latest` outlasts its stop, and its log is then in `kept_log`.
    """

    def __init__(self, pace: Pace, post: Post, kept_log: Path) -> None:
        self._pace, self._post, self.kept_log = pace, post, kept_log
        self.latest: PacedSession | None = None

    @property
    def current(self) -> PacedSession | None:
        return self.latest if self.latest and self.latest.alive else None

    def start(self, setup: Setup, detach: bool, progress: Callable[[str], None]) -> Session:
        require_fits(setup.plan)
        if setup.apps or setup.datapath:
            raise InputError(
                "--app and --datapath need a real lab on Linux. This one is simulated."
            )
        if not detach:
            return HurriedSession(setup, progress, self._pace)
        if self.current:
            self.current.stop()
        self.latest = PacedSession(replace(setup, keep_log=self.kept_log), self._pace, self._post)
        self.latest.start(progress)
        if setup.capture:
            self._post("recording", os.path.relpath(setup.capture))
        return self.latest

    def attach(self, name: str | None) -> PacedSession:
        if not self.current:
            raise NotRunningError("no lab is running. Start one with `labctl up`.")
        if name and name != self.current.name:
            raise NotRunningError(f'no lab named "{name}" is running, only "{self.current.name}".')
        return self.current

    def advance(self, text: str, share: float | None) -> None:
        self._post("progress", {"text": text, "share": share})
        self._pace.listen()

    def running(self) -> list[Session]:
        return [self.current] if self.current else []
