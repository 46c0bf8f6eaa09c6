"""`Lab.fault` reads its options as a Python caller means them."""

import pytest

from labctl import InputError
from labctl.faults import make_fault
from tests.lab.tools import CHAIN, plan


def test_a_flag_of_zero_is_off_and_an_id_of_zero_is_an_id():
    chain = plan(CHAIN.read_text())
    plain = make_fault(chain, "cut", "s1", "s2")
    assert make_fault(chain, "cut", "s1", "s2", one_way=0, secret=0, switch=0) == plain
    with pytest.raises(InputError, match="Interface_Id 0"):
        make_fault(chain, "cut", "s1", "s2", data_link=0)
