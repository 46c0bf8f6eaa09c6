"""The sockets that a driver can ask for, and what it can do with them. A back end makes them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from msgspec import Struct

from nodes.agent.tunnel import Tunnel

# An address and a port.
Endpoint = tuple[str, int]
# Each function that a socket calls is given the time last.
FrameReceiver = Callable[[bytes, float], None]


@dataclass(eq=False, slots=True)
class Frames:
    """The whole Ethernet frames of one IP protocol, on one of the router's interfaces."""

    port: int
    ip_protocol: int
    receive: FrameReceiver
    # A control channel's device, in place of the port's. `port` is then its CC_Id.
    device: str | None = None


@dataclass(eq=False, slots=True)
class Uncounted:
    """The start of each IPv4 frame for one of the router's interfaces that no entry of the bridge
    has counted, unless it is of the IP protocol `but`.
    """

    port: int
    but: int
    receive: FrameReceiver


class Word(NamedTuple):
    """A test of the 32 bits at one offset in a datagram's payload."""

    offset: int
    value: int
    equal: bool = True


@dataclass(eq=False, slots=True)
class Udp:
    """A UDP port on one device: a control channel's, or one of the router's interfaces.

    With no device, it is on the router's own `address`, and what it sends is routed.
    """

    device: str | None
    port: int
    receive: Callable[[Endpoint, bytes, float], None]
    ipv6: bool = False
    # For unicast. Multicast stays on the wire.
    ttl: int = 1
    # Its own, if that is not the one that the device would choose.
    address: str | None = None
    # An IPv4 multicast group that it hears too, beside the one of all systems.
    group: str | None = None
    # Whether the agent can do without it, on a kernel that lacks its IP version.
    optional: bool = False
    # If it has one, nothing leaves or reaches it outside this.
    tunnel: Tunnel | None = None
    # A datagram that passes all these tests need not wake the agent. It may wait for the driver's
    # next step or datagram, and is then given with the time at which it arrived.
    can_wait: tuple[Word, ...] = ()


@dataclass(eq=False, slots=True)
class Tcp:
    """Accepts connections to a port of the router, and hears of those that the driver opens."""

    port: int
    opened: Callable[["Connection", float], None]
    receive: Callable[["Connection", bytes, float], None]
    # The peer has closed it, or it has failed, perhaps before it opened.
    closed: Callable[["Connection", float], None]


@dataclass(eq=False, slots=True)
class Connection:
    """Between two IPv4 addresses."""

    listener: Tcp
    local: str
    remote: str


class Send(Struct):
    """Only a datagram needs `to`. On a connection, it shares no segment with the next."""

    socket: Frames | Udp | Connection
    data: bytes
    to: Endpoint = ("", 0)


class Connect(NamedTuple):
    """To the listener's port, at the remote address."""

    socket: Connection


class Close(NamedTuple):
    """After what has been sent. The driver hears no more of it."""

    socket: Connection


class Listen(NamedTuple):
    """Opens a socket that the driver did not need at first."""

    socket: Frames


Listener = Frames | Uncounted | Udp | Tcp
Output = Send | Connect | Close | Listen
