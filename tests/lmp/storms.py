"""Random networks, and random things that happen to them."""

import random
from contextlib import suppress
from itertools import pairwise

from labctl.errors import LabError
from nodes.lmp.commands import ChannelDown, ChannelUp, RequestStatus, SetHellos, Verify
from nodes.lmp.settings import LmpConfig
from tests.lmp.labs import Layout

# Longer than any message is delayed, as starting an agent is.
DOWNTIME = 0.5


def random_network(seed, size, **settings):
    layout, chance, names = Layout(), random.Random(f"layout {seed}"), "abcdef"[:size]
    for a, b in [*pairwise(names), *([(names[-1], "a")] if size > 3 else [])]:
        far = chance.choice(
            [{}] * 4
            + [
                {"passive": True},
                {"fault_management": False},
                {"hello": 0.3, "min_hello": 0.3, "dead": 1},
            ]
        )
        ids = chance.choice(["unnumbered", "ipv4", "ipv6"])
        fibres = chance.randint(1, 3)
        if size == 2 and chance.random() < 0.3:
            fibres = [(1, 10), (2, None), (3, 11), (None, 12), (4, 14)]
        layout.connect(a, b, fibres, chance.randint(1, 2), far, ids=ids, **settings)
    if size > 2:
        layout.lightpath(*names)
    return layout.lab(seed).start(first_id=chance.choice([1, 2**32 - 20]))


def configured_network(seed, size):
    """Its links are as deployed routers have them, each in some ways."""
    layout, chance, names = Layout(), random.Random(f"layout {seed}"), "abcdef"[:size]
    for a, b in pairwise(names):
        verify, hellos = chance.random() < 0.5, chance.choice([{}, {}, {"hello": 0, "dead": 0}])
        keys = {
            "te_links": chance.randint(1, 3),
            "control": {"shared": chance.random() < 0.5, "routers": chance.randint(0, 1)},
            "lmp": {"verify": verify},
        }
        far = chance.choice([{}, {}, {"passive": True}, {"fault_management": False}])
        layout.connect(a, b, 6, chance.randint(1, 3), far, keys, verify=verify, **hellos)
    if size > 2:
        layout.lightpath(*names)
    return layout.lab(seed).start()


def bad_weather(network, chance):
    network.loss = chance.choice([0, 0.1, 0.2, 0.5])
    network.duplication = chance.choice([0, 0.3])
    network.jitter = chance.choice([0, 0.05, 0.4])


def cut(network, chance):
    network.cut_fibre(chance.choice(list(network.fibres)), chance.random() < 0.5)


def degrade(network, chance):
    network.degrade(chance.choice(list(network.fibres)))


def mute(network, chance):
    network.mute.add(chance.choice([*network.fibres, *network.channels]))


def isolate(network, chance):
    name = chance.choice(network.names)
    network.mute |= {end for end in network.channels if end[0] == name}


def mend(network, chance):
    network.mend()


def restart(network, chance):
    names = chance.sample(network.names, chance.choice([1, 1, 2]))
    for name in names:
        network.kill(name)
    # Without the LMP Restart flag, only the silence of every channel shows a restart.
    flagged = chance.random() < 0.8
    network.run(DOWNTIME if flagged else 2.5)
    for name in names:
        network.restart(name, flagged, first_id=chance.randint(1, 500))


def swap(network, chance):
    """Both fibres are dark while they are moved."""
    one = chance.choice(list(network.fibres))
    other = chance.choice(network.ends(one[0], network.fibres[one][0]))
    network.swap(one, other, dark_for=chance.choice([0.01, 0.3]))


def allocate(network, chance):
    end, allocated = chance.choice(list(network.fibres)), chance.random() < 0.5
    network.allocate(*(end, network.fibres[end])[: chance.randint(1, 2)], allocated=allocated)


def operate(network, chance):
    name = chance.choice(network.names)
    te_link = chance.choice(network.control.agents[name].config.of(LmpConfig).te_links)
    cc_id, action = chance.choice(te_link.cc_ids), chance.randrange(4)
    with suppress(LabError):
        if action < 2:
            network.ask(name, (Verify, RequestStatus)[action](te_link.link_id))
        elif action == 2:
            network.ask(name, SetHellos(cc_id, *chance.choice([(0.3, 1), (0.4, 2)])))
        else:
            network.ask(name, ChannelDown(cc_id))
            network.run(chance.choice([0, 0.01, 1]))
            network.ask(name, ChannelUp(cc_id))


MISHAPS = [bad_weather, cut, degrade, mute, isolate, mend, restart, swap, allocate, operate]


def storm(network, mishaps=MISHAPS, length=12):
    chance = network.random
    network.run(chance.choice([0, 2]))
    for _ in range(length):
        chance.choice(mishaps)(network, chance)
        network.run(chance.choice([0, 0.002, 0.03, 0.2, 1, 3]))
