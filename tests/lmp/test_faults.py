"""Fault management: section 6."""

import random

import pytest

from nodes.lmp.commands import Verify
from tests.lmp.labs import line
from tests.lmp.peer import (
    ACTIVE,
    DEGRADE,
    FAIL,
    LINK,
    LINK_ID,
    MESSAGE_ID,
    OK,
    STATUS,
    STATUS_REQUEST,
    TRANSMIT,
    UNNUMBERED,
    Peer,
    id_object,
    obj,
    te_link,
)


def carrying(ports=1, **settings):
    peer = Peer("link", ports, **settings)
    peer.call("set_allocated", peer.ports)
    peer.told()
    peer.heard()
    return peer


def alarms(peer):
    return [(row["local_id"], row["direction"], row["state"]) for row in peer.rows("alarms")]


def figure_2():
    return line("1234", fibres=2).lightpath(*"1234").lab().start().settle()


def configured(names, **settings):
    """A lightpath over data links whose far ends are known without a Test."""
    layout = line(names, keys={"lmp": {"verify": False}}, **settings)
    return layout.lightpath(*names).lab().start().settle()


def test_figure_2a_one_direction_is_localized_to_its_span():
    network = figure_2()
    network.sent.clear()
    network.cut_fibre(network.ends("3", "4")[0], both_ways=False)
    assert network.run(0.001).alarms() == {("4", "3>4", "detected")}
    assert network.run(1).alarms() == {("3", "3>4", "localized"), ("4", "3>4", "localized")}
    told = [(s.node, s.name) for s in network.sent if "Channel" in s.name]
    assert told == [
        ("4", "ChannelStatus"), ("3", "ChannelStatusAck"),
        ("3", "ChannelStatus"), ("4", "ChannelStatusAck"),
    ]  # fmt: skip
    network.mend()
    network.settle(within=1)


def test_figure_2b_both_directions_are_localized_and_the_alarms_beyond_are_suppressed():
    network = figure_2()
    network.cut_fibre(network.ends("2", "3")[0])
    localized = {(node, span, "localized") for node in "23" for span in ("2>3", "3>2")}
    suppressed = {("1", "2>1", "suppressed"), ("4", "3>4", "suppressed")}
    assert network.run(20).alarms() == localized | suppressed
    assert network.states("2", "data-links") == ["Up/Alloc", "Up/Free", "Down", "Up/Free"]
    network.mend()
    network.settle(within=1)
    assert "Down" not in [t.new for name in "14" for t in network.transitions[name]]


def test_a_second_cut_that_the_first_hid_is_localized_once_the_first_is_mended():
    network = figure_2()
    first, second = network.ends("1", "2")[0], network.ends("3", "4")[0]
    network.cut_fibre(first, both_ways=False)
    network.run(1).cut_fibre(second, both_ways=False)
    assert ("4", "3>4", "suppressed") in network.run(1).alarms()
    network.lab.fault("clear", "1", "2")
    assert network.run(1).alarms() == {("3", "3>4", "localized"), ("4", "3>4", "localized")}


@pytest.mark.parametrize(("both_ways", "within"), [(True, 0.1), (False, 18)])
def test_a_mended_span_is_not_blamed_for_the_darkness_of_a_later_cut(both_ways, within):
    def on_the_span():
        return {alarm for alarm in network.alarms() if alarm[1] == "3>4"}

    network = figure_2()
    network.cut_fibre(network.ends("3", "4")[0], both_ways)
    network.run(1).cut_fibre(network.ends("1", "2")[0], both_ways)
    network.run(40)
    assert on_the_span() == {("3", "3>4", "localized"), ("4", "3>4", "localized")}
    network.lab.fault("clear", "3", "4")
    for seconds in within, 40:
        network.run(seconds)
        assert on_the_span() == {("4", "3>4", "suppressed")}
    network.mend()
    network.settle(within=1)


@pytest.mark.parametrize("settings", [{"verify": False}, {"far": {"verify": False}}])
@pytest.mark.parametrize("mended_first", ["12", "23"])
def test_a_span_that_cannot_be_tested_is_blamed_only_while_it_is_given_light(
    settings, mended_first
):
    def blamed():
        return {span for _, span, state in network.run(2).alarms() if state == "localized"}

    network = configured("123", **settings)
    network.cut_fibre(network.ends("2", "3")[0], both_ways=False)
    assert blamed() == {"2>3"}
    network.cut_fibre(network.ends("1", "2")[0], both_ways=False)
    assert blamed() == {"1>2"}
    network.lab.fault("clear", *mended_first)
    assert blamed() == {"2>3" if mended_first == "12" else "1>2"}
    network.mend()
    network.settle(within=1)


