"""Flow types and identifiers (RFC 1953, section 2). Addresses are 32-bit integers."""

from typing import NamedTuple

TCP, UDP = 6, 17


class Flow(NamedTuple):
    """A flow identifier. The fields that its type does not have are zero."""

    type: int
    src: int = 0
    dst: int = 0
    ttl: int = 0
    tos: int = 0
    protocol: int = 0
    src_port: int = 0
    dst_port: int = 0
    ihl: int = 0


class Header(NamedTuple):
    """What the classifier sees of a packet.

    The ports are zero in every fragment, the first too, and outside TCP and UDP, as they are to
    the bridge.
    """

    src: int
    dst: int
    ttl: int
    tos: int
    protocol: int
    src_port: int = 0
    dst_port: int = 0
    ihl: int = 5
    fragment: bool = False
