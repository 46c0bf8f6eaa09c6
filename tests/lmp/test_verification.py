"""Link verification: section 5."""

import cProfile
from itertools import pairwise

import pytest

from nodes.lmp.commands import Verify
from nodes.lmp.outputs import Verdict
from tests.lmp.labs import fields, line, pair
from tests.lmp.peer import (
    ACTIVE,
    BEGIN_VERIFY,
    BEGIN_VERIFY_ACK,
    ERROR,
    FAR_LINK,
    INTERFACE_ID,
    LINK,
    LINK_ID,
    MESSAGE_ID,
    OK,
    VERIFY_ID,
    Peer,
    id_object,
    obj,
)
from tests.lmp.samples import MESSAGES

FIGURE_1 = [(1, 10), (2, None), (3, 11), (None, 12), (4, 14)]
RUN = obj(VERIFY_ID, 1, 42)


def mappings(rows):
    return {row["local_id"]: (row["remote_id"], row["state"]) for row in rows}


def test_figure_1_discovers_the_wiring_and_leaves_the_loose_ports_down():
    network, free = pair(FIGURE_1), "Up/Free"
    at_a, at_b = (mappings(network.rows(name, "data-links")) for name in "ab")
    assert at_a == {1: (10, free), 2: (None, "Down"), 3: (11, free), 4: (14, free)}
    assert at_b == {10: (1, free), 11: (3, free), 12: (None, "Down"), 14: (4, free)}
    results = [sent.name for sent in network.sent if sent.node == "b" and "Status" in sent.name]
    assert [name[10:] for name in results if name != "TestStatusAck"] == [
        "Success", "Failure", "Success", "Success",
    ]  # fmt: skip


def test_begin_verify_describes_the_tests():
    begin = Peer(ports=3).one("BeginVerify")
    tests = obj(BEGIN_VERIFY, 1, 0x00030032, 3, 0x02008000, 0x4CEE6B28, 0)
    assert begin.objects == [id_object(LINK_ID, LINK), obj(MESSAGE_ID, 1, begin.id), tests]


def test_a_test_repeats_on_its_data_link_until_its_status_comes():
    peer = Peer(ports=2)
    assert peer.heard("Test") == []
    peer.accept_begin()
    peer.wait(0.5)
    tests = peer.heard("Test")
    assert all((t.via, t.objects) == (1, [id_object(INTERFACE_ID, 1), RUN]) for t in tests)
    assert len(tests) > 10 and max(b.time - a.time for a, b in pairwise(tests)) <= 0.05
    assert len(peer.heard("Hello")) > 3 and peer.states("data-links") == ["Test", "Down"]
    ack = peer.success(tests[0])
    assert (ack.name, ack.objects[1], peer.one("Test").via) == ("TestStatusAck", RUN, 2)
    assert mappings(peer.rows("data-links")) == {1: (11, "Up/Free"), 2: (None, "Test")}


def test_a_failure_fails_one_data_link_however_often_it_is_repeated():
    peer = Peer(ports=3)
    peer.accept_begin()
    assert [peer.failure(number=9).name for _ in range(3)] == ["TestStatusAck"] * 3
    assert peer.states("data-links") == ["Down", "Test", "Down"]


def test_a_success_that_crossed_with_a_failure_still_counts():
    peer = Peer(ports=2)
    peer.accept_begin()
    first = peer.one("Test")
    peer.failure()
    peer.success(first, number=1)
    assert peer.states("data-links") == ["Up/Free", "Test"]


def test_end_verify_is_repeated_until_it_is_acknowledged():
    peer = Peer()
    peer.accept_begin()
    peer.success(peer.one("Test"))
    peer.wait(0.6)
    first, second = peer.heard("EndVerify")
    assert first.objects == second.objects == [obj(MESSAGE_ID, 1, first.id), RUN]
    peer.answer(first, "EndVerifyAck", RUN)
    peer.wait(5)
    assert peer.heard("EndVerify", "Test") == []


