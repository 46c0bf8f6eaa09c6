"""What a study found, and how it is written as a table, CSV and JSON."""

import csv
import io
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from labctl.columns import table_lines
from labctl.files.text import counted, escaped
from labctl.files.units import format_duration
from labctl.study.choices import Conditions

FIGURES = (
    "percent_packets",
    "percent_bytes",
    "mean_labels",
    "peak_labels",
    "mean_setups",
    "peak_setups",
)


class Row(NamedTuple):
    """One policy and what came of it. The means are None if no time passes in the capture."""

    packets: int
    within: float
    idle: float
    flow_type: str
    percent_packets: float
    percent_bytes: float
    mean_labels: float | None
    peak_labels: int
    # Both are set-ups a second.
    mean_setups: float | None
    peak_setups: int
    switched_packets: int
    switched_bytes: int
    setups: int
    flow_limit_reached: bool


@dataclass(frozen=True)
class Report:
    """`packets`, `bytes` and `seconds` are of the frames that were not left out."""

    name: str
    frames: int
    packets: int
    bytes: int
    seconds: float
    left_out: dict[str, int]
    conditions: Conditions
    notes: list[str]
    rows: list[Row]

    @property
    def headline(self) -> str:
        amount = f"{counted(self.packets, 'IPv4 packet')} and {counted(self.bytes, 'byte')}"
        seconds = f"{self.seconds:,.1f}" if self.seconds >= 1 else f"{self.seconds:.3g}"
        return f"{escaped(self.name)}: {amount} in {seconds} s."

    def table(self) -> list[str]:
        typed = ["flow_type"] * any(row.flow_type != "auto" for row in self.rows)
        columns = ["packets", "within", "idle", *typed, *FIGURES]
        return table_lines([_in_words(row) for row in self.rows], columns)

    def as_csv(self) -> str:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows([Row._fields, *self.rows])
        return text.getvalue()

    def as_json(self) -> dict[str, Any]:
        whole = asdict(self)
        whole["rows"] = [row._asdict() for row in self.rows]
        for key in "protocols", "ports":
            whole["conditions"][key] = sorted(whole["conditions"][key])
        return whole


def _in_words(row: Row) -> dict[str, Any]:
    return row._asdict() | {
        "within": format_duration(row.within),
        "idle": format_duration(row.idle),
        "mean_labels": _rounded(row.mean_labels),
        "mean_setups": _rounded(row.mean_setups),
    }


def _rounded(mean: float | None) -> str | None:
    return None if mean is None else f"{mean:.2g}" if mean < 1 else f"{mean:.1f}"
