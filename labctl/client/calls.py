"""One request to a real lab's supervisor, and its result."""

import socket
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

from labctl.control.requests import Request
from labctl.errors import LabError, NotRunningError
from labctl.lab_folder import CONTROL
from labctl.supervisor import home
from labctl.supervisor.client_messages import Result
from switches.framing import Deframer, frame

T = TypeVar("T")
PATIENCE = 120.0


def messages(sock: socket.socket, deadline: float) -> Iterator[Any]:
    """Raises TimeoutError at the deadline."""
    deframer = Deframer()
    with suppress(ConnectionError):
        while True:
            sock.settimeout(max(deadline - time.monotonic(), 0.001))
            if not (data := sock.recv(1 << 18)):
                return
            yield from deframer.feed(data)


def value_of(result: Result) -> Any:
    if isinstance(result.value, LabError):
        raise result.value
    return result.value


def absent(folder: Path) -> LabError:
    if home.is_running(folder):
        return LabError(f'lab "{folder.name}" is starting or stopping. Try again.')
    return NotRunningError(f'lab "{folder.name}" has stopped.')


def call(folder: Path, request: Request[T], takes: float = 0.0) -> T:
    try:
        with home.opened(folder) as descriptor, socket.socket(socket.AF_UNIX) as sock:
            sock.settimeout(PATIENCE + takes)
            sock.connect(home.short_path(descriptor, CONTROL))
            sock.sendall(frame(request))
            for result in messages(sock, time.monotonic() + PATIENCE + takes):
                return cast(T, value_of(result))
    except TimeoutError:
        raise LabError(f'lab "{folder.name}" gave no answer in {PATIENCE + takes:g} s.') from None
    except OSError:
        pass
    raise absent(folder)
