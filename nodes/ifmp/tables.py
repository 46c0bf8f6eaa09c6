"""IFMP's tables in `labctl show`."""

from nodes.columns import (
    BYTE,
    COUNT,
    IP_SWITCH,
    IPV4,
    LABEL,
    NODE,
    PROTOCOL,
    SHORT,
    WORD,
    Choice,
    Table,
    Whole,
    many,
    optional,
    states,
)
from nodes.ifmp.adjacency import State

TABLES = {
    "adjacencies": Table(
        "node peer state port instance peer_instance peer_address",
        {
            "node": IP_SWITCH,
            "peer": NODE,
            "state": states(State),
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
        counts=True,
    ),
}
