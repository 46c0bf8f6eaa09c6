"""A captured message as a scenario describes it."""

import re
from collections import ChainMap
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import permutations, product
from typing import Any

from labctl.errors import suggestion
from labctl.files.document import Document
from labctl.files.fields import fold
from labctl.matching.conditions import checked, in_words, satisfies
from labctl.plan.model import Plan
from labctl.plan.optical import why_no_signalling
from labctl.plan.wires import links_under, wires_of
from labctl.protocols import message_named
from labctl.scenario.spec import MessageSpec
from labctl.scenario.step import blame
from labctl.scenario.wiretap import Seen
from nodes.columns import IPV4, PROTOCOL, Real, Type, Whole
from nodes.layout import Field, field_key
from nodes.protocol import Description


def _widths(fields: Iterable[Field]) -> Iterator[tuple[str, int]]:
    """Each key with its length in bytes. An object of one field goes by its own name."""
    for field in fields:
        last = field.children[-1] if field.children else field
        yield field_key(field.name), last.length
        yield from _widths(field.children)


def _shape(protocol: Description, key: str, value: Any, widths: Mapping[str, int]) -> Any:
    """The keys of plain data, with the items of each list merged, and a type for each leaf."""
    if isinstance(value, list) and value:
        parts = [_shape(protocol, key, item, widths) for item in value]
        return ChainMap(*parts) if isinstance(parts[0], Mapping) else parts[0]
    if isinstance(value, dict):
        return {name: _shape(protocol, name, inner, widths) for name, inner in value.items()}
    if own := protocol.field_type(key):
        return own
    if key == "protocol":
        return PROTOCOL
    if isinstance(value, str):
        return IPV4 if re.fullmatch(r"(\d+\.){3}\d+", value) else Type()
    return Real() if isinstance(value, float) else Whole(0, 256 ** widths.get(key, 4) - 1)


@cache
def field_types(protocol: Description, name: str) -> Any:
    """Learnt by decoding a full message, so they are always those that `labctl decode` prints."""
    view = protocol.read(protocol.sample(name)).view
    # Where a key has several lengths, the longest comes last and stays.
    return _shape(protocol, "", protocol.plain(view), dict(sorted(_widths(view))))


class Nested(dict[str, Any]):
    """Conditions on the fields of an object, or of any one item of a list."""


def _conditions(plan: Plan, place: Document, shape: Any, name: str) -> Nested:
    if not isinstance(place.value, Mapping) or not place.value:
        raise place.error(f"{name} has fields. Choose from: {', '.join(shape)}.")
    nested = Nested()
    for written, condition in place.value.items():
        key, inner = fold(written), place.at(written)
        if key not in shape:
            raise inner.error(f'{name} has no field "{written}".{suggestion(key, shape)}')
        if isinstance(shape[key], Mapping):
            nested[key] = _conditions(plan, inner, shape[key], key)
            continue
        with blame(inner):
            nested[key] = checked(condition, shape[key], plan)
    return nested


def _holds(value: Any, condition: Any) -> bool:
    if not isinstance(condition, Nested):
        return satisfies(value, condition)
    if isinstance(value, list):
        return any(_holds(item, condition) for item in value)
    return isinstance(value, dict) and all(_holds(value.get(k), c) for k, c in condition.items())


def _ways(plan: Plan, protocol: Description) -> Iterator[tuple[str, str, str, bool]]:
    """Where a capture can show such a message, rightly sent or not: from, to, on what kind of wire,
    and whether inside a tunnel.
    """
    if protocol.per_link:
        hops = [(link.ends, link) for link in plan.links if link.channels]
    else:
        hops = [((s.ends[0].node, s.ends[1].node), links_under(plan, s)[0]) for s in plan.subnets]
    if protocol.signals_lightpaths:
        hops += [(k.ends, k) for k in plan.links if not why_no_signalling(plan, k)]
    for ends, link in hops:
        kinds = {wire.kind for wire in wires_of(plan, link)}
        tunnels = {False, protocol.per_link and any(link.ipsec)}
        for (src, to), kind, protected in product(permutations(ends), kinds, tunnels):
            yield src, to, kind, protected


class Pattern:
    def __init__(self, plan: Plan, spec: MessageSpec, place: Document) -> None:
        self._spec = spec
        with blame(place.at("message")):
            protocol, self.name = message_named(spec.message)
        for key, node in ("from", spec.src), ("to", spec.to):
            with blame(place.at(key)):
                if node is not None:
                    plan.node(node)
        self.protocol, self._place = protocol, place
        if (
            protocol.per_link
            and self.name not in protocol.in_the_clear
            and spec.protected is not False
        ):
            self._refuse_if_encrypted(plan, place)
        self._fields = Nested()
        if spec.fields is not None:
            shape = field_types(protocol, self.name)
            self._fields = _conditions(plan, place.at("fields"), shape, self.name)

    def require_possible(self, plan: Plan) -> None:
        spec = self._spec
        wanted = spec.src, spec.to, spec.wire, spec.protected
        for way in _ways(plan, self.protocol):
            if all(given in (None, own) for given, own in zip(wanted, way, strict=True)):
                return
        joined = "the ends of a link that has it" if self.protocol.per_link else "IP neighbours"
        raise self._place.error(
            f"this lab never has {self}. {self.protocol.name} runs between {joined}."
        )

    def _refuse_if_encrypted(self, plan: Plan, place: Document) -> None:
        """A message that cannot be read would pass for absent."""
        for link in plan.links:
            for src, ipsec in zip(link.ends, link.ipsec, strict=True):
                meant = self._spec.src in (None, src) and self._spec.to in (None, link.peer(src))
                if meant and ipsec and ipsec.encryption != "null":
                    raise place.error(
                        f"IPsec encrypts {self.protocol.name} on {link.name}, "
                        f"so {self.name} cannot be seen there. "
                        "Set ipsec: {encryption: null}, name another link with from and to, or "
                        "add protected: false to look outside the tunnel."
                    )

    def concerns(self, seen: Seen) -> bool:
        spec = self._spec
        return spec.src in (None, seen.src) and spec.to in (None, seen.to)

    def names(self, seen: Seen) -> bool:
        return (seen.packet.protocol, seen.packet.message) == (self.protocol.name, self.name)

    def matches(self, seen: Seen) -> bool:
        return (
            self.names(seen)
            and self.concerns(seen)
            and self._spec.wire in (None, seen.wire.kind)
            and self._spec.protected in (None, seen.packet.esp is not None)
            and _holds(seen.packet.fields, self._fields)
        )

    def __str__(self) -> str:
        spec = self._spec
        parts = {"from": spec.src, "to": spec.to, "on": spec.wire, "with": in_words(self._fields)}
        name = {None: "", True: "protected ", False: "unprotected "}[spec.protected] + self.name
        return " ".join([name, *(f"{word} {part}" for word, part in parts.items() if part)])