@pytest.mark.parametrize("verify", [True, False])
@pytest.mark.parametrize("seed", range(4))
def test_after_any_cuts_and_repairs_only_spans_that_are_cut_are_blamed(verify, seed):
    chance, cut = random.Random(seed), set()
    network = configured("1234", verify=verify)
    for _ in range(10):
        a, b = chance.sample(chance.choice(["12", "23", "34"]), 2)
        if chance.random() < 0.6:
            network.lab.fault("cut", a, b, one_way=True)
            cut.add(f"{a}>{b}")
        else:
            network.lab.fault("clear", a, b)
            cut -= {f"{a}>{b}", f"{b}>{a}"}
        blamed = {span for _, span, state in network.run(20).alarms() if state != "suppressed"}
        assert blamed <= cut and bool(blamed) == bool(cut)


def test_a_finding_in_doubt_is_tested_and_is_taken_back_if_the_test_crosses():
    peer = carrying()
    peer.status((11, ACTIVE | FAIL))
    peer.wait(0.1)
    assert (peer.told(), peer.heard("BeginVerify")) == ([(1, ACTIVE | TRANSMIT | FAIL)], [])
    peer.light({}, starved={1})
    assert (peer.listen(deaf=[1]), alarms(peer)) == ([1], [(1, "transmit", "localized")])
    peer.wait(1)
    assert (peer.listen(), alarms(peer)) == ([1], [])
    assert peer.told() == [(1, ACTIVE | TRANSMIT | OK)]


def test_a_localized_data_link_stays_down_although_its_other_direction_passes_a_test():
    network = figure_2()
    network.cut_fibre(network.ends("3", "4")[0], both_ways=False)
    network.run(1).ask("4", Verify(2001))
    assert network.run(3).states("4", "data-links") == ["Down", "Up/Free"]


def test_failures_are_reported_together_until_that_is_acknowledged():
    peer = carrying(3)
    peer.light({1: FAIL, 3: FAIL})
    peer.wait(0.5)
    first, second = peer.heard("ChannelStatus")
    status = obj(STATUS, UNNUMBERED, 1, ACTIVE | FAIL, 3, ACTIVE | FAIL)
    assert second.objects == [id_object(LINK_ID, LINK), obj(MESSAGE_ID, 1, first.id), status]
    peer.answer(first, "ChannelStatusAck")
    peer.wait(5)
    assert peer.heard("ChannelStatus") == []


@pytest.mark.parametrize(
    ("starved", "finding", "state"), [((), FAIL, "Down"), ((1,), OK, "Up/Alloc")]
)
def test_the_upstream_node_acknowledges_correlates_and_tells_its_finding(starved, finding, state):
    peer = carrying()
    assert peer.status((11, ACTIVE | FAIL)).name == "ChannelStatusAck"
    peer.wait(0.04)
    peer.light({}, starved)
    peer.wait(0.02)
    assert (peer.told(), peer.states("data-links")) == ([(1, ACTIVE | TRANSMIT | finding)], [state])


@pytest.mark.parametrize(
    ("finding", "alarm", "state"), [(FAIL, "localized", "Down"), (OK, "suppressed", "Up/Alloc")]
)
def test_the_downstream_node_acts_on_the_finding(finding, alarm, state):
    peer = carrying()
    peer.light({1: FAIL})
    assert peer.states("data-links") == ["Up/Alloc"]
    peer.status((11, ACTIVE | TRANSMIT | finding))
    assert (alarms(peer), peer.states("data-links")) == ([(1, "receive", alarm)], [state])


def test_without_a_finding_the_downstream_node_asks_and_in_the_end_gives_the_link_up():
    peer = carrying(2)
    peer.light({2: FAIL})
    peer.told()
    peer.wait(1)
    assert peer.one("ChannelStatusRequest").words(STATUS_REQUEST) == [2]
    peer.wait(4)
    assert peer.states("data-links") == ["Up/Alloc", "Down"]


def test_a_response_can_carry_the_finding():
    peer = carrying()
    peer.light({1: FAIL})
    peer.wait(1)
    finding = obj(STATUS, UNNUMBERED, 11, TRANSMIT | FAIL)
    peer.answer(peer.one("ChannelStatusRequest"), "ChannelStatusResponse", finding)
    assert alarms(peer) == [(1, "receive", "localized")]


def test_a_response_that_a_channel_status_overtook_is_asked_for_again():
    peer = carrying()
    peer.call("request_status", LINK)
    peer.status((11, OK))
    stale = obj(STATUS, UNNUMBERED, 11, FAIL)
    peer.answer(peer.one("ChannelStatusRequest"), "ChannelStatusResponse", stale)
    peer.wait(0.1)
    assert alarms(peer) == [] and peer.one("ChannelStatusRequest")


