"""Runs the RSVP-TE node that signals lightpaths, over LMP's control channels (RFC 3473, 10.2)."""

import math
from collections import defaultdict
from collections.abc import Callable
from functools import partial

from nodes.agent import sockets
from nodes.agent.control_messages import Light, Order, SendByHand
from nodes.agent.optics import Managed
from nodes.agent.packets import read_datagram
from nodes.discards import Discard
from nodes.errors import DecodeError, RequestError
from nodes.protocol import AT_ONCE, Driver
from nodes.reports import Notice, Reason
from nodes.rsvp import codec, errors, objects, transport
from nodes.rsvp.codec import Message, Type
from nodes.rsvp.compose import compose, type_named
from nodes.rsvp.errors import RefusalError
from nodes.rsvp.neighbours import Neighbour
from nodes.rsvp.node import RsvpNode
from nodes.rsvp.optical.head_end import LightpathHead
from nodes.rsvp.optical.plane import WavelengthPlane
from nodes.rsvp.optical.settings import (
    Channel,
    ConfigureOptical,
    FreeWavelengths,
    Lightpaths,
    OpticalStatus,
)
from nodes.rsvp.plane import BY_HAND, Send
from switches.headers import AS_IPV4, RSVP, mac_bytes

RESUMING = Reason("The control channel is back, so all state is refreshed.", "RFC 3473, 9")
# How long the neighbour is given to do the same.
RESUMING_TAKES = 2.0
# No refresh repeats these, so they wait for a control channel. Only the latest so many do.
SENT_ONCE, MOST_KEPT = (Type.PathTear, Type.ResvTear, Type.PathErr), 4096


