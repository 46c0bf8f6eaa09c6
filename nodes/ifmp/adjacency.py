"""The Adjacency Protocol on one link (RFC 1953, section 3)."""

import math
from collections.abc import Callable
from enum import Enum
from functools import lru_cache

from nodes.discards import Discard
from nodes.fsm import Machine, Transitions
from nodes.ifmp.codec import AdjacencyMessage, Op, encode
from nodes.ifmp.context import Context
from nodes.ifmp.outputs import Send
from nodes.ifmp.settings import Port
from nodes.reports import Reason
from nodes.sequence import LARGEST, MODULUS
from switches.headers import BROADCAST


class State(Enum):
    SYNSENT = "SYNSENT"
    SYNRCVD = "SYNRCVD"
    ESTAB = "ESTAB"


class Event(Enum):
    """A message, and which of the conditions of section 3.2 it meets.

    A: its Sender Instance is the one stored for the peer. B: A, and so is its source address.
    C: its Peer Instance and Peer Identity are this node's own.
    """

    SYN = "SYN"
    SYNACK_C = "SYNACK && C"
    SYNACK_NOT_C = "SYNACK && !C"
    ACK_B_C = "ACK && B && C"
    ACK_NOT_B_C = "ACK && !(B && C)"
    RSTACK_A_C = "RSTACK && A && C"
    SEQUENCE_TOO_HIGH = "Peer Next Sequence Number too high"


class Action(Enum):
    UPDATE_PEER_VERIFIER = "Update Peer Verifier"
    SEND_SYNACK = "Send SYNACK"
    SEND_ACK = "Send ACK"
    SEND_ACK_LIMITED = "Send ACK (note 1)"
    SEND_RSTACK = "Send RSTACK"
    RESET_THE_LINK = "Reset the link"


S, E, A = State, Event, Action
TABLE: dict[tuple[State, Event], tuple[tuple[Action, ...], State]] = {  # Section 3.2
    (S.SYNSENT, E.SYNACK_C): ((A.UPDATE_PEER_VERIFIER, A.SEND_ACK), S.ESTAB),
    (S.SYNSENT, E.SYNACK_NOT_C): ((A.SEND_RSTACK,), S.SYNSENT),
    (S.SYNSENT, E.SYN): ((A.UPDATE_PEER_VERIFIER, A.SEND_SYNACK), S.SYNRCVD),
    (S.SYNSENT, E.ACK_B_C): ((A.SEND_RSTACK,), S.SYNSENT),
    (S.SYNSENT, E.ACK_NOT_B_C): ((A.SEND_RSTACK,), S.SYNSENT),
    (S.SYNRCVD, E.SYNACK_C): ((A.UPDATE_PEER_VERIFIER, A.SEND_ACK), S.ESTAB),
    (S.SYNRCVD, E.SYNACK_NOT_C): ((A.SEND_RSTACK,), S.SYNRCVD),
    (S.SYNRCVD, E.SYN): ((A.UPDATE_PEER_VERIFIER, A.SEND_SYNACK), S.SYNRCVD),
    (S.SYNRCVD, E.ACK_B_C): ((A.SEND_ACK,), S.ESTAB),
    (S.SYNRCVD, E.ACK_NOT_B_C): ((A.SEND_RSTACK,), S.SYNRCVD),
    (S.ESTAB, E.SYN): ((A.SEND_ACK_LIMITED,), S.ESTAB),
    (S.ESTAB, E.SYNACK_C): ((A.SEND_ACK_LIMITED,), S.ESTAB),
    (S.ESTAB, E.SYNACK_NOT_C): ((A.SEND_ACK_LIMITED,), S.ESTAB),
    (S.ESTAB, E.ACK_B_C): ((A.SEND_ACK_LIMITED,), S.ESTAB),
    (S.ESTAB, E.ACK_NOT_B_C): ((A.SEND_RSTACK,), S.ESTAB),
    # The rule for RSTACK that stands before the tables, and the one in section 3.1.
    (S.SYNRCVD, E.RSTACK_A_C): ((A.RESET_THE_LINK,), S.SYNSENT),
    (S.ESTAB, E.RSTACK_A_C): ((A.RESET_THE_LINK,), S.SYNSENT),
    (S.ESTAB, E.SEQUENCE_TOO_HIGH): ((A.RESET_THE_LINK,), S.SYNSENT),
}
ADJACENCY: Transitions[State, Event] = {row: new for row, (_, new) in TABLE.items()}

