"""Ties a lab to its owner, the process that started it.

The owner holds the writing end of a pipe. To detach the lab, it writes a byte before it closes
that end. Nobody reads the byte, so a pipe that is closed and empty means that the owner has gone.
"""

import fcntl
import os
import select
import signal
from collections.abc import Callable
from typing import BinaryIO

# How many seconds a supervisor has to end its lab in good order.
GRACE = 5


def detach(pipe: BinaryIO) -> None:
    with pipe:
        pipe.write(b"\n")


def watch(pipe: int, on_gone: Callable[[], None]) -> None:
    """Calls `on_gone` from a signal handler, and ends this process GRACE seconds later.

    Signals are used because the supervisor's loop may not come round: a step can wait for a
    program that hangs, or take minutes on a machine that is overloaded.
    """

    def look(*_: object) -> None:
        poll = select.poll()
        poll.register(pipe, select.POLLIN)
        if poll.poll(0) == [(pipe, select.POLLHUP)]:
            signal.alarm(GRACE)
            on_gone()

    signal.signal(signal.SIGALRM, lambda *_: os._exit(1))
    signal.signal(signal.SIGIO, look)
    fcntl.fcntl(pipe, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(pipe, fcntl.F_SETFL, os.O_ASYNC)
    look()
