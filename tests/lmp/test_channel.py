"""Control channels: sections 3, 7, 9 and 10."""

from itertools import pairwise

import pytest

from labctl.errors import LabError
from nodes.lmp.commands import ChannelDown, ChannelUp, SetHellos, Verify
from nodes.lmp.hello import HelloNumbers
from nodes.lmp.node import LmpNode
from nodes.lmp.outputs import Send
from nodes.lmp.settings import TeLink
from tests.lmp.labs import Layout, pair
from tests.lmp.peer import (
    ADDRESS,
    CC,
    CCID,
    CONFIG,
    DOWN_FLAG,
    FAR_CC,
    FAR_NODE,
    HELLO,
    LINK,
    MESSAGE_ID,
    NODE,
    NODE_ID,
    Peer,
    configured,
    obj,
    timers,
)

LOWER = NODE - 1


def hellos(peer):
    return [tuple(hello.words(HELLO)) for hello in peer.heard("Hello")]


def test_config_goes_to_the_multicast_address_with_its_objects_in_order():
    config = Peer("silent").one("Config")
    assert (config.dst, config.flags) == (None, 0)
    assert config.objects == [
        obj(CCID, 1, CC),
        obj(MESSAGE_ID, 1, 1),
        obj(NODE_ID, 1, NODE),
        timers(),
    ]


@pytest.mark.parametrize("source", [ADDRESS, ("fe80::9", 701), ("10.9.9.9", 40000)])
def test_config_ack_echoes_the_config_and_goes_to_its_source(source):
    peer = Peer("silent")
    ack = peer.config(number=55, source=source)
    ids = [obj(CCID, 1, CC), obj(NODE_ID, 1, NODE), obj(CCID, 2, FAR_CC), obj(MESSAGE_ID, 2, 55)]
    assert (ack.name, ack.dst, ack.objects) == (
        "ConfigAck",
        source,
        [*ids, obj(NODE_ID, 2, FAR_NODE)],
    )
    assert peer.one("Hello").dst == source


def test_a_channel_is_up_only_after_config_ack_and_a_hello_each_way():
    peer = Peer("silent")
    peer.hello(1, 0)
    assert (peer.states("channels"), hellos(peer)) == (["ConfSnd"], [])
    peer.answer_config(peer.one("Config"))
    assert (peer.states("channels"), hellos(peer)) == (["Active"], [(1, 0)])
    peer.hello(1, 0)
    assert peer.states("channels") == ["Up"]


def test_retransmission_backs_off_up_to_the_retry_limit():
    peer = Peer("silent")
    peer.wait(4)
    sent = [(config.time, config.id) for config in peer.heard("Config")]
    assert sent == [(0, 1), (0.5, 1), (1.5, 1), (3.5, 2), (4, 2)]


def test_ri_rl_and_delta_can_be_set():
    peer = Peer(retransmit=0.25, retry_limit=4, backoff=2)
    peer.wait(10.5)
    assert [begin.time for begin in peer.heard("BeginVerify")] == [0, 0.25, 1, 3.25]


def test_the_lower_node_id_stops_sending_config_and_answers():
    peer = Peer()
    peer.wait(5)
    assert (len(peer.heard("Config")), peer.states("channels")) == (1, ["Up"])


@pytest.mark.parametrize("source", [ADDRESS, ("10.9.9.9", 9)])
def test_the_higher_node_id_ignores_the_other_config_and_repeats_its_own(source):
    peer = Peer("silent")
    assert peer.config(node_id=LOWER, source=source) is None
    assert [(each.name, each.id, each.dst) for each in peer.heard()][1:] == [("Config", 1, source)]


def test_equal_node_ids_are_reported_and_config_goes_on():
    peer = Peer("silent")
    assert peer.config(node_id=NODE) is None
    peer.wait(1)
    assert (peer.notices(), len(peer.heard("Config"))) == (["same-node-id"], 2)


def test_a_zero_cc_id_is_discarded():
    peer = Peer("silent")
    assert peer.ask("Config", obj(CCID, 1, 0), obj(NODE_ID, 1, FAR_NODE), timers()) is None
    assert peer.node.discards() == {"zero-id": 1}


@pytest.mark.parametrize(("name", "more"), [("ConfigAck", ()), ("ConfigNack", (timers(200, 900),))])
def test_an_answer_with_a_zero_cc_id_is_discarded(name, more):
    peer = Peer("silent")
    ids = obj(CCID, 1, 0), obj(NODE_ID, 1, FAR_NODE), obj(CCID, 2, CC), obj(NODE_ID, 2, NODE)
    peer.answer(peer.one("Config"), name, *ids, *more)
    assert (peer.states("channels"), peer.heard()) == (["ConfSnd"], [])
    assert peer.node.discards() == {"zero-id": 1}


