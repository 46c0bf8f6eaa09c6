"""What keeps the Hellos and requests of a crowded lab on time. Stand-ins take the nodes' place."""

import gc
import math
import os
import signal
import socket
import threading
import time
from contextlib import closing, nullcontext
from functools import partial
from types import SimpleNamespace

import pytest

from labctl.backends.mininet import linux
from labctl.backends.mininet.agents import hosting, pool, udp_sockets
from labctl.backends.mininet.agents.pool import Launch, Pool
from labctl.backends.mininet.kernel.reconciler import FEW_AT_A_TIME, Reconciler
from labctl.backends.mininet.loop import Loop
from labctl.plan import size
from labctl.plan.wires import Wiring
from labctl.topologies.generate import lab_text
from nodes.agent.control_messages import Call, Flush, Start
from nodes.agent.sockets import Udp, Word
from switches.framing import frame
from tests.lab.tools import plan, until

PERIOD = 0.01


@pytest.fixture
def run_pool(monkeypatch):
    """Runs a pool of two agents, `a` and `b`, for as long as a function does in another thread."""
    hosted, ends = {}, {}

    class Agent:
        def __init__(self, name, *_):
            self.steps, self.work = 0, None
            hosted[name] = self

        def hear(self, message):
            self.work()

        def step(self, now):
            self.steps += 1
            return now + PERIOD

        def close(self):
            pass

    monkeypatch.setattr(pool, "HostedAgent", Agent)
    monkeypatch.setattr(linux, "network_of", lambda pid: nullcontext())

    def run(test):
        near, far = socket.socketpair(type=socket.SOCK_SEQPACKET)
        outcome = []

        def drive():
            with near:
                for name in "ab":
                    ends[name], theirs = socket.socketpair()
                    with theirs:
                        socket.send_fds(near, [name.encode()], [theirs.fileno()])
                    ends[name].settimeout(20)
                    ends[name].sendall(frame(Launch(name, True, (), 0, False)))
                until(lambda: len(hosted) == 2)
                outcome.append(test(hosted, ends))

        (driver := threading.Thread(target=drive)).start()
        with far:
            Pool(far).run()
        driver.join()
        return outcome[0]

    yield run
    signal.setitimer(signal.ITIMER_PROF, 0)
    signal.signal(signal.SIGPROF, signal.SIG_IGN)
    for end in ends.values():
        end.close()


def test_a_long_step_is_interrupted_for_the_hellos_and_timers_of_others_only(run_pool):
    def test(hosted, ends):
        a, b, gains = hosted["a"], hosted["b"], []

        def counts():
            return a.steps, b.steps

        def work():
            before, deadline = counts(), time.monotonic() + 10
            while b.steps < before[1] + 3:
                if time.monotonic() > deadline:
                    break
            gains.extend(now - then for now, then in zip(counts(), before, strict=True))

        a.work = work
        ends["a"].sendall(frame("work"))
        until(lambda: len(gains) == 2)
        return gains

    own_steps, others = run_pool(test)
    assert own_steps == 0 and others >= 3


@pytest.mark.parametrize("step", [-3600, 0, 3600])
def test_a_step_of_the_wall_clock_dates_no_hello_outside_the_time_that_it_waited(step, monkeypatch):
    heard, loop = [], Loop()
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.bind(("127.0.0.1", 0))
        with closing(socket.socket(type=socket.SOCK_DGRAM)) as free:
            free.bind(("127.0.0.1", 0))
            address = free.getsockname()
        listener = Udp("lo", address[1], lambda *got: heard.append(got[-1]), can_wait=(Word(0, 1),))
        with closing(udp_sockets.UdpSocket(listener, loop)) as udp:
            udp.read_waiting(emptied := time.monotonic())
            sender.sendto(b"\0\0\0\1", address)
            monkeypatch.setattr(udp_sockets, "time", lambda: time.time() + step)
            until(lambda: udp.read_waiting(time.monotonic()) or heard)
    loop.close_all()
    assert emptied <= heard[0] <= time.monotonic()


@pytest.mark.parametrize(
    ("extra", "root", "others", "pool"),
    [(0, False, [], []), (0, True, [], []), (1, False, [10], []), (1, True, [], [-10, -10])],
)
def test_bridges_give_way_only_to_a_crowded_pool(extra, root, others, pool, monkeypatch):
    asked = []
    monkeypatch.setattr(linux, "set_session_niceness", asked.append)
    monkeypatch.setattr(os, "nice", asked.append)
    monkeypatch.setattr(linux, "may_raise_priority", lambda steps: root)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: {0})
    monkeypatch.setattr(hosting, "FILES", 1)
    monkeypatch.setattr(hosting, "Pool", lambda intake: SimpleNamespace(run=lambda: None))
    line = plan(lab_text("line", size.MOST_IN_UNCROWDED_POOL + extra))
    lab = hosting.Agents(SimpleNamespace(plan=line), None, None, None, None)
    assert asked == others
    lab._run_pool(None)
    assert asked == others + pool


def test_asking_whether_priority_may_be_raised_leaves_it_as_it_was():
    before = os.nice(0)
    linux.may_raise_priority(hosting.NICENESS_OFFSET)
    assert os.nice(0) == before


def test_an_agent_is_kept_out_of_garbage_collections_only_while_its_lab_starts(monkeypatch):
    frozen = []
    monkeypatch.setattr(pool, "HostedAgent", lambda *_: SimpleNamespace(hear=id))
    monkeypatch.setattr(linux, "network_of", lambda pid: nullcontext())
    for restarted in False, True:
        near, far = socket.socketpair()
        member = pool.Member("a", far)
        launch = Launch("a", restarted, (), 0, False)
        for message in launch, Call(1, Start()), Call(2, Flush()), Call(3, Flush()):
            monkeypatch.setattr(gc, "freeze", partial(frozen.append, message))
            near.sendall(frame(message))
            member.loop.run_once(20)
        near.close()
        member.loop.close_all()
    assert frozen == [Launch("a", False, (), 0, False), Call(2, Flush())]


@pytest.mark.parametrize(("extra", "at_once"), [(0, 7), (1, FEW_AT_A_TIME)])
def test_a_huge_lab_reads_a_few_nodes_at_a_time_and_misses_none(extra, at_once):
    def inside(node):
        raise FileNotFoundError(node)

    line = plan(lab_text("line", size.MOST_READ_AT_ONCE // 2 + extra))
    network = SimpleNamespace(plan=line, wiring=Wiring(line), inside=inside)
    upkeep = Reconciler(network, SimpleNamespace(remove_drained=lambda: None), None)
    changed, looks = [f"s{n}" for n in range(1, 8)], []
    for node in changed:
        upkeep.look_at(node)
    while upkeep.deadline < math.inf:
        looks.append([found.node for found in upkeep.look()])
    assert len(looks[0]) == at_once
    assert [node for look in looks for node in look] == changed
