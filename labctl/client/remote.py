"""A real lab, from outside its namespaces: starting, calling and stopping its supervisor."""

import json
import os
import pickle
import secrets
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from itertools import filterfalse
from pathlib import Path
from typing import BinaryIO, TypeVar

from labctl import shadows
from labctl.backends.mininet import linux
from labctl.backends.mininet.processes import last_output
from labctl.backends.mininet.traffic.probe_stream import ProbeStream, probe_command
from labctl.client import calls
from labctl.client.session import Clock
from labctl.client.stopping import stop
from labctl.control.requests import Request
from labctl.errors import LabError
from labctl.lab_folder import DATAPATH, NODES, OUTPUT, PLAN
from labctl.plan.model import Plan
from labctl.supervisor import home, owner
from labctl.supervisor.client_messages import Advance, Progress, Setup
from labctl.traffic.stream import Stream, Traffic

T = TypeVar("T")
# The supervisor has this long past the timeout to say what is stuck. It may itself be busy.
LAST_WORD = 2.0
# glibc keeps seven freed blocks of each size up to 1 kB for each thread, and the holes between them
# go to waste. With hundreds of threads, a lab would keep growing as those caches filled.
SMALL_THREAD_CACHES = "glibc.malloc.tcache_max=256"


def _spawn(setup: Setup, folder: Path, *descriptors: int) -> subprocess.Popen[bytes]:
    (folder / PLAN).write_bytes(pickle.dumps(setup))
    assert setup.datapath
    (folder / DATAPATH).write_text(setup.datapath.value)
    environment = {**os.environ, "PATH": linux.search_path()}
    tunables = SMALL_THREAD_CACHES, os.environ.get("GLIBC_TUNABLES")
    environment["GLIBC_TUNABLES"] = ":".join(filter(None, tunables))
    # An editor puts the user's project there, with whatever its files are called.
    if places := environment.get("PYTHONPATH"):
        folders = filter(os.path.isabs, places.split(os.pathsep))
        environment["PYTHONPATH"] = os.pathsep.join(filterfalse(shadows.casts_shadow, folders))
    with open(folder / OUTPUT, "ab") as output:
        return subprocess.Popen(
            [sys.executable, "-m", "labctl.supervisor.boot", str(folder), *map(str, descriptors)],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            cwd=folder,
            env=environment,
            pass_fds=descriptors,
            start_new_session=True,
        )


def _boot(
    setup: Setup,
    folder: Path,
    lock: int,
    progress: Callable[[str], None],
    advance: Callable[[float], None],
) -> BinaryIO:
    """Returns the owner's end of the lifeline once the lab has settled."""
    news, far = socket.socketpair()
    watched, held = os.pipe()
    lifeline = os.fdopen(held, "wb", buffering=0)
    boot, deadline, stage = None, time.monotonic() + setup.timeout + LAST_WORD, "Starting"
    try:
        try:
            boot = _spawn(setup, folder, lock, far.fileno(), watched)
        finally:
            far.close()
            os.close(watched)
            os.close(lock)
        boot.wait()
        try:
            for message in calls.messages(news, deadline):
                if isinstance(message, Progress):
                    progress(stage := message.text)
                elif isinstance(message, Advance):
                    advance(message.share)
                else:
                    calls.value_of(message)
                    return lifeline
        except TimeoutError:
            raise LabError(f"the lab did not settle in time. Its last step: {stage}.") from None
        raise LabError(f"the lab stopped while it was starting. {last_output(folder)}".strip())
    except BaseException:
        if boot:
            boot.wait()
        stop(folder, grace=0 if time.monotonic() > deadline else owner.GRACE)
        lifeline.close()
        raise
    finally:
        news.close()


def start(
    setup: Setup,
    may_rename: bool,
    detach: bool,
    progress: Callable[[str], None],
    advance: Callable[[float], None],
) -> "RemoteSession":
    while not (claimed := home.claim(setup.name)):
        if not may_rename:
            raise LabError(
                f'a lab named "{setup.name}" is running already. Stop it with '
                f"`labctl down --lab {setup.name}`, or name this one with --lab."
            )
        setup = replace(setup, name=f"{setup.plan.name[:50]}-{secrets.token_hex(3)}")
    lifeline = _boot(setup, *claimed, progress, advance)
    if detach:
        owner.detach(lifeline)
    return RemoteSession(claimed[0], None if detach else lifeline)


class RemoteSession:
    seed: int | None = None

    def __init__(self, folder: Path, lifeline: BinaryIO | None = None) -> None:
        self.folder, self.name, self._lifeline = folder, folder.name, lifeline
        self.clock: Clock = time
        self.pid = home.pid_of(folder)
        self.datapath: str | None = home.datapath_of(folder)

    @property
    def alive(self) -> bool:
        return home.is_running(self.folder) and home.pid_of(self.folder) == self.pid

    @property
    def owned(self) -> bool:
        return self._lifeline is not None

    def _read(self, name: str) -> bytes:
        try:
            return (self.folder / name).read_bytes()
        except OSError:
            raise calls.absent(self.folder) from None

    @cached_property
    def plan(self) -> Plan:
        setup: Setup = pickle.loads(self._read(PLAN))
        return setup.plan

    def call(self, request: Request[T], takes: float = 0.0) -> T:
        return calls.call(self.folder, request, takes)

    def _holder(self, node: str) -> int:
        return int(json.loads(self._read(NODES))[node])

    def command_line(self, node: str, words: list[str]) -> list[str]:
        where = [str(self.pid), str(self._holder(node)), node, str(self.folder)]
        return [*linux.python_command("labctl.backends.mininet.enter"), *where, *words]

    def start_traffic(self, src: str, dst: str, address: str, traffic: Traffic) -> Stream:
        command = probe_command(traffic, address, self._holder(dst))
        return ProbeStream(self.command_line(src, command), traffic)

    def stop(self) -> None:
        stop(self.folder, self.pid)
        if self._lifeline:
            self._lifeline.close()
