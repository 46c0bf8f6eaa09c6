"""Connects LMP to the control channels, and through the bridge to the data links."""

import math
from functools import partial
from typing import Any

from nodes.agent import packets
from nodes.agent.control_messages import Command, Light, Order, Provision, SendByHand
from nodes.agent.optics import Finding, Managed, Spectrum
from nodes.agent.sockets import Send, Udp, Word
from nodes.agent.switch import Switch
from nodes.lmp import codec, commands, outputs
from nodes.lmp.machines import SHUT, ChannelState, TeState
from nodes.lmp.node import LmpNode
from nodes.lmp.outputs import AlarmReport, AlarmState, Endpoint
from nodes.lmp.settings import ENCODING_TYPES, SWITCHING_TYPES, Channel, LmpConfig, Signal
from nodes.protocol import AT_ONCE, Driver
from nodes.reports import Notice, Transition
from switches import pipeline
from switches.headers import ALL_SYSTEMS, ALL_SYSTEMS_MAC, LMP_PORT, UDP, UDP_HEADER, mac_bytes

# By whether the channel runs over IPv6.
MULTICAST = {False: ("224.0.0.1", LMP_PORT), True: ("ff02::1", LMP_PORT)}
# A Hello with no flag, and with a TxSeqNum that is not its sender's first, needs no answer.
ROUTINE_HELLO = Word(0, 0x10000004), Word(20, 1, equal=False)
# How long a data link still counts as starved when its dark lightpaths have been torn down. The
# neighbour's report of them may be on its way, and must not have a sound span blamed.
STILL_STARVED = 1.0
SWITCHING_NAMES = {number: name for name, number in SWITCHING_TYPES.items()}
ENCODING_NAMES = {number: name for name, number in ENCODING_TYPES.items()}


def frame_of_test(mac: str, node_id: int, message: bytes) -> bytes:
    udp = packets.udp_datagram(node_id, ALL_SYSTEMS, LMP_PORT, LMP_PORT, message)
    macs = ALL_SYSTEMS_MAC + mac_bytes(mac)
    return packets.link_local_frame(macs, node_id, ALL_SYSTEMS, UDP, udp)