def test_tests_stop_when_the_last_control_channel_fails():
    peer = Peer()
    peer.accept_begin()
    peer.alive.clear()
    peer.wait(3)
    assert peer.heard("Test")[-1].time <= 0.5 and peer.states("data-links") == ["Down"]


def test_a_run_without_any_status_is_ended():
    peer = Peer()
    peer.accept_begin()
    peer.wait(4.6)
    assert (len(peer.heard("EndVerify")), peer.states("data-links")) == (1, ["Down"])


def test_a_test_is_reported_with_both_interface_ids_until_that_is_acknowledged():
    peer = Peer(ports=2)
    ack = peer.begin(count=1)
    run = obj(VERIFY_ID, 1, verify_id := ack.number(VERIFY_ID))
    ready = obj(BEGIN_VERIFY_ACK, 1, 1000 << 16 | 0x8000)
    assert ack.objects == [id_object(LINK_ID, LINK), obj(MESSAGE_ID, 2, 2), ready, run]
    assert peer.states("data-links") == ["PasvTest"] * 2
    for _ in range(3):
        peer.send_test(2, verify_id, far_port=99)
    peer.wait(0.5)
    first, second = peer.heard("TestStatusSuccess")
    ids = [id_object(INTERFACE_ID, 2), id_object(INTERFACE_ID, 99, remote=True), run]
    assert second.objects == [id_object(LINK_ID, LINK), obj(MESSAGE_ID, 1, first.id), *ids]
    peer.answer(first, "TestStatusAck", run)
    peer.wait(2)
    assert peer.heard("TestStatusSuccess", "TestStatusFailure") == []
    assert peer.ask("EndVerify", run).objects[1] == run
    assert mappings(peer.rows("data-links")) == {1: (None, "Down"), 2: (99, "Up/Free")}


def test_each_data_link_that_stays_silent_for_verify_dead_interval_gets_a_failure():
    peer = Peer(ports=2)
    run = obj(VERIFY_ID, 1, peer.begin().number(VERIFY_ID))
    for time in 1, 2:
        peer.wait(1)
        failure = peer.one("TestStatusFailure")
        assert (failure.time, failure.objects[1]) == (time, run)
        peer.answer(failure, "TestStatusAck", run)
    peer.wait(4)
    assert (peer.heard("TestStatusFailure"), peer.states("data-links")) == ([], ["Down"] * 2)


def test_end_verify_may_come_at_any_time_and_stops_the_reports():
    peer = Peer(ports=2)
    peer.send_test(1, verify_id := peer.begin().number(VERIFY_ID))
    ends = [peer.ask("EndVerify", obj(VERIFY_ID, 1, verify_id)).name for _ in range(2)]
    peer.wait(3)
    assert ends == ["EndVerifyAck"] * 2
    assert len(peer.heard("TestStatusSuccess", "TestStatusFailure")) == 1


def test_a_repeated_begin_verify_keeps_its_verify_id_and_a_new_one_gets_another():
    peer = Peer()
    first, again, older = (peer.begin(number=n).number(VERIFY_ID) for n in (9, 9, 5))
    assert first == again != older


def test_a_test_with_a_wrong_id_or_on_the_wrong_wire_maps_nothing():
    peer = Peer()
    verify_id = peer.begin().number(VERIFY_ID)
    peer.send_test(1, verify_id + 1)
    peer.send_test(1, verify_id, far_port=0)
    peer.send("Test", id_object(INTERFACE_ID, 11), obj(VERIFY_ID, 1, verify_id))
    peer.call("receive_test", 1, MESSAGES["Hello"])
    causes = ["unknown-verify-id", "zero-id", "test-on-control-channel", "not-a-test"]
    assert peer.node.discards() == dict.fromkeys(causes, 1)
    assert peer.heard("TestStatusSuccess") == []


