"""What `Lab` needs of a running lab, real or simulated."""

from pathlib import Path
from typing import TYPE_CHECKING, Protocol, TypeVar

from labctl.control.requests import Request

if TYPE_CHECKING:  # `labctl show` loads this module, and no plan.
    from labctl.plan.model import Plan
    from labctl.traffic.stream import Stream, Traffic

T = TypeVar("T")


class Clock(Protocol):
    """As the `time` module, which is a real lab's clock."""

    def time(self) -> float: ...

    def monotonic(self) -> float: ...

    def sleep(self, seconds: float, /) -> None: ...


class Session(Protocol):
    name: str
    # It holds the event log.
    folder: Path
    clock: Clock
    # A real lab has a supervisor's process, and a simulated one a seed.
    pid: int | None
    seed: int | None
    # "kernel" or "userspace", in a real lab.
    datapath: str | None

    @property
    def plan(self) -> "Plan": ...

    @property
    def alive(self) -> bool: ...

    @property
    def owned(self) -> bool:
        """Whether the lab ends with this process."""

    def call(self, request: Request[T], takes: float = 0.0) -> T:
        """`takes` is how long the request may rightly wait."""

    def command_line(self, node: str, words: list[str]) -> list[str]: ...

    def start_traffic(self, src: str, dst: str, address: str, traffic: "Traffic") -> "Stream": ...

    def stop(self) -> None: ...