@pytest.mark.parametrize(("cc_id", "node_id"), [(CC + 1, NODE), (0, NODE), (CC, NODE + 1)])
def test_an_ack_that_echoes_other_ids_is_discarded(cc_id, node_id):
    peer = Peer("silent")
    ids = obj(CCID, 1, FAR_CC), obj(NODE_ID, 1, FAR_NODE), obj(CCID, 2, cc_id)
    peer.answer(peer.one("Config"), "ConfigAck", *ids, obj(NODE_ID, 2, node_id))
    assert (peer.states("channels"), peer.node.discards()) == (["ConfSnd"], {"unexpected-ack": 1})


def test_a_passive_node_only_answers():
    peer = Peer("silent", passive=True)
    peer.wait(30)
    assert (peer.heard(), peer.config(node_id=LOWER).name) == ([], "ConfigAck")
    peer.wait(1)
    assert peer.changes("channel") == ["ConfRcv", "Active", "ConfRcv"]


@pytest.mark.parametrize(
    ("proposed", "answered"),
    [
        ([timers(5, 500)], timers()),
        ([timers(500, 500)], timers()),
        ([timers(0, 500)], timers()),
        ([timers(150, 0)], timers()),
        ([timers(5, 500, n=0)], timers(5, 500, n=0)),
        ([timers(), obj(CONFIG, 9, 1, 2, n=1)], obj(CONFIG, 9, 1, 2, n=1)),
    ],
    ids=["short", "dead-too-short", "no-hello", "no-dead", "fixed", "c-type"],
)
def test_config_nack_offers_new_values_or_copies_what_cannot_be_negotiated(proposed, answered):
    peer = Peer("silent")
    nack = peer.config(*proposed)
    assert (nack.name, nack.dst, nack.all(CONFIG)) == ("ConfigNack", ADDRESS, [answered])
    peer.wait(1)
    assert (peer.states("channels"), hellos(peer)) == (["ConfRcv"], [])
    assert peer.config().name == "ConfigAck"


def test_an_acceptable_offer_in_a_config_nack_is_proposed_and_used():
    peer = Peer("silent")
    peer.answer_config(peer.one("Config"), "ConfigNack", timers(1000, 4000))
    again = peer.one("Config")
    assert (again.id, again.all(CONFIG), hellos(peer)) == (2, [timers(1000, 4000)], [])
    peer.answer_config(again)
    peer.wait(3.9)
    assert (len(hellos(peer)), peer.states("channels")) == (5, ["Active"])


def test_an_unacceptable_offer_is_reported_and_config_goes_on():
    peer = Peer("silent")
    peer.answer_config(peer.one("Config"), "ConfigNack", timers(1, 2))
    peer.wait(0.5)
    assert (peer.one("Config").all(CONFIG), peer.notices()) == ([timers()], ["config-refused"])


def test_an_ack_for_another_config_is_discarded():
    peer = Peer("silent")
    config = peer.one("Config")
    peer.wait(3.5)
    peer.answer_config(config)
    assert (peer.states("channels"), peer.node.discards()) == (["ConfSnd"], {"unexpected-ack": 1})


def test_two_nodes_negotiate_timers_that_suit_both():
    layout = Layout().connect(
        "a", "b", hello=0.4, dead=2, min_hello=0.3, far={"hello": 0.02, "min_hello": 0}
    )
    network = layout.lab().start().settle()
    assert [network.rows(name, "channels")[0]["hello_ms"] for name in "ab"] == [400, 400]
    assert network.messages("ConfigNack", "a")


def test_timers_can_be_renegotiated_on_one_channel():
    network = pair(channels=2)
    network.ask("a", SetHellos(1002, 0.05, 0.2))
    network.settle()
    assert [row["dead_ms"] for row in network.rows("b", "channels")] == [500, 200]
    with pytest.raises(LabError, match="must exceed"):
        network.ask("a", SetHellos(1002, 0.2, 0.2))


def test_a_hello_goes_at_least_once_in_every_hello_interval():
    peer = Peer()
    peer.wait(3)
    gaps = [b.time - a.time for a, b in pairwise(peer.heard("Hello"))]
    assert len(gaps) >= 20 and all(0.1 < gap < 0.15 for gap in gaps)


def test_tx_seq_num_moves_on_only_when_it_is_reflected():
    peer = Peer("silent")
    peer.config()
    for numbers in (1, 0), (1, 1), (2, 1), (2, 2):
        peer.hello(*numbers)
        peer.wait(0.145)
    assert hellos(peer) == [(1, 0), (1, 1), (2, 1), (2, 2), (3, 2)]


def test_sequence_numbers_wrap_to_2():
    numbers = HelloNumbers()
    numbers.tx_seq_num = numbers.rcv_seq_num = 2**32 - 1
    assert numbers.fault_in(2, 2**32 - 1) is None
    numbers.accept(2, 2**32 - 1)
    assert (numbers.tx_seq_num, numbers.fault_in(3, 2**32 - 1)) == (2, None)
    assert "older" in numbers.fault_in(2**32 - 1, 2)


