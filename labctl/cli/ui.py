import signal
from contextlib import suppress
from typing import Annotated

import typer

from labctl.cli.common import LabOption, tell

PANEL = "Look inside"


def command(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The default is any free port.")
    ] = 0,
    lab: LabOption = None,
) -> None:
    """Serve a live page of a running lab, and print its address."""
    from labctl.api import Lab
    from labctl.views.server import PageServer

    running = Lab.attach(lab)
    server = PageServer(running, port)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        print(server.address, flush=True)
        tell("Open this address in a browser. Ctrl-C stops the page, and leaves the lab running.")
        server.serve_while_the_lab_runs()
        tell(f'Lab "{running.name}" has stopped.')
