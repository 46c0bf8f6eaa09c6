"""RSVP-TE, as the rest of the lab sees it."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

from nodes.columns import WORD, Choice
from nodes.columns import Type as ColumnType
from nodes.layout import Field, field_key, value_of
from nodes.protocol import Carrier, Description, Driver, Reading
from nodes.reports import Row
from nodes.rsvp import compose, view
from nodes.rsvp.codec import ORDER, Type
from nodes.rsvp.objects import Style
from nodes.rsvp.tables import TABLES
from switches.headers import RSVP

if TYPE_CHECKING:
    from nodes.agent.switch import Switch

SAMPLES: dict[str, Any] = {
    "explicit_route": [{}, {"interface_id": 0}],
    "record_route": [{}, {"interface_id": 0}, {"label": 0}],
    "session_attribute": {"c_type": 1},
    "sender_tspec": {"peak_rate": 0},
    "flowspec": {"peak_rate": 0},
    "rsvp_hop": {"c_type": 3},
    "error_spec": {"c_type": 3},
}
FIELD_TYPES: dict[str, ColumnType] = {"style": Choice(*Style.__members__), "label": WORD}


def _gist(fields: list[Field]) -> Iterator[str]:
    for field in fields:
        match field.name:
            case "SESSION":
                yield f"tunnel {value_of(field, 'Tunnel ID')} to {value_of(field, 'End Point')}"
            case "SENDER_TEMPLATE" | "FILTER_SPEC":
                yield f"LSP {value_of(field, 'LSP ID')}"
            case "LABEL":
                yield f"label {field.value}" if isinstance(field.value, int) else str(field.value)
            case "LABEL_SET":
                yield str(field.value)
            case "SESSION_ATTRIBUTE" | "ERROR_SPEC" | "SENDER_TSPEC" | "HELLO" if field.value:
                yield str(field.value)


class Rsvp(Description):
    name, rfc, colours = "RSVP", 3209, ("#b3261e", "#ff9d94")
    carriers = (Carrier(RSVP),)
    signals_lightpaths, session_field = True, "SESSION"
    messages = tuple(kind.name for kind in Type)
    tables = TABLES
    neighbour_tables = ("reservations",)
    good_states, bad_states = ("up", "reserved"), ("down",)

    def driver(self, switch: "Switch") -> Driver:
        from nodes.rsvp.driver import RsvpDriver

        return RsvpDriver(switch)

    def read(self, payload: bytes) -> Reading:
        return Reading(*view.view(payload))

    def compose(self, name: str, fields: Mapping[str, Any]) -> bytes:
        return compose.compose(name, fields)

    def plain(self, fields: list[Field]) -> dict[str, Any]:
        return view.plain(fields)

    def field_type(self, key: str) -> ColumnType | None:
        return FIELD_TYPES.get(key)

    def sample(self, name: str) -> bytes:
        keys = map(field_key, ORDER[compose.type_named(name)])
        fields = {key: SAMPLES.get(key, {}) for key in keys}
        if "label" in fields:
            fields["more"] = [{key: fields[key] for key in view.REPEATED}]
        return self.compose(name, fields | {"unknown": [{"class_num": 255}]})

    def gist(self, name: str | None, fields: list[Field]) -> str:
        return ", ".join(_gist(fields))

    def caption(self, name: str, fields: list[Field]) -> str:
        telling = "SESSION_ATTRIBUTE", "LABEL", "ERROR_SPEC", "HELLO"
        return ", ".join(str(field.value) for field in fields if field.name in telling)

    def flows(self, fields: list[Field]) -> list[str]:
        return [f"path {field.value}" for field in fields if field.name == "SESSION_ATTRIBUTE"]

    def bindings(self, name: str | None, fields: Mapping[str, Any]) -> Iterable[tuple[int, Row]]:
        """A tunnel's label says nothing of the packets in it."""
        return [
            (part["label"], {}) for part in (fields, *fields.get("more", ())) if "label" in part
        ]