@pytest.mark.parametrize(
    ("cc_id", "numbers", "cause"),
    [
        (FAR_CC, (0, 1), "hello-sequence"),
        (FAR_CC, (4, 1), "hello-sequence"),
        (FAR_CC, (6, 9), "hello-sequence"),
        (FAR_CC + 1, (6, 1), "wrong-ccid"),
    ],
)
def test_an_unexpected_hello_does_not_keep_the_channel_alive(cc_id, numbers, cause):
    peer = Peer("silent")
    peer.config()
    peer.hello(5, 1)
    peer.wait(0.49)
    peer.send("Hello", obj(CCID, 1, cc_id), obj(HELLO, 1, *numbers))
    assert (peer.states("channels"), peer.node.discards()) == (["Up"], {cause: 1})
    peer.wait(0.02)
    assert peer.states("channels") == ["ConfSnd"]


def test_after_silence_config_keeps_to_the_known_address():
    peer = Peer("silent")
    peer.open(source=("10.9.9.9", 5000))
    peer.heard()
    peer.alive.clear()
    peer.wait(0.5 + 17 * 3.5 - 0.1)
    sent = [config.dst for config in peer.heard("Config")]
    assert sent == [("10.9.9.9", 5000)] * 3 + [ADDRESS] * 48


def test_after_a_minute_of_silence_every_other_round_looks_for_a_neighbour_that_has_moved():
    peer = Peer()
    peer.alive.clear()
    peer.wait(0.5 + 17 * 3.5 - 0.1)
    peer.heard()
    peer.wait(3 * 3.5)
    assert [config.dst for config in peer.heard("Config")] == [None] * 3 + [ADDRESS] * 3 + [
        None
    ] * 3


def test_a_pause_of_the_whole_machine_is_not_taken_for_silence():
    peer = Peer()
    peer.alive.clear()
    peer.now += 2
    peer.wait(0.4)
    assert peer.states("channels") == ["Up"]
    peer.wait(0.2)
    assert peer.states("channels") == ["ConfSnd"]


def test_with_hellos_off_the_channel_is_up_without_them():
    peer = Peer("silent")
    peer.config(timers(0, 0))
    peer.wait(60)
    assert (peer.states("channels"), hellos(peer)) == (["Up"], [])
    assert pair(hello=0, dead=0).messages("Hello") == []


def without_hellos(channels=1):
    peer = Peer("silent", channels=channels, verify=False, link=configured(1))
    for cc_id in range(CC, CC + channels):
        peer.config(timers(0, 0), via=cc_id)
    peer.agree()
    peer.heard()
    return peer


def test_with_hellos_off_a_channel_that_carries_no_answer_goes_down():
    peer = without_hellos()
    for time in 3.5, 7, 10.5:
        peer.wait(3.5)
        assert peer.report("te-links", LINK).settled and peer.agree().time == time
    peer.wait(6.9)
    assert peer.states("channels") + peer.states("te-links") == ["Up", "Up"]
    peer.wait(0.1)
    assert peer.changes("channel")[-2:] + peer.states("te-links") == ["Down", "ConfSnd", "Degraded"]


def test_with_hellos_off_each_channel_is_probed_by_itself():
    peer = without_hellos(channels=2)
    for _ in range(60):
        peer.wait(0.25)
        for summary in peer.heard("LinkSummary"):
            if summary.via == CC + 1:
                peer.answer(summary, "LinkSummaryAck")
    assert peer.states("channels") + peer.states("te-links") == ["ConfSnd", "Up", "Up"]


def test_with_hellos_off_a_channel_follows_its_carrier():
    peer = without_hellos(channels=2)
    peer.call("set_carrier", {CC + 1})
    peer.wait(1)
    assert (peer.states("channels"), peer.heard("Config")) == (["Up", "Down"], [])
    peer.call("set_carrier", ())
    assert (peer.states("channels"), peer.one("Config").dst) == (["Up", "ConfSnd"], ADDRESS)


def test_a_returning_carrier_opens_no_channel_that_was_shut_down():
    peer = without_hellos()
    peer.call("set_carrier", {CC})
    peer.call("channel_down", CC)
    peer.call("set_carrier", ())
    assert peer.states("channels") == ["Down"]


def test_with_hellos_on_they_alone_watch_over_a_channel():
    peer = Peer("link")
    peer.call("set_carrier", {CC})
    peer.wait(20)
    assert (peer.changes("channel")[-1], peer.heard("LinkSummary")) == ("Up", [])