ON_TIMER = {
    S.SYNSENT: (Op.SYN, Reason("No peer has answered yet, so the SYN is repeated.", "3.2")),
    S.SYNRCVD: (Op.SYNACK, Reason("The SYNACK has not been answered, so it is repeated.", "3.2")),
    S.ESTAB: (Op.ACK, Reason("The timer expired: an ACK shows that nothing has changed.", "3.2")),
}
LINK_UP = Reason("The link came up, so the node announces a new instance number.", "3.2")
RESET = {
    E.RSTACK_A_C: Reason("The peer's RSTACK reset the link, so a new instance starts.", "3.2"),
    E.SEQUENCE_TOO_HIGH: Reason(
        "The peer counts messages that were never sent, so the link is reset.", "3.1"
    ),
}
SYN_HEARD = Reason("A SYN arrived, so the node answers with both instance numbers.", "3.2")
SYNCHRONIZED = Reason("The peer knows this node's instance, so the link is synchronized.", "3.2")
MISMATCH = Reason("The peer's message does not fit this link's state, so it must reset.", "3.2")
# The share of a period by which an ACK may be late, and still have its turn.
LATE = 0.25


def _whole_seconds(wait: float) -> int:
    return min(math.ceil(round(wait, 6)), 255)


class Adjacency:
    """Owns the state of one link, both instances, and the Sequence Numbers in each direction.

    `on_lost` is called when the link leaves ESTAB, which ends all its bindings.
    """

    def __init__(self, context: Context, port: Port, on_lost: Callable[[], None]) -> None:
        self.port = port
        self.instance = 0
        self.addresses = (port.address, *port.more_addresses)
        self._period = context.policy.timer
        self.max_ack_interval = _whole_seconds(self._period)
        self._new_instance = context.new_instance
        self._outbox, self._timers = context.outbox, context.timers
        self._machine = Machine(context.outbox, "adjacency", port.number, ADJACENCY, State.SYNSENT)
        self._on_lost = on_lost
        self._next_ack = -math.inf
        self._encode = lru_cache(1)(encode)  # On an idle link, each ACK is like the last.
        self._forget_peer()

    def _forget_peer(self) -> None:
        self.peer_instance = 0
        self.peer_address = 0
        self.peer_addresses: tuple[int, ...] = ()
        # Not reduced modulo 2**32, so that a number from before the first is known to be false.
        self.messages_sent = 0
        self.peer_next_sequence: int | None = None

    @property
    def state(self) -> State:
        return self._machine.state

    def take_sequence_number(self) -> int:
        """For a redirection message that is about to be sent."""
        self.messages_sent += 1
        return (self.messages_sent - 1) % MODULUS

    def accept_sequence_number(self, number: int) -> bool:
        """False for a redirection message that is repeated or old."""
        expected = self.peer_next_sequence
        if expected is not None and (number - expected) % MODULUS >= MODULUS // 2:
            return False
        self.peer_next_sequence = (number + 1) % MODULUS
        return True

    def start(self) -> None:
        self._reset(LINK_UP)

    def stop(self) -> None:
        self._timers.cancel(self._timer_expires)
        self._forget_peer()
        was_established = self.state is State.ESTAB
        self._machine.force(State.SYNSENT, "link down")
        if was_established:
            self._on_lost()

    def receive(self, message: AdjacencyMessage, src: int) -> None:
        event = self._event(message, src)
        if event is None or not self._machine.allows(event):
            self._outbox.count(Discard.STRAY_RSTACK)
            return
        old = self.state
        actions, _ = TABLE[old, event]
        self._machine.fire(event)
        if old is State.ESTAB and self.state is not old:
            self._on_lost()
        for action in actions:
            self._act(action, event, message, src)
        if (message.sender_instance, src) == (self.peer_instance, self.peer_address):
            self.peer_addresses = message.addresses

    def _event(self, message: AdjacencyMessage, src: int) -> Event | None:
        a = message.sender_instance == self.peer_instance
        b = a and src == self.peer_address
        c = (message.peer_instance, message.peer_identity) == (self.instance, self.port.address)
        if message.op is Op.SYN:
            return Event.SYN
        if message.op is Op.SYNACK:
            return Event.SYNACK_C if c else Event.SYNACK_NOT_C
        if message.op is Op.RSTACK:
            return Event.RSTACK_A_C if a and c else None
        if not (b and c):
            return Event.ACK_NOT_B_C
        # Before the first message the Sequence Number is zero, and zero plus one is not too high.
        highest = max(self.messages_sent, 1)
        behind = (highest - message.peer_next_sequence) % MODULUS
        if self.state is State.ESTAB and behind > min(highest, MODULUS // 2):
            return Event.SEQUENCE_TOO_HIGH
        return Event.ACK_B_C

    def _act(self, action: Action, event: Event, message: AdjacencyMessage, src: int) -> None:
        match action:
            case Action.UPDATE_PEER_VERIFIER:
                self.peer_instance, self.peer_address = message.sender_instance, src
            case Action.SEND_SYNACK:
                self._send(Op.SYNACK, SYN_HEARD)
            case Action.SEND_ACK:
                self._send(Op.ACK, SYNCHRONIZED)
            case Action.SEND_ACK_LIMITED:
                # Each ACK restarts the timer, so one that is held back here goes when it expires.
                if self._timers.now >= self._next_ack:
                    self._timer_expires()
            case Action.SEND_RSTACK:
                self._put(Op.RSTACK, message.peer_instance, message.sender_instance, src, MISMATCH)
            case Action.RESET_THE_LINK:
                self._reset(RESET[event])

    def _reset(self, reason: Reason) -> None:
        fresh = self._new_instance() % MODULUS
        self.instance = fresh if fresh not in (0, self.instance) else self.instance % LARGEST + 1
        self._forget_peer()
        self._send(Op.SYN, reason)

    def _timer_expires(self) -> None:
        op, reason = ON_TIMER[self.state]
        self._send(op, reason, keepalive=True)

    def _send(self, op: Op, reason: Reason, keepalive: bool = False) -> None:
        now, period = self._timers.now, self._period
        due_at = now + period
        if op is Op.ACK:
            # ACKs go in step, on whole periods of the clock, so a bridge wakes once for all its
            # links. Note 1 asks for a whole period between two, so one that is out of step is
            # followed by a longer wait. Its Max Ack Intvl says so.
            due_at = period * math.ceil(due_at / period - (LATE if keepalive else 0))
        wait = due_at - now
        self._put(op, self.instance, self.peer_instance, self.peer_address, reason, keepalive, wait)
        self._timers.at(due_at, self._timer_expires)
        if op is Op.ACK:
            self._next_ack = due_at

    def _put(
        self,
        op: Op,
        sender: int,
        peer: int,
        identity: int,
        reason: Reason,
        keepalive: bool = False,
        wait: float = 0.0,
    ) -> None:
        port = self.port
        expected = self.peer_next_sequence or 0
        interval = max(_whole_seconds(wait), self.max_ack_interval)
        message = AdjacencyMessage(op, sender, peer, identity, expected, interval, self.addresses)
        payload = self._encode(message, port.address, BROADCAST)
        self._outbox.put(Send(port.number, BROADCAST, payload, op.rfc_name, reason, keepalive))
