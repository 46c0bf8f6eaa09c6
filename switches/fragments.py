"""Puts IP fragments together again, in bounded memory, for `decode` and for the simulator."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

MOST_WAITING = 1024
MOST_PIECES = 1024
PATIENCE = 60.0


class Piece(NamedTuple):
    """An IP payload, or a fragment of one. `missing` bytes of it are not in the capture."""

    data: bytes
    identification: int = 0
    offset: int = 0
    more: bool = False
    missing: int = 0


@dataclass
class Partial:
    started: float
    pieces: dict[int, bytes] = field(default_factory=dict)
    size: int | None = None
    if_lost: Callable[[], None] | None = None

    def whole(self) -> bytes | None:
        if self.size is None:
            return None
        data = bytearray()
        for offset in sorted(self.pieces):
            if offset > len(data):
                break
            data += self.pieces[offset][len(data) - offset :]
        return bytes(data[: self.size]) if len(data) >= self.size else None


class Reassembler:
    """Holds the fragments of a bounded number of datagrams. The oldest is given up first."""

    def __init__(self) -> None:
        self._waiting: dict[Hashable, Partial] = {}

    def add(
        self, way: Hashable, piece: Piece, now: float = 0, if_lost: Callable[[], None] | None = None
    ) -> bytes | None:
        """The whole payload, if this completes it. `way` is its addresses and its protocol.

        If the datagram is given up, the latest `if_lost` of its fragments is called.
        """
        if not piece.offset and not piece.more:
            return piece.data
        old = self._waiting.get(key := (way, piece.identification))
        if old and (now - old.started > PATIENCE or len(old.pieces) >= MOST_PIECES):
            self._give_up(key)
        partial = self._waiting.setdefault(key, Partial(now))
        partial.pieces[piece.offset] = piece.data
        partial.if_lost = if_lost or partial.if_lost
        if not piece.more:
            partial.size = piece.offset + len(piece.data) + piece.missing
        if (whole := partial.whole()) is not None:
            del self._waiting[key]
        elif len(self._waiting) > MOST_WAITING:
            self._give_up(next(iter(self._waiting)))
        return whole

    def finish(self) -> None:
        for key in list(self._waiting):
            self._give_up(key)

    def _give_up(self, key: Hashable) -> None:
        if if_lost := self._waiting.pop(key).if_lost:
            if_lost()
