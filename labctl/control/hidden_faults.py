"""Faults that a lab keeps to itself, for someone to find by their symptoms."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from labctl.control.logbook import Logbook
from labctl.control.wire_faults import WireFaults
from labctl.errors import LabError
from labctl.faults import Fault
from labctl.plan.model import Link

# It says neither where nor how many.
BEGUN = "Something has been done to the wires in secret. `labctl fault reveal` says what."


@dataclass
class _Secret:
    fault: Fault
    made_at: float
    cleared: bool = False


class Secrets:
    """Owns the faults that were made in secret and are not yet revealed.

    While there are any, the wires' `told` record is a copy that they are left out of. Nothing
    else in the control may put one in a table, a notice or an error.
    """

    def __init__(self, wires: WireFaults, log: Logbook) -> None:
        self._wires, self._log = wires, log
        self._untold: list[_Secret] = []

    @property
    def kept(self) -> bool:
        """Whether one of them still lies on a wire."""
        return not all(secret.cleared for secret in self._untold)

    @contextmanager
    def making(self, fault: Fault, now: float) -> Iterator[None]:
        """It is a secret from the start, as a swap shows in the wiring before it has ended.

        One that is made again after a clear, as a lesson's are, is revealed only once.
        """
        self._wires.stop_telling()
        if not self.kept:
            self._log.notice("secret", BEGUN)
        before = self._untold
        others = (each for each in before if not (each.cleared and each.fault == fault))
        self._untold = [*others, _Secret(fault, now)]
        try:
            yield
        except LabError:
            self._untold = before
            raise

    def clear(self, link: Link) -> None:
        for secret in self._untold:
            secret.cleared |= set(secret.fault.nodes) == set(link.ends)

    def relist(self) -> None:
        if self._untold:
            self._log.notice("secret", BEGUN)

    def reveal(self, now: float) -> list[str]:
        """The log is never rewritten, so each fault's notice is written now, and gives its age."""
        told = [
            f"{secret.fault}, made in secret {now - secret.made_at:.0f} s ago"
            + (" and since cleared" if secret.cleared else "")
            for secret in self._untold
        ]
        if self._wires.tell_all():
            self._log.notice("revealed", "What was done in secret is revealed.")
        for text in told:
            self._log.notice("fault", text)
        self._untold = []
        return told
