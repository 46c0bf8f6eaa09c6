"""Seeded properties of networks of nodes."""

import pytest

from nodes.lmp.commands import Verify
from nodes.lmp.node import LmpNode
from tests.ifmp.test_floods import objects_in
from tests.lmp import storms
from tests.lmp.invariants import Invariants
from tests.lmp.labs import line, pair


@pytest.fixture(autouse=True)
def invariants_hold_at_every_drain(monkeypatch):
    invariants, drain = Invariants(), LmpNode.drain

    def checked_drain(node):
        invariants.check(node)
        return drain(node)

    monkeypatch.setattr(LmpNode, "drain", checked_drain)


@pytest.mark.parametrize("size", [2, 3, 5])
def test_nodes_converge_once_faults_stop(size):
    for seed in range(75 // size):
        network = storms.random_network(seed, size)
        storms.storm(network)
        network.mend()
        network.settle(within=45).run(2).settle()


def test_configured_nodes_with_shared_channels_converge_once_faults_stop():
    # A swap is beyond a node that does not verify, or may take a fibre out of its TE link.
    mishaps = [mishap for mishap in storms.MISHAPS if mishap is not storms.swap]
    for seed in range(16):
        network = storms.configured_network(seed, 2 + seed % 2)
        storms.storm(network, mishaps)
        network.mend()
        network.settle(within=45).run(2).settle()


def test_mapped_links_recover_without_periodic_verification():
    mishaps = [mishap for mishap in storms.MISHAPS if mishap is not storms.mute]
    for seed in range(24):
        network = storms.random_network(seed, 2 + seed % 2, verify_every=0)
        storms.storm(network, mishaps)
        network.mend()
        network.settle(within=30)


def test_nodes_settle_while_a_fifth_of_all_messages_are_lost():
    for seed in range(30):
        network = line("abc", fibres=3).lab(seed)
        network.loss = 0.2
        network.start().settle(within=25)


def test_repeated_and_reordered_messages_never_take_an_allocated_link_down():
    for seed in range(15):
        network = pair(fibres=2, seed=seed)
        network.allocate(("a", 1), ("b", 1))
        network.duplication, network.jitter = 0.5, 0.2
        for name in "abab":
            network.ask(name, Verify(2001))
            network.run(1)
        for name in "ab":
            changes = [t.new for t in network.transitions[name] if t.subject == 1]
            assert changes[changes.index("Up/Alloc") :] == ["Up/Alloc"] * 2


def test_a_cut_is_blamed_on_its_own_span_alone_whatever_is_lost():
    for seed in range(20):
        network = line("abcd", dead=2).lightpath(*"abcd").lab(seed).start().settle()
        network.loss, network.duplication, network.jitter = 0.2, 0.2, 0.1
        network.cut_fibre(network.ends("b", "c")[0], both_ways=False)
        right = {("b", "b>c", "localized"), ("c", "b>c", "localized"), ("d", "c>d", "suppressed")}
        network.settle(30, lambda n=network, right=right: n.alarms() ^ right)


def test_memory_stays_bounded_through_a_long_storm():
    network = pair(fibres=3, channels=2, seed=1)
    before = objects_in(network.node("a"))
    mishaps = [mishap for mishap in storms.MISHAPS if mishap is not storms.restart]
    for _ in range(12):
        storms.storm(network, mishaps, length=40)
        assert objects_in(network.node("a")) < before + 600
