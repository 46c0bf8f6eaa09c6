"""Chooses, orders and narrows the rows of a table, as the options of `labctl show` ask."""

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from labctl.columns import cell
from labctl.errors import InputError, suggestion
from labctl.tables import TABLES, Row, as_printed
from nodes.columns import as_number

if TYPE_CHECKING:  # Only `--where` should wait for the plan and the matching to load.
    from labctl.plan.model import Plan

Test = Callable[[Row], bool]
CONDITION = re.compile(r"\s*([\w-]+)\s*(!=|!~|>=|<=|==|[=~<>])\s*(.*?)\s*", re.DOTALL)
FORMS = "Write COLUMN=VALUE, COLUMN!=VALUE, COLUMN~TEXT or COLUMN=LOW..HIGH."


def column_of(table: str, word: str, option: str) -> str:
    name, columns = word.strip().lower().replace("-", "_"), TABLES[table].columns
    if name not in columns:
        advice = suggestion(name, columns)
        advice = advice if "Did you mean" in advice else f" Choose from: {', '.join(columns)}."
        raise InputError(f'{option}: {table} has no column "{word}".{advice}')
    return name


def columns_of(table: str, words: Sequence[str]) -> list[str]:
    if [word.lower() for word in words] == ["all"]:
        return TABLES[table].columns
    return [column_of(table, word, "--columns") for word in words]


def _bounds(text: str) -> dict[str, str]:
    low, _, high = text.partition("..")
    if not low and not high:
        raise InputError("write a number before the two dots, after them, or both.")
    if low and high and as_number(low) > as_number(high):
        raise InputError(f"the lower number comes first: write {high}..{low}.")
    return {name: limit for name, limit in (("at_least", low), ("at_most", high)) if limit}


def _test(plan: "Plan", table: str, column: str, sign: str, text: str) -> Test:
    from labctl.matching import Expectation

    def meets(condition: Any) -> Test:
        wanted = Expectation.of(plan, table, {column: condition}, None)
        return lambda row: bool(wanted.matching([row]))

    def equals(value: str) -> Test:
        if value == "-":
            return lambda row: cell(row.get(column)) == "-"
        return meets(_bounds(value) if ".." in value else value)

    if sign.startswith("!"):
        opposite = _test(plan, table, column, sign[1:], text)
        return lambda row: not opposite(row)
    if sign == "~":
        return lambda row: text.casefold() in cell(as_printed(row).get(column)).casefold()
    if sign[0] in "<>":
        bound = {"at_least" if sign[0] == ">" else "at_most": text}
        return meets(bound if sign.endswith("=") else bound | {"not": text})
    choices = [equals(value.strip()) for value in text.split(",")]
    return lambda row: any(test(row) for test in choices)


def row_test(plan: "Plan", table: str, condition: str) -> Test:
    """The values are read as a scenario's `where` reads them."""
    option = f"--where {condition}"
    if not (parts := CONDITION.fullmatch(condition)):
        raise InputError(f"{option}: this is no condition. {FORMS}")
    word, sign, text = parts.groups()
    column = column_of(table, word, option)
    if not text:
        raise InputError(f"{option}: the value is missing. An empty cell is written -.")
    try:
        return _test(plan, table, column, sign, text)
    except (InputError, ValueError) as error:
        raise InputError(f"{option}: {error}") from None


def _place(value: Any) -> list[tuple[str, float]]:
    """Numbers in text count as numbers, so s2 comes before s10."""
    if isinstance(value, int | float):
        return [("", value)]
    parts = re.findall(r"([^0-9]*)([0-9]{0,18})", cell(value).casefold())
    return [(letters, int(digits or -1)) for letters, digits in parts]


def in_order(rows: Sequence[Row], columns: Sequence[str], reverse: bool) -> list[Row]:
    """By the first column, and then by the next. Empty cells come last either way."""
    ordered = list(reversed(rows) if reverse and not columns else rows)
    for column in reversed(columns):
        empty = [row for row in ordered if row.get(column) is None]
        filled = (row for row in ordered if row.get(column) is not None)
        ordered = sorted(filled, key=lambda row: _place(row[column]), reverse=reverse) + empty
    return ordered
