"""A condition means what it says of the rows that a lab really has, on random labs with faults."""

import random
from contextlib import contextmanager, suppress
from dataclasses import replace

import pytest
import yaml

from labctl import InputError, Lab, LabError
from labctl.matching import KNOWN, Expectation
from labctl.plan.wires import every_address_of
from labctl.scenario.commands import fault_of
from labctl.scenario.load import load_scenario
from labctl.scenario.runner import Attempt, Options
from labctl.tables import TABLES
from tests.lab.tools import CHAIN, plan
from tests.storms.generate import Storm


@contextmanager
def troubled_lab(seed):
    storm = Storm(seed)
    with Lab.up(plan(yaml.safe_dump(storm.lab)), sim=True, seed=seed) as lab:
        lab.traffic(*storm.groups[-1][:2], kind="ping", count=12)
        lab.traffic(*storm.groups[-1][:2], count=12)
        for step in storm.steps:
            if step.get("fault", "clear") != "clear":
                with suppress(LabError):  # A fibre at a dead bridge cannot be moved.
                    lab.fault(fault_of(lab.plan, step["fault"]))
        yield lab


def as_written(lab, value, chance):
    """One item of a list, and at times an address by its owner's name."""
    value = chance.choice(value or [None]) if isinstance(value, list) else value
    owners = [n for n in lab.plan.nodes if value in map(str, every_address_of(lab.plan, n))]
    return chance.choice([*owners, value])


@pytest.mark.parametrize("seed", range(8))
def test_every_row_meets_the_condition_that_is_written_from_it(seed):
    chance = random.Random(seed)
    with troubled_lab(seed) as lab:
        for name, table in TABLES.items():
            for row in chance.sample(rows := lab.show(name), min(len(rows), 15)):
                assert row.keys() == table.types.keys()
                assert all(isinstance(row[c], list) == t.many for c, t in table.types.items())
                where = {column: as_written(lab, cell, chance) for column, cell in row.items()}
                none = Expectation.of(lab.plan, name, where, 0)
                none.require_possible(lab.plan)
                assert none.matching([row]) == [row]


def test_every_printed_column_has_a_type():
    assert all(set(table.columns) == set(table.types) for table in KNOWN.values())


VALUES = ["h1", "h2", "s1", "s2", "s3", None, 0, 1, 2, 16, 17, 63, 300, -1, 1.5, True, "udp"]
VALUES += ["eth1", "eht1", "data1", "data", "Up", "ESTAB", "switched", "mpls", "10.0.1.2"]


def some_condition(chance, nested=True):
    value = chance.choice(VALUES)
    forms = [value, value, [value, chance.choice(VALUES)], {"at_least": chance.randint(0, 70)}]
    forms += [{"at_least": chance.randint(0, 70), "at_most": chance.randint(0, 70)}]
    return chance.choice([*forms, *[{"not": some_condition(chance, False)} for _ in range(nested)]])


def opposites(chance):
    """An expectation, and the one that is true just when it is not."""
    name = chance.choice([*TABLES, "packets", "packets", "packets"])
    columns = chance.sample(KNOWN[name].columns, chance.choice([1, 1, 2]))
    where = {column: some_condition(chance) for column in columns}
    subject = {"packets": where} if name == "packets" else {"show": name, "where": where}
    count = chance.choice([0, 0, 2, {"at_most": 3}, {"at_least": 2}])
    one = subject | {"count": count, "within": "100ms"}
    return one, subject | {"count": {"not": count}, "for": "100ms"}


@pytest.mark.parametrize("seed", range(3))
def test_an_expectation_and_its_negation_never_both_pass(seed, tmp_path):
    chance, file, chain = random.Random(seed), tmp_path / "a.yaml", plan(CHAIN.read_text())
    traffic = {"traffic": {"from": "h1", "to": "h2", "count": 30}}

    def scenario(*expects):
        steps = [traffic, {"wait": "3s"}, *({"expect": each} for each in expects)]
        file.write_text(yaml.safe_dump({"steps": steps}))
        return replace(load_scenario(file, chain), keep_going=True)

    pairs = []
    while len(pairs) < 60:
        try:
            scenario(*(pair := opposites(chance)))
        except InputError:
            continue
        pairs.append(pair)
    verdicts = [
        [step.status for step in Attempt(scenario(*side), Options(keep=None), seed).run().steps[2:]]
        for side in zip(*pairs, strict=True)
    ]
    for pair, *both in zip(pairs, *verdicts, strict=True):
        assert sorted(both) == ["failed", "passed"], pair


@pytest.fixture(scope="module")
def chain():
    with Lab.up(CHAIN, sim=True) as lab:
        lab.traffic("s2", "h2", count=12)
        yield lab


@pytest.mark.parametrize(
    ("table", "where", "count"),
    [
        ("routes", {"node": "s1", "via": "s2", "dst": "h2"}, 1),
        ("routes", {"node": "s1", "dst": "10.0.4.2"}, 1),
        ("routes", {"node": "h1", "dst": "0.0.0.0/0"}, 1),
        ("routes", {"node": "s1", "dst": "h1", "via": None}, 1),
        ("adjacencies", {"peer_address": "s2"}, 2),
        ("adjacencies", {"peer_addresses": "s2"}, 2),
        ("channels", {"remote_node_id": "s2", "peer_address": "s2"}, 2),
        ("flows", {"src": "s2", "node": "s3"}, 1),
        ("nodes", {"addresses": {"not": "s2"}}, 4),
        ("nodes", {"changes": None}, 5),
    ],
)
def test_a_name_stands_for_any_address_and_null_for_an_empty_list(chain, table, where, count):
    assert len(chain.wait(table, where, within=0)) == count


@pytest.mark.parametrize(
    ("table", "where", "cause"),
    [
        ("routes", {"device": "eht1"}, "such as eth1"),
        ("routes", {"node": "s1", "device": "eth3"}, "Choose from: eth1, eth2"),
        ("flows", {"packets": {"at_least": 50, "at_most": 5}}, "never"),
        ("flows", {"ttl": float("nan")}, "whole number"),
        ("flows", {"state": None}, "never null"),
    ],
)
def test_waiting_for_the_impossible_is_refused(chain, table, where, cause):
    with pytest.raises(InputError, match=cause):
        chain.wait(table, where, count=0)
