"""Puts IP fragments together again, in bounded memory."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field

from labctl.decode.headers import Piece
from labctl.decode.packet import Packet

MOST_WAITING = 1024
MOST_PIECES = 1024
PATIENCE = 60.0


@dataclass
class Partial:
    """`named_by` is the latest fragment that showed itself to be a protocol's."""

    started: float
    pieces: dict[int, bytes] = field(default_factory=dict)
    size: int | None = None
    named_by: Packet | None = None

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
    """`warn` hears of each message whose fragments never all came."""

    def __init__(self, warn: Callable[[str], None]) -> None:
        self._waiting: dict[Hashable, Partial] = {}
        self._warn = warn

    def add(self, packet: Packet, piece: Piece, is_message: bool) -> bytes | None:
        """The whole payload, if this fragment completes it."""
        key = packet.src, packet.dst, packet.ip_protocol, piece.identification, bool(packet.esp)
        old = self._waiting.get(key)
        if old and (packet.time - old.started > PATIENCE or len(old.pieces) >= MOST_PIECES):
            self._give_up(key)
        partial = self._waiting.setdefault(key, Partial(packet.time))
        partial.pieces[piece.offset] = piece.data
        if is_message:
            partial.named_by = packet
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
        if packet := self._waiting.pop(key).named_by:
            self._warn(f"frame {packet.frame} is part of a message whose other fragments are lost")
