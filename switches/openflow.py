"""Requests as OpenFlow 1.3 messages, built by os-ken."""

import struct
from collections.abc import Iterator
from functools import lru_cache
from itertools import starmap
from operator import mul
from typing import Any

from os_ken.ofproto import ofproto_protocol
from os_ken.ofproto import ofproto_v1_3 as ofp
from os_ken.ofproto import ofproto_v1_3_parser as parser

from switches.label_pipeline import BITS, TOO_LONG, failover_buckets
from switches.pipeline import Entry, Match, Meter, meter_of
from switches.requests import (
    Add,
    AddGroup,
    Barrier,
    Configure,
    Delete,
    DeleteMeter,
    Frame,
    Inject,
    ReadCounters,
    Request,
    SetMeter,
    Sweep,
)

PROTOCOL = ofproto_protocol.ProtocolDesc(ofp.OFP_VERSION)
ALL_BITS = 2**64 - 1
RESERVED_PORTS = {
    "controller": ofp.OFPP_CONTROLLER,
    "in_port": ofp.OFPP_IN_PORT,
    "local": ofp.OFPP_LOCAL,
}
NXAST_CHECK_PKT_LARGER = 49


def _move(fields: tuple[str, str]) -> Any:
    return parser.NXActionRegMove(*fields, BITS.get(fields[0]) or BITS[fields[1]])


def _check_pkt_larger(length: int) -> Any:
    """os-ken lacks it. Its answer goes to the lowest bit of a register."""
    body = bytearray(struct.pack("!HH", length, 0))
    ofp.oxm_serialize_header(ofp.oxm_from_user_header(TOO_LONG), body, len(body))
    return parser.NXActionUnknown(NXAST_CHECK_PKT_LARGER, body + bytes(6))


ACTIONS = {
    "output": lambda port: parser.OFPActionOutput(RESERVED_PORTS.get(port, port), 0xFFFF),
    "group": parser.OFPActionGroup,
    "pop_vlan": lambda _: parser.OFPActionPopVlan(),
    "push_vlan": parser.OFPActionPushVlan,
    "pop_mpls": parser.OFPActionPopMpls,
    "push_mpls": parser.OFPActionPushMpls,
    "set_nw_ttl": parser.OFPActionSetNwTtl,
    "set_mpls_ttl": parser.OFPActionSetMplsTtl,
    "dec_ttl": lambda _: parser.OFPActionDecNwTtl(),
    "dec_mpls_ttl": lambda _: parser.OFPActionDecMplsTtl(),
    "resubmit": lambda table: parser.NXActionResubmitTable(table_id=table),
    "move": _move,
    "check_pkt_larger": _check_pkt_larger,
}
ANYWHERE = {"out_port": ofp.OFPP_ANY, "out_group": ofp.OFPG_ANY}
# The length, cookie, packet count and byte count of an ofp_flow_stats.
FLOW_STATS = struct.Struct("!H22xQQQ")
# Open vSwitch's own command of a group-mod.
ADD_OR_MODIFY = 0x8000
# The fields whose numbers are written as text.
MACS = {"eth_src", "eth_dst"}


def _action(name: str, value: Any) -> Any:
    return ACTIONS[name](value) if name in ACTIONS else parser.OFPActionSetField(**{name: value})


def _instructions(entry: Entry) -> Iterator[Any]:
    if meter := meter_of(entry):
        yield parser.OFPInstructionMeter(meter.id)
    actions = [_action(*action) for action in entry.actions[bool(meter) :]]
    if entry.metadata is not None:
        # A plain ovs-ofctl speaks OpenFlow 1.0, in which it cannot read a Write-Metadata.
        actions.append(_action("metadata", entry.metadata))
    if actions:
        yield parser.OFPInstructionActions(ofp.OFPIT_APPLY_ACTIONS, actions)
    if entry.goto is not None:
        yield parser.OFPInstructionGotoTable(entry.goto)


def _field(name: str, value: Any) -> tuple[str, Any]:
    """A name may have a mask, as in `ipv4_dst/0xffffff00`."""
    name, _, mask = name.partition("/")
    return name, (value, int(mask, 0)) if mask else value


def _unit(name: str) -> int:
    """The lowest value that its mask lets through."""
    mask = int(name.partition("/")[2] or "1", 0)
    return mask & -mask


def _flow_mod(entry: Entry, **more: Any) -> Any:
    match = parser.OFPMatch(**dict(starmap(_field, entry.match)))
    return parser.OFPFlowMod(
        PROTOCOL, table_id=entry.table, priority=entry.priority, match=match, **more
    )


def _meter_mod(command: int, meter: Meter) -> Any:
    bands = [parser.OFPMeterBandDrop(meter.rate, meter.burst)]
    flags = ofp.OFPMF_KBPS | ofp.OFPMF_BURST | ofp.OFPMF_STATS
    return parser.OFPMeterMod(PROTOCOL, command, flags, meter.id, bands)


def _group_mod(group: int) -> Any:
    kind, buckets = ofp.OFPGT_SELECT, [parser.OFPBucket(weight=1, actions=[])]
    if watched := failover_buckets(group):
        kind = ofp.OFPGT_FF
        buckets = [parser.OFPBucket(0, at, actions=[_action("resubmit", t)]) for at, t in watched]
    return parser.OFPGroupMod(PROTOCOL, ADD_OR_MODIFY, kind, group, buckets)