@pytest.mark.parametrize(
    ("code", "settings", "ask"),
    [
        (0x01, {"verify": False}, Peer.begin),
        (0x02, {"restarted": True}, Peer.begin),
        (0x04, {}, lambda peer: peer.begin(transport=0x0001)),
        (0x08, {}, lambda peer: peer.begin(id_object(LINK_ID, LINK + 1, remote=True))),
        (0x0C, {}, lambda peer: peer.begin(id_object(LINK_ID, 5, remote=True), transport=0)),
        (0x10, {}, lambda peer: peer.ask("BeginVerify", peer.link_id, obj(BEGIN_VERIFY, 2, 0))),
    ],
)
def test_each_begin_verify_nack_has_its_cause(code, settings, ask):
    nack = ask(Peer(**settings))
    assert (nack.name, nack.objects[-1]) == ("BeginVerifyNack", obj(ERROR, 1, code))


def test_one_transport_is_chosen_and_zero_link_ids_are_accepted():
    zeros = id_object(LINK_ID, 0), id_object(LINK_ID, 0, remote=True)
    ack = Peer().begin(zeros[1], link_id=zeros[0], transport=0xFFFF)
    assert ack.number(BEGIN_VERIFY_ACK) & 0xFFFF == 0x8000


@pytest.mark.parametrize(("code", "times"), [(0x02, [1]), (0x01, []), (0x04, [])])
def test_only_an_unwilling_neighbour_is_asked_again_after_rf(code, times):
    peer = Peer()
    peer.answer(peer.one("BeginVerify"), "BeginVerifyNack", obj(ERROR, 1, code))
    peer.wait(1.4)
    assert [begin.time for begin in peer.heard("BeginVerify")] == times
    assert peer.notices() == ["verify-refused"]


def test_free_data_links_are_verified_periodically_and_allocated_ones_on_request():
    peer = Peer("link", ports=3)
    peer.call("set_allocated", {2})
    peer.wait(30)
    assert peer.listen() == [1, 3]
    peer.call("verify", LINK)
    assert peer.log[-1].all(LINK_ID)[1] == id_object(LINK_ID, FAR_LINK, remote=True)
    assert (peer.listen(), peer.listen()) == ([1, 3], [2])
    assert peer.changes("active-data-link").count("Up/Alloc") == 1


def described(begin):
    """The flags, and the number of data links."""
    first, count, *_ = begin.words(BEGIN_VERIFY)
    return first >> 16, count


@pytest.mark.parametrize(
    ("allocated", "exchanges"),
    [((), [(0x3, 3)]), ((2,), [(0x3, 2), (0x2, 1)]), ((1, 2, 3), [(0x2, 3)])],
)
def test_verify_all_links_is_set_for_exactly_the_free_data_links(allocated, exchanges):
    peer = Peer("link", ports=3)
    peer.status(*((port + 10, OK | ACTIVE * (port in allocated)) for port in peer.ports))
    start, before = len(peer.log), peer.report("te-links", LINK).verifications
    peer.call("verify", LINK)
    for _ in exchanges:
        assert peer.report("te-links", LINK).verifying
        peer.listen()
    assert [described(m) for m in peer.log[start:] if m.name == "BeginVerify"] == exchanges
    report = peer.report("te-links", LINK)
    assert (report.verifying, report.verifications) == (False, before + 1)
    assert report.last_verify == Verdict("3 of 3 tested data links passed", True, ())


def test_verify_all_links_is_clear_when_only_some_free_links_are_tested():
    peer = Peer("link", ports=2)
    peer.light({2: 3})
    peer.light({})
    assert described(peer.one("BeginVerify")) == (0x2, 1)


def test_component_links_are_not_verified_as_ports():
    begin = Peer(link={"component": True, "encoding_type": 5}).one("BeginVerify")
    assert (described(begin), begin.words(BEGIN_VERIFY)[2]) == ((0x1, 1), 0x05008000)


