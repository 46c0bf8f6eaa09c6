import os
from typing import Annotated

from labctl.cli import exec
from labctl.cli.common import LabOption, node_argument

PANEL = "Act on a lab"


def command(
    node: Annotated[str, node_argument("NODE", "A host, or a switch for its router.")],
    lab: LabOption = None,
) -> None:
    """Open your shell in a node."""
    exec.command(node, [os.environ.get("SHELL") or "bash"], lab)
