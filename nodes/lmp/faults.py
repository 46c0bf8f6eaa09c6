"""Fault management (RFC 4204, section 6).

A ChannelStatus entry for the receive direction says what the sender's receiver sees. One for the
transmit direction is the upstream node's finding: failed if the fault is on this span, and OK if
the light was already missing further up.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from nodes.lmp.bundle import Bundle
from nodes.lmp.codec import Message, Type, is_older
from nodes.lmp.courier import Request
from nodes.lmp.datalink import DataLink
from nodes.lmp.objects import ACTIVE_BIT, DIRECTION_BIT, Object, make_list
from nodes.lmp.retransmit import round_length
from nodes.lmp.settings import Signal
from nodes.reports import Reason, Row

# How long an upstream node waits for its own receivers before it blames the span.
HOLD_OFF = 0.05
SIGNAL_NAMES = {
    Signal.OK: "Signal Okay",
    Signal.DEGRADE: "Signal Degrade",
    Signal.FAIL: "Signal Fail",
}

DETECTED = Reason("A receiver here has lost its signal, so the upstream node is told.", "6.2")
LOCALIZED = Reason("The signal leaves this node intact, so the fault is on this span.", "6.2")
FURTHER_UP = Reason("The light is missing here too, so this span is not at fault.", "6.2")
CLEARED = Reason("The signal is good again.", "6")
ACTIVATED = Reason("The data link now carries traffic.", "6.4")
DEACTIVATED = Reason("The data link carries traffic no longer.", "6.5")
RECEIVED = Reason("The ChannelStatus has arrived.", "12.7.2")
NO_FINDING = Reason("The upstream node has not said where the fault is.", "6.2")
RECHECK = Reason("Light has returned here, so the node asks if the fault remains.", "12.7.3")
RESYNCHRONIZE = Reason("Contact was lost, so the status of the data links may be stale.", "8")
ON_REQUEST = Reason("The operator asked for the status of the data links.", "12.7.3")
RESPONSE = Reason("The neighbour asked for the status of the data links.", "12.7.4")


@dataclass(eq=False)
class Watch:
    """The two faults that a data link can have: one seen here, and one seen by the neighbour."""

    link: DataLink
    seen: Signal = Signal.OK
    alarm: str | None = None
    detected_at: float = 0.0
    # Our finding on the neighbour's fault, and when it may be made.
    finding: Signal | None = None
    decide_at: float = 0.0
    told: tuple[bool, Signal] | None = (False, Signal.OK)
    # The newest Message_Id for each value of the Direction bit.
    newest: dict[bool, int] = field(default_factory=dict)


class Faults:
    def __init__(self, bundle: Bundle) -> None:
        self._bundle, self._context = bundle, bundle.context
        self._watches = {own: Watch(link) for own, link in bundle.links.items()}
        # Entries that the neighbour has yet to acknowledge: an Interface_Id and a Direction bit.
        self._untold: dict[tuple[int, bool], Reason] = {}
        self._fresh = False
        self._status_id: int | None = None
        self._request_id: int | None = None

    @property
    def _in_use(self) -> bool:
        return self._bundle.settings.fault_management and self._bundle.far_manages_faults

    def alarms(self) -> Iterator[Row]:
        for own, watch in self._watches.items():
            if watch.alarm:
                row = {"local_id": own, "direction": "receive", "state": watch.alarm}
                yield row | {"signal": SIGNAL_NAMES[watch.seen]}
            if watch.finding and watch.finding is not Signal.OK:
                row = {"local_id": own, "direction": "transmit", "state": "localized"}
                yield row | {"signal": SIGNAL_NAMES[watch.finding]}

    def forget(self) -> None:
        """Contact is made anew, and the neighbour may have missed anything."""
        for own, watch in self._watches.items():
            watch.newest.clear()
            if watch.told != (False, Signal.OK) or (own, False) in self._untold:
                watch.told = None
            if watch.finding:
                self._tell(watch, True, _finding_reason(watch.finding))

    def review(self) -> None:
        for watch in self._watches.values():
            self._watch_receiver(watch)
            self._correlate(watch)
        if self._fresh and self._untold and self._bundle.courier.up and self._in_use:
            self._send_status()

    def _tell(self, watch: Watch, transmit: bool, reason: Reason) -> None:
        self._untold[watch.link.own.number, transmit], self._fresh = reason, True

    def _watch_receiver(self, watch: Watch) -> None:
        link, bundle = watch.link, self._bundle
        if link.signal is not watch.seen:
            if watch.seen is Signal.FAIL and not (watch.alarm == "suppressed" and link.enabled):
                self._relit(link)
            watch.seen, watch.alarm = link.signal, None
        if not link.remote:
            return
        if watch.seen is not Signal.OK and not watch.alarm:
            watch.alarm, watch.detected_at = "detected", self._context.now
            self._context.after(2 * bundle.settings.retransmit, self._chase_findings)
        alone = not (bundle.courier.up and self._in_use)
        if (
            watch.seen is Signal.FAIL
            and watch.alarm == "detected"
            and (alone or not link.allocated)
        ):
            link.go_down()
        if (status := (link.active_bit, link.signal)) != watch.told:
            reason = ACTIVATED if link.active_bit else DEACTIVATED
            if watch.told and watch.told[1] is not Signal.OK:
                reason = CLEARED
            watch.told = status
            self._tell(watch, False, reason if link.signal is Signal.OK else DETECTED)

    def _relit(self, link: DataLink) -> None:
        """A fibre that has been dark may have been moved, so it is tested before it is trusted."""
        if self._bundle.verifies:
            link.go_down()
            self._bundle.doubt([link])
        elif link.remote and not link.dark:
            link.transmit.sound = link.receive.sound = True

    def _chase_findings(self) -> None:
        settings = self._bundle.settings
        waiting = [watch for watch in self._watches.values() if watch.alarm == "detected"]
        for watch in waiting:
            overdue = self._context.now - watch.detected_at > round_length(settings)
            if overdue and watch.seen is Signal.FAIL:
                watch.link.go_down()
        if waiting and self._in_use:
            self._context.after(round_length(settings), self._chase_findings)
            self.request(NO_FINDING, [watch.link for watch in waiting])
        self._bundle.changed()

    def _correlate(self, watch: Watch) -> None:
        link = watch.link
        if link.far_signal is Signal.OK:
            watch.finding = None
        elif watch.finding is None and (wait := watch.decide_at - self._context.now) > 1e-9:
            self._context.after(min(wait, HOLD_OFF), self._bundle.changed)
        elif watch.finding is None:
            further_up = link.starved and link.far_signal is Signal.FAIL
            watch.finding = Signal.OK if further_up else link.far_signal
            self._tell(watch, True, _finding_reason(watch.finding))
            if watch.finding is Signal.FAIL:
                link.go_down()
        elif watch.finding is Signal.OK and not link.starved:
            # The neighbour's all-clear may be on its way, so it is asked before the span is blamed.
            self._context.after(HOLD_OFF, self._recheck)

    def _unexplained(self) -> list[Watch]:
        return [w for w in self._watches.values() if w.finding is Signal.OK and not w.link.starved]

    def _recheck(self) -> None:
        if not self._bundle.courier.awaits(self._request_id) and self._unexplained():
            self.request(RECHECK, [watch.link for watch in self._unexplained()])

    def _entry(self, own: int, transmit: bool) -> tuple[int, int]:
        watch = self._watches[own]
        signal = (watch.finding or Signal.OK) if transmit else watch.link.signal
        bits = (ACTIVE_BIT if watch.link.active_bit else 0) | (DIRECTION_BIT if transmit else 0)
        return own, bits | signal

    def _status(self, entries: list[tuple[int, bool]]) -> Object:
        items: list[tuple[int, ...]] = [self._entry(*entry) for entry in entries]
        return make_list("CHANNEL_STATUS", self._bundle.own.form, items)

    def _send_status(self) -> None:
        """One message holds all that is unacknowledged, so it replaces the one before."""
        bundle, self._fresh = self._bundle, False
        bundle.courier.withdraw(self._status_id)
        self._untold = {
            (own, transmit): reason
            for (own, transmit), reason in self._untold.items()
            if not transmit or self._watches[own].finding
        }
        if self._untold:
            objects = bundle.local_link_id(), self._status(list(self._untold))
            reason = list(self._untold.values())[-1]
            self._status_id = bundle.courier.send(Type.ChannelStatus, reason, self._acked, *objects)

    def _acked(self, ack: Message | None) -> None:
        if ack:
            self._untold.clear()
        else:
            self._context.after(self._bundle.settings.retransmit, self.send_again)

    def send_again(self) -> None:
        self._fresh = True
        self._bundle.changed()

    def _entries(self, message: Message) -> Iterator[tuple[Watch, int]]:
        for status in message.all("CHANNEL_STATUS"):
            # Sections 12.7.1 and 13.13 each have a way to name the whole TE link.
            for number, word in status.items() or [(0, Signal.FAIL)]:
                link = self._bundle.by_remote.get(status.id(number))
                if word % DIRECTION_BIT not in SIGNAL_NAMES:
                    self._bundle.discard(
                        "unknown-status", f"Channel_Status is {word % DIRECTION_BIT}"
                    )
                elif number == 0:
                    for link in self._bundle.mapped():
                        yield (
                            self._watches[link.own.number],
                            word | ACTIVE_BIT * link.allocated_there,
                        )
                elif link:
                    yield self._watches[link.own.number], word

    def receive_status(self, request: Request) -> None:
        message_id = request.message.number("MESSAGE_ID")
        entries = list(self._entries(request.message))
        late = 0
        for watch, word in entries:
            newest = watch.newest.get(transmit := bool(word & DIRECTION_BIT))
            if newest is not None and is_older(message_id, newest):
                late += 1
            elif newest != message_id:
                watch.newest[transmit] = message_id
                self._apply(watch, word)
        if entries and late == len(entries):
            self._bundle.discard("out-of-order", f"ChannelStatus {message_id} is outdated")
        else:
            request.answer(Type.ChannelStatusAck, RECEIVED)

    def _apply(self, watch: Watch, word: int) -> None:
        link, signal = watch.link, Signal(word % DIRECTION_BIT)
        link.allocated_there = bool(word & ACTIVE_BIT)
        if link.allocated_here is None and watch.told:  # An echo is no news.
            watch.told = link.allocated_there, watch.told[1]
        if not self._bundle.settings.fault_management:
            return
        if not word & DIRECTION_BIT:
            was, link.far_signal = link.far_signal, signal
            if signal is not was:
                if was is Signal.FAIL and not link.enabled:
                    self._relit(link)
                watch.finding, watch.decide_at = None, self._context.now + HOLD_OFF
            elif watch.finding:
                self._tell(watch, True, _finding_reason(watch.finding))
        elif not watch.alarm:
            if signal is not Signal.OK:  # The neighbour believes in a fault that is over.
                self._tell(watch, False, CLEARED)
        elif signal is Signal.OK:
            watch.alarm = "suppressed"
        else:
            watch.alarm = "localized"
            if signal is watch.seen is Signal.FAIL:
                link.go_down()

    def request(self, reason: Reason, links: list[DataLink] | None = None) -> None:
        bundle = self._bundle
        if not bundle.courier.up or not (self._in_use or reason is ON_REQUEST):
            return
        before = {own: dict(watch.newest) for own, watch in self._watches.items()}
        unexplained = self._unexplained()

        def answered(response: Message | None) -> None:
            if response is None:
                return self.request(reason, links) if reason is RESYNCHRONIZE else None
            for watch, word in self._entries(response):
                # A ChannelStatus that came meanwhile may be newer than the response.
                if watch.newest == before[watch.link.own.number]:
                    if watch in unexplained and not word & DIRECTION_BIT:
                        watch.finding = None
                    self._apply(watch, word)
            return None

        objects = [bundle.local_link_id()]
        if links:
            named: list[tuple[int, ...]] = [(link.own.number,) for link in links]
            objects.append(make_list("CHANNEL_STATUS_REQUEST", bundle.own.form, named))
        bundle.courier.withdraw(self._request_id)
        self._request_id = bundle.courier.send(
            Type.ChannelStatusRequest, reason, answered, *objects
        )

    def receive_request(self, request: Request) -> None:
        bundle = self._bundle
        asked = [
            bundle.by_remote.get(found.id(number)) or bundle.own_link(found.id(number))
            for found in request.message.all("CHANNEL_STATUS_REQUEST")
            for (number,) in found.items()
        ]
        ids = list(dict.fromkeys(link.own.number for link in asked if link)) or list(bundle.links)
        entries = [(own, False) for own in ids]
        entries += [(own, True) for own in ids if self._watches[own].finding]
        request.answer(Type.ChannelStatusResponse, RESPONSE, self._status(entries))


def _finding_reason(finding: Signal) -> Reason:
    return FURTHER_UP if finding is Signal.OK else LOCALIZED
