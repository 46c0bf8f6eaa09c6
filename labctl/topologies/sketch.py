"""A network of IP switches, and the lab file that it makes."""

import re
from dataclasses import dataclass, field

import yaml

from labctl.files.text import escaped

Position = tuple[float, float]

# Other YAML readers take these words for booleans or for nothing.
RESERVED = {"y", "n", "yes", "no", "on", "off", "true", "false", "null"}


@dataclass(frozen=True)
class Switch:
    name: str
    host: str | None
    title: str | None = None
    position: Position | None = None


@dataclass(frozen=True)
class Sketch:
    name: str
    switches: list[Switch]
    # How many fibres join each pair of switches.
    links: dict[tuple[str, str], int]
    comments: list[str] = field(default_factory=list)


def scalar(text: str) -> str:
    """Text as every YAML reader reads it back, with quotes only where they are needed."""
    if re.fullmatch(r"[^\W\d][\w.-]*( [\w.-]+)*", text) and text.lower() not in RESERVED:
        return text
    return yaml.safe_dump(text, default_style='"', allow_unicode=True, width=2**30).rstrip("\n")


def number(value: float) -> str:
    text = repr(value + 0.0).removesuffix(".0")
    # YAML 1.1 wants a point before an exponent.
    return text.replace("e", ".0e") if "." not in text else text


def switch_entry(switch: Switch) -> str:
    keys = []
    if switch.title:
        keys.append(f"title: {scalar(switch.title)}")
    if switch.position:
        keys.append(f"position: [{', '.join(map(number, switch.position))}]")
    value = f"{{kind: ip-switch, {', '.join(keys)}}}" if keys else "ip-switch"
    return f"  {scalar(switch.name)}: {value}"


def link_entry(a: str, b: str, fibres: int = 1) -> str:
    ends = f"[{scalar(a)}, {scalar(b)}]"
    return f"  - {{ends: {ends}, data_links: {fibres}}}" if fibres > 1 else f"  - {ends}"


def render(sketch: Sketch) -> str:
    """In this order, switch K has the Node_Id 10.255.0.K, and its host the address 10.0.K.2."""
    hosts = [(switch.host, switch.name) for switch in sketch.switches if switch.host]
    lines = [
        *(f"# {escaped(comment)}".rstrip() for comment in sketch.comments),
        f"name: {scalar(sketch.name)}",
        "nodes:",
        *map(switch_entry, sketch.switches),
        *(f"  {scalar(host)}: host" for host, _ in hosts),
        "links:",
        *(link_entry(*ends) for ends in hosts),
        *(link_entry(*ends, fibres) for ends, fibres in sketch.links.items()),
    ]
    return "\n".join(lines) + "\n"
