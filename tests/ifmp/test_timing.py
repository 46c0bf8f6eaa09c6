"""How long a node waits, repeats and holds on to a label, as docs/reference/ifmp.md gives it."""

import pytest

from nodes.ifmp.flows import FlowFilter
from nodes.ifmp.outputs import Barrier, ReadCounters, Receive, Remove
from nodes.ifmp.settings import Classifier
from nodes.labels import MOST_FREED, LabelPool
from tests.ifmp.peer import (
    ERROR,
    LABEL_RANGE,
    PACKET,
    PORT,
    RECLAIM,
    RECLAIM_ACK,
    REDIRECT,
    RSTACK,
    SYNACK,
    Peer,
    element,
)
from tests.ifmp.samples import PING


def unlabelled(peer, seconds, header=PACKET):
    for _ in range(round(4 * seconds)):
        peer.packets(header)
        peer.wait(0.25)


def labels_in(peer):
    return peer.node.stats()["labels_in"]


def asked(peer, kind):
    return [output for output in peer.outputs if isinstance(output, kind)]


@pytest.mark.parametrize("header", [PACKET, PING])
def test_an_ignored_redirect_is_repeated_at_gaps_that_double(header):
    peer = Peer()
    unlabelled(peer, 20, header)
    # Each waits for the next reading of the counters.
    assert peer.times(REDIRECT) == [0, 2, 5, 10, 19]


def test_a_redirect_is_not_repeated_for_a_flow_that_has_fallen_silent():
    peer = Peer()
    peer.packets(PACKET)
    peer.wait(0.05)
    peer.packets(PACKET)  # It was on its way before the Redirect arrived.
    peer.wait(19)
    assert peer.times(REDIRECT) == [0]


@pytest.mark.parametrize(("header", "repeats"), [(PACKET, [7, 10]), (PING, [])])
def test_only_routed_packets_of_type_1_show_that_a_used_label_has_been_dropped(header, repeats):
    peer = Peer()
    unlabelled(peer, 5.5, header)
    peer.bridge.hit(Receive, PORT, 16, peer.now)
    peer.heard()
    unlabelled(peer, 5, header)
    assert peer.times(REDIRECT) == repeats


def test_a_flow_is_not_shown_as_switched_while_a_repeated_redirect_is_ignored():
    peer = Peer()
    peer.send(REDIRECT, element(20, lifetime=60))
    states = []
    for _ in range(2):
        unlabelled(peer, 2, PACKET._replace(ttl=64))
        states += peer.column("state")
    peer.bridge.hit(Receive, PORT, 16, peer.now)
    peer.wait(1)
    assert states + peer.column("state") == ["switched", "labelled", "switched"]


def test_the_entry_that_receives_a_label_lasts_2_s_longer_than_its_lifetime():
    peer = Peer(lifetime=10)
    peer.packets(PACKET)
    assert [*peer.entries(Receive).values()] == [12]


def test_an_unanswered_reclaim_holds_the_label_until_the_lifetime_is_over():
    peer = Peer(lifetime=13)
    peer.packets(PACKET)
    peer.reclaim_all()
    peer.wait(14.4)
    assert (peer.times(RECLAIM), peer.column("in_label")) == ([0, 1, 3, 7, 11], [16])
    peer.wait(0.2)
    assert (labels_in(peer), peer.labels(Receive), peer.column("in_label")) == (0, [], [None])


def test_a_label_is_received_for_a_moment_after_its_reclaim_ack():
    peer = Peer()
    peer.packets(PACKET)
    peer.wait(2)
    peer.reclaim_all()
    peer.send(RECLAIM_ACK, element(16))
    peer.wait(0.4)
    assert (peer.labels(Receive), peer.column("state")) == ([16], ["routed"])
    assert peer.node.reclaim(peer.now, FlowFilter()) == 0
    peer.wait(0.2)
    assert peer.labels(Receive) == []


def test_a_label_that_was_never_announced_is_released_without_a_message():
    peer = Peer()
    peer.bridge_answers = False
    peer.packets(PACKET)
    assert peer.column("in_label") == [None]
    peer.reclaim_all()
    peer.answer()
    assert (peer.heard(), peer.labels(Receive), labels_in(peer)) == ([], [], 0)


def test_a_flow_reclaimed_by_hand_stays_routed_for_5_s():
    peer = Peer()
    peer.packets(PACKET)
    peer.wait(2)
    peer.reclaim_all()
    peer.send(RECLAIM_ACK, element(16))
    unlabelled(peer, 6)
    assert peer.times(REDIRECT) == [0, 7]


def test_a_label_lapses_when_the_bridge_stops_answering():
    peer = Peer(lifetime=6)
    peer.packets(PACKET)
    peer.bridge_answers = False
    peer.wait(7.4)
    assert (peer.times(REDIRECT), labels_in(peer)) == ([0], 1)
    peer.wait(0.2)
    assert (labels_in(peer), len(asked(peer, Remove))) == (0, 1)


def test_a_flow_whose_counters_cannot_be_read_is_not_refreshed_for_ever():
    peer = Peer(lifetime=6, idle=2)
    peer.packets(PACKET)
    peer.bridge_answers = False
    for _ in range(20):
        peer.wait(1)
        peer.tell("barrier_done", asked(peer, Barrier)[-1].token)
    assert (len(peer.times(REDIRECT)), labels_in(peer)) == (4, 0)


def test_a_barrier_answers_only_for_what_came_before_it():
    peer = Peer()
    peer.bridge_answers = False
    peer.packets(PACKET)
    peer.packets(PING)
    peer.tell("barrier_done", asked(peer, Barrier)[0].token)
    [heard] = peer.heard()
    assert heard.holds(element(16, lifetime=60))