def message(request: Request) -> Any:
    match request:
        case Add(entry, cookie, timeout, fresh, tells_end):
            return _flow_mod(
                entry,
                cookie=cookie,
                hard_timeout=timeout,
                flags=ofp.OFPFF_RESET_COUNTS * fresh | ofp.OFPFF_SEND_FLOW_REM * tells_end,
                instructions=list(_instructions(entry)),
            )
        case AddGroup(group):
            return _group_mod(group)
        case SetMeter(meter):
            return _meter_mod(ofp.OFPMC_ADD, meter)
        case DeleteMeter(number):
            return parser.OFPMeterMod(PROTOCOL, ofp.OFPMC_DELETE, meter_id=number)
        case Configure():
            return parser.OFPSetConfig(PROTOCOL, ofp.OFPC_FRAG_NORMAL, ofp.OFPCML_NO_BUFFER)
        case Delete(entry):
            return _flow_mod(entry, command=ofp.OFPFC_DELETE_STRICT, **ANYWHERE)
        case Sweep(cookie):
            return parser.OFPFlowMod(
                PROTOCOL, cookie, ALL_BITS, ofp.OFPTT_ALL, ofp.OFPFC_DELETE, **ANYWHERE
            )
        case Barrier():
            return parser.OFPBarrierRequest(PROTOCOL)
        case ReadCounters():
            return parser.OFPFlowStatsRequest(PROTOCOL)
        case Frame(port, data):
            output = [parser.OFPActionOutput(port)]
            return parser.OFPPacketOut(
                PROTOCOL, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, output, data
            )
        case Inject(table, port, data):
            actions = [_action("metadata", port), _action("resubmit", table)]
            return parser.OFPPacketOut(
                PROTOCOL, ofp.OFP_NO_BUFFER, ofp.OFPP_CONTROLLER, actions, data
            )


def serialize(request: Request) -> bytes:
    """A barrier's token travels as its transaction id."""
    built = message(request)
    built.set_xid(request.token if isinstance(request, Barrier) else 0)
    built.serialize()
    if not isinstance(request, SetMeter):
        return bytes(built.buf)
    # OpenFlow has no way to add or modify, and deleting a meter takes its entries with it.
    modify = _meter_mod(ofp.OFPMC_MODIFY, request.meter)
    modify.serialize()
    return bytes(built.buf + modify.buf)


def _blank(pairs: Match) -> Match:
    return tuple(
        [(name, 0 if type(value) is int or name in MACS else value) for name, value in pairs]
    )


def _numbers(pairs: Match) -> list[int]:
    """What `_blank` leaves out."""
    return [
        int(value.replace(":", ""), 16) if name in MACS else value
        for name, value in pairs
        if type(value) is int or name in MACS
    ]


@lru_cache(maxsize=4096)
def _template(blank: Entry, *flags: bool) -> tuple[int, int, list[int]]:
    """A flow-mod read as one integer: its length, its value, and what 1 in each field adds."""

    def build(numbers: list[int]) -> bytes:
        cookie, timeout, *rest = numbers
        match, actions = (
            tuple((name, rest.pop(0) if value == 0 else value) for name, value in pairs)
            for pairs in (blank.match, blank.actions)
        )
        return serialize(Add(blank._replace(match=match, actions=actions), cookie, timeout, *flags))

    units = [1, 1, *(_unit(name) for name, value in blank.match + blank.actions if value == 0)]
    zeros = build([0 for _ in units])
    base = int.from_bytes(zeros, "big")

    def weight(field: int, unit: int) -> int:
        one = build([unit * (other == field) for other in range(len(units))])
        return (int.from_bytes(one, "big") - base) // unit

    return len(zeros), base, list(starmap(weight, enumerate(units)))


# For the requests that are sent again and again, unchanged.
_serialize_repeated = lru_cache(maxsize=256, typed=True)(serialize)


def encode(request: Request) -> bytes:
    """As `serialize`. os-ken builds each shape of entry once, and the numbers are filled in."""
    if isinstance(request, AddGroup | ReadCounters | Sweep):
        return _serialize_repeated(request)
    if not isinstance(request, Add) or meter_of(request.entry):
        return serialize(request)
    (table, priority, match, actions, goto, metadata), cookie, timeout, *flags = request
    blank = Entry(table, priority, _blank(match), _blank(actions), goto, metadata)
    length, base, weights = _template(blank, *flags)
    numbers = [cookie, timeout, *_numbers(match + actions)]
    return int(base + sum(map(mul, numbers, weights))).to_bytes(length, "big")


class EntryCounters:
    """Stands in for os-ken's OFPFlowStats, which parses every match and action of a reply.

    With thousands of entries that takes seconds, and the cookie already says which entry it is.
    """

    __slots__ = ("bytes", "cookie", "length", "packets")

    def __init__(self, length: int, cookie: int, packets: int, octets: int) -> None:
        self.length, self.cookie, self.packets, self.bytes = length, cookie, packets, octets

    @classmethod
    def parser(cls, buffer: Any, offset: int) -> "EntryCounters":
        return cls(*FLOW_STATS.unpack_from(buffer, offset))


def read_counters_only() -> None:
    parser.OFPFlowStatsReply.cls_stats_body_cls = EntryCounters
