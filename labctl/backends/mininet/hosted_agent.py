"""An agent in a real lab: its sockets and its clock."""

import math
import secrets
import socket
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import monotonic, time, time_ns

from labctl.backends import log_file
from labctl.backends.mininet import sockets
from labctl.backends.mininet.bridge_waker import BridgeWaker
from labctl.backends.mininet.ipsec import Ipsec
from labctl.backends.mininet.loop import Loop, Stream
from labctl.backends.mininet.quiet_bridges import CollectingFirst
from labctl.backends.mininet.routine_hellos import HelloSocket, RoutineHellos, boot_time
from labctl.lab_folder import AGENTS, EVENTS, SWITCHES
from nodes.agent.agent import Agent, Outputs
from nodes.agent.config import AgentConfig, Channel
from nodes.agent.messages import Call, Order
from nodes.lmp.outputs import Endpoint
from switches.requests import Attach, Connected, Reply

# How much is read from one socket before the timers get their turn.
DATAGRAMS, FRAMES = 32, 64


class HostedAgent:
    """Make it in its switch's network, with the lab's folder as the working folder.

    Call `step` after `hear`, after `loop` has read anything, and at the time that it returns.
    That time leaves out the `hellos` that its node has lent.
    """

    def __init__(
        self, config: AgentConfig, restarted: bool, quiet_bridge: bool, loop: Loop, lab: Stream
    ) -> None:
        self._loop, self._lab = loop, lab
        self._collecting = CollectingFirst() if quiet_bridge else None
        self._waker = BridgeWaker(Path(SWITCHES, config.name))
        self._datapath_id = config.datapath_id
        # Cookies grow with the clock, so an earlier agent's are never mistaken for ours.
        agent = Agent(config, restarted, secrets.randbits, time_ns() // 1000, monotonic())
        self._agent = agent
        self._connect()

        self._channels: dict[tuple[int, bool], socket.socket] = {}
        hellos: dict[int, HelloSocket] = {}
        self._ipsec = Ipsec(config, agent.tunnels, loop, agent.lmp.receive)
        # Channels on one device share its sockets, which go by the first one's CC_Id.
        first = {channel.device: channel.cc_id for channel in reversed(config.channels)}
        self._sharing = {channel.cc_id: first[channel.device] for channel in config.channels}
        for channel in config.channels:
            if channel.cc_id in self._ipsec.protects or channel.cc_id != first[channel.device]:
                continue
            self._listen(channel, channel.ipv6)
            if channel.in_band is None:
                receiver = sockets.hello_socket(channel.device, channel.ipv6)
                sender = self._channels[channel.cc_id, channel.ipv6]
                hellos[channel.cc_id] = HelloSocket(receiver, sender)
            else:
                with suppress(OSError):  # The kernel may lack IPv6.
                    self._listen(channel, not channel.ipv6)

        self.hellos = RoutineHellos(agent.lmp, hellos)
        self._may_lend = len(hellos) == len(config.channels)

        self._claim = sockets.claim_ifmp()
        self._ports: dict[int, socket.socket] = {}
        for port in config.ports:
            number, headers = port.port.number, sockets.ip_frames(port.device, sockets.UNCOUNTED)
            loop.watch(headers, partial(self._classify, number, headers), rank=3)
            if port.port.speaks:
                self._ports[number] = sockets.ip_frames(port.device, sockets.IFMP_ONLY)
                loop.watch(self._ports[number], partial(self._receive_ifmp, number), rank=2)

    def _connect(self) -> None:
        # The supervisor keeps the socket listening, so this succeeds while the controller is away.
        sock = socket.socket(socket.AF_UNIX)
        sock.connect(AGENTS)
        self._bridge = Stream(self._loop, sock, self._hear_bridge, self._reconnect)
        self._bridge.send(Attach(self._datapath_id))

    def _hear_bridge(self, reply: Reply) -> None:
        now = monotonic()
        if isinstance(reply, Connected):
            self._waker.hear(reply.up, now)
        self._agent.from_bridge(reply, now)

    def _reconnect(self) -> None:
        self._agent.from_bridge(Connected(False), monotonic())
        self._connect()

    def _listen(self, channel: Channel, ipv6: bool) -> None:
        sock = sockets.lmp_socket(channel.device, ipv6, channel.ttl)
        self._channels[channel.cc_id, ipv6] = sock
        self._loop.watch(sock, partial(self._receive_lmp, channel.cc_id, sock), rank=1)

    def _receive_lmp(self, cc_id: int, sock: socket.socket) -> None:
        now = monotonic()
        self.hellos.read(cc_id, now)
        with suppress(OSError):
            for _ in range(DATAGRAMS):
                payload, source = sock.recvfrom(65535)
                self._agent.lmp.receive(cc_id, source[:2], payload, now)

    def _classify(self, port: int, sock: socket.socket) -> None:
        now = monotonic()
        with suppress(OSError):
            for _ in range(FRAMES):
                self._agent.ifmp.classify(port, sock.recv(128), now)

    def _receive_ifmp(self, port: int) -> None:
        now = monotonic()
        with suppress(OSError):
            for _ in range(FRAMES):
                self._agent.ifmp.receive(port, self._ports[port].recv(2048), now)

    def _send_lmp(self, cc_id: int, dst: Endpoint, payload: bytes) -> None:
        with suppress(OSError):
            self._channels[cc_id, ":" in dst[0]].sendto(payload, dst)

    def _carry_out(self, outputs: Outputs, now: float) -> None:
        batch = outputs.to_bridge
        if batch := self._collecting.requests(batch, now) if self._collecting else batch:
            self._bridge.send(batch)
        if outputs.to_log:
            log_file.append(EVENTS, log_file.stamped(outputs.to_log, time()))
        for cc_id, dst, payload in outputs.datagrams:
            if cc_id in self._ipsec.protects:
                self._ipsec.send(cc_id, payload)
                continue
            self._send_lmp(self._sharing[cc_id], dst, payload)
        for port, frame in outputs.frames:
            with suppress(OSError):
                self._ports[port].send(frame)
        for message in outputs.to_lab:
            self._lab.send(message)

    def hear(self, message: Order | Call) -> None:
        self._agent.from_lab(message, monotonic())

    def step(self, now: float) -> float:
        agent = self._agent
        if (routine := agent.lmp.routine) and now >= routine.due_at:
            self.hellos.exchange(routine, now, boot_time())
        if now >= agent.lmp.deadline:
            self.hellos.read_all(now)
        if now >= self._ipsec.deadline:
            self._ipsec.tick(now)
        if now >= self._waker.deadline:
            self._waker.wake(now)
        self._carry_out(agent.step(now), now)
        if self._may_lend:
            agent.lmp.lend_hellos()
        collected = self._collecting.deadline if self._collecting else math.inf
        return min(agent.deadline, self._ipsec.deadline, self._waker.deadline, collected)

    def close(self) -> None:
        """The sockets that its loop does not watch."""
        self._claim.close()
        self.hellos.close()
