"""One control channel: negotiation, Hellos and shutdown (RFC 4204, section 3)."""

from dataclasses import dataclass
from typing import NamedTuple

from nodes.layout import address
from nodes.lmp.codec import (
    CONTROL_CHANNEL_DOWN,
    LMP_RESTART,
    Message,
    Type,
    build,
    encode,
    is_older,
)
from nodes.lmp.context import Action, Context, Machine
from nodes.lmp.hello import HelloNumbers
from nodes.lmp.machines import CONTROL_CHANNEL
from nodes.lmp.machines import ChannelEvent as Event
from nodes.lmp.machines import ChannelState as State
from nodes.lmp.objects import Object, make
from nodes.lmp.outputs import Endpoint, Send
from nodes.lmp.retransmit import Retransmission, round_length
from nodes.lmp.settings import Settings
from nodes.reports import Reason, Row

# Timers run late, and a Hello is due at least once in every HelloInterval.
HELLO_EARLY = 0.95
TALKING = (State.ACTIVE, State.UP, State.GOING_DOWN)

BRING_UP = Reason("The control channel is starting, so the node proposes its Hello timers.", "3.1")
NEW_ROUND = Reason("No neighbour has answered, so a new round of Configs begins.", "12.3.1")
SILENCE = Reason("No Hello came within HelloDeadInterval, so negotiation starts over.", "11.1.2")
RECONFIGURED = Reason("The Hello timers were changed, and must be agreed again.", "11.1.2")
WON = Reason("Both ends sent Config, and this node's higher Node_Id wins.", "3.1")
TAKES_OFFER = Reason("The ConfigNack offered acceptable values, so they are proposed.", "3.1")
AGREES = Reason("The proposed Hello timers are acceptable.", "3.1")
YIELDS = Reason("Both ends sent Config, and this node's lower Node_Id gives way.", "3.1")
REFUSES = Reason("The CONFIG object is not acceptable.", "12.3.3")
FIRST_HELLO = Reason("The timers are agreed, so Hellos begin.", "3.2.1")
KEEP_ALIVE = Reason("HelloInterval has passed: this shows that the channel is alive.", "3.2.2")
GOING_DOWN = Reason("The operator is taking the channel down, as the flag says.", "3.2.3")
FOLLOWS_DOWN = Reason("The neighbour is taking the channel down, and this agrees.", "3.2.3")


class HelloConfig(NamedTuple):
    """In milliseconds."""

    interval: int
    dead: int

    @classmethod
    def of(cls, hello: float, dead: float) -> "HelloConfig":
        return cls(round(hello * 1000), round(dead * 1000))


@dataclass
class Restart:
    """Shared by the channels to one neighbour (section 8)."""

    ours: bool
    theirs: bool = False


