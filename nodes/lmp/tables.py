"""LMP's tables in `labctl show`."""

from nodes.columns import (
    ADDRESS,
    BYTE,
    COUNT,
    FLAG,
    IPV4,
    NODE,
    REMOTE_ID,
    SHORT,
    SWITCH,
    TEXT,
    WAVELENGTH,
    WORD,
    Choice,
    Shaped,
    Table,
    Whole,
    either,
    has_any,
    has_several,
    many,
    optional,
    states,
)
from nodes.lmp.machines import ChannelState, DataState, TeState
from nodes.lmp.outputs import Agreement, AlarmState, Mapped
from nodes.lmp.settings import ENCODING_TYPES, SIGNAL_NAMES, SWITCHING_TYPES

SIGNALS = tuple(SIGNAL_NAMES.values())
TABLES = {
    "channels": Table(
        "node peer state cc_id remote_cc_id remote_node_id hello_ms dead_ms",
        {
            "node": SWITCH,
            "peer": NODE,
            "state": states(ChannelState),
            "cc_id": WORD,
            "remote_cc_id": optional(WORD),
            "remote_node_id": optional(IPV4),
            "hello_ms dead_ms": SHORT,
            "interface": Shaped(r"(ctl|eth)\d+", "an interface such as ctl1001"),
            "ttl": BYTE,
            "unicast": FLAG,
            "address peer_address": optional(ADDRESS),
        },
        {
            "interface peer_address ttl": either(
                has_any("unicast"), has_several("cc_id", "interface")
            )
        },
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
            "state": states(TeState),
            "link_id": WORD,
            "remote_link_id": optional(REMOTE_ID),
            "last_verify refusal": optional(TEXT),
            "switching": Choice(*SWITCHING_TYPES),
            "encoding": Choice(*ENCODING_TYPES),
            "summary": states(Agreement),
            "component verifying": FLAG,
            "verifications": COUNT,
            "settled": FLAG,
        },
        {
            "switching encoding": either(
                has_any("switching", "l2sc"), has_any("encoding", "ethernet")
            ),
            "component": has_any("component"),
            "summary refusal": has_any("refusal"),
        },
    ),
    "data-links": Table(
        "node peer local_id remote_id state signal",
        {
            "node": SWITCH,
            "peer": NODE,
            "local_id link_id": WORD,
            "remote_id": optional(REMOTE_ID),
            "state transmit receive": states(DataState),
            "signal": Choice(*SIGNALS),
            "mapped": optional(states(Mapped)),
            "configured_id": optional(WORD),
            "wavelengths lit dark": many(WAVELENGTH),
            "barred": optional(TEXT),
        },
        {
            "link_id": has_several("link_id", "peer"),
            "mapped configured_id": has_any("configured_id"),
            "wavelengths": has_any("wavelengths"),
            "lit dark": has_any("dark"),
            "barred": lambda rows: any(row["barred"] and row["configured_id"] for row in rows),
        },
    ),
    "alarms": Table(
        "node from to state signal local_id",
        {
            "node": SWITCH,
            "from to": NODE,
            "state": states(AlarmState),
            "signal": Choice(*SIGNALS[1:]),
            "local_id": WORD,
            "wavelengths": many(WAVELENGTH),
            "direction": Choice("receive", "transmit"),
        },
        {"wavelengths": has_any("wavelengths")},
    ),
}
