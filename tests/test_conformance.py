"""The conformance tables name only tests that exist."""

import re
from pathlib import Path

import pytest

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
