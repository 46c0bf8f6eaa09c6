"""An agent's IPsec tunnels: their table, their events, and the input that they keep out."""

import math
from collections.abc import Callable, Iterable, Mapping, Set

from nodes.agent.journal import Journal
from nodes.agent.sockets import Endpoint
from nodes.agent.tunnel import Held, Initiate, Reason, Terminate, Tunnel, TunnelEnd
from nodes.discards import Discard
from nodes.outbox import Outbox
from nodes.reports import Notice
from nodes.timers import Timers


class Tunnels:
    """Owns each tunnel's end, by its number, and the counts of what was rejected.

    Whoever runs charon tells it what happens there, and carries out what `drain` gives.
    """

    def __init__(self, tunnels: Iterable[Tunnel], journal: Journal) -> None:
        self._journal = journal
        self._orders: list[Initiate | Terminate] = []
        self.ends = {each.number: TunnelEnd(each, journal, self._orders) for each in tunnels}
        self._timers = Timers()
        self.guard("IPsec", lambda payload: None)
        self._may_begin = False
        # By CC_Id, why the tunnel of a control channel is down.
        self.faults: Mapping[int, str] = {}
        self.changed = False
        self._publish()

    def guard(self, protocol: str, name_of: Callable[[bytes], str | None]) -> None:
        """Says whose messages they carry, for the notices of what is rejected."""
        self._rejected, self._name_of = Outbox[Notice](protocol, self._timers), name_of

    @property
    def look_at(self) -> float:
        return min((end.look_at for end in self.ends.values()), default=math.inf)

    def see_channels(self, up: Set[int], shut: Set[int], now: float) -> None:
        """By their CC_Ids. IKE begins at the first call, when the neighbours are listening."""
        self._may_begin = True
        for end in self.ends.values():
            cc_ids = {*end.tunnel.cc_ids}
            end.see_channels(bool(cc_ids & up), cc_ids <= shut, now)

    def found(self, held: Mapping[int, Held], now: float) -> None:
        for number, end in self.ends.items():
            end.found(held.get(number, Held()), self._may_begin, now)
        self._publish()

    def ike_failed(self, number: int, reason: Reason, now: float) -> None:
        self.ends[number].ike_failed(reason, now)
        self._publish()

    def charon_died(self, how: str) -> None:
        self._journal.notice(Notice("charon-died", f"charon {how}. It will be started again.", 0))
        for end in self.ends.values():
            end.down(f"charon {how}")
        self._publish()

    def charon_started(self) -> None:
        for end in self.ends.values():
            end.reason = Reason.NOT_BEGUN.value
        self._publish()

    def reject_unprotected(self, number: int, source: Endpoint, payload: bytes, now: float) -> None:
        what = self._name_of(payload) or "a datagram"
        why = f"{what} came from {source[0]} outside the IPsec tunnel"
        self._reject(Discard.UNPROTECTED, why, number, now)

    def reject_esp(self, now: float) -> None:
        """charon has dropped a packet, and does not say whose."""
        self._reject(Discard.BAD_ESP, "an ESP packet was replayed or altered", 0, now)

    def _reject(self, cause: Discard, why: str, number: int, now: float) -> None:
        self._timers.now = now
        self._rejected.discard(cause, why, number)
        for notice in self._rejected.drain():
            if isinstance(notice, Notice):
                self._journal.notice(notice, self.ends[number].tunnel.peer if number else None)

    def discards(self) -> dict[str, int]:
        return self._rejected.discards()

    def drain(self) -> list[Initiate | Terminate]:
        orders = self._orders.copy()
        self._orders.clear()
        return orders

    def _publish(self) -> None:
        faults: dict[int, str] = {}
        for number, end in self.ends.items():
            self._journal.keep("tunnels", str(number), end.row())
            if end.reason:
                faults |= dict.fromkeys(end.tunnel.cc_ids, end.reason)
        if faults != self.faults:
            self.faults, self.changed = faults, True
