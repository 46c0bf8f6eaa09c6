"""The model of the flow tables does what Open vSwitch does."""

import pickle
import random
import sys
from collections import Counter
from itertools import count

import pytest

from labctl import Lab
from labctl.control.agent_config import agent_config
from labctl.plan.wires import Wiring
from switches.model.dump import dumped
from switches.model.frames import ACTIONS, AS_VLAN
from switches.model.tables import FlowTables
from switches.pipeline import RECIRCULATE, Entry
from switches.requests import MARK, Add, AddGroup, Barrier, Delete, ReadCounters, Sweep
from tests.lab.tools import ROOT, plan
from tests.switches import seeded

STAR = """
nodes: {s1: ip-switch, s2: ip-switch, s3: ip-switch, s4: ip-switch}
links: [[s1, s2], [s1, s3], {ends: [s1, s4], data_links: 2}]
"""
SEEDS, FRAMES = 12, 150


def rounds_for(config):
    """For each seed: new entries, then some of them refreshed, replaced and deleted."""
    fibres, numbers = [f.ofport for f in config.fibres], [p.number for p in config.ports]
    ports, cookies = (
        [*fibres, *(port.in_bridge.ofport for port in config.ports)],
        count(MARK + 1),
    )
    held = {}
    for seed in range(SEEDS):
        chance, batch = random.Random(seed), [AddGroup(RECIRCULATE[1]), *map(Sweep, held.values())]
        held = {entry: next(cookies) for entry in seeded.entries(chance, fibres, numbers)}
        batch += [
            Add(entry, cookie, chance.choice([0, 999]), True) for entry, cookie in held.items()
        ]
        for _ in range(2):
            arrivals = chance.choices(ports, k=FRAMES)
            frames = [(port, seeded.frame(chance, port not in fibres)) for port in arrivals]
            # Frames with two VLAN tags go first. On a wavelength that carries MPLS, where no
            # neighbour sends them, Open vSwitch may treat one as it did a frame with one tag.
            yield batch, sorted(frames, key=lambda arrival: arrival[1][16:18] != AS_VLAN)
            some = chance.sample(list(held), 40)
            batch = [Add(entry, held[entry], 900, chance.random() < 0.5) for entry in some[5:]]
            # Without such an entry, the kernel's datapath drops what its wavelength carries.
            batch += [Delete(e) for e in some[:5] if ("output", "local") not in e.actions]


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    """For each round, the real bridge's outputs, counters and rows, and the model's."""
    star, folder = plan(STAR), tmp_path_factory.mktemp("bridge")
    wires = Wiring(star).at("s1")
    config = agent_config(star, star.nodes["s1"], wires)
    far = {wire.ends[0].device: wire.ends[1][:2] for wire in wires}
    ends = {port: far.get(name, ("s1", name)) for port, name in config.port_names.items()}
    rounds = list(rounds_for(config))
    (folder / "job").write_bytes(pickle.dumps((config.datapath_id, ends, rounds)))
    with Lab.up(star) as lab:
        for node in star.nodes:
            lab.fault("kill", node)
        for node in "s2", "s3", "s4":
            lab.fault("kill", node, switch=True)
        command = [
            sys.executable,
            "-m",
            "tests.switches.real_bridge",
            folder / "job",
            folder / "real",
        ]
        done = lab.exec("s1", list(map(str, command)), cwd=ROOT, timeout=200)
        assert done.returncode == 0, done.stderr

    tables, modelled = FlowTables(), []
    for batch, frames in rounds:
        for request in batch:
            tables.apply(request, 0)
        outputs = Counter(out for port, data in frames for out in tables.forward(port, data, 0))
        rows = [dumped(installed, config.port_names) for installed in tables.held(0)]
        used = {name for e in tables.held(0) if e.packets for name, _ in e.entry.actions}
        modelled.append((outputs, tables.apply(ReadCounters(), 0).readings, rows, used))
    return list(zip(pickle.loads((folder / "real").read_bytes()), modelled, strict=True))


def test_seeded_frames_leave_the_model_as_they_leave_open_vswitch(compared):
    for real, model in compared:
        assert real[0] == model[0]
    assert sum(real[0].total() for real, _ in compared) > SEEDS * FRAMES
    used = {name for _, model in compared for name in model[3]}
    # tests/trace compares those that users' entries have, and tests/mpls the label table's.
    assert used == {*ACTIONS, "output"} - {"dec_ttl", "dec_mpls_ttl", "set_field"}


def test_the_models_entries_count_what_those_of_open_vswitch_count(compared):
    for real, model in compared:
        assert real[1] == model[1]


def test_the_models_entries_are_listed_as_ovs_ofctl_lists_them(compared):
    def listed(rows):
        return Counter(tuple(row.items()) for row in rows)

    for real, model in compared:
        assert listed(real[2]) == listed(model[2])


def test_an_entry_ends_at_its_timeout_unless_it_is_added_again():
    tables, entry = FlowTables(), Entry(0, 1, actions=(("output", 2),))
    tables.apply(Add(entry, 1, 5, True), 0)
    tables.apply(Add(entry, 1, 5, False), 3)
    assert [len(tables.forward(1, bytes(60), now)) for now in (7.9, 8)] == [1, 0]
    assert tables.apply(ReadCounters(), 8).readings == {}
    assert tables.apply(Barrier(3), 8) == Barrier(3)
