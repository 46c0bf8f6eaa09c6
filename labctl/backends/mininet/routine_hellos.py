"""An agent's routine Hellos, which are most of an idle lab's work.

They wait in sockets of their own until the agent's next Hello is due, so none wakes a process.
While the node has lent them to its `Routine`, they are read and sent here, with no step of the
agent. Most of a Hello's cost is in fetching memory that has gone cold, so few objects are touched.
"""

import socket
from collections.abc import Mapping
from time import monotonic, time

from labctl.backends.mininet import sockets
from nodes.agent.lmp_driver import LmpDriver
from nodes.lmp.hello import Loan
from nodes.lmp.routine import Routine

# How many are read from one socket before the timers get their turn.
MOST_READ = 32


class HelloSocket:
    """Whatever waits in it arrived after `since`."""

    __slots__ = ("receiver", "sender", "since")

    def __init__(self, receiver: socket.socket, sender: socket.socket) -> None:
        self.receiver, self.sender, self.since = receiver, sender, 0.0


def boot_time() -> float:
    """The wall clock's time at 0 on the monotonic clock."""
    return time() - monotonic()


class RoutineHellos:
    """Owns the receivers. `booted` is `boot_time()`, as the kernel's stamps are wall-clock."""

    __slots__ = ("_lmp", "_sockets")

    def __init__(self, lmp: LmpDriver, by_cc_id: Mapping[int, HelloSocket]) -> None:
        self._lmp, self._sockets = lmp, by_cc_id

    @property
    def routine(self) -> Routine | None:
        return self._lmp.routine

    def _read(self, cc_id: int, now: float, booted: float, loan: Loan | None = None) -> None:
        lmp, waiting = self._lmp, self._sockets[cc_id]
        for _ in range(MOST_READ):
            try:
                payload, notes, _, source = waiting.receiver.recvmsg(256, 64)
            except OSError:
                waiting.since = now
                return
            seconds, microseconds = sockets.STAMP.unpack(notes[0][2])
            arrived = seconds + microseconds / 1e6 - booted
            # The bounds keep a step of the wall clock from ending a channel.
            arrived = waiting.since = min(max(arrived, waiting.since), now)
            if not (loan and lmp.routine and lmp.routine.hear(loan, source[:2], payload, arrived)):
                lmp.receive(cc_id, source[:2], payload, arrived)
            elif now - arrived < loan.period:
                return  # That is the latest that is owed. Any other can wait for the next round.

    def read(self, cc_id: int, now: float) -> None:
        """Hands the node all that waits on that channel."""
        if cc_id in self._sockets:
            self._read(cc_id, now, boot_time())

    def read_all(self, now: float) -> None:
        for cc_id in self._sockets:
            self._read(cc_id, now, boot_time())

    def exchange(self, routine: Routine, now: float, booted: float) -> bool:
        """Call it when the routine is due. Returns whether the agent now needs a step."""
        lmp = self._lmp
        for loan in routine.loans:
            self._read(loan.cc_id, now, booted, loan)
        if not (hellos := lmp.routine and routine.hellos(now)):
            lmp.woken()
            return True
        logged = False
        for loan, hello in zip(routine.loans, hellos, strict=True):
            logged |= lmp.log_hello(loan.cc_id, hello)
            try:  # noqa: SIM105 (contextlib.suppress would double the cost of a Hello)
                self._sockets[loan.cc_id].sender.sendto(hello, loan.peer)
            except OSError:
                pass
        return logged

    def close(self) -> None:
        for waiting in self._sockets.values():
            waiting.receiver.close()
