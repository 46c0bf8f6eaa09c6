from typing import Annotated

from labctl.cli import show
from labctl.cli.common import JsonOption, LabOption, node_argument

PANEL = "Look inside"


def command(
    node: Annotated[str | None, node_argument("[NODE]", "Only this switch.")] = None,
    lab: LabOption = None,
    json: JsonOption = False,
) -> None:
    """Show the share of packets and bytes switched, the labels in use, and set-up times."""
    show.command("stats", node, lab, json)