def test_a_failed_test_leaves_a_link_in_service_and_it_is_tested_again_when_it_is_free():
    peer = Peer("link", ports=2)
    peer.status((12, ACTIVE | OK))
    peer.call("verify", LINK)
    assert (peer.listen(), peer.listen(deaf=[2])) == ([1], [2])
    peer.wait(20)
    assert peer.report("te-links", LINK).last_verify.unconfirmed == (2,)
    assert peer.changes("active-data-link")[-3:] == ["Up/Alloc", "Test", "Up/Free"]
    assert peer.states("data-links") == ["Up/Free", "Up/Alloc"]
    assert (peer.heard("BeginVerify", "LinkSummary"), peer.notices()) == ([], ["test-failed"])
    peer.status((12, OK))
    assert (peer.listen(deaf=[2]), peer.states("data-links")) == ([2], ["Up/Free", "Down"])


def test_the_neighbours_failed_tests_take_down_only_free_links():
    peer = Peer("link", ports=2)
    peer.call("set_allocated", {2})
    run = obj(VERIFY_ID, 1, peer.begin().number(VERIFY_ID))
    peer.wait(1)
    peer.ask("EndVerify", run)
    assert peer.states("data-links") == ["Down", "Up/Alloc"]


@pytest.mark.parametrize("response", [0x0000, 0x0001, 0x8001])
def test_no_test_is_sent_unless_the_ack_chooses_the_one_transport_that_was_offered(response):
    peer = Peer()
    peer.accept_begin(response)
    peer.answer(peer.one("EndVerify"), "EndVerifyAck", RUN)
    peer.wait(10)
    assert (peer.heard("Test", "BeginVerify"), peer.notices()) == ([], ["verify-refused"])
    assert peer.rows("te-links")[0]["last_verify"] == "refused: unsupported transport"


def test_the_work_of_a_verification_grows_in_line_with_the_data_links():
    def calls(ports):
        profile = cProfile.Profile()
        profile.runcall(Peer, "link", ports)
        return sum(entry.callcount for entry in profile.getstats())

    assert calls(128) < 4.2 * calls(32)


def test_known_data_links_are_tested_in_the_order_of_their_remote_ids():
    network = pair([(1, 30), (2, 10), (3, 20)])
    network.sent.clear()
    network.ask("a", Verify(2001))
    assert [test.via for test in network.run(1).messages("Test", "a")] == [2, 3, 1]


def test_te_links_and_directions_are_verified_in_parallel_under_their_own_verify_ids():
    network = line("abc", fibres=4).lab().start().settle()
    first = {(t.node, t.via // 100): t.time for t in reversed(network.messages("Test"))}
    assert len(first) == 4 and max(first.values()) < network.messages("EndVerify")[0].time
    assert len({fields(ack)["verify_id"] for ack in network.messages("BeginVerifyAck", "b")}) == 2


@pytest.mark.parametrize("allocated", [False, True])
def test_swapped_fibres_are_found_and_mapped_anew(allocated):
    network = pair(fibres=3)
    network.allocate(("a", 1), allocated=allocated)
    network.run(1).swap(("a", 1), ("a", 2))
    network.ask("a", Verify(2001))
    network.settle()
    assert [row["remote_id"] for row in network.rows("b", "data-links")] == [2, 1, 3]
    assert "remapped" in network.notices["a"]


def test_a_data_link_that_fails_in_one_direction_is_down_at_both_ends_until_it_passes():
    network = pair(fibres=2)
    network.mute.add(("a", 2))
    network.run(30).settle(5, lambda: {"Down"} - {network.data_link(("a", 2))["state"]})
    assert network.states("a", "data-links") == ["Up/Free", "Down"]
    assert network.states("b", "data-links") == ["Up/Free", "Down"]
    network.mend()
    network.settle(within=5)
