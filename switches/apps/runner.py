"""An application's own process, in the place of `ryu-manager`.

Arguments: a socket for reports, the file, the user's folder, the switches' folder, `Bridges`.
"""

import faulthandler
import logging
import os
import socket
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from os_ken import cfg
from os_ken.base.app_manager import lookup_service_brick

from switches.apps import loading, ryu_names, threads
from switches.apps.bridges import Handshake
from switches.apps.hidden import HiddenEntries
from switches.apps.reports import BEAT, HANG, PRINT_STACK, Bridges, Report, Source
from switches.apps.watchdog import Watchdog
from switches.apps.web_server import WebServer
from switches.framing import frame

# Below the bridges, whose session it shares, so that it cannot starve them.
NICENESS = 10
POLL = 0.02
_exit = os._exit


def _leave_a_stack_at_a_sudden_end() -> None:
    pid = os.getpid()

    def exit_with_stack(status: int) -> NoReturn:
        if os.getpid() == pid:
            faulthandler.dump_traceback(2, all_threads=False)
        _exit(status)

    os._exit = exit_with_stack
    faulthandler.enable(2, all_threads=False)
    faulthandler.register(PRINT_STACK, 2, all_threads=False)


def _probed_ports() -> list[Any]:
    """Those on which `ryu.topology`, if it runs, sends LLDP."""
    service = lookup_service_brick("switches")
    return [*dict.values(service.ports)] if getattr(service, "link_discovery", False) else []


def _wait_for_links(watchdog: Watchdog, deadline: float) -> None:
    """Its handlers get time to add their first entries and find links, unless always busy."""
    while time.monotonic() < deadline:
        probed = all(port.timestamp for port in _probed_ports())
        time.sleep(POLL)  # For the answers.
        if probed and watchdog.idle:
            return


def run(source: Source, switches: Path, bridges: Bridges, report: Callable[[Report], None]) -> None:
    """Returns only if the application cannot start."""
    watchdog = Watchdog(source, report)
    watchdog.start()
    try:
        with watchdog.timing("while it is imported"):
            manager = loading.load(source)
    except loading.Refusal as refusal:
        report(Report("refused", str(refusal)))
        return
    web = manager.web_context
    report(Report("loaded", str(cfg.CONF.wsapi_port) if web else ""))
    hidden = HiddenEntries(report)
    os.nice(NICENESS)
    try:
        with watchdog.timing("while it starts"):
            handshake = manager.instantiate(Handshake, switches, bridges, hidden, report)
            manager.instantiate_apps(**manager.create_contexts())
            if web:
                on_error = partial(watchdog.report_error, what="answering a web request")
                WebServer(manager.contexts[web], cfg.CONF.wsapi_port, on_error)
    except BaseException as error:
        report(Report("died", f"ended {watchdog.failure(error, 'while it started')}"))
        return
    threads.released.set()
    handshake.connect()
    while not handshake.has_met_all:
        time.sleep(POLL)
    _wait_for_links(watchdog, deadline := time.monotonic() + HANG)
    # A probe is lost if it comes before the far bridge's entry for it, so all are sent again.
    if ports := _probed_ports():
        for port in ports:
            port.clear_timestamp()
        lookup_service_brick("switches").lldp_event.set()
        _wait_for_links(watchdog, deadline)
    hidden.tell()
    report(Report("connected", "is connected to every bridge."))
    while hidden.found.wait():
        time.sleep(BEAT)  # Entries come in bursts.
        hidden.tell()


def main() -> None:
    descriptor, file, folder, switches, *words = sys.argv[1:]
    keeper, lock = socket.socket(fileno=int(descriptor)), threading.Lock()
    keeper.set_inheritable(False)

    def report(message: Report) -> None:
        with lock:
            keeper.sendall(frame(tuple(message)))

    os.chdir(folder)
    sys.argv = [file]
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    logging.getLogger("os_ken.base.app_manager").setLevel(logging.WARNING)
    _leave_a_stack_at_a_sudden_end()
    ryu_names.install(Path(file).parent)
    threads.install()
    run(Source(Path(file), Path(folder)), Path(switches), Bridges.read(words), report)
    _exit(1)


if __name__ == "__main__":
    main()
