"""A lab's control on top of its back end, whichever that is."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from labctl.backends.capture_folder import move_aside
from labctl.backends.interface import Backend
from labctl.backends.log_file import LogFile
from labctl.control import startup
from labctl.control.lab import LabControl
from labctl.control.logbook import header
from labctl.control.procedures import OnEnd, Procedure
from labctl.control.requests import Request
from labctl.control.service import Service
from labctl.errors import LabError
from labctl.files.kinds import EVENT_LOG
from labctl.files.output import Output
from labctl.supervisor.client_messages import Setup

CHECK_LOG_EVERY = 1.0


class Supervisor:
    """Nothing happens in the control except inside `step`."""

    def __init__(self, setup: Setup, folder: Path, backend: Backend) -> None:
        self._setup, self._backend = setup, backend
        self._deadline = backend.monotonic() + setup.timeout
        first = header(setup.name, setup.plan, backend.time(), setup.seed)
        self._log = LogFile(folder, first | {"tuning": backend.tuning._asdict()})
        self._control = LabControl(setup.plan, backend, [app.name for app in setup.apps])
        self._service = Service(self._control, setup.capture)
        self._check_log_at = backend.monotonic() + CHECK_LOG_EVERY

    def start(
        self,
        progress: Callable[[str], None],
        on_end: OnEnd,
        advance: Callable[[float], None] = lambda share: None,
    ) -> None:
        def work(capture: Path | None) -> Procedure[None]:
            if capture and (earlier := move_aside(capture, self._backend.wiring)):
                progress(f"Moved the earlier captures to {earlier}")
            yield from startup.start(self._control, self._deadline, capture, progress, advance)

        self._control.procedures.start(work(self._setup.capture), on_end)

    def submit(self, request: Request[Any], on_end: OnEnd) -> None:
        self._control.procedures.start(self._service.serve(request), on_end)

    def step(self, until: float = math.inf) -> None:
        """Waits for the next thing to do, up to that time, and does it."""
        control = self._control
        news = self._backend.wait(min(until, control.deadline, self._check_log_at))
        now = self._backend.monotonic()
        for item in news:
            control.hear(item, now)
        control.tick(now)
        if now >= self._check_log_at:
            self._check_log_at = now + CHECK_LOG_EVERY
            with suppress(OSError):
                if self._log.turn_if_full():
                    control.procedures.start(self._relist())

    def _relist(self) -> Procedure[None]:
        yield from self._control.relist()
        self._backend.write_log()
        with suppress(OSError):
            self._log.has_all_rows()

    def finish(self) -> None:
        self._backend.stop_recording()
        with suppress(OSError, LabError):
            if self._setup.keep_log:
                Output(self._setup.keep_log, EVENT_LOG).write(self._log.whole())
