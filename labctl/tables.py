"""The tables of `labctl show`: their columns, and the type of each."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Any

from labctl.column_types import (
    Address,
    Amount,
    Choice,
    Flag,
    LmpId,
    Node,
    Prefix,
    Protocol,
    Real,
    Shaped,
    Type,
    Whole,
    many,
    optional,
)
from labctl.errors import InputError, suggestion
from nodes.discards import Discard
from nodes.ifmp.adjacency import State as AdjacencyState
from nodes.lmp.machines import ChannelState, DataState, TeState
from nodes.lmp.outputs import Agreement, AlarmState, Mapped
from nodes.lmp.settings import ENCODING_TYPES, SIGNAL_NAMES, SWITCHING_TYPES
from switches.headers import PROTOCOL_NUMBERS

Row = dict[str, Any]
NODE_COLUMNS = ("node", "peer", "from", "to")
PROTOCOL_NAMES = {number: word for word, number in PROTOCOL_NUMBERS.items()}


@dataclass(frozen=True)
class Table:
    # The columns that are always printed.
    printed: str
    # Every column's type. Columns of one type may share a key.
    typed: Mapping[str, Type]
    # Columns that are printed too, if the rows pass their test.
    at_times: Mapping[str, Callable[[Sequence[Row]], bool]] = field(default_factory=dict)

    @cached_property
    def types(self) -> dict[str, Type]:
        return {name: kind for names, kind in self.typed.items() for name in names.split()}

    @property
    def columns(self) -> list[str]:
        """Those that only JSON has come last."""
        return [*dict.fromkeys(" ".join([self.printed, *self.at_times, *self.typed]).split())]

    @property
    def choices(self) -> dict[str, tuple[str, ...]]:
        return {name: kind.words for name, kind in self.types.items() if isinstance(kind, Choice)}

    def shown(self, rows: Sequence[Row]) -> list[str]:
        telling = (columns for columns, test in self.at_times.items() if test(rows))
        return " ".join([self.printed, *telling]).split()


def _any(column: str, *dull: object) -> Callable[[Sequence[Row]], bool]:
    return lambda rows: any(row[column] and row[column] not in dull for row in rows)


def _several(column: str, within: str) -> Callable[[Sequence[Row]], bool]:
    """Whether some node has two values of a column for one value of another."""

    def test(rows: Sequence[Row]) -> bool:
        groups = {(row["node"], row[within]) for row in rows}
        return len({(row["node"], row[within], row[column]) for row in rows}) > len(groups)

    return test


def _either(*tests: Callable[[Sequence[Row]], bool]) -> Callable[[Sequence[Row]], bool]:
    return lambda rows: any(test(rows) for test in tests)


def _values(states: type[Enum]) -> Choice:
    return Choice(*(state.value for state in states))


TEXT, FLAG, COUNT, NODE = Type(), Flag(), Whole(), Node()
BYTE, SHORT, WORD = Whole(0, 255), Whole(0, 65535), Whole(0, 2**32 - 1)
LABEL, WAVELENGTH, PROTOCOL = Whole(0, 2**20 - 1), Whole(1, 4094), Protocol(0, 255)
IPV4, ADDRESS, REMOTE_ID = Address(4), Address(4, 6), LmpId(0, 2**32 - 1)
SWITCH, IP_SWITCH = Node("ip-switch", "oxc"), Node("ip-switch")
SIGNALS, ALIVE = tuple(SIGNAL_NAMES.values()), ("running", "dead", "paused")
TABLES = {
    "nodes": Table(
        "node kind addresses agent switch title changes",
        {
            "node": NODE,
            "kind": Choice("host", "ip-switch", "oxc", "outside"),
            "addresses": many(IPV4),
            "agent": optional(Choice(*ALIVE)),
            "switch": optional(Choice(*ALIVE, "disconnected")),
            "title": optional(TEXT),
            "changes": many(TEXT),
        },
    ),
    "adjacencies": Table(
        "node peer state port instance peer_instance peer_address",
        {
            "node": IP_SWITCH,
            "peer": NODE,
            "state": _values(AdjacencyState),
            "port": COUNT,
            "instance peer_instance": optional(WORD),
            "peer_address": optional(IPV4),
            "peer_addresses": many(IPV4),
        },
    ),
    "flows": Table(
        "node type src dst protocol src_port dst_port ttl in_label out_label packets state",
        {
            "node": IP_SWITCH,
            "type": Whole(0, 2),
            "src dst": optional(IPV4),
            "protocol": optional(PROTOCOL),
            "src_port dst_port": optional(SHORT),
            "in_label out_label": optional(LABEL),
            "state": Choice("routed", "labelled", "switched"),
            "from to": optional(NODE),
            "in_port out_port": optional(COUNT),
            "ttl tos": optional(BYTE),
            "packets bytes": COUNT,
        },
    ),
    "channels": Table(
        "node peer state cc_id remote_cc_id remote_node_id hello_ms dead_ms",
        {
            "node": SWITCH,
            "peer": NODE,
            "state": _values(ChannelState),
            "cc_id": WORD,
            "remote_cc_id": optional(WORD),
            "remote_node_id": optional(IPV4),
            "hello_ms dead_ms": SHORT,
            "interface": Shaped(r"(ctl|eth)\d+", "an interface such as ctl1001"),
            "ttl": BYTE,
            "unicast": FLAG,
            "address peer_address": optional(ADDRESS),
        },
        {"interface peer_address ttl": _either(_any("unicast"), _several("cc_id", "interface"))},
    ),
    "tunnels": Table(
        "node peer state cc_ids ike encryption spi_in spi_out built reason",
        {
            "node": SWITCH,
            "peer": NODE,
            "state": Choice("Down", "Up"),
            "cc_ids": many(WORD),
            "ike": Whole(1, 2),
            "encryption": Choice("aes", "null"),
            "spi_in spi_out": optional(Shaped("[0-9a-f]{8}", "eight hexadecimal digits")),
            "built": COUNT,
            "reason": optional(TEXT),
            "address peer_address": ADDRESS,
            "role": Choice("initiator", "responder"),
        },
    ),
    "te-links": Table(
        "node peer state link_id remote_link_id last_verify",
        {
            "node": SWITCH,
            "peer": NODE,
            "state": _values(TeState),
            "link_id": WORD,
            "remote_link_id": optional(REMOTE_ID),
            "last_verify refusal": optional(TEXT),
            "switching": Choice(*SWITCHING_TYPES),
            "encoding": Choice(*ENCODING_TYPES),
            "summary": _values(Agreement),
            "component verifying": FLAG,
            "verifications": COUNT,
            "settled": FLAG,
        },
        {
            "switching encoding": _either(_any("switching", "l2sc"), _any("encoding", "ethernet")),
            "component": _any("component"),
            "summary refusal": _any("refusal"),
        },
    ),
    "data-links": Table(
        "node peer local_id remote_id state signal",
        {
            "node": SWITCH,
            "peer": NODE,
            "local_id link_id": WORD,
            "remote_id": optional(REMOTE_ID),
            "state transmit receive": _values(DataState),
            "signal": Choice(*SIGNALS),
            "mapped": optional(_values(Mapped)),
            "configured_id": optional(WORD),
            "wavelengths lit dark": many(WAVELENGTH),
            "barred": optional(TEXT),
        },
        {
            "link_id": _several("link_id", "peer"),
            "mapped configured_id": _any("configured_id"),
            "wavelengths": _any("wavelengths"),
            "lit dark": _any("dark"),
            "barred": lambda rows: any(row["barred"] and row["configured_id"] for row in rows),
        },
    ),
    "alarms": Table(
        "node from to state signal local_id",
        {
            "node": SWITCH,
            "from to": NODE,
            "state": _values(AlarmState),
            "signal": Choice(*SIGNALS[1:]),
            "local_id": WORD,
            "wavelengths": many(WAVELENGTH),
            "direction": Choice("receive", "transmit"),
        },
        {"wavelengths": _any("wavelengths")},
    ),
    "routes": Table(
        "node dst via device peer",
        {
            "node peer": NODE,
            "dst": Prefix(4),
            "via": optional(IPV4),
            "device": Shaped(r"eth\d+", "a device such as eth1"),
        },
    ),
    "openflow": Table(
        "node table priority packets match actions",
        {
            "node": SWITCH,
            "table": BYTE,
            "priority": SHORT,
            "match actions": TEXT,
            "packets bytes": COUNT,
            "timeout": optional(SHORT),
        },
    ),
    "stats": Table(
        "node percent_packets percent_bytes flows labels_in labels_out setup_ms_median discarded",
        {
            "node": SWITCH,
            "percent_packets percent_bytes": Real(0, 100),
            "flows labels_in labels_out discarded": COUNT,
            "routed_packets switched_packets routed_bytes switched_bytes": COUNT,
            "setup_ms_median setup_ms_max": optional(Real()),
            "labels_exhausted redirects_sent redirects_received": COUNT,
            "reclaims_sent reclaims_received": COUNT,
        },
    ),
    "discards": Table(
        "node protocol cause count",
        {
            "node": SWITCH,
            "protocol": Choice("IFMP", "LMP"),
            "cause": _values(Discard),
            "count": COUNT,
        },
    ),
    "faults": Table(
        "kind node to wire data_link amount",
        {
            "kind": Choice(
                "cut", "loss", "delay", "swap", "kill-agent", "kill-switch", "kill-controller"
            ),
            "node from to": optional(NODE),
            "wire": optional(Shaped(r"(data|control)\d+", "a wire such as data1 or control1")),
            "data_link": optional(WORD),
            "amount": optional(Amount()),
        },
    ),
}
# What a scenario can ask of the IP packets on the wires, other than IFMP and LMP.
PACKETS = Table(
    "from to wire encapsulation label redirected src dst protocol src_port dst_port ttl",
    {
        "from to": NODE,
        "wire": Shaped(r"data\d+", "a fibre such as data1"),
        "encapsulation": Choice("mpls", "vlan", "none"),
        "label": optional(LABEL),
        "src dst": IPV4,
        "protocol": PROTOCOL,
        "src_port dst_port": optional(SHORT),
        "wavelength": optional(WAVELENGTH),
        "ttl tos": BYTE,
        "length": Whole(20, 65535),
        "redirected fragment": FLAG,
    },
)


def as_printed(table: str, row: Row) -> Row:
    """People are given a protocol's name, and programs its number."""
    if table != "flows":
        return row
    return row | {"protocol": PROTOCOL_NAMES.get(row["protocol"], row["protocol"])}


def table_name(word: str) -> str:
    name = word.lower().replace("_", "-")
    if name not in TABLES:
        raise InputError(f'there is no table "{word}".{suggestion(name, TABLES)}')
    return name
