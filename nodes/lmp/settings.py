"""What an operator configures on an LMP node. Times are seconds."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal

IdForm = Literal["unnumbered", "ipv4", "ipv6"]


class Signal(IntEnum):
    """Channel_Status (section 13.13)."""

    OK = 1
    DEGRADE = 2
    FAIL = 3


SIGNAL_NAMES = {
    Signal.OK: "Signal Okay",
    Signal.DEGRADE: "Signal Degrade",
    Signal.FAIL: "Signal Fail",
}

# RFC 3471, section 3.1.1.
SWITCHING_TYPES = {
    "psc-1": 1,
    "psc-2": 2,
    "psc-3": 3,
    "psc-4": 4,
    "l2sc": 51,
    "tdm": 100,
    "lsc": 150,
    "fsc": 200,
}
ENCODING_TYPES = {
    "packet": 1,
    "ethernet": 2,
    "pdh": 3,
    "sdh": 5,
    "digital-wrapper": 7,
    "lambda": 8,
    "fiber": 9,
    "fiber-channel": 11,
}


@dataclass(frozen=True)
class Settings:
    # Both zero switches Hellos off.
    hello: float = 0.150
    dead: float = 0.500
    # A Config with a shorter HelloInterval gets a ConfigNack that proposes our own values.
    min_hello: float = 0.010
    # Wait for the neighbour's Config, and send none (events 1b and 12b).
    passive: bool = False
    # Ri, Rl and Delta (section 10).
    retransmit: float = 0.500
    retry_limit: int = 3
    backoff: float = 1.0
    verify: bool = True
    verify_interval: float = 0.050
    verify_dead: float = 1.0
    # How often free and failed data links are verified again. Zero is never.
    verify_every: float = 30.0
    fault_management: bool = True
    # Link_Ids and Interface_Ids are integers here, and take this form on the wire.
    ids: IdForm = "unnumbered"
    family: Literal["ipv4", "ipv6"] = "ipv4"


@dataclass(frozen=True)
class ChannelSpec:
    """What is configured for one control channel."""

    cc_id: int
    # Channels with the same name here share an interface. None is an interface of its own.
    interface: str | None = None
    # The neighbour's IP address. With None, a multicast Config finds it.
    peer: str | None = None


@dataclass(frozen=True)
class DataLinkSpec:
    """What is configured for one data link."""

    interface_id: int
    # The Interface_Id at the far end, as the operator believes it to be.
    remote_id: int | None = None
    # Each is announced in a Wavelength subobject.
    wavelengths: tuple[int, ...] = ()


@dataclass(frozen=True)
class TeLink:
    """A TE link, with the control channels to the neighbour at its far end.

    TE links with the same `cc_ids` lead to one neighbour and share those channels, which take
    their `settings` and `channels` from the first of them.
    """

    link_id: int
    interface_ids: tuple[int, ...]
    cc_ids: tuple[int, ...]
    settings: Settings = field(default_factory=Settings)
    # Switching Type and LSP Encoding Type (RFC 3471), and bytes per second.
    switching_type: int = 51
    encoding_type: int = 2
    bandwidth: float = 125_000_000.0
    # Further pairs of Switching Type and LSP Encoding Type that the data links are capable of.
    other_types: tuple[tuple[int, int], ...] = ()
    # Whether the data links are component links, and not ports.
    component: bool = False
    remote_link_id: int | None = None
    # A data link or a channel that is not listed here has the defaults.
    data_links: tuple[DataLinkSpec, ...] = ()
    channels: tuple[ChannelSpec, ...] = ()


@dataclass(frozen=True)
class Channel:
    """Where a control channel runs. Those with the same `device` differ only in their CC_Ids."""

    cc_id: int
    device: str
    # A caption for logs and tables, which the protocol never sees.
    peer: str
    ipv6: bool
    # The Interface_Id of the data link that an in-band channel shares.
    in_band: int | None
    # Of a unicast channel: its own address, and the one that is configured for the neighbour.
    address: str | None = None
    peer_address: str | None = None
    # For all but multicast.
    ttl: int = 1


@dataclass(frozen=True)
class LmpConfig:
    channels: tuple[Channel, ...]
    te_links: tuple[TeLink, ...]
