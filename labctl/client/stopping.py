"""Ends a real lab, from outside its namespaces."""

import os
import signal
import time
from contextlib import suppress
from pathlib import Path

from labctl.errors import LabError
from labctl.supervisor import home
from labctl.supervisor.owner import GRACE


def _has_ended(status: int, within: float) -> bool:
    """`status` is the open /proc/PID/stat, which stays that process's if the pid is reused."""
    deadline = time.monotonic() + within
    with suppress(ProcessLookupError):
        while os.pread(status, 512, 0).rpartition(b") ")[2][:1] not in b"ZX":
            if time.monotonic() > deadline:
                return False
            time.sleep(0.005)
    return True


def stop(folder: Path, only_pid: int | None = None, grace: float = GRACE) -> None:
    """The kernel ends every process of a lab before it reports the end of the supervisor."""
    deadline = time.monotonic() + GRACE
    while not (pid := home.pid_of(folder)) and home.is_running(folder):
        if time.monotonic() > deadline:
            raise LabError(f'lab "{folder.name}" has not yet started. Try again.')
        time.sleep(0.02)
    if pid and only_pid in (None, pid):
        # Not by a pidfd, which some builds of Python lack and some containers forbid.
        with suppress(ProcessLookupError, FileNotFoundError), open(f"/proc/{pid}/stat") as status:
            # Checked after the open, so the pid cannot have passed to a stranger.
            if home.is_running(folder) and home.pid_of(folder) == pid:
                os.kill(pid, signal.SIGTERM)
                if not _has_ended(status.fileno(), grace):
                    os.kill(pid, signal.SIGKILL)
                    _has_ended(status.fileno(), 6 * GRACE)
    home.running()
