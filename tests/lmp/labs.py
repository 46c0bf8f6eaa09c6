"""Simulated labs of cross-connects, and what LMP should have found in them once it is at rest."""

from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial
from itertools import pairwise
from unittest.mock import patch

from nodes.lmp import codec
from nodes.lmp import driver as lmp_driver
from nodes.lmp.node import LmpNode
from nodes.lmp.settings import Settings
from nodes.lmp.view import plain, view
from switches.headers import UDP, UDP_HEADER
from tests.simulated import Simulation, plan_of

TABLES = "channels", "te-links", "data-links", "alarms"


def fields(sent):
    return plain(view(sent.payload)[1])


class Layout:
    """A lab file in the making. The ports of a node's links count from 1, from 101, and so on."""

    def __init__(self):
        self._nodes, self._links, self._lightpaths = {}, [], []
        self._settings, self._degree = {}, Counter()

    def connect(self, a, b, fibres=1, channels=1, far=None, keys=None, **settings):
        """`fibres` is a count or Interface_Id pairs. `far` are the settings that differ at b.

        `keys` are further ones of the link in the lab file.
        """
        if isinstance(fibres, int):
            fibres = [[100 * self._degree[end] + n + 1 for end in (a, b)] for n in range(fibres)]
        self._degree.update((a, b))
        self._nodes |= {a: "oxc", b: "oxc"}
        link = {"ends": (a, b), "data_links": fibres, "control_channels": channels}
        self._links.append(link | (keys or {}))
        self._settings[a, b] = Settings(**settings), Settings(**settings | (far or {}))
        return self

    def lightpath(self, *path):
        """Between two hosts, on the first fibre of each link."""
        self._nodes |= {"west": "host", "east": "host"}
        self._links += [("west", path[0]), (path[-1], "east")]
        self._lightpaths = [{"name": "red", "path": ("west", *path, "east"), "wavelength": 1}]
        return self

    def lab(self, seed=0):
        plan = plan_of(nodes=self._nodes, links=self._links, lightpaths=self._lightpaths)
        links = (replace(k, lmp=self._settings.get(k.ends, k.lmp)) for k in plan.links)
        return Network(replace(plan, links=tuple(links)), seed)


