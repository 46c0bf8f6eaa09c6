"""Messages that arrive out of order (RFC 4204, section 7)."""

from nodes.lmp.codec import is_older
from nodes.lmp.context import Context
from nodes.lmp.retransmit import patience
from nodes.lmp.settings import Settings


class Order:
    """The newest Message_Id in one scope.

    It binds only while an older message could still be on its way. Otherwise a neighbour that had
    quietly begun again from 1 would never be heard.
    """

    def __init__(self, context: Context, settings: Settings) -> None:
        self._context, self._memory = context, patience(settings)
        self.newest: int | None = None
        self._until = 0.0

    def is_late(self, message_id: int) -> bool:
        binding = self._context.now < self._until
        return binding and self.newest is not None and is_older(message_id, self.newest)

    def record(self, message_id: int) -> None:
        self.newest, self._until = message_id, self._context.now + self._memory

    def forget(self) -> None:
        self.newest = None
