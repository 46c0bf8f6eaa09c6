"""A packet as a person reads it beside the RFC."""

from collections.abc import Iterable, Iterator

from labctl.decode.packet import Packet
from labctl.protocols import PROTOCOLS
from nodes.layout import Field
from switches.headers import PROTOCOL_NAMES

INDENT = "    "


def _contents(packet: Packet) -> Iterator[str]:
    if esp := packet.esp:
        yield f"ESP {esp.spi} #{esp.sequence}"
    elif packet.protocol and packet.ttl != 1 and PROTOCOLS[packet.protocol].per_link:
        yield f"ttl {packet.ttl}"
    if packet.protocol:
        yield f"{packet.protocol} {packet.message or '?'}"
    elif packet.ike or packet.icmp or esp:
        yield packet.ike or packet.icmp or "encrypted"
    elif packet.ip_protocol is not None:
        name = PROTOCOL_NAMES.get(packet.ip_protocol, f"protocol {packet.ip_protocol}")
        ports = "" if packet.src_port is None else f" {packet.src_port} > {packet.dst_port}"
        yield f"{name}{ports}, ttl {packet.ttl}"


def headline(packet: Packet, start: float) -> str:
    stack = packet.mpls if packet.protocol else packet.stack
    tags = [*(f"vlan {vlan}" for vlan in packet.vlans), *(f"mpls {entry}" for entry in stack)]
    parts = [
        f"{packet.frame}",
        f"{packet.time - start:.6f}",
        *tags,
        f"{packet.src} > {packet.dst}" if packet.src or not stack else "not IP",
        *_contents(packet),
    ]
    return "  ".join([*parts, f"[damaged: {packet.error}]"] if packet.error else parts)


def brief_line(packet: Packet, start: float) -> str:
    """The headline, and the labels or ids that tell one message of a kind from the next."""
    protocol = PROTOCOLS.get(packet.protocol or "")
    gist = protocol.gist(packet.message, packet.view) if protocol and packet.view else ""
    return f"{headline(packet, start)}  {gist}".rstrip()


def field_lines(view: Iterable[Field], margin: str = INDENT) -> list[str]:
    lines = []
    for field in view:
        name, value = field.name, field.value
        if value or name != "Reserved":
            lines.append(margin + name if value == "" else f"{margin}{name}: {value}")
        if field.children and name != "Address List":  # Its own line lists them.
            lines += field_lines(field.children, margin + INDENT)
    return lines
