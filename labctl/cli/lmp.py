from typing import Annotated

import typer

from labctl.cli.common import LabOption, NodeA, NodeB, seconds

PANEL = "Act on a lab"


def command(
    action: Annotated[str, typer.Argument(metavar="ACTION", help="down, up, hello or status.")],
    a: NodeA,
    b: NodeB,
    times: Annotated[
        list[str] | None, typer.Argument(metavar="[HELLO DEAD]", help="For hello: 50ms 200ms.")
    ] = None,
    channel: Annotated[
        int | None, typer.Option(metavar="N", help="Only the Nth control channel.")
    ] = None,
    lab: LabOption = None,
) -> None:
    """At A: shut or open control channels, renegotiate Hellos, or ask B for channel status."""
    from labctl.api import Lab

    timers = [seconds(time, "hello") or 0.0 for time in times or ()]
    Lab.attach(lab).lmp(action, a, b, *timers, channel=channel)
