"""The conformance tables name only tests that exist."""

import re
from pathlib import Path

import pytest

from labctl.tables import TABLES as TABLES_OF_A_LAB

ROOT = Path(__file__).parent.parent
TABLES = sorted(ROOT.glob("docs/*-conformance.md"))


def test_there_are_conformance_tables():
    assert TABLES


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_each_test_that_a_conformance_table_names_exists(table):
    defined = {
        name
        for module in ROOT.glob("tests/**/test_*.py")
        for name in re.findall(r"^ *(?:async )?def (test_\w+)\(", module.read_text("utf-8"), re.M)
    }
    named = set(re.findall(r"\btest_\w+\b(?!\.py)", table.read_text("utf-8")))
    assert named
    assert sorted(named - defined) == []


def test_scenarios_can_name_each_cause_that_the_code_counts():
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("nodes/**/*.py"))
    counted = set(re.findall(r'(?:discard\(|DecodeError\(|discards\[)\s*"([a-z-]+)"', source))
    known = set(TABLES_OF_A_LAB["discards"].choices["cause"])
    assert len(counted) > 20 and counted <= known
    assert [cause for cause in known if f'"{cause}"' not in source] == []
