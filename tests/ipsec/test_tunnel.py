"""When an agent has charon build a tunnel, and tear it down (RFC 4204, 15.2)."""

import math
from dataclasses import replace

import pytest

from nodes.agent.journal import Journal
from nodes.agent.tunnel import Held, Initiate, Keys, Reason, Terminate, Tunnel
from nodes.agent.tunnels import Tunnels
from nodes.events import Notice
from nodes.lmp.driver import SHUT
from nodes.lmp.machines import ChannelState as State

TUNNEL = Tunnel((7, 8), "s2", "172.16.0.1", "172.16.0.2", True, 2, "aes", 1.0, "secret")
KEYED, KEYING, NOTHING = Held(True, Keys(1, "aa", "bb")), Held(True), Held()
REBUILT = Held(True, Keys(2, "cc", "dd"))
INITIATE, TERMINATE = [Initiate(7)], [Terminate(7)]


class End:
    def __init__(self, initiates=True, started=True):
        self.journal = Journal("s1")
        self.tunnels = Tunnels([replace(TUNNEL, initiates=initiates)], self.journal)
        self.channels(0, State.CONF_SND, State.CONF_SND, started)

    def channels(self, now, first, second, started=True):
        states = {7: first, 8: second}
        up = {n for n, state in states.items() if state is State.UP}
        if started:
            self.tunnels.see_channels(up, {n for n, state in states.items() if state in SHUT}, now)

    def finds(self, now, held):
        self.tunnels.found({7: held}, now)
        return self.tunnels.drain()

    @property
    def row(self):
        return self.journal.tables["tunnels"]["7"]

    def notices(self):
        return [event.cause for event in self.journal.drain() if isinstance(event, Notice)]


def working(initiates=True):
    end = End(initiates)
    end.finds(0, KEYED)
    end.channels(0, State.UP, State.UP)
    return end


def test_only_the_initiator_begins_ike_and_not_before_lmp_has_started():
    assert End().finds(0, NOTHING) == INITIATE
    assert End(initiates=False).finds(0, NOTHING) == End(started=False).finds(0, NOTHING) == []


def test_attempts_slow_down_to_one_in_four_seconds_and_never_stop():
    end = End()
    begun = [tick / 4 for tick in range(80) if end.finds(tick / 4, NOTHING)]
    assert begun == [0, 0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5]


def test_an_attempt_is_left_alone_until_it_has_failed_or_hung():
    failed, hung = End(), End()
    for end in failed, hung:
        assert end.finds(0, NOTHING) + end.finds(5, KEYING) == INITIATE
    failed.tunnels.ike_failed(7, Reason.NO_PROPOSAL, 5)
    assert failed.finds(5, KEYING) == hung.finds(15, KEYING) == TERMINATE


@pytest.mark.parametrize("initiates", [True, False])
def test_the_tunnel_is_torn_down_when_all_its_channels_fail_and_none_comes_back(initiates):
    end = working(initiates)
    end.channels(10, State.CONF_SND, State.UP)
    assert end.tunnels.look_at == math.inf
    end.channels(20, State.CONF_SND, State.CONF_RCV)
    assert (end.tunnels.look_at, end.finds(20.9, KEYED)) == (21, [])
    assert end.finds(21, KEYED) == TERMINATE
    assert (end.row["state"], end.row["spi_in"]) == ("Down", None)
    assert end.tunnels.faults == dict.fromkeys((7, 8), Reason.CHANNELS_FAILED.value)
    assert end.finds(21.1, NOTHING) == (INITIATE if initiates else [])


@pytest.mark.parametrize("state", [State.UP, State.DOWN, State.GOING_DOWN])
def test_a_channel_that_comes_back_or_is_shut_down_leaves_the_tunnel_alone(state):
    end = working()
    end.channels(10, State.CONF_SND, State.DOWN)
    end.channels(10.5, state, State.DOWN)
    assert end.finds(60, KEYED) == [] and end.row["state"] == "Up"


def test_a_tunnel_that_the_peer_has_just_rebuilt_is_not_torn_down_again():
    end = working(initiates=False)
    end.channels(10, State.CONF_SND, State.CONF_SND)
    assert end.finds(11, REBUILT) + end.finds(60, REBUILT) == []
    assert (end.row["built"], end.row["spi_in"]) == (2, "cc")


def test_new_esp_keys_are_no_new_tunnel():
    end = working()
    end.notices()
    end.finds(3600, Held(True, Keys(1, "ee", "ff")))
    assert (end.row["built"], end.row["spi_in"], end.notices()) == (1, "ee", [])


def test_a_cause_is_logged_once_however_often_it_recurs():
    end = End()
    for second in range(9):
        end.finds(second, NOTHING)
        end.tunnels.ike_failed(7, Reason.WRONG_KEY, second)
    assert end.notices() == ["tunnel-down"] and "different keys" in end.row["reason"]


def test_a_refused_proposal_is_believed_only_if_it_lasts():
    end = End()
    for now in 0, 0.1:
        end.tunnels.ike_failed(7, Reason.NO_PROPOSAL, now)
    assert end.notices() == []
    end.tunnels.ike_failed(7, Reason.NO_PROPOSAL, 0.6)
    assert end.row["reason"] == Reason.NO_PROPOSAL.value


def test_a_failed_exchange_does_nothing_to_a_tunnel_that_is_up():
    end = working()
    end.tunnels.ike_failed(7, Reason.WRONG_KEY, 5)
    assert end.finds(5, KEYED) == [] and (end.row["state"], end.row["built"]) == ("Up", 1)


def test_a_flood_outside_the_tunnel_is_counted_whole_and_logged_once():
    end = End()
    for _ in range(500):
        end.tunnels.reject_unprotected(7, ("172.16.0.2", 701), b"", 1)
    assert (end.tunnels.discards(), end.notices()) == ({"unprotected": 500}, ["unprotected"])
