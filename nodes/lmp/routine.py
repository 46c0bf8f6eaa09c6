"""A short cut for the Hellos of a node whose channels are all Up, while nothing else happens.

In a large lab those Hellos are most of all the work, and each passes through some forty calls in
the node and its agent. So the node can lend them to a `Routine`, which needs five. It sends the
same bytes at the same times, and the node takes them back before it does anything else.
"""

from collections.abc import Sequence

from nodes.lmp.context import STALL, Context
from nodes.lmp.hello import NUMBERS, Loan, next_hello
from nodes.lmp.outputs import Endpoint


class Routine:
    """Owns the Hello timers of some channels, which have one period, until `give_back`."""

    __slots__ = ("_context", "_period", "due_at", "loans")

    def __init__(self, context: Context, loans: Sequence[Loan]) -> None:
        self._context, self.loans = context, loans
        self._period, self.due_at = loans[0].period, min(loan.due_at for loan in loans)

    def hear(self, loan: Loan, source: Endpoint, payload: bytes, now: float) -> bool:
        """False, with nothing changed, for any datagram that the node itself must look at."""
        if source != loan.peer or payload[: -NUMBERS.size] != loan.theirs:
            return False
        tx_seq_num, rcv_seq_num = NUMBERS.unpack_from(payload, len(loan.theirs))
        if tx_seq_num == 1 or loan.numbers.fault_in(tx_seq_num, rcv_seq_num):
            return False
        loan.numbers.accept(tx_seq_num, rcv_seq_num)
        loan.dead_at = now + loan.dead
        return True

    def hellos(self, now: float) -> list[bytes] | None:
        """Call it at `due_at`, for one to each loan. None if a channel may die before the next."""
        if now - self.due_at > STALL:
            self._context.stalled_at = now
        due_at, hellos = next_hello(now, self._period), []
        for loan in self.loans:
            if loan.dead_at <= due_at:
                return None
            hellos.append(
                loan.ours + NUMBERS.pack(loan.numbers.tx_seq_num, loan.numbers.rcv_seq_num)
            )
        self.due_at = due_at
        return hellos

    def give_back(self) -> None:
        for loan in self.loans:
            loan.owner.take_back(self.due_at, loan.dead_at)
