"""The types of a table's columns and of a message's fields: what each can hold, and how it is
written in a condition.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from ipaddress import IPv4Network, ip_address
from typing import TYPE_CHECKING, Any, TypeVar

from labctl.errors import InputError, suggestion

if TYPE_CHECKING:
    from labctl.plan.model import Plan

T = TypeVar("T", bound="Type")
MOST_LISTED = 12
UNNAMED = "\0"


class AnyOf(frozenset[str]):
    """The values that one word stands for, such as a node's addresses."""

    word = ""

    @classmethod
    def named(cls, word: str, values: Iterable[str]) -> "AnyOf":
        choice = cls(values)
        choice.word = word
        return choice

    def __str__(self) -> str:
        return self.word


def as_number(value: Any) -> float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return value
    try:
        return int(value, 16) if value.lower().startswith("0x") else int(value)
    except (ValueError, AttributeError):
        try:
            return float(str(value))
        except ValueError:
            raise InputError(f'expected a number, not "{value}".') from None


class Type:
    """Any text. `optional` is whether a cell can be empty, and `many` whether it is a list."""

    optional = many = False
    # Whether `contains` applies.
    textual = True
    # What a condition means by null.
    null: str | None = None

    def read(self, value: Any, plan: "Plan") -> Any:
        """The value as a cell would hold it. Raises InputError if none can."""
        return str(value)

    def limit(self, value: Any) -> float:
        """Reads an `at_least` or an `at_most`."""
        raise InputError("only a number has a range.")

    def samples(self, named: Sequence[Any]) -> Iterable[Any]:
        """Cells that between them take every way through a condition that names these values."""
        return [*named, UNNAMED, UNNAMED.join(map(str, named)) + UNNAMED]


def optional(kind: T) -> T:
    kind = copy(kind)
    kind.optional = True
    return kind


def many(kind: T) -> T:
    kind = optional(kind)
    kind.many = True
    return kind


class Real(Type):
    textual = False

    def __init__(
        self, low: float = 0, high: float = math.inf, parse: Callable[[Any], float] = as_number
    ) -> None:
        self._low, self._high, self._parse = low, high, parse

    def _holds(self, number: float) -> bool:
        return self._low <= number <= self._high and math.isfinite(number)

    def read(self, value: Any, plan: "Plan") -> Any:
        if not self._holds(number := self._parse(value)):
            noun = "a whole number" if isinstance(self, Whole) else "a number"
            upper = f" to {self._high}" if self._high < math.inf else ""
            raise InputError(f"expected {noun} from {self._low}{upper}, not {value}.")
        return number

    def limit(self, value: Any) -> float:
        if not math.isfinite(number := self._parse(value)):
            raise InputError(f'expected a number, not "{value}".')
        return number

    def _near(self, number: float) -> Iterable[float]:
        return math.nextafter(number, -math.inf), number, math.nextafter(number, math.inf)

    def samples(self, named: Sequence[Any]) -> Iterable[Any]:
        edges = [self._low, *(each for each in named if isinstance(each, int | float))]
        return [near for edge in edges for near in self._near(edge) if self._holds(near)]


class Whole(Real):
    def _holds(self, number: float) -> bool:
        return self._low <= number <= self._high and number % 1 == 0

    def limit(self, value: Any) -> float:
        return number if isinstance(number := self._parse(value), int) else super().limit(value)

    def _near(self, number: float) -> Iterable[float]:
        return range(math.floor(number) - 1, math.floor(number) + 2)


class Protocol(Whole):
    """An IP protocol, by its number or its name."""

    def read(self, value: Any, plan: "Plan") -> Any:
        from labctl.operator_commands import protocol_number

        return protocol_number(value)


class Flag(Type):
    textual = False

    def read(self, value: Any, plan: "Plan") -> Any:
        words = {"true": True, "yes": True, "false": False, "no": False}
        if str(value).lower() not in words:
            raise InputError(f'expected true or false, not "{value}".')
        return words[str(value).lower()]

    def samples(self, named: Sequence[Any]) -> Iterable[Any]:
        return True, False


