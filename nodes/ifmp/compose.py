"""Builds a message, right or wrong, from plain data under the keys that `labctl decode` prints."""

import struct
from collections.abc import Mapping
from ipaddress import IPv4Address
from typing import Any

from nodes.ifmp import codec
from nodes.ifmp.codec import Op, field_key
from nodes.ifmp.flows import PLAIN_IHL
from nodes.layout import Layout

LONGEST = 0xFFFF - 20
DEFAULT_LIFETIME = 60


class ComposeError(Exception):
    """The data cannot be put into a message. The text names the field."""


def op_named(name: str) -> Op:
    for op in Op:
        if field_key(op.name) == field_key(str(name)):
            return op
    known = ", ".join(op.rfc_name for op in Op)
    raise ComposeError(f'IFMP has no message "{name}". Choose from: {known}.')


def compose(
    name: str, fields: Mapping[str, Any], src: int, dst: int, defaults: Mapping[str, Any] = {}
) -> bytes:
    """A field that is left out takes its value from `defaults`, its right value, or zero.

    Beside the RFC's fields, `append` adds bytes given in hex, and `truncate` keeps only so many.
    """
    op = op_named(name)
    given = _Fields(fields, op.rfc_name, {"version": codec.VERSION, "op_code": op, **defaults})
    if op < Op.REDIRECT:
        data = given.pack(codec.ADJACENCY)
        for address in given.items("address_list", [src]):
            data += codec.ADDRESS.pack(given.fit("address_list", address, 32))
    elif op in (Op.LABEL_RANGE, Op.ERROR):
        data = given.pack(codec.REDIRECTION)
        data += given.pack(codec.ERROR if op is Op.ERROR else codec.LABEL_RANGE)
    else:
        data = given.pack(codec.REDIRECTION)
        for number, element in enumerate(given.items("elements", []), 1):
            data += _element(op, element, f"{op.rfc_name}, element {number}")
    data += given.hex("append")
    if len(data) > LONGEST:
        raise ComposeError(f"{op.rfc_name}: {len(data)} bytes do not fit an IP packet.")
    data = data[: given.number("truncate", 16, len(data))]
    given.check_all_used()
    if "checksum" in fields or len(data) < 4:
        return data
    return codec.with_checksum(data, src, dst)


def _element(op: Op, fields: Any, place: str) -> bytes:
    given = _Fields(fields, place, {"lifetime": DEFAULT_LIFETIME})
    flow_id = given.hex("flow_identifier")
    layout = codec.FLOW_IDS.get(given.number("flow_type", 8))
    if layout and layout.size and "flow_identifier" not in fields:
        first = given.number("version", 4, 4) << 4 | given.number("ihl", 4, PLAIN_IHL)
        flow_id = bytes([first]) + given.pack(Layout(*layout.slots[1:]))
    given.defaults["flow_id_length"] = len(flow_id) // 4
    data = given.pack(codec.REDIRECT if op is Op.REDIRECT else codec.RECLAIM) + flow_id
    given.check_all_used()
    return data


class _Fields:
    """Remembers which keys were asked for, so that a misspelt one is not silently left out."""

    def __init__(self, fields: Any, place: str, defaults: dict[str, Any]) -> None:
        if not isinstance(fields, Mapping):
            raise ComposeError(f"{place}: expected a mapping of fields.")
        self.defaults = defaults
        self._fields = fields
        self._place = place
        self._known: dict[str, None] = {}

    def _get(self, key: str, default: Any) -> Any:
        self._known[key] = None
        return self._fields.get(key, self.defaults.get(key, default))

    def fit(self, key: str, value: Any, bits: int) -> int:
        text = str(int(value) if isinstance(value, Op) else value)
        try:
            number = int(IPv4Address(text)) if "." in text else int(text, 0)
        except ValueError:
            number = -1
        if not 0 <= number < 1 << bits:
            allowed = f"0 to {(1 << bits) - 1}" + (", or an IPv4 address" if bits == 32 else "")
            raise ComposeError(f"{self._place}: {key} is {allowed}, not {value!r}.")
        return number

    def number(self, key: str, bits: int, default: int = 0) -> int:
        return self.fit(key, self._get(key, default), bits)

    def items(self, key: str, default: list[Any]) -> list[Any]:
        if not isinstance(value := self._get(key, default), list | tuple):
            raise ComposeError(f"{self._place}: {key} is a list.")
        return list(value)

    def hex(self, key: str) -> bytes:
        try:
            return bytes.fromhex(self._get(key, ""))
        except (TypeError, ValueError):
            raise ComposeError(f'{self._place}: {key} is bytes in hex, as "00ff".') from None

    def pack(self, layout: Layout) -> bytes:
        """`reserved` fills each Reserved field."""
        data = b""
        for slot in layout.slots:
            size = struct.calcsize("!" + slot.code)
            data += self.number(field_key(slot.name), 8 * size).to_bytes(size, "big")
        return data

    def check_all_used(self) -> None:
        for key in self._fields:
            if key not in self._known:
                known = ", ".join(self._known)
                raise ComposeError(f'{self._place} has no field "{key}". Choose from: {known}.')