class Network(Simulation):
    """An end is a node's name and one of its ids.

    `mute` holds the ends whose wires keep their light and carry nothing that they send.
    """

    def __init__(self, plan, seed):
        super().__init__(plan, seed)
        self.names = [node.name for node in plan.switches]
        self._allocated = defaultdict(set)
        provisioner = self.control._provisioner
        provisioner.provisions = partial(self._provisions, provisioner.provisions)

    def message_in(self, protocol, data):
        payload = data[UDP_HEADER:]
        return (codec.message_name(payload), payload) if protocol == UDP else None

    def delay_of(self, sent):
        # Light is not held up in a fibre, so a Test never outlives a change of wiring.
        return 0 if sent.name == "Test" else self.jitter * self.random.random() ** 3

    def calm(self):
        super().calm()
        self.mute = set()
        self.drop = lambda sent: (sent.node, sent.via) in self.mute

    # Wires

    def _wires(self, kind):
        """By each of their ends. Loose fibres and those of hosts are left out."""
        wires = (w for w in self.backend.wiring if w.kind == kind and w.link.channels)
        return {(e.node, e.id): w for w in wires if all(w.ends) for e in w.ends}

    @property
    def fibres(self):
        """The far end of each."""
        wires = self._wires("data").items()
        return {end: (e.node, e.id) for end, w in wires for e in w.ends if e.node != end[0]}

    @property
    def channels(self):
        return list(self._wires("control"))

    def ends(self, a, b):
        """Those of a's fibres that lead to b."""
        return [end for end, far in self.fibres.items() if (end[0], far[0]) == (a, b)]

    def cut_fibre(self, end, both_ways=True):
        far = self.fibres[end][0]
        self.lab.fault("cut", end[0], far, data_link=end[1], one_way=not both_ways)

    def degrade(self, end):
        far = self.fibres[end][0]
        self.lab.fault("loss", end[0], far, "0.1%", data_link=end[1], one_way=True)

    def swap(self, one, other, dark_for=0):
        """Unlike the fault of that name, it does not wait for LMP to notice the darkness."""
        control, wires = self.control, self._wires("data")
        one, other = wires[one], wires[other]
        if dark_for:
            control.wire_faults.unplug(one.link, [one, other])
            control.reconcile()
            self.run(dark_for)
        one.ends[1], other.ends[1] = other.ends[1], one.ends[1]
        for wire in one, other:
            self.backend.wires.plug(wire, wire.ends[1])
        control.wire_faults.unplug(one.link, [])
        control.reconcile()

    def mend(self):
        """Unlike `clear`, it leaves swapped fibres as they are."""
        self.calm()
        self.control.wire_faults.clear(self.lab.plan.links)
        self.control.reconcile()

    # Nodes

    def node(self, name):
        return self.agent(name).drivers["LMP"].node

    def start(self, first_id=None):
        """Returns as the nodes begin to speak. `first_id` is each one's first Message_Id."""
        with _nodes_begin_with(first_id):
            self.run_until(lambda: len(self.control.statuses) == len(self.names))
        self.run_until(lambda: self.sent)
        return self.run(0.001)

    def kill(self, name):
        self.lab.fault("kill", name)

    def restart(self, name, flagged=True, first_id=None):
        with _nodes_begin_with(first_id, flagged):
            self.lab.fault("restart", name)
        return self

    def allocate(self, *ends, allocated=True):
        """Tells the nodes that data links carry traffic, although no lightpath takes them."""
        for name, own in ends:
            (self._allocated[name].add if allocated else self._allocated[name].discard)(own)
        self.control.reconcile()

    def _provisions(self, provisions):
        planned = provisions()
        for name, ids in self._allocated.items():
            planned[name].failed |= ids  # These stay allocated, and are joined to nothing.
        return planned

    # What LMP has found

    def settle(self, within=10, wrong=None):
        """Runs until `wrong`, which is `faults` unless given, has nothing to report."""
        wrong, end = wrong or self.faults, self.now + within
        self.run(0.01)  # For what the control has just ordered.
        while list(wrong()) and self.now < end:
            self.run(0.25)
        assert list(wrong()) == []
        for name in filter(self.agent, self.names):
            logged = {
                (t, key): row for t in TABLES for key, row in self.logged_rows[name][t].items()
            }
            reports = {(each.table, each.key): each.row() for each in self.node(name).reports()}
            assert logged.keys() == reports.keys()
            assert all(row.items() <= logged[key].items() for key, row in reports.items())
        return self

    def rows(self, name, table):
        """As the event log adds up to them."""
        return list(self.logged_rows[name][table].values())

    def states(self, name, table):
        return [row["state"] for row in self.rows(name, table)]

    def data_link(self, end):
        return self.logged_rows[end[0]]["data-links"][str(end[1])]

    def alarms(self):
        """Each as the node, the span in the direction of the data, and the state."""
        rows = (row for name in self.names for row in self.rows(name, "alarms"))
        return {(row["node"], f"{row['from']}>{row['to']}", row["state"]) for row in rows}

    def faults(self):
        """Whatever differs from a sound network at rest."""
        yield from self.control.stuck()
        fibres = self.fibres
        for name in self.names:
            for row in self.rows(name, "channels") + self.rows(name, "te-links"):
                if row["state"] != "Up" or not row.get("settled", True):
                    yield row
            for row in self.rows(name, "data-links"):
                far = fibres.get(end := (name, row["local_id"]))
                states = self._right_states(end, far) if far else {"Down"}
                if row["remote_id"] != (far and far[1]) or {row["state"], row["transmit"]} - states:
                    yield row, states
            yield from self.rows(name, "alarms")

    def _right_states(self, end, far):
        here, there = (own in self.agent(name)._optics.allocated() for name, own in (end, far))
        return {"Up/Alloc" if here or there else "Up/Free"}


def _nodes_begin_with(first_id, flagged=True):
    """An agent chooses its own first Message_Id, and always admits to a restart."""

    def node(node_id, te_links, restarted, drawn):
        return LmpNode(node_id, te_links, restarted and flagged, first_id or drawn)

    return patch.object(lmp_driver, "LmpNode", node)


def pair(fibres=1, channels=1, seed=0, **settings):
    return Layout().connect("a", "b", fibres, channels, **settings).lab(seed).start().settle()


def line(names, fibres=1, **settings):
    layout = Layout()
    for a, b in pairwise(names):
        layout.connect(a, b, fibres, **settings)
    return layout
