"""Section 3: the Adjacency Protocol, against a scripted peer."""

import math
from itertools import pairwise

import pytest

from nodes.ifmp.node import IfmpNode
from nodes.ifmp.outputs import Receive, Send
from nodes.ifmp.settings import Policy, Port
from nodes.reports import Transition
from tests.ifmp.peer import (
    ACK,
    INSTANCE,
    OTHER_PORT,
    PACKET,
    PORT,
    RECLAIM,
    REDIRECT,
    RSTACK,
    SYN,
    SYNACK,
    Peer,
    element,
)
from tests.ifmp.samples import ALL, PEER, US
from tests.ifmp.samples import SYN as SYN_BYTES

NOT_A = {"sender": 7}
NOT_B = [NOT_A, {"src": PEER + 1}]
NOT_C = [{"peer": 7}, {"identity": US + 9}]
# State, message, each way to meet the condition, whether the verifier is updated, reply, new state.
ROWS = [
    ("SYNSENT", SYNACK, [{}], True, ACK, "ESTAB"),
    ("SYNSENT", SYNACK, NOT_C, False, RSTACK, "SYNSENT"),
    ("SYNSENT", SYN, [{}, *NOT_C], True, SYNACK, "SYNRCVD"),
    ("SYNSENT", ACK, [{}, *NOT_C], False, RSTACK, "SYNSENT"),
    ("SYNRCVD", SYNACK, [{}, *NOT_B], True, ACK, "ESTAB"),
    ("SYNRCVD", SYNACK, [NOT_A | wrong for wrong in NOT_C], False, RSTACK, "SYNRCVD"),
    ("SYNRCVD", SYN, [{}, *NOT_B], True, SYNACK, "SYNRCVD"),
    ("SYNRCVD", ACK, [{}], False, ACK, "ESTAB"),
    ("SYNRCVD", ACK, NOT_B + NOT_C, False, RSTACK, "SYNRCVD"),
    ("ESTAB", SYN, [{}, *NOT_B], False, ACK, "ESTAB"),
    ("ESTAB", SYNACK, [{}, *NOT_B, *NOT_C], False, ACK, "ESTAB"),
    ("ESTAB", ACK, [{}], False, ACK, "ESTAB"),
    ("ESTAB", ACK, NOT_B + NOT_C, False, RSTACK, "ESTAB"),
]


@pytest.mark.parametrize(
    ("state", "op", "fields", "updates", "reply", "new_state"),
    [(state, op, way, *rest) for state, op, ways, *rest in ROWS for way in ways],
)
def test_each_row_of_the_state_tables(state, op, fields, updates, reply, new_state):
    peer = Peer(state)
    ours = peer.row["instance"]
    sent = {"sender": INSTANCE, "peer": ours, "src": PEER} | fields
    verifier = (0, 0) if state == "SYNSENT" else (INSTANCE, PEER)
    peer.now += 1  # Note 1 allows an ACK again, and the timer has not been served.
    peer.adjacency(op, **fields)
    [heard] = peer.heard(adjacency=True)
    if updates:
        verifier = sent["sender"], sent["src"]
    echoed = sent["peer"], sent["sender"], sent["src"]
    assert (heard.op, peer.row["state"]) == (reply, new_state)
    assert heard[2:5] == (echoed if reply == RSTACK else (ours, *verifier))
    assert (peer.row["instance"], peer.row["peer_instance"] or 0) == (ours, verifier[0])


def test_the_first_syn_goes_at_once_and_names_no_peer():
    [syn] = Peer("SYNSENT").opening
    assert syn[:5] == (0, SYN, 0x22222222, 0, 0)
    assert syn.holds("00000000 00000001 0a000001")


@pytest.mark.parametrize(("state", "op"), [("SYNSENT", SYN), ("SYNRCVD", SYNACK), ("ESTAB", ACK)])
def test_the_timer_repeats_the_message_of_each_state(state, op):
    peer = Peer(state)
    peer.wait(3.5)
    assert [heard[:2] for heard in peer.heard(adjacency=True)] == [(1, op), (2, op), (3, op)]


def test_no_more_than_one_ack_is_sent_in_a_period():
    peer = Peer()
    for op in [SYN, SYNACK, ACK] * 15:
        peer.adjacency(op)
        peer.wait(0.1)
    assert [heard[:2] for heard in peer.heard(adjacency=True)] == [(t, ACK) for t in (1, 2, 3, 4)]


