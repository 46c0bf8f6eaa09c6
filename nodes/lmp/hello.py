"""The Hello protocol (RFC 4204, sections 3.2 and 13.7)."""

import math

from nodes.discards import Discard
from nodes.lmp.channel_state import ChannelEnd
from nodes.lmp.codec import Message, Type, encode
from nodes.lmp.fields import HelloConfig
from nodes.lmp.machines import ChannelEvent as Event
from nodes.lmp.machines import ChannelState as State
from nodes.lmp.objects import BY_NAME, make
from nodes.lmp.outputs import Send
from nodes.reports import Reason
from nodes.sequence import LARGEST, is_older
from nodes.timers import EARLY, Action

NUMBERS = BY_NAME["HELLO", None].layout
# To look up an enum's member takes as long as a call, and Hellos are most of an idle lab's work.
UP, ACTIVE = State.UP, State.ACTIVE

# Why a Hello is sent.
FIRST_HELLO = Reason("The timers are agreed, so Hellos begin.", "3.2.1")
KEEP_ALIVE = Reason("HelloInterval has passed: this shows that the channel is alive.", "3.2.2")
GOING_DOWN = Reason("The operator is taking the channel down, as the flag says.", "3.2.3")
FOLLOWS_DOWN = Reason("The neighbour is taking the channel down, and this agrees.", "3.2.3")


def _hello(cc_id: int, tx_seq_num: int = 0, rcv_seq_num: int = 0, flags: int = 0) -> Message:
    objects = make("LOCAL_CCID", cc_id), make("HELLO", tx_seq_num, rcv_seq_num)
    return Message(Type.Hello, objects, flags)


def _bytes_before_numbers(cc_id: int) -> bytes:
    return encode(_hello(cc_id))[: -NUMBERS.size]


def next_hello(now: float, period: float) -> float:
    """Periods follow the clock, so one wake serves every channel and node of a process."""
    return now + (period - (now + 1e-6) % period + 1e-6)


class HelloNumbers:
    """Owns TxSeqNum and RcvSeqNum. TxSeqNum is never 0, and is 1 only at the start (3.2.2)."""

    __slots__ = ("_previous_tx", "rcv_seq_num", "tx_seq_num")

    def __init__(self) -> None:
        self.tx_seq_num, self.rcv_seq_num = 1, 0
        self._previous_tx = 0

    def fault_in(self, tx_seq_num: int, rcv_seq_num: int) -> str | None:
        """Why a received Hello is unexpected. TxSeqNum 1 is a peer that has begun again."""
        if tx_seq_num == 0:
            return "TxSeqNum is 0"
        if tx_seq_num != 1 and self.rcv_seq_num and is_older(tx_seq_num, self.rcv_seq_num):
            return f"TxSeqNum {tx_seq_num} is older than {self.rcv_seq_num}"
        if rcv_seq_num not in (0, self.tx_seq_num, self._previous_tx):
            return f"RcvSeqNum is {rcv_seq_num}, and our TxSeqNum is {self.tx_seq_num}"
        return None

    def accept(self, tx_seq_num: int, rcv_seq_num: int) -> bool:
        """Returns whether the peer has reflected our number, which then moves on."""
        self.rcv_seq_num = tx_seq_num
        if rcv_seq_num != self.tx_seq_num:
            return False
        self._previous_tx = rcv_seq_num
        self.tx_seq_num = 2 if rcv_seq_num == LARGEST else rcv_seq_num + 1
        return True