class Choice(Type):
    """One of a few words, in any letter case."""

    textual = False

    def __init__(self, *words: str) -> None:
        self.words = words
        self.null = "null" if "null" in words else None  # A cipher, which YAML reads as no value.

    def read(self, value: Any, plan: "Plan") -> Any:
        for word in self.words:
            if word.lower() == str(value).lower():
                return word
        advice = len(self.words) > MOST_LISTED and suggestion(str(value), self.words)
        advice = advice or f" Choose from: {', '.join(self.words)}."
        raise InputError(f'this is never "{value}".{advice}')

    def samples(self, named: Sequence[Any]) -> Iterable[Any]:
        return self.words


class Shaped(Type):
    """Text of one form, in small letters."""

    def __init__(self, pattern: str, example: str) -> None:
        self._pattern, self._example = pattern, example

    def read(self, value: Any, plan: "Plan") -> Any:
        if not re.fullmatch(self._pattern, text := str(value).lower()):
            raise InputError(f'expected {self._example}, not "{value}".')
        return text


class Amount(Type):
    """A fault's share of loss, or its delay."""

    def read(self, value: Any, plan: "Plan") -> Any:
        from labctl.faults import amount_text
        from labctl.files.units import parse_duration, parse_share

        kind, parse = ("loss", parse_share) if "%" in str(value) else ("delay", parse_duration)
        try:
            return amount_text(kind, parse(value))
        except ValueError:
            raise InputError(f'expected such as 20% or 5ms, not "{value}".') from None


class Node(Type):
    """A node of one of these kinds, or of any."""

    textual = False

    def __init__(self, *kinds: str) -> None:
        self._kinds = kinds

    def read(self, value: Any, plan: "Plan") -> Any:
        node = plan.node(str(value))
        if self._kinds and node.kind not in self._kinds:
            raise InputError(f'"{node.name}" is of kind {node.kind}, and never has a row here.')
        return node.name


class Address(Type):
    """An IP address. A node's name stands for any of its own."""

    def __init__(self, *versions: int) -> None:
        self._versions = versions

    def read(self, value: Any, plan: "Plan") -> Any:
        from labctl.plan.wires import every_address_of

        if (text := str(value)) in plan.nodes:
            own = [a for a in every_address_of(plan, text) if a.version in self._versions]
            if not own:
                raise InputError(f'"{text}" has no address.')
            return AnyOf.named(text, map(str, own))
        try:
            address = ip_address(text)
        except ValueError:
            if re.search(r"^[0-9.]*$|[:/]", text):
                raise InputError(f'expected an address or a node\'s name, not "{text}".') from None
            return plan.node(text)
        if address.version not in self._versions:
            raise InputError(f"expected an IPv4 address, not {text}.")
        return str(address)


class Prefix(Address):
    """Where a route leads. An address or a node stands for each prefix that holds it."""

    def read(self, value: Any, plan: "Plan") -> Any:
        if (text := str(value)).lower() == "default" and text not in plan.nodes:
            return "default"
        if "/" in text:
            try:
                return self._as_listed(IPv4Network(text))
            except ValueError:
                raise InputError(f'expected a prefix such as 10.0.1.0/24, not "{text}".') from None
        found = super().read(value, plan)
        prefixes = (
            IPv4Network((address, length), strict=False)
            for address in (found if isinstance(found, AnyOf) else [found])
            for length in range(33)
        )
        return AnyOf.named(text, map(self._as_listed, prefixes))

    @staticmethod
    def _as_listed(prefix: IPv4Network) -> str:
        return str(prefix).removesuffix("/32") if prefix.prefixlen else "default"


class LmpId(Whole):
    """A Link_Id or an Interface_Id: a number, or from a foreign neighbour an address."""

    textual = True

    def read(self, value: Any, plan: "Plan") -> Any:
        if str(value) in plan.nodes or re.search(r"\..*\.|:", str(value)):
            return Address(4, 6).read(value, plan)
        return super().read(value, plan)

    def samples(self, named: Sequence[Any]) -> Iterable[Any]:
        return [*super().samples(named), *(each for each in named if isinstance(each, str))]
