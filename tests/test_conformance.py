"""The conformance tables name only tests that exist, and the docs explain every discard."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from labctl.tables import TABLES as TABLES_OF_A_LAB
from nodes.discards import Discard

ROOT = Path(__file__).parent.parent
TABLES = sorted(ROOT.glob("docs/reference/*-conformance.md"))


@pytest.fixture(scope="module")
def defined():
    command = [sys.executable, "-m", "pytest", "--collect-only", "-q", "tests"]
    listing = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    return set(re.findall(r"::(test_\w+)", listing))


def test_there_are_conformance_tables():
    assert TABLES


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_each_test_that_a_conformance_table_names_exists(table, defined):
    named = set(re.findall(r"\btest_\w+\b(?!\.py)", table.read_text("utf-8")))
    assert named
    assert sorted(named - defined) == []


def test_scenarios_can_name_each_cause_that_the_code_counts():
    assert TABLES_OF_A_LAB["discards"].choices["cause"] == tuple(cause.value for cause in Discard)


def test_the_docs_explain_exactly_the_causes_that_the_code_counts():
    explained = set()
    for page in "ifmp", "lmp":
        text = (ROOT / "docs/reference" / f"{page}.md").read_text("utf-8")
        table = text.split("| Cause | Discarded |")[1].split("\n\n")[0]
        explained.update(re.findall(r"`([a-z-]+)`", table))
    assert explained == {cause.value for cause in Discard}