class Hellos:
    """Sends Hellos and waits for them. `silence` is called after HelloDeadInterval.

    Owns the `agreed` timers, which a channel has exactly in Active, Up and GoingDown.
    """

    def __init__(self, channel: ChannelEnd, changed: Action, silence: Action) -> None:
        self._channel, self._context = channel, channel.context
        self._timers, self._outbox = channel.context.timers, channel.context.outbox
        self._machine, self._restart = channel.machine, channel.restart
        self._changed, self._silence = changed, silence
        # Hellos with no flag are nearly all that a node handles. They differ only in their last
        # eight bytes, so the rest is encoded once, and compared in place of decoding.
        self._ours = self._theirs = _bytes_before_numbers(channel.cc_id)
        self.numbers = HelloNumbers()
        self.agreed: HelloConfig | None = None
        self._extended = False
        # In seconds: between our Hellos, and HelloDeadInterval. Both are 0 while Hellos are off.
        self._period = self._dead = 0.0
        # When the next Hello is sent, and when the channel dies unless one has come.
        self._due_at = self._dead_at = math.inf

    def start(self, agreed: HelloConfig) -> None:
        # Without Hellos the channel is Up again at once, so nothing else would show a restart.
        if self.agreed and not agreed.interval:
            self._restart.neighbour_began_again()
        self.agreed, self.numbers = agreed, HelloNumbers()
        self._period, self._dead = agreed.interval / 1000 * EARLY, agreed.dead / 1000
        self._theirs = _bytes_before_numbers(self._channel.remote_cc_id or 0)
        if agreed.interval:
            self.send(FIRST_HELLO)
            self._restart_hold_timer()
        else:  # With Hellos off, the exchange of Config and ConfigAck is the proof (3.2.1).
            self._machine.fire(Event.HELLO_RCVD)
            self._restart.flag_was_seen()

    def stop(self) -> None:
        self._timers.cancel(self._due, self._hold_expired)
        self._due_at = self._dead_at = math.inf

    def forget_agreement(self) -> None:
        self.agreed, self._period, self._dead = None, 0.0, 0.0

    def send(self, reason: Reason, flags: int = 0) -> None:
        channel, numbers, keepalive = self._channel, self.numbers, reason is KEEP_ALIVE
        if keepalive and not self._restart.sets_flag:
            payload = self._ours + NUMBERS.pack(numbers.tx_seq_num, numbers.rcv_seq_num)
            self._outbox.put(Send(channel.cc_id, channel.peer, payload, "Hello", reason, True))
        else:
            hello = _hello(channel.cc_id, numbers.tx_seq_num, numbers.rcv_seq_num, flags)
            channel.send(hello, reason, keepalive=keepalive)
        if self._period:
            self._due_at = next_hello(self._timers.now, self._period)
            self._timers.at(self._due_at, self._due)
            self._watch_hold()

    def _due(self) -> None:
        """Event 16, which changes no state."""
        self.send(KEEP_ALIVE if self._machine.state in (UP, ACTIVE) else GOING_DOWN)

    def receive_if_routine(self, payload: bytes) -> bool:
        routine = payload[: -NUMBERS.size] == self._theirs and self._machine.state is UP
        if routine:
            self.receive(*NUMBERS.unpack_from(payload, len(self._theirs)))
        return routine

    def receive(self, tx_seq_num: int, rcv_seq_num: int) -> None:
        numbers = self.numbers
        if fault := numbers.fault_in(tx_seq_num, rcv_seq_num):
            self._machine.fire(Event.SEQ_NUM_ERR)
            self._channel.discard(Discard.HELLO_SEQUENCE, f"in a Hello, {fault}")
            return
        if tx_seq_num == 1 and numbers.rcv_seq_num > 1:
            self._restart.neighbour_began_again()
            self._changed()
        if numbers.accept(tx_seq_num, rcv_seq_num):
            self._restart.flag_was_seen()
        if self._machine.state is ACTIVE:
            self._machine.fire(Event.HELLO_RCVD)
            self._changed()
        self._restart_hold_timer()

    def _restart_hold_timer(self) -> None:
        self._extended = False
        if self._dead:
            self._dead_at = self._timers.now + self._dead
            self._watch_hold()

    def _watch_hold(self) -> None:
        """The hold timer is set only when it would expire before our next Hello, which is rare."""
        if self._dead_at <= self._due_at:
            self._timers.at(self._dead_at, self._hold_expired)

    def _hold_expired(self) -> None:
        if self._timers.now < self._dead_at:
            self._watch_hold()
        elif not self._extended and self._timers.now - self._context.stalled_at < self._dead:
            # The whole machine may have paused, so the neighbour gets one more interval.
            self._restart_hold_timer()
            self._extended = True
        else:
            self._silence()
