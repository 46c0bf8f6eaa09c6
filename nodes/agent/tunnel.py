"""One end of an IPsec tunnel, the crypto channel of RFC 4204, 15.2.

strongSwan's daemon, charon, speaks IKE and ESP. This decides when it should build the tunnel and
when it should tear it down. Only the end that `initiates` begins IKE, so that the two never build
one each. Every decision is made on a fresh list of what charon holds, which `look_at` asks for.
"""

import math
from dataclasses import dataclass, field
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

from nodes.reports import Notice, Row

if TYPE_CHECKING:  # `labctl up` loads this module, and needs no agent.
    from nodes.agent.journal import Journal

LOOK_EVERY = 0.25
# From the start of one attempt to the next. The pause doubles until a control channel is Up.
FIRST_PAUSE, LONGEST_PAUSE = 0.5, 4.0
# charon gives up on a silent peer well before this, but not on one that stops halfway.
LONGEST_ATTEMPT = 15.0


@dataclass(frozen=True)
class Tunnel:
    """What an operator would configure. The control channels in `cc_ids` share it."""

    cc_ids: tuple[int, ...]
    peer: str
    address: str
    peer_address: str
    initiates: bool
    ike: int
    encryption: str
    # How long its control channels may try to come back before it is torn down.
    patience: float
    # None until the back end has made one.
    key: str | None = field(default=None, repr=False)

    @property
    def number(self) -> int:
        return self.cc_ids[0]


class Reason(Enum):
    """Why a tunnel is down."""

    NOT_BEGUN = "IKE has not begun"
    NO_ANSWER = "the peer does not answer IKE"
    WRONG_KEY = "authentication failed: the two ends have different keys"
    BROKEN_OFF = "the peer broke off aggressive mode, as it does if the ends have different keys"
    NO_PROPOSAL = "no proposal was accepted: the two ends differ in ike or encryption"
    CHANNELS_FAILED = "its control channels failed, so it was torn down"
    DELETED = "it was deleted"


class Keys(NamedTuple):
    """A pair of ESP security associations, and charon's number for the IKE SA that made them."""

    ike_sa: int
    spi_in: str
    spi_out: str


class Held(NamedTuple):
    """What charon holds for a tunnel. An IKE SA without `keys` is an attempt under way."""

    ike_sa: bool = False
    keys: Keys | None = None


class Initiate(NamedTuple):
    number: int


class Terminate(NamedTuple):
    """Delete the IKE SA and its ESP SAs, without waiting for the peer."""

    number: int


class TunnelEnd:
    """Owns the `keys` of a tunnel that is up, or else the `reason` why it is down."""

    def __init__(
        self, tunnel: Tunnel, journal: "Journal", orders: list[Initiate | Terminate]
    ) -> None:
        self.tunnel, self._journal, self._orders = tunnel, journal, orders
        self.keys: Keys | None = None
        self.reason: str | None = Reason.NOT_BEGUN.value
        self._built = 0
        self._channel_up = self._attempt_failed = False
        self._failure: Reason | None = None
        self._pause = FIRST_PAUSE
        self._next_attempt = self._looked_at = self._failing_since = -math.inf
        self._give_up_at = self._tear_down_at = math.inf

    def row(self) -> Row:
        tunnel, keys = self.tunnel, self.keys
        return {
            "peer": tunnel.peer,
            "state": "Up" if keys else "Down",
            "cc_ids": list(tunnel.cc_ids),
            "address": tunnel.address,
            "peer_address": tunnel.peer_address,
            "role": "initiator" if tunnel.initiates else "responder",
            "ike": tunnel.ike,
            "encryption": tunnel.encryption,
            "spi_in": keys and keys.spi_in,
            "spi_out": keys and keys.spi_out,
            "built": self._built,
            "reason": self.reason,
        }

    @property
    def look_at(self) -> float:
        if self.tunnel.initiates and not self.keys:
            return self._looked_at + LOOK_EVERY
        return self._tear_down_at

    def _tell(self, cause: str, words: str) -> None:
        text = f"The IPsec tunnel to {self.tunnel.peer} at {self.tunnel.peer_address} {words}."
        self._journal.notice(Notice(cause, text, self.tunnel.number), self.tunnel.peer)

    def down(self, reason: str) -> None:
        self.keys, self._tear_down_at = None, math.inf
        if reason != self.reason:
            self.reason = reason
            self._tell("tunnel-down", f"is down: {reason}")

    def see_channels(self, any_up: bool, all_shut: bool, now: float) -> None:
        was_up, self._channel_up = self._channel_up, any_up
        if self._channel_up:
            self._pause, self._tear_down_at = FIRST_PAUSE, math.inf
        elif all_shut:
            self._tear_down_at = math.inf  # An operator has shut them down, and nothing has failed.
        elif was_up and self.keys:
            self._tear_down_at = now + self.tunnel.patience

    def ike_failed(self, reason: Reason, now: float) -> None:
        """An exchange has failed. Anyone can begin one, so that says nothing of keys in use."""
        if reason is not self._failure:
            self._failure, self._failing_since = reason, now
        self._attempt_failed = True
        # A charon that is still being configured refuses every proposal for a moment.
        may_pass = reason is Reason.NO_PROPOSAL and now < self._failing_since + FIRST_PAUSE
        if not self.keys and not may_pass:
            self.down(reason.value)

    def found(self, held: Held, may_begin: bool, now: float) -> None:
        self._looked_at = now
        if held.keys:
            self._found_keys(held.keys, now)
            return
        if self.keys:
            silent = self._failure is Reason.NO_ANSWER
            self.down((Reason.NO_ANSWER if silent else Reason.DELETED).value)
            self._attempt_failed = True
        if not self.tunnel.initiates:
            return
        if held.ike_sa:
            if self._attempt_failed or now >= self._give_up_at:
                self._orders.append(Terminate(self.tunnel.number))
        elif may_begin and now >= self._next_attempt:
            self._orders.append(Initiate(self.tunnel.number))
            self._attempt_failed, self._give_up_at = False, now + LONGEST_ATTEMPT
            self._next_attempt, self._pause = now + self._pause, min(2 * self._pause, LONGEST_PAUSE)

    def _found_keys(self, keys: Keys, now: float) -> None:
        before, self.keys, self.reason, self._failure = self.keys, keys, None, None
        if not before or before.ike_sa != keys.ike_sa:
            self._built += 1
            self._tear_down_at = math.inf
            tunnel = self.tunnel
            self._tell("tunnel-up", f"is up, by IKEv{tunnel.ike}, encryption {tunnel.encryption}")
        elif now >= self._tear_down_at:
            self._orders.append(Terminate(self.tunnel.number))
            self.down(Reason.CHANNELS_FAILED.value)
            self._looked_at = -math.inf