def test_two_nodes_without_hellos_notice_a_cut_channel_and_its_mending():
    network = pair(hello=0, dead=0)
    network.run(20).mute |= set(network.channels)
    network.run(7.1)
    assert network.states("a", "te-links") == network.states("b", "te-links") == ["Degraded"]
    network.mend()
    network.settle(within=4)


def test_an_older_config_is_dropped_and_a_repeat_changes_nothing():
    peer = Peer("silent")
    peer.open(number=2**32 - 1)
    assert peer.config(timers(20, 80), number=2**32 - 2) is None
    assert peer.config(number=2**32 - 1).name == "ConfigAck"
    assert peer.changes("channel") == ["ConfSnd", "Active", "Up"]
    assert peer.config(timers(20, 80), number=3).name == "ConfigAck"
    assert peer.rows("channels")[0]["hello_ms"] == 20


def test_message_ids_increase_and_wrap():
    peer = Peer("link", first_id=2**32 - 2)
    asked = [m.id for m in peer.log if any(o[:2] == b"\1\5" for o in m.objects)]
    assert asked[:3] == [2**32 - 2, 2**32 - 1, 1] and asked[2:] == sorted(set(asked[2:]))


def test_message_ids_taken_from_the_clock_go_on_increasing_across_a_restart():
    def first_id(now):
        node = LmpNode(NODE, [TeLink(LINK, (1,), (CC,))], True, None)
        node.start(now)
        [config] = [each.payload for each in node.drain() if isinstance(each, Send)]
        return int.from_bytes(config[20:24], "big")

    assert [first_id(now) for now in (0, 100, 100.5, 2**20 + 1)] == [1, 409601, 411649, 4097]


def test_going_down_flags_every_message_until_hello_dead_interval_has_passed():
    peer = Peer()
    peer.heard()
    peer.call("channel_down", CC)
    assert peer.begin().name == "BeginVerifyNack"
    peer.wait(30)
    sent = peer.heard()
    assert {each.flags for each in sent} == {DOWN_FLAG} and 0.35 < sent[-1].time < 0.5
    assert (peer.config(), peer.changes("channel")[-2:]) == (None, ["GoingDown", "Down"])


def test_going_down_ends_when_the_neighbour_agrees():
    peer = Peer()
    peer.call("channel_down", CC)
    peer.heard()
    peer.hello(2, 1, flags=DOWN_FLAG)
    peer.wait(30)
    assert (peer.states("channels"), peer.heard()) == (["Down"], [])


def test_the_down_flag_is_answered_with_a_flagged_hello_and_the_channel_goes_down():
    peer = Peer()
    peer.heard()
    peer.hello(2, 1, flags=DOWN_FLAG)
    peer.wait(10)
    assert [(each.name, each.flags) for each in peer.heard()] == [("Hello", DOWN_FLAG)]
    assert (peer.states("channels"), peer.open(number=1).name) == (["Down"], "ConfigAck")


def test_a_channel_that_a_passive_node_shut_down_comes_back():
    network = pair(far={"passive": True})
    network.ask("b", ChannelDown(1001))
    network.run(1).ask("b", ChannelUp(1001))
    assert network.states("a", "channels") == ["Down"]
    network.settle(within=12)


def test_reserved_flags_and_unknown_objects_do_not_hinder_a_channel():
    peer = Peer("silent")
    assert peer.config(timers(), obj(99, 1, 5), flags=0xFC).name == "ConfigAck"
    peer.hello(1, 1, flags=0xFC)
    assert peer.states("channels") == ["Up"]


def test_an_answer_returns_on_its_channel_and_a_retransmission_tries_the_next():
    peer = Peer(channels=2)
    assert peer.begin(via=CC + 1).via == CC + 1
    peer.wait(1.5)
    assert [begin.via for begin in peer.heard("BeginVerify")] == [CC, CC + 1, CC]


def test_with_one_of_two_channels_cut_nothing_else_changes():
    network = pair(channels=2)
    transitions = network.transitions["a"]
    transitions.clear()
    network.mute |= {("a", 1001), ("b", 1001)}
    network.run(2)
    assert [(t.subject, t.new) for t in transitions] == [(1001, "ConfSnd")]
    network.ask("a", Verify(2001))
    assert (
        network.run(1).rows("a", "te-links")[0]["last_verify"] == "1 of 1 tested data links passed"
    )


def test_with_every_channel_cut_the_te_link_is_degraded_and_its_data_links_stay_up():
    network = pair(fibres=2, channels=2)
    network.allocate(("a", 1), ("b", 1))
    network.mute |= set(network.channels)
    network.run(40)
    assert network.states("a", "te-links") == network.states("b", "te-links") == ["Degraded"]
    assert network.states("a", "data-links") == ["Up/Alloc", "Up/Free"]
    with pytest.raises(LabError, match="no control channel"):
        network.ask("a", Verify(2001))
    network.mend()
    network.settle()