def test_returning_light_is_reported_and_the_link_is_verified_before_it_is_used():
    peer = carrying()
    peer.light({1: FAIL})
    peer.status((11, ACTIVE | TRANSMIT | FAIL))
    peer.light({})
    assert (peer.told(), alarms(peer), peer.states("data-links")) == (
        [(1, ACTIVE | OK)],
        [],
        ["Down"],
    )
    assert (peer.listen(), peer.states("data-links")) == ([1], ["Up/Alloc"])


def test_signal_degrade_is_localized_and_stays_in_service():
    network = figure_2()
    network.degrade(network.ends("1", "2")[0])
    assert network.run(10).alarms() == {("1", "1>2", "localized"), ("2", "1>2", "localized")}
    assert network.rows("1", "alarms")[0]["signal"] == "Signal Degrade"
    assert network.states("1", "data-links") == ["Up/Alloc", "Up/Free"]
    network.mend()
    network.settle(within=1)


@pytest.mark.parametrize("entries", [[], [(0, FAIL)]], ids=["12.7.1", "13.13"])
def test_both_spellings_of_a_failed_te_link_are_understood(entries):
    peer = carrying(2)
    peer.status(*entries)
    peer.wait(0.1)
    assert peer.states("te-links") + peer.states("data-links") == ["Down"] * 3
    peer.status((0, OK))
    assert (alarms(peer), peer.listen()) == ([], [1, 2])


def test_allocation_is_announced_with_the_active_bit():
    peer = Peer("link", ports=2)
    peer.call("set_allocated", {2})
    assert (peer.told(), peer.states("data-links")) == ([(2, ACTIVE | OK)], ["Up/Free", "Up/Alloc"])
    peer.call("set_allocated", ())
    assert (peer.told(), peer.states("data-links")) == ([(2, OK)], ["Up/Free"] * 2)


@pytest.mark.parametrize("direction", [0, TRANSMIT])
def test_the_neighbour_activates_and_deactivates_a_data_link(direction):
    peer = Peer("link")
    peer.status((11, ACTIVE | direction | OK))
    assert (peer.states("data-links"), peer.heard("ChannelStatus")) == (["Up/Alloc"], [])
    assert peer.ask("ChannelStatusRequest", peer.link_id).entries == [(1, ACTIVE | OK)]
    peer.status((11, direction | OK))
    assert peer.states("data-links") == ["Up/Free"]


def test_interface_id_zero_activates_and_deactivates_the_whole_te_link():
    peer = Peer("link", ports=2)
    peer.status((0, ACTIVE | OK))
    assert peer.states("data-links") == ["Up/Alloc"] * 2
    peer.status((0, OK))
    assert peer.states("data-links") == ["Up/Free"] * 2


def test_a_failed_te_link_without_interface_ids_stays_allocated():
    peer = Peer("link")
    peer.status((11, ACTIVE | OK))
    peer.status()
    peer.wait(0.1)
    assert peer.told() == [(1, ACTIVE | TRANSMIT | FAIL)]


def test_a_free_data_link_is_monitored_too():
    peer = Peer("link")
    peer.light({1: FAIL})
    assert (peer.told(), peer.states("data-links")) == ([(1, FAIL)], ["Down"])


@pytest.mark.parametrize(("named", "ports"), [(None, [1, 2, 3]), ([12], [2]), ([3, 2], [3, 2])])
def test_a_request_is_answered_for_the_data_links_that_it_names_or_all(named, ports):
    peer = Peer("link", ports=3)
    peer.light({2: DEGRADE})
    request = [obj(STATUS_REQUEST, UNNUMBERED, *named)] if named else []
    response = peer.ask("ChannelStatusRequest", peer.link_id, *request)
    assert response.name == "ChannelStatusResponse"
    assert response.entries == [(port, DEGRADE if port == 2 else OK) for port in ports]


def test_an_older_channel_status_counts_only_for_data_links_without_newer_news():
    peer = Peer("link", ports=2)
    peer.status((11, OK), number=50)
    assert peer.status((11, ACTIVE | OK), number=49) is None
    assert peer.status((11, ACTIVE | OK), (12, ACTIVE | OK), number=48)
    assert peer.status((11, ACTIVE | TRANSMIT | OK), number=47)
    assert peer.states("data-links") == ["Up/Free", "Up/Alloc"]


def test_an_unknown_data_link_or_status_is_acknowledged_and_ignored():
    peer = carrying()
    assert peer.status((99, FAIL), (11, 7))
    peer.wait(1)
    assert (alarms(peer), peer.node.discards()) == ([], {"unknown-status": 1})


def test_without_fault_management_at_the_neighbour_a_dark_link_just_goes_down():
    peer = carrying()
    peer.summary(te=te_link(flags=2))
    peer.light({1: FAIL})
    assert (alarms(peer), peer.states("data-links")) == ([(1, "receive", "detected")], ["Down"])
    peer.wait(10)
    assert peer.heard("ChannelStatus", "ChannelStatusRequest") == []
