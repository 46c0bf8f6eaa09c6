"""What the lab's control can ask of IFMP's driver, and what it hears from it."""

from typing import ClassVar, NamedTuple, TypeVar

from nodes.agent.control_messages import Command
from nodes.ifmp.activity import Activity
from nodes.ifmp.adjacency import State
from nodes.ifmp.flows import Flow, FlowFilter

T = TypeVar("T")


class IfmpCommand(Command[T]):
    driver: ClassVar[str] = "IFMP"


class ListActivity(IfmpCommand[list[Activity]]):
    """The packets that have been seen from any of these addresses to any of those."""

    sources: frozenset[int]
    targets: frozenset[int]


class Redirect(IfmpCommand[int]):
    """Bind a label to a flow that arrives on `port`. The result is the label."""

    port: int
    flow: Flow
    label: int | None
    lifetime: int | None


class Reclaim(IfmpCommand[int]):
    """The result is how many labels were asked back."""

    flows: FlowFilter


class IfmpStatus(NamedTuple):
    # By port.
    adjacencies: dict[int, State]