def test_max_ack_intvl_is_the_longest_wait_for_an_ack_in_seconds():
    peer = Peer(timer=2.5)
    peer.wait(8)
    acks = peer.heard(adjacency=True)
    assert [ack.body[7] for ack in acks] == [3, 3, 3]
    assert all(b.time - a.time <= 3 for a, b in pairwise(acks))


def in_step_from(seconds, timer=1.0):
    peer = Peer("SYNSENT", timer=timer)
    peer.wait(seconds)
    peer.heard(adjacency=True)
    peer.adjacency(SYNACK)
    return peer


@pytest.mark.parametrize("timer", [0.3, 1.0, 2.5])
@pytest.mark.parametrize("start", [0.0, 0.01, 0.5, 0.99])
def test_acks_in_step_keep_both_note_1_and_max_ack_intvl(start, timer):
    peer = in_step_from(start, timer)
    for op in [SYN, SYNACK, ACK] * 40:
        peer.adjacency(op)
        peer.wait(timer / 10)
    acks = peer.heard(adjacency=True)
    assert len(acks) > 10 and {ack.op for ack in acks} == {ACK}
    for ack, following in pairwise(acks):
        assert timer <= round(following.time - ack.time, 6) <= ack.body[7]
        assert round(following.time / timer, 6).is_integer()
    assert {ack.body[7] for ack in acks[1:]} == {math.ceil(timer)}


@pytest.mark.parametrize(("late", "promise", "following"), [(0.1, 1, 3), (0.6, 2, 4)])
def test_an_ack_in_step_that_is_very_late_skips_a_turn_and_says_so(late, promise, following):
    peer = in_step_from(0.5)
    peer.now = 2 + late
    peer.wait(2)
    _, tardy, next_one, *_ = peer.heard(adjacency=True)
    assert (tardy.time, tardy.body[7], next_one.time) == (2 + late, promise, following)


def assert_was_reset(peer):
    [syn] = peer.heard(adjacency=True)
    assert (syn.op, syn.peer, syn.fourth, syn.body[:4]) == (SYN, 0, 0, bytes(4))
    assert syn.sender not in (0, peer.opening[0].sender)
    assert peer.row["state"] == "SYNSENT"


@pytest.mark.parametrize("state", ["SYNRCVD", "ESTAB"])
@pytest.mark.parametrize("src", [PEER, PEER + 1])
def test_an_rstack_that_meets_a_and_c_resets_the_link(state, src):
    peer = Peer(state)
    peer.adjacency(RSTACK, src=src)
    assert_was_reset(peer)


@pytest.mark.parametrize(
    ("state", "fields"),
    [("SYNSENT", {}), ("SYNSENT", {"sender": 0})]
    + [(state, wrong) for state in ("SYNRCVD", "ESTAB") for wrong in (NOT_A, *NOT_C)],
)
def test_any_other_rstack_is_discarded(state, fields):
    peer = Peer(state)
    before = peer.row
    peer.adjacency(RSTACK, **fields)
    assert (peer.heard(adjacency=True), peer.row) == ([], before)
    assert peer.discards == {"stray-rstack": 1}


def test_a_reset_drops_the_links_bindings_and_zeroes_its_sequence_numbers():
    peer = Peer()
    peer.send(REDIRECT, element(20, lifetime=60))
    peer.packets(PACKET)
    assert (peer.labels(), peer.labels(Receive)) == ([20], [16])
    peer.adjacency(RSTACK)
    assert peer.labels() == []
    peer.wait(1.1)
    assert peer.labels(Receive) == []
    peer.heard()
    peer.adjacency(SYNACK)
    peer.sequence = 0
    peer.send(RECLAIM, element(20))
    assert [heard.fourth for heard in peer.heard()] == [0]


@pytest.mark.parametrize(
    ("sent", "expects", "resets"),
    [
        (0, 0, False),
        (0, 1, False),
        (0, 2, True),
        (0, 2**32 - 1, True),
        (3, 0, False),
        (3, 3, False),
        (3, 4, True),
        (3, 2**31 + 9, True),
        (2**32 + 2, 2**32 - 5, False),
        (2**32 + 2, 2, False),
        (2**32 + 2, 3, True),
    ],
)
def test_a_peer_next_sequence_number_that_is_too_high_resets_the_link(sent, expects, resets):
    peer = Peer()
    peer.node.links[PORT].adjacency.messages_sent = sent
    peer.adjacency(ACK, expects=expects)
    if resets:
        assert_was_reset(peer)
    else:
        assert peer.row["state"] == "ESTAB"