def test_after_a_reset_of_the_bridge_an_earlier_barrier_proves_nothing():
    peer = Peer()
    peer.bridge_answers = False
    peer.packets(PACKET)
    peer.node.observe(PORT, PING, 100, peer.now)
    peer.tell("bridge_reset")
    earlier, later = asked(peer, Barrier)
    peer.tell("barrier_done", earlier.token)
    assert peer.heard() == []
    peer.tell("barrier_done", later.token)
    assert [len(heard.body) for heard in peer.heard()] == [24 + 20]


def test_a_slow_bridge_still_lets_a_redirect_go_with_its_whole_lifetime_covered():
    peer = Peer(lifetime=10)
    peer.bridge_answers = False
    peer.packets(PACKET)
    for _ in range(2):
        peer.wait(1.5)
        peer.tell("barrier_done", asked(peer, Barrier)[-1].token)
    [until] = peer.entries(Receive).values()
    assert peer.times(REDIRECT) == [3] and until >= 3 + 10 + 2


def test_reclaims_are_acknowledged_however_many_the_bridge_has_dealt_with():
    peer = Peer(max_flows=1)
    for _ in range(22):
        peer.send(RECLAIM, *[element(20, "")] * 50)
    assert (sum(len(heard.body) // 8 for heard in peer.heard()), peer.discards) == (1100, {})


def test_a_reclaim_that_is_over_the_limit_still_unbinds_its_flow():
    peer = Peer(max_flows=100)
    peer.send(REDIRECT, element(21, lifetime=60))
    peer.bridge_answers = False
    peer.send(RECLAIM, *[element(20, "")] * 1300, element(21))
    peer.answer()
    acknowledged = sum(len(heard.body) // 8 for heard in peer.heard())
    assert 1200 < acknowledged < 1250
    assert (peer.labels(), peer.discards) == ([], {"bridge-busy": 1301 - acknowledged})


def test_a_reclaim_from_before_a_second_reset_is_not_acknowledged_after_it():
    peer = Peer()
    peer.bridge_answers = False
    for _ in range(2):
        peer.send(RECLAIM, element(20))
        peer.adjacency(RSTACK)
        peer.adjacency(SYNACK)
    peer.answer()
    assert peer.heard() == []


def test_a_reset_forgets_what_the_peer_could_not_handle_and_offers_nothing_by_itself():
    peer = Peer()
    peer.packets(PING)
    peer.send(ERROR, "02000001")
    peer.send(LABEL_RANGE, "000001f4 000001f5")
    peer.adjacency(RSTACK)
    peer.adjacency(SYNACK)
    peer.wait(2)
    assert labels_in(peer) == 0
    peer.packets(PACKET)
    assert [label < 500 for label in peer.labels(Receive)] == [True]


def test_a_flow_is_moved_into_the_latest_of_two_label_ranges():
    peer = Peer()
    peer.packets(PACKET)
    peer.send(LABEL_RANGE, "000001f4 000001f5")
    peer.send(LABEL_RANGE, "00000258 00000259")
    peer.wait(1.1)
    assert peer.labels(Receive) == [600]


def test_bad_version_refuses_no_flow_type():
    peer = Peer()
    peer.send(ERROR, "01000001")
    peer.packets(PACKET)
    assert (peer.labels(Receive), peer.notices()) == ([16], ["peer-error"])


def test_a_freed_label_is_used_last_and_then_for_one_flow_only():
    pool = LabelPool((16, 18))
    pool.release(pool.take_any())
    assert [pool.take_any() for _ in range(4)] == [17, 18, 16, None]


def test_a_wide_range_of_labels_is_not_remembered_without_end():
    pool = LabelPool((0, 10**6))
    for _ in range(2 * MOST_FREED):
        pool.release(pool.take_any())
    assert pool.take_any() <= MOST_FREED


@pytest.mark.parametrize(
    ("policy", "readings"), [({}, 3), ({"lifetime": 1}, 6), ({"idle": 0.2}, 6)], ids=str
)
def test_counters_are_read_each_second_or_twice_in_the_shortest_time(policy, readings):
    peer = Peer(classifier=Classifier(None), **policy)
    peer.wait(3)
    peer.send(REDIRECT, element(20, lifetime=4))
    peer.wait(3.1)
    assert len(asked(peer, ReadCounters)) == readings


def test_counters_are_asked_for_again_if_the_bridge_does_not_answer():
    peer = Peer()
    peer.bridge_answers = False
    peer.packets(PACKET)
    peer.wait(9.5)
    assert len(asked(peer, ReadCounters)) == 3


def test_a_flow_without_a_label_is_forgotten_when_it_has_been_idle():
    peer = Peer(classifier=Classifier(None), idle=3)
    peer.packets(PACKET)
    peer.wait(2)
    peer.packets(PACKET)
    peer.wait(2.9)
    assert peer.column("packets") == [2]
    peer.wait(0.1)
    assert peer.rows() == {}


def test_a_repeat_and_a_refresh_that_wait_for_one_barrier_make_one_redirect():
    peer = Peer(lifetime=6)
    peer.packets(PACKET)
    peer.bridge_answers = False
    peer.wait(1.5)
    peer.packets(PACKET)
    peer.tell("counters", {})
    peer.wait(0.75)
    peer.answer()
    assert [len(heard.body) for heard in peer.heard()] == [24, 24]


def test_what_was_due_for_a_flow_is_dropped_with_the_flow():
    peer = Peer(classifier=Classifier(None))
    peer.packets(*[PACKET] * 64)
    peer.tell("link_down", PORT)
    peer.tell("link_up", PORT)
    peer.wait(30)
    peer.packets(PACKET)
    peer.wait(40)
    assert peer.column("packets") == [1]