class ControlChannel:
    def __init__(
        self, context: Context, cc_id: int, settings: Settings, restart: Restart, changed: Action
    ) -> None:
        self._context, self.cc_id, self._settings = context, cc_id, settings
        self._restart, self._changed = restart, changed
        self._machine = Machine(context, "channel", cc_id, CONTROL_CHANNEL, State.DOWN)
        self._wanted = self._proposed = HelloConfig.of(settings.hello, settings.dead)
        self._agreed: HelloConfig | None = None
        self.numbers = HelloNumbers()
        self.peer: Endpoint | None = None
        self._remote_cc_id: int | None = None
        self.remote_node_id: int | None = None
        self._config_id = 0
        self._config: Retransmission | None = None
        # The Node_Id, CC_Id and Message_Id of the newest Config received.
        self._newest: tuple[int, int, int] | None = None
        self._held_down = self._excused = False

    @property
    def state(self) -> State:
        return self._machine.state

    def row(self) -> Row:
        interval, dead = self._agreed or self._proposed
        node_id = None if self.remote_node_id is None else address(self.remote_node_id)
        return {
            "cc_id": self.cc_id,
            "remote_cc_id": self._remote_cc_id,
            "remote_node_id": node_id,
            "state": self.state.value,
            "hello_ms": interval,
            "dead_ms": dead,
        }

    def send(self, message: Message, reason: Reason, flags: int = 0) -> None:
        self._send_to(self.peer, message, reason, flags)

    def _send_to(
        self, dst: Endpoint | None, message: Message, reason: Reason, flags: int = 0
    ) -> None:
        flags |= LMP_RESTART if self._restart.ours else 0
        flags |= CONTROL_CHANNEL_DOWN if self.state is State.GOING_DOWN else 0
        payload = encode(Message(message.type, message.objects, flags))
        sent = Send(self.cc_id, dst, payload, message.type.name, reason, reason is KEEP_ALIVE)
        self._context.outputs.append(sent)

    def _enter(self, event: Event) -> None:
        """A change of state that ends whatever the channel was sending or waiting for."""
        self._machine.fire(event)
        self._context.cancel(self._hello_due, self._hold_expired, self._down_due, self._start_over)
        if self._config:
            self._config.stop()
        if self.state not in TALKING:
            self._agreed = None
        self._changed()

    def bring_up(self) -> None:
        self._held_down = False
        if self.state is State.GOING_DOWN:
            self._enter(Event.CC_DN)
        if self.state is State.DOWN and self._settings.passive:
            self._enter(Event.BRING_UP_WAITING)
        elif self.state is State.DOWN:
            self._enter(Event.BRING_UP_SENDING)
            self._propose(self._wanted, BRING_UP)

    def take_down(self) -> None:
        self._held_down = True
        if self._machine.allows(Event.ADMIN_DOWN):
            self._enter(Event.ADMIN_DOWN)
            if self._agreed:
                self._hello(GOING_DOWN)
                self._context.after(self._agreed.dead / 1000, self._down_due)

    def _down_due(self) -> None:
        self._enter(Event.DOWN_TIMER)

    def reconfigure(self, wanted: HelloConfig) -> None:
        self._wanted = self._proposed = wanted
        if self._machine.allows(Event.RECONFIG):
            self._machine.fire(Event.RECONFIG)
        if self.state is State.CONF_SND:
            self._enter(Event.RECONFIG)
            self._propose(wanted, RECONFIGURED)

    def _propose(self, config: HelloConfig, reason: Reason) -> None:
        if self._config:
            self._config.stop()
        self._proposed, self._config_id = config, self._context.next_id()
        self._config = Retransmission(
            self._context, self._settings, self._send_config, reason, self._unanswered
        )
        self._changed()

    def _send_config(self, reason: Reason) -> None:
        self._machine.fire(Event.CONF_RET)
        objects = (
            make("MESSAGE_ID", self._config_id),
            make("CONFIG", *self._proposed, negotiable=True),
        )
        self.send(build(Type.Config, *self._own_ids(), *objects), reason)

    def _own_ids(self) -> tuple[Object, Object]:
        return make("LOCAL_CCID", self.cc_id), make("LOCAL_NODE_ID", self._context.node_id)

    def _unanswered(self) -> None:
        self.peer = self._newest = None  # Multicast finds a neighbour at any address.
        self._propose(self._wanted, NEW_ROUND)

    def _start_over(self) -> None:
        """A neighbour whose Config was refused has sent no other."""
        self._enter(Event.CC_DN)
        self.bring_up()

    def receive(self, message: Message, source: Endpoint) -> bool:
        """Returns whether the message is for the TE link."""
        if message.flags & CONTROL_CHANNEL_DOWN:
            if self.state in (State.ACTIVE, State.UP):
                self._hello(FOLLOWS_DOWN, CONTROL_CHANNEL_DOWN)
            if self.state in TALKING:
                self._newest = None
                self._enter(Event.NBR_GOES_DN)
        elif message.type is Type.Config:
            self._receive_config(message, source)
        elif message.type in (Type.ConfigAck, Type.ConfigNack):
            self._receive_answer(message, source)
        elif self.state not in TALKING:
            self._discard("channel-not-up", f"{message.type.name} came in {self.state.value}")
        elif message.type is not Type.Hello:
            return True
        elif self.state is not State.GOING_DOWN:
            self._receive_hello(message)
        return False

    def _discard(self, cause: str, why: str) -> None:
        self._context.discard(cause, why, self.cc_id)

    def _acceptable(self, config: Object) -> bool:
        if not config.known:
            return False
        interval, dead = config.values
        shortest = max(1, round(self._settings.min_hello * 1000))
        return bool(interval == dead == 0 or shortest <= interval < dead)

    def _receive_config(self, message: Message, source: Endpoint) -> None:
        node_id, cc_id = message.number("LOCAL_NODE_ID"), message.number("LOCAL_CCID")
        this, newest = (node_id, cc_id, message.number("MESSAGE_ID")), self._newest
        restarted = message.flags & LMP_RESTART
        if self._held_down:
            return self._discard("channel-not-up", "Config came on a channel that is shut down")
        if cc_id == 0:
            return self._discard("zero-id", "a Config has CC_Id 0")
        if node_id == self._context.node_id:
            return self._discard("same-node-id", f"both ends have Node_Id {address(node_id)}")
        if newest and newest[:2] == this[:2] and is_older(this[2], newest[2]) and not restarted:
            return self._discard("out-of-order", f"Config {this[2]} came after {newest[2]}")
        self._newest = this
        if self.state is State.DOWN:
            self._enter(Event.BRING_UP_WAITING)
        if self.state is State.CONF_SND and self._context.node_id > node_id:
            self._machine.fire(Event.CONTEN_WIN)
            if this != newest:  # The neighbour may have started too late to hear ours.
                self.peer = None if self.peer != source else source
                self._send_config(WON)
            return None
        return self._answer_config(message, source, repeated=this == newest and not restarted)

    def _answer_config(self, message: Message, source: Endpoint, repeated: bool) -> None:
        lost = self.state is State.CONF_SND
        self._meet(message, source)
        ids = (
            *self._own_ids(),
            make("REMOTE_CCID", message.number("LOCAL_CCID")),
            make("MESSAGE_ID_ACK", message.number("MESSAGE_ID")),
            make("REMOTE_NODE_ID", message.number("LOCAL_NODE_ID")),
        )
        if refused := [found for found in message.all("CONFIG") if not self._acceptable(found)]:
            offer = make("CONFIG", *self._wanted, negotiable=True)
            answers = [offer if found.known and found.negotiable else found for found in refused]
            self.send(build(Type.ConfigNack, *ids, *answers[:16]), REFUSES)
            self._enter(Event.CONTEN_LOST_NACK if lost else Event.NEW_CONF_ERR)
            if not self._settings.passive:
                self._context.after(3 * round_length(self._settings), self._start_over)
            return
        config = HelloConfig(*message.one("CONFIG").values)
        self.send(build(Type.ConfigAck, *ids), YIELDS if lost else AGREES)
        if not (repeated and self.state is State.UP and config == self._agreed):
            self._activate(Event.CONTEN_LOST_ACK if lost else Event.NEW_CONF_OK, config)

    def _meet(self, message: Message, source: Endpoint) -> None:
        self.peer, self._remote_cc_id = source, message.number("LOCAL_CCID")
        self.remote_node_id = message.number("LOCAL_NODE_ID")
        self._restart.theirs |= bool(message.flags & LMP_RESTART)

    def _receive_answer(self, message: Message, source: Endpoint) -> None:
        echoed = [message.number(n) for n in ("REMOTE_CCID", "MESSAGE_ID_ACK", "REMOTE_NODE_ID")]
        if echoed != [self.cc_id, self._config_id, self._context.node_id]:
            self._discard("unexpected-ack", f"a {message.type.name} answers no Config of ours")
        elif not message.number("LOCAL_CCID"):
            self._discard("zero-id", f"a {message.type.name} has CC_Id 0")
        elif self.state is State.CONF_SND and message.type is Type.ConfigAck:
            self._meet(message, source)
            self._activate(Event.CONF_DONE, self._proposed)
        elif self.state is State.CONF_SND:
            self._machine.fire(Event.CONF_ERR)
            offer = message.one("CONFIG")
            if offer.negotiable and self._acceptable(offer) and offer.values != self._proposed:
                self._meet(message, source)
                self._propose(HelloConfig(*offer.values), TAKES_OFFER)
            else:
                text = "The neighbour refused our Hello timers, and offered none that suit."
                self._context.notice("config-refused", text, self.cc_id)

    def _activate(self, event: Event, config: HelloConfig) -> None:
        self._enter(event)
        self._agreed, self.numbers = config, HelloNumbers()
        if config.interval:
            self._hello(FIRST_HELLO)
            self._hold()
        else:  # With Hellos off, the exchange of Config and ConfigAck is the proof (3.2.1).
            self._machine.fire(Event.HELLO_RCVD)
            self._restart.ours = False

    def _hello(self, reason: Reason, flags: int = 0) -> None:
        numbers = make("HELLO", self.numbers.tx_seq_num, self.numbers.rcv_seq_num)
        self.send(Message(Type.Hello, (make("LOCAL_CCID", self.cc_id), numbers)), reason, flags)
        if self._agreed and self._agreed.interval:
            # All of a node's channels keep one beat, so that it wakes once for them all.
            period = self._agreed.interval / 1000 * HELLO_EARLY
            elapsed = (self._context.now - self._context.started_at + 1e-6) % period
            self._context.after(period - elapsed + 1e-6, self._hello_due)

    def _hello_due(self) -> None:
        self._machine.fire_if_allowed(Event.HELLO_RET)
        self._hello(GOING_DOWN if self.state is State.GOING_DOWN else KEEP_ALIVE)

    def _hold(self) -> None:
        self._excused = False
        if self._agreed and self._agreed.dead:
            self._context.after(self._agreed.dead / 1000, self._hold_expired)

    def _receive_hello(self, message: Message) -> None:
        numbers = message.one("HELLO").values
        if (cc_id := message.number("LOCAL_CCID")) != self._remote_cc_id:
            self._discard("wrong-ccid", f"a Hello has CC_Id {cc_id}, not {self._remote_cc_id}")
        elif fault := self.numbers.fault_in(*numbers):
            self._machine.fire(Event.SEQ_NUM_ERR)
            self._discard("hello-sequence", f"in a Hello, {fault}")
        else:
            if self.numbers.accept(*numbers):
                self._restart.ours = False
            if self.state is not State.UP:
                self._changed()
            self._machine.fire(Event.HELLO_RCVD)
            self._hold()

    def _hold_expired(self) -> None:
        dead = self._agreed.dead / 1000 if self._agreed else 0
        if not self._excused and self._context.now - self._context.stalled_at < dead:
            # The pause that held this node up may have held the neighbour up too.
            self._hold()
            self._excused = True
            return
        self._newest = None
        if self._settings.passive:
            self._enter(Event.HOLD_TIMER_WAITING)
        else:
            self._enter(Event.HOLD_TIMER_SENDING)
            self._propose(self._wanted, SILENCE)
