"""IFMP and LMP messages as plain JSON, from the field views of their codecs."""

from collections.abc import Iterable
from ipaddress import IPv4Address
from typing import Any

from labctl.decode.packet import Packet
from nodes.ifmp import codec as ifmp
from nodes.layout import Field, field_key
from nodes.lmp import view as lmp


def read_lmp(packet: Packet) -> None:
    packet.message, packet.view, error = lmp.view(packet.payload)
    packet.fields, packet.error = lmp.plain(packet.view), packet.error or error


def read_ifmp(packet: Packet) -> None:
    try:
        packet.message, packet.view = ifmp.view(packet.payload)
        packet.fields = _ifmp_fields(packet.view)
        src, dst = (int(IPv4Address(address)) for address in (packet.src, packet.dst))
        message = ifmp.decode(packet.payload, src, dst)
    except ifmp.DecodeError as error:
        packet.error = packet.error or str(error)
        return
    if isinstance(message, ifmp.RedirectionMessage):
        for number, element in enumerate(message.elements, 1):
            if isinstance(element, ifmp.BadElement):
                packet.fields["elements"][number - 1]["error"] = element.text
                packet.error = packet.error or f"element {number}: {element.text}"


def _ifmp_fields(view: Iterable[Field]) -> dict[str, Any]:
    plain: dict[str, Any] = {}
    for field in view:
        if field.name == "Element":
            plain.setdefault("elements", []).append(_ifmp_fields(field.children))
        elif field.name == "Address List":
            plain["address_list"] = [address.value for address in field.children]
        elif field.name == "Version/IHL":
            plain["version"], plain["ihl"] = map(int, str(field.value).split("/"))
        elif field.name != "Reserved":
            plain[field_key(field.name)] = field.value
    return plain
