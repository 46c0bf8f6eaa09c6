"""The tab's one running lab, which the verbs find as they would find a real one."""

from collections.abc import Callable

from labctl.client.local import LocalSession
from labctl.client.session import Session
from labctl.errors import InputError, NotRunningError
from labctl.site.limits import require_fits
from labctl.site.tab.pace import Pace
from labctl.site.tab.session import PacedSession, Post
from labctl.supervisor.messages import Setup


class Labs:
    """It is the `launch.Resident`. A new lab takes the place of the one that is running."""

    def __init__(self, pace: Pace, post: Post) -> None:
        self._pace, self._post = pace, post
        self._latest: PacedSession | None = None

    @property
    def current(self) -> PacedSession | None:
        return self._latest if self._latest and self._latest.alive else None

    def start(self, setup: Setup, detach: bool, progress: Callable[[str], None]) -> Session:
        require_fits(setup.plan)
        if setup.apps or setup.datapath:
            raise InputError(
                "--app and --datapath need a real lab on Linux. This one is simulated."
            )
        if not detach:
            return LocalSession(setup, progress)  # A check's own lab, which runs flat out.
        if self.current:
            self.current.stop()
        session = self._latest = PacedSession(setup, self._pace, self._post)
        session.start(progress)
        return session

    def attach(self, name: str | None) -> PacedSession:
        if not self.current:
            raise NotRunningError("no lab is running. Start one with `labctl up`.")
        if name and name != self.current.name:
            raise NotRunningError(f'no lab named "{name}" is running, only "{self.current.name}".')
        return self.current

    def advance(self, text: str, share: float | None) -> None:
        self._post("progress", {"text": text, "share": share})
        self._pace.nap_if_overdue()

    def running(self) -> list[Session]:
        return [self.current] if self.current else []
