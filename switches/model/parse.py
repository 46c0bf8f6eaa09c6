"""Reads a match and actions as ovs-ofctl prints them: see ovs-fields(7) and ovs-actions(7)."""

import re
from collections.abc import Iterator
from functools import lru_cache
from ipaddress import IPv4Network
from typing import Any

from switches.headers import IPV4, MPLS, PROTOCOL_NUMBERS, VLAN
from switches.label_pipeline import failover_buckets
from switches.model.dump import ANSWER, MOVABLE
from switches.model.frames import PLACES
from switches.pipeline import METERS_FROM, RECIRCULATE, Match

SCTP, ALL_BITS = 132, -1
SHORTHANDS: dict[str, Match] = {
    "": (),
    "ip": (("eth_type", IPV4),),
    "mpls": (("eth_type", MPLS),),
    **{name: (("ip_proto", n),) for name, n in {**PROTOCOL_NUMBERS, "sctp": SCTP}.items()},
    # Of a packet in fragments, only the first is followed.
    "nw_frag=no": (("more_fragments", 0),),
    **dict.fromkeys(("nw_frag=yes", "nw_frag=first"), (("more_fragments", 1),)),
    "nw_frag=not_later": (),
}
# No frame that is followed fits these.
NEVER = re.compile(r"r?arp|mplsm|ipv6|(icmp|tcp|udp|sctp)6|nw_frag=later")
# The model's names for fields that ovs-ofctl calls otherwise.
NAMES = {
    **{f"dl_{part}": f"eth_{part}" for part in ("src", "dst", "type")},
    **{f"{ip}_{end}": f"ipv4_{end}" for ip in ("nw", "ip") for end in ("src", "dst")},
    **{f"{each}_{end}": f"tp_{end}" for each in ("tcp", "udp") for end in ("src", "dst")},
    "dl_vlan": "vlan_id",
    "dl_vlan1": "vlan_id1",
    "vlan_vid": "vlan_id",
    "dl_vlan_pcp": "vlan_pcp",
    "dl_vlan_pcp1": "vlan_pcp1",
    "nw_proto": "ip_proto",
    "nw_tos": "ip_dscp",
    "nw_ecn": "ip_ecn",
}
FIELDS = {*PLACES, "eth_type", "ip_proto", "mpls_bos", "vlan_tci", "vlan_tci1"}
# Fields that a frame has only inside a bridge.
REGISTERS = re.compile(r"metadata|reg\d+|pkt_mark|tun_id")
ACTION = re.compile(r"(\w+)[:(]?(.*?)\)?")
PLAIN_ACTIONS: dict[str, tuple[str, Any]] = {
    "push_vlan": ("push_vlan", VLAN),
    "pop_vlan": ("pop_vlan", None),
    "push_mpls": ("push_mpls", MPLS),
    "dec_ttl": ("dec_ttl", None),
    "dec_mpls_ttl": ("dec_mpls_ttl", None),
    "IN_PORT": ("output", "in_port"),
    "LOCAL": ("output", "LOCAL"),
}
# Actions that are another way to set a field.
SETTERS = {"mod_nw_ttl": "nw_ttl", "set_mpls_ttl": "mpls_ttl", "write_metadata": "metadata"}
# The only ends of a move that the model has.
MOVED = {text: name for name, text in MOVABLE.items()}


def _number(text: str) -> int:
    return int(text.replace(":", ""), 16) if ":" in text else int(text, 0)


def _masked(text: str) -> tuple[int, int]:
    """A value and its mask, from a number, a MAC address or an IP prefix."""
    value, _, mask = text.partition("/")
    if "." not in value:
        return _number(value), _number(mask) if mask else ALL_BITS
    address = int(IPv4Network(value).network_address)
    if "." in mask:
        return address, int(IPv4Network(mask).network_address)
    return address, int(IPv4Network(text, strict=False).netmask)


@lru_cache(maxsize=4096)  # Thousands of entries are made of the same few terms.
def term_of(text: str) -> Match | None:
    """One term of a match. None for a field that the model lacks, such as TCP's flags."""
    word, _, given = text.partition("=")
    name = NAMES.get(word, word)
    if text in SHORTHANDS:
        return SHORTHANDS[text]
    if NEVER.fullmatch(text):
        return (("frame", None),)
    if name == "in_port":
        return ((name, given.strip('"')),)
    if name not in FIELDS and not REGISTERS.fullmatch(name):
        return None
    try:
        value, mask = _masked(given)
    except ValueError:
        return None
    value >>= 2 * (word == "nw_tos")
    return ((name if mask == ALL_BITS else f"{name}/{mask:#x}", value & mask),)


def split(actions: str) -> Iterator[tuple[str, str, str]]:
    """Each action, with its name and its argument. Commas in brackets do not part two."""
    depth = start = 0
    for at, character in enumerate(f"{actions},"):
        depth += (character == "(") - (character == ")")
        if character == "," and not depth:
            found = ACTION.fullmatch(text := actions[start:at])
            yield (text, found[1], found[2]) if found else (text, text, "")
            start = at + 1


def action_of(name: str, argument: str) -> tuple[str, Any]:
    """Raises a ValueError for one that the model lacks."""
    if name in PLAIN_ACTIONS:
        return PLAIN_ACTIONS[name]
    if name == "output" and not re.search(r"[\[=]", argument):
        return name, argument.strip('"')
    if name == "goto_table" or (name == "resubmit" and argument.startswith(",")):
        return "resubmit", int(argument.removeprefix(","))
    if name == "meter" and int(argument) >= METERS_FROM:  # One packet is within its rate.
        return name, None
    if name == "pop_mpls":
        return name, IPV4 if int(argument, 0) == IPV4 else MPLS
    if name == "group" and (
        (name, group := int(argument)) == RECIRCULATE or failover_buckets(group)
    ):
        return name, group
    text, _, field = argument.partition("->")
    if name == "move" and text in MOVED and field in MOVED:
        return name, (MOVED[text], MOVED[field])
    if name == "check_pkt_larger" and field == ANSWER:
        return name, int(text.removesuffix(")"))
    whole = field.lower().removeprefix("nxm_nx_").removeprefix("oxm_of_").removesuffix("[]")
    field = {**SETTERS, "set_field": NAMES.get(field, field), "load": whole}.get(name, "")
    if REGISTERS.fullmatch(field):
        return "set_register", (field, *_masked(text))
    if field in PLACES and name != "load":
        return "set_field", (field, *_masked(text))
    raise ValueError(name)
