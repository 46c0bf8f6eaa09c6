"""Peers that do less than this node, or do it differently, or send rubbish."""

import random
from contextlib import suppress

import pytest

from labctl.errors import LabError
from nodes.errors import RequestError
from nodes.lmp.commands import Verify
from tests.ifmp.test_floods import objects_in
from tests.lmp.labs import pair
from tests.lmp.peer import (
    ADDRESS,
    CC,
    CONFIG,
    DOWN_FLAG,
    ERROR,
    FAIL,
    FAR_LINK,
    IPV4,
    IPV6,
    LINK,
    OK,
    UNNUMBERED,
    VERIFY_ID,
    Peer,
    data_link,
    obj,
    switching,
    te_link,
    timers,
)
from tests.lmp.samples import SAMPLES, mutated

FORMS = [(UNNUMBERED, UNNUMBERED), (IPV4, IPV4), (IPV4, UNNUMBERED), (IPV6, IPV6)]


def stays_up(peer):
    for _ in range(40):
        states = [peer.states(table) for table in ("channels", "data-links", "te-links")]
        assert states == [["Up"], ["Up/Free"], ["Up"]]
        peer.wait(0.7)


@pytest.mark.parametrize("forms", FORMS)
def test_a_peer_that_only_sends_tests_and_ignores_begin_verify_gets_the_link_up(forms):
    peer = Peer()
    peer.link_form, peer.form = forms
    peer.test()
    assert peer.summary().name == "LinkSummaryAck"
    ours = [te_link(LINK, FAR_LINK, form=forms[0]), data_link(1, 11, 1, switching(), forms[1], 1)]
    assert peer.one("LinkSummary").objects[1:] == ours
    stays_up(peer)


@pytest.mark.parametrize("forms", FORMS)
def test_a_peer_that_only_answers_gets_the_link_up(forms):
    peer = Peer()
    peer.link_form, peer.form = forms
    peer.listen()
    peer.answer(peer.one("LinkSummary"), "LinkSummaryAck")
    stays_up(peer)


@pytest.mark.parametrize("flags", [0, 3])
@pytest.mark.parametrize("form", [IPV4, UNNUMBERED])
def test_a_peer_that_never_verifies_gets_the_link_up_with_a_summary(form, flags):
    peer = Peer()
    peer.summary(data_link(11, 1, form=form), te=te_link(flags=flags, form=form))
    stays_up(peer)


def test_a_peer_that_acknowledges_no_status_and_ends_no_verification_gets_the_link_up():
    peer = Peer()
    peer.send_test(1, peer.begin().number(VERIFY_ID))
    peer.summary()
    stays_up(peer)


@pytest.mark.parametrize("refuses", [False, True])
def test_a_link_that_the_peer_will_not_help_to_test_returns_after_a_fault(refuses):
    peer = Peer()
    peer.test()
    peer.status((11, FAIL))
    peer.wait(0.1)
    assert peer.states("data-links") == ["Down"]
    peer.status((11, OK))
    if refuses:
        peer.answer(peer.heard("BeginVerify")[-1], "BeginVerifyNack", obj(ERROR, 1, 1))
    peer.wait(3.5)
    peer.summary()
    stays_up(peer)


@pytest.mark.parametrize(
    ("config", "silence", "source"),
    [
        (timers(), 0, ADDRESS),
        (timers(), 0.6, ADDRESS),
        (timers(0, 0), 11, ADDRESS),
        (timers(0, 0), 0, ("10.9.9.9", 5000)),
    ],
    ids=["at-once", "after-silence", "hellos-off", "new-port"],
)
def test_a_peer_may_begin_again_from_message_id_1_without_the_flag(config, silence, source):
    peer = Peer("silent")
    peer.open(config, number=500 if config == timers(0, 0) else 1)
    peer.test()
    peer.summary()
    peer.wait(1)
    peer.alive.clear()
    peer.wait(silence)
    assert peer.open(config, number=1, source=source).name == "ConfigAck"
    peer.wait(0.2)
    assert peer.summary().name == "LinkSummaryAck"
    peer.test()
    stays_up(peer)


def test_a_neighbour_whose_tests_change_their_form_is_reported():
    peer = Peer(ports=2)
    verify_id = peer.begin().number(VERIFY_ID)
    for port, form, far_port in (1, IPV6, 2**100), (2, IPV4, 12):
        peer.form = form
        peer.send_test(port, verify_id, far_port)
    peer.ask("EndVerify", obj(VERIFY_ID, 1, verify_id))
    assert (peer.heard("LinkSummary"), peer.notices()) == ([], ["id-forms-differ"])


def test_a_nack_too_long_for_a_datagram_is_not_sent():
    peer = Peer("silent")
    assert peer.config(obj(CONFIG, 9, bytes(65488))) is None
    assert peer.node.discards() == {"too-long": 1}


def test_garbage_is_counted_and_the_nodes_recover_in_bounded_memory():
    for seed in range(12):
        network, chance = pair(fibres=3, channels=2, seed=seed), random.Random(seed)
        before = objects_in(node := network.node("a"))
        driver = network.agent("a").drivers["LMP"]
        for _ in range(6):
            with suppress(LabError):
                network.ask("a", Verify(2001))
            network.run(chance.choice([0.002, 0.005, 1]))
            real = {sent.name: sent.payload for sent in network.sent if sent.node == "b"}
            originals = [*real.values()] * 6 + [data for _, data, _ in SAMPLES]
            for _ in range(100):
                network.give("a", driver.listens[0].receive, ADDRESS, mutated(chance, originals))
                test = mutated(chance, [real["Test"]])
                network.give("a", driver.node_for_update().receive_test, 1, test)
        assert objects_in(node) < before + 600 and sum(node.discards().values()) > 300
        for name in "ab":
            network.kill(name)
            network.run(1).restart(name).run(1)
        network.settle(within=45)


def test_a_flood_is_logged_once_in_five_seconds_and_counted_in_full():
    peer = Peer()
    for _ in range(600):
        peer.call("receive", CC, ADDRESS, b"junk")
        peer.wait(0.01)
    assert (peer.notices(), peer.node.discards()) == (["too-short"] * 2, {"too-short": 600})


def test_a_message_by_hand_gets_the_links_ids_and_changes_nothing_here():
    peer = Peer("link", ports=2)
    peer.call("send", CC, "LinkSummary", {"te_link": {"flags": 3}})
    ours = [te_link(LINK, FAR_LINK), data_link(1, 11), data_link(2, 12)]
    assert peer.one("LinkSummary").objects[1:] == ours
    peer.call("send", CC, "Hello", {"flags": DOWN_FLAG})
    assert (peer.one("Hello").flags, peer.states("channels")) == (DOWN_FLAG, ["Up"])
    with pytest.raises(RequestError, match='no field "x"'):
        peer.call("send", CC, "Hello", {"x": 1})