class LmpDriver(Driver):
    """Owns the LMP node, and the latest report on each of its channels, TE links and data links."""

    def __init__(self, switch: Switch) -> None:
        super().__init__(switch)
        config = self._config = switch.config
        self._bridge, self._journal, self._optics = switch.bridge, switch.journal, switch.optics
        own = config.of(LmpConfig)
        self._channels = {channel.cc_id: channel for channel in own.channels}
        self._fibres = {fibre.interface_id: fibre for fibre in config.fibres}
        self._by_ofport = {fibre.ofport: fibre for fibre in config.fibres}
        self._managed = {port for te_link in own.te_links for port in te_link.interface_ids}
        # They have no agent to log what they send.
        hosts = {fibre.peer for fibre in config.fibres if fibre.foreign}
        self._to_hosts = {c.cc_id: c for c in own.channels if c.peer in hosts}
        self._in_band = {c.in_band: c for c in own.channels if c.in_band is not None}
        # The three kinds of id share one space.
        self._peers = {n: part.peer for n, part in (self._channels | self._fibres).items()}
        self._peers |= {te.link_id: self._peers[te.cc_ids[0]] for te in own.te_links}
        self._unsent: list[Send] = []
        self._te_links = {te_link.link_id: te_link for te_link in own.te_links}
        self._spectra: dict[int, Spectrum] = {}
        self.node = LmpNode(config.node_id, own.te_links, switch.restarted, None)
        self._reports = commands.LmpStatus({}, {}, {})
        # The CC_Ids of the channels that have been started. The others hear nothing.
        self._started: set[int] = set()
        # By device, and by whether it is for IPv6.
        self._sockets: dict[tuple[str, bool], Udp] = {}
        for channel in own.channels:
            self._listen(channel)
        self.listens = list(self._sockets.values())
        switch.tunnels.guard("LMP", codec.message_name)
        # On the fibre of an in-band channel, Tests come by way of the router.
        tested = (f for n, f in self._fibres.items() if n in self._managed - self._in_band.keys())
        self._bridge.wire(pipeline.listen_for_tests(fibre.ofport) for fibre in tested)
        self._bridge.on_frame = self._receive_test
        # By key, the data link of each failure that has been localized.
        self._localized: dict[str, int] = {}
        self._newly_signalled = False
        # The data links that are starved, and until when those count that have been emptied since.
        self._starved: set[int] = set()
        self._emptied: dict[int, float] = {}
        self._optics.managed, self._optics.on_signalled = self._for_signalling, self._hear_signalled
        for report in self.node.reports():
            self._carry_out(report)

    def _listen(self, channel: Channel) -> None:
        """Channels on one device share its sockets, which go by the first one's CC_Id."""
        device, ipv6, in_band = channel.device, channel.ipv6, channel.in_band is not None
        if (device, ipv6) in self._sockets:
            return
        udp = partial(Udp, device, LMP_PORT, partial(self._receive, channel.cc_id), ttl=channel.ttl)
        self._sockets[device, ipv6] = udp(
            ipv6=ipv6,
            address=channel.address,
            tunnel=next((t for t in self._config.tunnels if channel.cc_id in t.cc_ids), None),
            can_wait=() if in_band else ROUTINE_HELLO,
        )
        if in_band:  # A student's program may use either.
            self._sockets[device, not ipv6] = udp(ipv6=not ipv6, optional=True)

    def node_for_update(self) -> LmpNode:
        """The node, for a call after which the next step must drain it."""
        self.deadline = AT_ONCE
        return self.node

    def start(self, now: float) -> None:
        if self.switch.restarted:
            self.do(commands.StartChannels({*self._channels}), now)

    def order(self, order: Order, now: float) -> None:
        if isinstance(order, Provision):
            self.node_for_update().set_allocated(self._optics.allocated(), now)
        if isinstance(order, Provision | Light):
            self._see_light(now)

    def _hear_signalled(self) -> None:
        self._newly_signalled, self.deadline = True, AT_ONCE

    def _for_signalling(self) -> tuple[set[int], dict[int, Managed]]:
        """A Degraded TE link takes nothing new (RFC 4204, 3.2.4)."""
        channels, te_links, data_links = self._reports
        faulty, links = set(self._localized.values()), {}
        for own, each in data_links.items():
            far = each.remote_id if isinstance(each.remote_id, int) else None
            up = te_links[each.link_id].state is TeState.UP and each.state.is_up
            links[own] = Managed(far, up and each.transmit.is_up, own in faulty)
        return {n for n, each in channels.items() if each.state is ChannelState.UP}, links

    def do(self, command: Command[Any], now: float) -> None:
        node = self.node_for_update()
        match command:
            case commands.StartChannels(cc_ids):
                self._started |= cc_ids
                self.changed = True
                node.start(now, cc_ids)
            case SendByHand(_, cc_id, name, fields):
                node.send(cc_id, name, fields, now)
            case commands.Verify(link_id):
                node.verify(link_id, now)
            case commands.RequestStatus(link_id):
                node.request_status(link_id, now)
            case commands.ChannelDown(cc_id):
                node.channel_down(cc_id, now)
            case commands.ChannelUp(cc_id):
                node.channel_up(cc_id, now)
            case commands.SetHellos(cc_id, hello, dead):
                node.reconfigure(cc_id, hello, dead, now)

    def status(self) -> commands.LmpStatus:
        channels, te_links, data_links = self._reports
        return commands.LmpStatus(dict(channels), dict(te_links), dict(data_links))

    def discards(self) -> dict[str, int]:
        return self.node.discards() | self.switch.tunnels.discards()

    def _receive(self, cc_id: int, source: Endpoint, payload: bytes, now: float) -> None:
        """A datagram for LMP's port. `cc_id` is any channel on the device that it came by."""
        if cc_id not in self._started:
            return
        if channel := self._to_hosts.get(cc_id):
            name = codec.message_name(payload) or "damaged"
            fibre = channel.in_band if name == "Test" else None
            stream = (name, channel.peer) if name in ("Hello", "damaged") else None
            wire = "control" if fibre is None else "data"
            self._journal.message("LMP", name, channel.peer, wire, payload, None, stream)
            if fibre is not None:
                self.node_for_update().receive_test(fibre, payload, now)
                return
        self.node_for_update().receive(cc_id, source, payload, now)

    def _receive_test(self, ofport: int, frame: bytes, now: float) -> None:
        datagram = packets.read_datagram(frame)
        if datagram and self._started and ofport in self._by_ofport:
            fibre, payload = self._by_ofport[ofport], datagram.payload[UDP_HEADER:]
            if fibre.foreign:
                name = codec.message_name(payload) or "damaged"
                stream = None if name == "Test" else (name, fibre.peer)
                self._journal.message("LMP", name, fibre.peer, "data", payload, None, stream)
            self.node_for_update().receive_test(fibre.interface_id, payload, now)

    def _signal(self, interface_id: int) -> Signal:
        if self._optics.has_failed(interface_id):
            return Signal.FAIL
        return Signal.DEGRADE if interface_id in self._optics.light.degraded else Signal.OK

    def _see_light(self, now: float) -> None:
        node, optics = self.node_for_update(), self._optics
        emptied = self._emptied | dict.fromkeys(self._starved, now + STILL_STARVED)
        self._starved, carried = optics.starved(), optics.provision.wavelengths
        self._emptied = {n: end for n, end in emptied.items() if end > now and n not in carried}
        signals = {own: self._signal(own) for own in self._managed}
        node.set_light(signals, self._starved | self._emptied.keys(), now)
        node.set_carrier(optics.light.no_carrier, now)
        for own, fibre in self._fibres.items():
            if own not in self._managed:  # Without LMP, nobody can localize a fault.
                alarm = AlarmReport(0, own, False, AlarmState.DETECTED, signal := self._signal(own))
                self._keep_alarm(f"port {own}", fibre.peer, None if signal is Signal.OK else alarm)
        before = self._spectra
        self._spectra = {own: optics.spectrum(own) for own in optics.provision.wavelengths}
        for own in sorted(before | self._spectra):
            if before.get(own) != self._spectra.get(own):
                self._note_wavelengths(own, self._spectra.get(own, Spectrum()))

    def _note_wavelengths(self, own: int, spectrum: Spectrum) -> None:
        """A partly dark fibre is sound, so its fault lies further up, and LMP need not ask."""
        report = self._reports.data_links[own]
        self._keep(report, lit=list(spectrum.lit), dark=list(spectrum.dark))
        alarm = AlarmReport(report.link_id, own, False, AlarmState.SUPPRESSED, Signal.FAIL)
        partly = alarm if spectrum.lit and spectrum.dark else None
        self._keep_alarm(f"{own} wavelengths", self._peers[own], partly, spectrum.dark)

    def step(self, now: float) -> list[Send]:
        self._unsent = []
        if self._newly_signalled or (self._emptied and now >= min(self._emptied.values())):
            self._newly_signalled = False
            self.order(self._optics.provision, now)
        self.node.tick(now)
        for output in self.node.drain():
            if type(output) is outputs.Send:  # Nearly all are, and `match` is slow.
                channel, payload = self._channels[output.cc_id], output.payload
                said = output.name, channel.peer, "control", payload, output.reason
                self._journal.message("LMP", *said, output.cc_id if output.keepalive else None)
                self._queue(channel, output.dst, payload)
            else:
                self._carry_out(output)
        if self.changed and self._started and self._config.tunnels:
            states = {cc_id: report.state for cc_id, report in self._reports.channels.items()}
            up = {cc_id for cc_id, state in states.items() if state is ChannelState.UP}
            shut = {cc_id for cc_id, state in states.items() if state in SHUT}
            self.switch.tunnels.see_channels(up, shut, now)
        self.deadline = self.node.next_deadline() or math.inf
        if self._emptied:
            self.deadline = min(self.deadline, *self._emptied.values())
        return self._unsent

    def _queue(self, channel: Channel, dst: Endpoint | None, payload: bytes) -> None:
        dst = dst or MULTICAST[channel.ipv6]
        self._unsent.append(Send(self._sockets[channel.device, ":" in dst[0]], payload, dst))

    def _carry_out(self, output: outputs.Output) -> None:
        match output:
            case outputs.SendTest(interface_id, payload, reason):
                fibre = self._fibres[interface_id]
                self._journal.message("LMP", "Test", fibre.peer, "data", payload, reason)
                if interface_id in self._in_band:
                    self._queue(self._in_band[interface_id], None, payload)
                else:
                    frame = frame_of_test(fibre.mac, self._config.node_id, payload)
                    self._bridge.send(fibre.ofport, frame)
            case outputs.ChannelReport():
                self._reports.channels[output.cc_id] = output
                channel = self._channels[output.cc_id]
                self._keep(
                    output,
                    interface=channel.device,
                    unicast=channel.peer_address is not None,
                    address=channel.address,
                    peer_address=channel.peer_address or output.address,
                    ttl=channel.ttl,
                )
            case outputs.TeLinkReport():
                self._reports.te_links[output.link_id] = output
                spec = self._te_links[output.link_id]
                self._keep(
                    output,
                    switching=SWITCHING_NAMES[spec.switching_type],
                    encoding=ENCODING_NAMES[spec.encoding_type],
                    component=spec.component,
                )
            case outputs.DataLinkReport():
                self._reports.data_links[output.local_id] = output
                finding = Finding(output.state.is_up, output.remote_id)
                self._optics.findings[output.local_id] = finding
                spectrum = self._spectra.get(output.local_id, Spectrum())
                self._keep(output, lit=list(spectrum.lit), dark=list(spectrum.dark))
            case AlarmReport():
                self._localized.pop(output.key, None)
                if output.state is AlarmState.LOCALIZED and output.signal is Signal.FAIL:
                    self._localized[output.key] = output.local_id
                self._optics.on_managed()
                self._keep_alarm(output.key, self._peers[output.link_id], output)
            case outputs.AlarmCleared():
                self._localized.pop(output.key, None)
                self._optics.on_managed()
                self._journal.keep("alarms", output.key, None)
            case Transition():
                self._journal.transition(output, self._peers[output.subject])
            case Notice():
                self._journal.notice(output, self._peers.get(output.subject or 0))

    def _keep(self, report: outputs.Report, **more: object) -> None:
        """`more` are the columns that the node does not report, such as what is configured."""
        self.changed = True
        self._optics.on_managed()
        row = {"peer": self._peers[report.link_id], **report.row(), **more}
        self._journal.keep(report.table, report.key, row)

    def _keep_alarm(
        self, key: str, peer: str, alarm: AlarmReport | None, wavelengths: tuple[int, ...] = ()
    ) -> None:
        """With no wavelengths, it is about the whole fibre."""
        ends = (self._config.name, peer) if alarm and alarm.transmit else (peer, self._config.name)
        place = {"from": ends[0], "to": ends[1], "wavelengths": list(wavelengths)}
        row = place | alarm.row() if alarm else None
        self._journal.keep("alarms", key, row)