class Optical:
    """Owns the node, a socket on each control wire, and what waits for a channel to come back.

    Each data link is one of the node's neighbours, and all that it knows of them comes from LMP.
    """

    def __init__(self, driver: Driver, config: ConfigureOptical, now: float) -> None:
        self._driver, switch = driver, driver.switch
        self._switch, self._optics, self._journal = switch, switch.optics, switch.journal
        plane = self._plane = WavelengthPlane(config, switch.optics.is_dark)
        node = self.node = plane.node = RsvpNode(
            switch.config.node_id, config.rsvp, plane, switch.random_bits, switch.restarted
        )
        self._head = node.head = LightpathHead(node, config, plane)
        # A Hello names no data link, so they all have one instance.
        node.greetings.instance = switch.random_bits(32) or 1
        self._links: dict[int, list[Neighbour]] = defaultdict(list)
        for neighbour in node.neighbours.values():
            self._links[neighbour.interface.link.target].append(neighbour)
        self._sockets = {
            each: sockets.Frames(each.cc_ids[0], RSVP, partial(self._receive, each), each.device)
            for each in config.channels
        }
        self._unsent: list[sockets.Output] = [*map(sockets.Listen, self._sockets.values())]
        # By the neighbour's Node_Id: a channel that is Up, and what waits for one.
        self._channels: dict[int, Channel] = {}
        self._kept: dict[int, list[Send]] = defaultdict(list)
        # The data links that failed under a lightpath.
        self._failed: set[int] = set()
        self.status: OpticalStatus | None = None
        self._optics.on_managed = self._hear_lmp
        self._hear_lmp()

    def _wake(self, now: float) -> None:
        self._driver.deadline, self.node.timers.now = AT_ONCE, now

    def order(self, order: Order, now: float) -> None:
        if isinstance(order, FreeWavelengths):
            self._wake(now)
            self.node.learn(order.links)
        elif isinstance(order, Lightpaths):
            self._wake(now)
            self._head.configure(order.specs)
        elif isinstance(order, Light):
            self._wake(now)
            self._wire()  # At once, or what runs on a protected lightpath would see it dark.
            self._plane.changed = True

    def _wire(self) -> None:
        self._plane.changed, carried = False, self._plane.carried()
        carried.failed = set(self._failed)
        self._optics.set_signalled(carried)

    # LMP

    def _hear_lmp(self) -> None:
        self._driver.deadline, self._lmp_has_news = AT_ONCE, True

    def _see_links(self) -> None:
        node, before = self.node, self._channels
        up, links = self._optics.managed()
        self._channels = {c.peer: c for c in reversed(self._sockets) if not up.isdisjoint(c.cc_ids)}
        used = {each.port for held in self._plane.held.values() for each in held if each}
        far_ends = {
            port: objects.unnumbered(neighbour.interface.link.target, far)
            for port, neighbour in node.neighbours.items()
            if (far := links[port].remote_id)
        }
        found = set(far_ends.values())
        for port, neighbour in node.neighbours.items():
            # It keeps its last far end, unless that has been found on another data link.
            last = 0 if neighbour.remote in found else neighbour.remote
            self._see_link(neighbour, links[port], far_ends.get(port, last), port in used)
        for peer in sorted(self._channels.keys() - before.keys()):
            for send in self._kept.pop(peer, ()):
                node.outbox.put(send)
            for lsp in node.lsps():
                if lsp.port and node.neighbours[lsp.port] in self._links[peer]:
                    node.paths.ask(lsp, RESUMING)
                if any(each.hop.values[0] == peer for each in lsp.upstreams.values()):
                    node.resvs.tell(lsp, RESUMING)

    def _see_link(self, neighbour: Neighbour, link: Managed, remote: int, used: bool) -> None:
        """One that is dark keeps its lightpaths, unless LMP finds that the fault is its own."""
        node, peer = self.node, neighbour.interface.link.target
        if remote != neighbour.remote:
            node.greetings.set_lit(neighbour, False)
            neighbour.amend(remote=remote)
        failed = self._failed.copy()
        if link.faulty and used:
            self._failed.add(neighbour.port)
        elif link.ready and not link.faulty:
            self._failed.discard(neighbour.port)
        self._plane.changed |= failed != self._failed
        was_closed, neighbour.closed = neighbour.closed, not link.ready
        soon = min(neighbour.silent_until, node.now + RESUMING_TAKES)
        neighbour.silent_until = soon if peer in self._channels else math.inf
        node.greetings.set_lit(
            neighbour, bool(remote) and not link.faulty and (link.ready or (used and neighbour.lit))
        )
        if was_closed and link.ready:
            self._head.hear_topology(True)

    # The control channels

    def _about(self, peer: int, message: Message) -> list[Neighbour]:
        """The data links that a message is about (RFC 3477, 4.1)."""
        links = self._links[peer]
        if hop := message.get("RSVP_HOP"):
            at, ours = objects.address_of(hop), message.type is not Type.Path
            return [k for k in links if at == k.remote or (ours and at == k.local)]
        if template := message.get("SENDER_TEMPLATE"):
            return [k for k in links if self.node.sent_as(message["SESSION"], template, k)]
        return links if message.type is Type.Hello else []

    def _first(self, channel: Channel) -> Neighbour:
        """The data link that stands for a neighbour, where a message names none."""
        return max(self._links[channel.peer], key=lambda link: link.up)

    def _receive(self, channel: Channel, frame: bytes, now: float) -> None:
        self._wake(now)
        node, first = self.node, self._first(channel)
        if not (datagram := read_datagram(frame)):
            node.outbox.count(Discard.BAD_IP_HEADER)
            return
        if (datagram.src, datagram.dst) != (channel.peer_address, channel.address):
            return
        if first.interface.foreign:  # It has no agent to log what it sends.
            name, data = codec.message_name(datagram.payload), datagram.payload
            peer, stream = node.topology.name(channel.peer), (channel.peer, data[8:24], name)
            self._journal.message("RSVP", name or "damaged", peer, "control", data, None, stream)
        try:
            message = codec.decode(datagram.payload)
        except DecodeError as error:
            node.discard(error.cause, str(error), first)
            return
        about = self._about(channel.peer, message) if not message.refused() else [first]
        if not about and message.type is Type.Path:  # RFC 3477, 4.1
            at = objects.address_of(message["RSVP_HOP"])
            node.paths.refuse(first, message, RefusalError(errors.UNKNOWN_INTERFACE, at))
        elif not about and message.type is Type.Resv:
            node.resvs.refuse(first, message, errors.UNKNOWN_INTERFACE)
        for neighbour in about:
            node.receive(neighbour.port, datagram.payload)

    def _send(self, send: Send, sent: set[tuple[int, bytes]]) -> None:
        node, kind = self.node, send.message.type
        peer = node.neighbours[send.port or 0].interface.link.target
        if not (channel := self._channels.get(peer)):
            if kind in SENT_ONCE:
                self._kept[peer] = [*self._kept[peer][-MOST_KEPT:], send]
            return
        payload = codec.encode(send.message, codec.SEND_TTL)
        if kind is not Type.Hello or (peer, payload) not in sent:
            sent.add((peer, payload))
            self._transmit(channel, kind, payload, send.reason, send.refresh)

    def send_by_hand(self, command: SendByHand, now: float) -> None:
        self._wake(now)
        if not (channel := next((c for c in self._sockets if command.subject in c.cc_ids), None)):
            raise RequestError("RSVP does not run on a control channel with IPsec or IPv6.")
        link, kind = self._first(channel), type_named(command.name)
        # A data link is named as the sender of the Path knows it.
        at = link.remote if kind in (Type.Resv, Type.ResvTear) else link.local
        hop = {"address": self.node.id, "router_id": at >> 32}
        known = {
            "send_ttl": codec.SEND_TTL,
            "rsvp_hop": hop | {"interface_id": objects.interface_id(at)},
            "label_request": {"encoding": objects.LAMBDA},
            "label": {"c_type": objects.GENERALIZED_LABEL.c_type},
        }
        self._transmit(channel, kind, compose(command.name, command.fields, known), BY_HAND)

    def _transmit(
        self, channel: Channel, kind: Type, payload: bytes, reason: Reason, refresh: bool = False
    ) -> None:
        stream = (channel.peer, kind.name) if refresh else None
        name = self.node.topology.name(channel.peer)
        self._journal.message("RSVP", kind.name, name, "control", payload, reason, stream)
        envelope = transport.Envelope(channel.address, channel.peer_address, codec.SEND_TTL)
        start = mac_bytes(channel.next_mac) + mac_bytes(channel.mac) + AS_IPV4
        frame = start + transport.packet(envelope, payload)
        self._unsent.append(sockets.Send(self._sockets[channel], frame))

    def _done(self, waiting: list[Callable[[], None]], now: float) -> None:
        self._wake(now)
        for then in waiting:
            then()

    def step(self, now: float) -> tuple[list[sockets.Output], float]:
        """What is to be sent, and its next deadline."""
        node, plane, sent = self.node, self._plane, set[tuple[int, bytes]]()
        node.timers.now = now
        if self._lmp_has_news:
            self._lmp_has_news = False
            self._see_links()
        node.tick()
        if rewired := plane.changed:
            self._wire()
        for output in node.outbox.drain():
            if isinstance(output, Send):
                self._send(output, sent)
            elif isinstance(output, Notice):
                peer = node.neighbours[output.subject or 0].interface.link.target
                self._journal.notice(output, node.topology.name(peer))
        # The agent wires after a step, and the barrier must follow that.
        if plane.waiting and not rewired:
            self._switch.bridge.barrier(partial(self._done, plane.waiting))
            plane.waiting = []
        self._report()
        deadline = AT_ONCE if plane.waiting else node.next_deadline()
        unsent, self._unsent = self._unsent, []
        return unsent, math.inf if deadline is None else deadline

    def _report(self) -> None:
        node, head = self.node, self._head
        node.changed_links, node.changed_lsps, node.changed_tunnels = {}, {}, {}
        status = OpticalStatus(
            tuple(node.own_links()),
            any(each.lit and not each.up for each in node.neighbours.values()),
            self._optics.signalled,
            {name: head.row(tunnel) for name, tunnel in head.named.items()},
            signalling := head.signalling(),
            frozenset(lsp.asked.name for lsp in self._plane.held),
            tuple(node.busy(signalling)),
        )
        if status != self.status:
            self.status, self._driver.changed = status, True
