"""The life of one control channel (RFC 4204, sections 3 and 11.1)."""

from nodes.discards import Discard
from nodes.lmp.channel_state import ChannelEnd
from nodes.lmp.codec import CONTROL_CHANNEL_DOWN, Message, Type
from nodes.lmp.fields import Hello, HelloConfig
from nodes.lmp.hello import FOLLOWS_DOWN, GOING_DOWN, Hellos
from nodes.lmp.machines import ChannelEvent as Event
from nodes.lmp.machines import ChannelState as State
from nodes.lmp.negotiation import Negotiation
from nodes.lmp.outputs import ChannelReport, Endpoint
from nodes.lmp.retransmit import longest_exchange
from nodes.reports import Reason
from nodes.timers import Action

NEGOTIATED = (State.ACTIVE, State.UP, State.GOING_DOWN)

BRING_UP = Reason("The control channel is starting, so the node proposes its Hello timers.", "3.1")
SILENCE = Reason("No Hello came within HelloDeadInterval, so negotiation starts over.", "11.1.2")
RECONFIGURED = Reason("The Hello timers were changed, and must be agreed again.", "11.1.2")


class ControlChannel:
    """Moves a channel between negotiation and Hellos, and hands each message to the right one.

    Owns whether the operator has shut the channel down, in which case it is GoingDown or Down,
    and whether it is Down for want of a carrier.
    """

    def __init__(self, end: ChannelEnd, changed: Action) -> None:
        self.end, self._timers, self._changed = end, end.context.timers, changed
        self._negotiation = Negotiation(end, self._negotiated)
        self.hellos = Hellos(end, changed, self._silence)
        self.shut_down = self._awaits_carrier = False

    @property
    def negotiated(self) -> bool:
        return self.end.state in NEGOTIATED

    @property
    def unwatched(self) -> bool:
        """It is Up with Hellos off, so no silence would show that it has failed."""
        return self.end.state is State.UP and self.hellos.agreed == (0, 0)

    def report(self, link_id: int) -> ChannelReport:
        end, timers = self.end, self.hellos.agreed or self._negotiation.wanted
        far_end = end.remote_cc_id, end.remote_node_id
        return ChannelReport(link_id, end.cc_id, end.state, *far_end, *timers, end.address)

    def _enter(self, event: Event) -> None:
        """A change of state that ends whatever the channel was sending or waiting for."""
        self.end.machine.fire(event)
        self._timers.cancel(self._down_due, self._start_over)
        self._negotiation.stop()
        self.hellos.stop()
        if not self.negotiated:
            self.hellos.forget_agreement()
        self._changed()

    def bring_up(self) -> None:
        self.shut_down = False
        if self.end.state is State.GOING_DOWN:
            self._enter(Event.CC_DN)
        if self.end.state is State.DOWN and self.end.settings.passive:
            self._enter(Event.BRING_UP_WAITING)
        elif self.end.state is State.DOWN:
            self._enter(Event.BRING_UP_SENDING)
            self._negotiation.propose(BRING_UP)

    def take_down(self) -> None:
        self.shut_down = True
        self._timers.cancel(self._start_over)
        if self.end.machine.allows(Event.ADMIN_DOWN):
            self._enter(Event.ADMIN_DOWN)
            if agreed := self.hellos.agreed:
                self.hellos.send(GOING_DOWN)
                self._timers.after(agreed.dead / 1000, self._down_due)

    def _fail(self) -> None:
        self._negotiation.newest.forget()
        self._enter(Event.CC_DN)

    def set_carrier(self, lost: bool) -> None:
        """The lower layer's word, which stands in for Hellos where they are off (section 3)."""
        if lost and self.unwatched:
            self._awaits_carrier = True
            self._fail()
        elif self._awaits_carrier and not lost:
            self._awaits_carrier = False
            if not self.shut_down:
                self.bring_up()

    def probe_failed(self) -> None:
        if self.unwatched:
            self._fail()
            self.bring_up()

    def lose_far_end(self) -> None:
        """The neighbour has paired its end with another of our channels."""
        if self.negotiated:
            self._fail()
            if not self.shut_down:
                self.bring_up()
        self.end.forget_cc_id()
        self._changed()

    def _down_due(self) -> None:
        self._enter(Event.DOWN_TIMER)

    def reconfigure(self, wanted: HelloConfig) -> None:
        self._negotiation.reconfigure(wanted)
        self._changed()
        if self.end.state in (State.CONF_SND, State.ACTIVE, State.UP):
            self._enter(Event.RECONFIG)
            self._negotiation.propose(RECONFIGURED)

    def _negotiated(self, event: Event, agreed: HelloConfig | None) -> None:
        self._enter(event)
        if agreed:
            self.hellos.start(agreed)
        else:
            self._await_neighbour()

    def _await_neighbour(self) -> None:
        """The next move is the neighbour's, but it may be passive, or waiting for ours."""
        if not self.shut_down:
            self._timers.after(longest_exchange(self.end.settings), self._start_over)

    def _start_over(self) -> None:
        if self.end.state is State.CONF_RCV and not self.end.settings.passive:
            self._enter(Event.CC_DN)
        self.bring_up()

    def _silence(self) -> None:
        self._negotiation.newest.forget()
        if self.end.settings.passive:
            self._enter(Event.HOLD_TIMER_WAITING)
        else:
            self._enter(Event.HOLD_TIMER_SENDING)
            self._negotiation.propose(SILENCE)

    def _follow_down(self) -> None:
        if self.end.state is not State.GOING_DOWN:
            self.hellos.send(FOLLOWS_DOWN, CONTROL_CHANNEL_DOWN)
        self._negotiation.newest.forget()
        self._enter(Event.NBR_GOES_DN)
        self._await_neighbour()

    def _receive_config(self, message: Message, source: Endpoint) -> None:
        if self.shut_down:
            self.end.discard(Discard.CHANNEL_NOT_UP, "Config came on a channel that is shut down")
            return
        if self.end.state is State.DOWN:
            self._enter(Event.BRING_UP_WAITING)
            self._await_neighbour()
        self._negotiation.receive_config(message, source, self.hellos.agreed)
        self._changed()

    def receive(self, message: Message, source: Endpoint) -> bool:
        """Returns whether the message is for the TE link."""
        end, kind = self.end, message.type
        negotiated, hello = self.negotiated, kind is Type.Hello
        if hello and negotiated and (cc_id := message.number("LOCAL_CCID")) != end.remote_cc_id:
            end.discard(Discard.WRONG_CCID, f"a Hello has CC_Id {cc_id}, not {end.remote_cc_id}")
        elif message.flags & CONTROL_CHANNEL_DOWN:
            if negotiated:
                self._follow_down()
        elif hello and negotiated:
            if end.state is not State.GOING_DOWN:
                self.hellos.receive(*message.one("HELLO").read(Hello))
        elif kind is Type.Config:
            self._receive_config(message, source)
        elif kind in (Type.ConfigAck, Type.ConfigNack):
            self._negotiation.receive_answer(message, source)
            self._changed()
        elif negotiated:
            return True
        else:
            end.discard(Discard.CHANNEL_NOT_UP, f"{kind.name} came in {end.state.value}")
        return False