def test_an_ack_gives_the_sequence_number_that_is_expected_next():
    peer = Peer()
    for _ in range(3):
        peer.send(REDIRECT, element(20, lifetime=60))
    peer.wait(1)
    assert peer.heard(adjacency=True)[0].body[:4].hex() == "00000003"


def test_address_lists_are_exchanged():
    peer = Peer("SYNSENT", more_addresses=(0xC0000201,))
    peer.adjacency(SYNACK, more="c0000207")
    assert peer.heard(adjacency=True)[0].body[8:].hex() == "0a000001c0000201"
    assert peer.row["peer_addresses"] == ["10.0.0.2", "192.0.2.7"]


@pytest.mark.parametrize(
    ("words", "ip", "cause"),
    [
        (SYN_BYTES.hex(), {"ttl": 2}, "bad-ttl"),
        (SYN_BYTES.hex(), {"dst": US}, "bad-destination"),
        (SYN_BYTES.hex(), {"src": PEER + 1}, "bad-address-list"),
        (SYN_BYTES.hex(), {"src": US}, "bad-source"),
        (SYN_BYTES.hex().replace("1111", "0000"), {}, "zero-instance"),
        ("02" + SYN_BYTES[1:].hex(), {}, "bad-version"),
    ],
    ids=range(6),
)
def test_an_adjacency_message_that_breaks_a_rule_is_counted_and_not_answered(words, ip, cause):
    peer = Peer("SYNSENT")
    peer.raw(words, **{"dst": ALL} | ip)
    assert (peer.heard(adjacency=True), peer.discards) == ([], {cause: 1})


@pytest.mark.parametrize("drawn", [0, 5, 2**32 - 1])
def test_an_instance_is_never_zero_and_changes_when_the_link_comes_back(drawn):
    node = IfmpNode(Policy(), [Port(PORT, US, True, (16, 99))], lambda: drawn, lambda dst: None)
    instances = []
    for _ in range(2):
        node.link_up(PORT, 0)
        instances.append(node.adjacency_rows()[PORT]["instance"])
        node.link_down(PORT, 0)
    assert all(instances) and instances[0] != instances[1]


def test_a_link_that_is_down_sends_nothing_and_accepts_nothing():
    peer = Peer()
    peer.tell("link_down", PORT)
    peer.adjacency(SYN)
    peer.wait(3)
    assert (peer.heard(adjacency=True), peer.discards) == ([], {"link-down": 1})


@pytest.mark.parametrize("port", [OTHER_PORT, 9])
def test_a_message_on_a_port_without_ifmp_is_counted(port):
    peer = Peer()
    peer.tell("receive", port, PEER, ALL, 1, SYN_BYTES)
    assert peer.discards == {"not-spoken": 1}


def test_a_message_from_address_zero_is_discarded_with_a_notice_that_says_why():
    peer = Peer("SYNSENT")
    peer.adjacency(SYN, src=0)
    assert (peer.row["state"], peer.discards) == ("SYNSENT", {"bad-source": 1})
    assert peer.outputs[-1].text == "IFMP input was discarded: its source cannot be a peer's."


def test_messages_that_leave_the_link_in_estab_leave_its_labels_alone():
    peer = Peer()
    peer.send(REDIRECT, element(20, lifetime=60))
    for op, fields in (ACK, {}), (SYN, NOT_A), (SYNACK, NOT_A), (ACK, NOT_A):
        peer.adjacency(op, **fields)
    assert peer.labels() == [20]


def test_each_change_of_state_is_reported_for_its_port():
    peer = Peer()
    peer.tell("link_down", PORT)
    assert [output[:4] for output in peer.outputs if isinstance(output, Transition)] == [
        ("adjacency", PORT, *move) for move in pairwise(["SYNSENT", "SYNRCVD", "ESTAB", "SYNSENT"])
    ]


def test_a_row_names_the_peer_only_while_it_is_known():
    peer = Peer()
    assert (peer.row["port"], peer.row["peer_address"]) == (PORT, "10.0.0.2")
    peer.adjacency(RSTACK)
    assert (peer.row["peer_address"], peer.row["peer_addresses"]) == (None, [])


def test_only_what_the_timer_repeats_is_a_keepalive():
    peer = Peer()
    peer.adjacency(ACK, **NOT_A)
    peer.wait(1)
    sent = [(output.name, output.keepalive) for output in peer.outputs if isinstance(output, Send)]
    assert sent == [(name, False) for name in ("SYN", "SYNACK", "ACK", "RSTACK")] + [("ACK", True)]


def test_max_ack_intvl_stops_at_what_its_byte_can_hold():
    assert Peer(timer=300).opening[0].body[7] == 255
