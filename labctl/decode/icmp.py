"""The ICMP errors that say why a protocol's datagram did not arrive."""

from collections.abc import Mapping
from ipaddress import ip_address

from nodes.protocol import Carrier, Description
from switches.headers import ICMP, PORTS, TIME_EXCEEDED, UDP, UDP_HEADER, UNREACHABLE

ICMPV6, ICMP_HEADER, IPV6_HEADER = 58, 8, 40
# By IP protocol and type.
ERRORS = {
    (ICMP, TIME_EXCEEDED): "Time Exceeded",
    (ICMP, UNREACHABLE): "Destination Unreachable",
    (ICMPV6, 3): "Time Exceeded",
    (ICMPV6, 1): "Destination Unreachable",
}


def error_about_message(
    protocol: int | None, data: bytes, carried: Mapping[Carrier, Description]
) -> str | None:
    """In words. None for any other packet."""
    quoted = data[ICMP_HEADER:]
    if not quoted or not (error := ERRORS.get((protocol or 0, data[0]))):
        return None
    if protocol == ICMP:
        inside, dst, datagram = quoted[9:10], quoted[16:20], quoted[4 * max(quoted[0] & 15, 5) :]
    else:
        inside, dst, datagram = quoted[6:7], quoted[24:IPV6_HEADER], quoted[IPV6_HEADER:]
    if inside != bytes([UDP]) or len(datagram) < UDP_HEADER:
        return None
    for port in PORTS.unpack_from(datagram):
        if meant := carried.get(Carrier(UDP, port)):
            name = meant.read(datagram[UDP_HEADER:]).name or "message"
            article = "an" if meant.name[0] in "AEFHILMNORSX" else "a"  # It is read by its letters.
            return f"ICMP {error}, for {article} {meant.name} {name} to {ip_address(dst)}"
    return None
