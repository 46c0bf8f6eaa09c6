"""A slip in a description would leave something off the page, with no error."""

import pytest

from labctl.protocols import PROTOCOLS
from tests.seam.toy import Toy

EVERY = [*PROTOCOLS.values(), Toy()]


@pytest.mark.parametrize("protocol", EVERY, ids=lambda protocol: protocol.name)
def test_each_machine_has_its_subject_and_its_states_in_a_table_of_its_protocol(protocol):
    for machine in protocol.machines.values():
        table = protocol.tables[machine.table]
        assert machine.subject in table.types
        assert {state.value for state in machine.states} <= set(table.choices[machine.state])


@pytest.mark.parametrize("protocol", EVERY, ids=lambda protocol: protocol.name)
def test_each_good_or_bad_state_is_one_that_a_row_can_hold(protocol):
    choices = (words for table in protocol.tables.values() for words in table.choices.values())
    assert {*protocol.good_states, *protocol.bad_states} <= set().union(*choices)


def test_no_two_protocols_give_a_table_or_a_machine_one_name():
    for kind in "tables", "machines":
        names = [name for protocol in EVERY for name in getattr(protocol, kind)]
        assert sorted(names) == sorted(set(names))
