"""A socket of the test's own takes the place of the bridge's."""

import math
import socket
from itertools import pairwise
from pathlib import Path

import pytest

from labctl.backends.mininet.agents.bridge_waker import FIRST_WAIT, LONGEST_WAIT, BridgeWaker


@pytest.fixture
def waker(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return BridgeWaker(Path())


def test_a_bridge_that_is_away_is_called_ever_less_often_until_it_connects(waker):
    Path("ovs-vswitchd.pid").write_text("77\n")
    with socket.socket(socket.AF_UNIX) as bridge:
        bridge.bind("ovs-vswitchd.77.ctl")
        bridge.listen()
        bridge.settimeout(20)
        assert waker.deadline == math.inf
        waker.hear(False, 0.0)
        times = [0.0]
        for _ in range(10):
            times.append(waker.deadline)
            waker.wake(waker.deadline)
            with bridge.accept()[0] as call:
                assert call.recv(1) == b""
    waits = [later - earlier for earlier, later in pairwise(times)]
    assert waits == pytest.approx([min(FIRST_WAIT * 2**n, LONGEST_WAIT) for n in range(10)])
    waker.hear(True, 10.0)
    assert waker.deadline == math.inf
    waker.hear(False, 20.0)
    assert waker.deadline == 20 + FIRST_WAIT


@pytest.mark.parametrize("pid_file", [None, "", "77\n"])
def test_a_bridge_that_does_not_run_yet_is_tried_again(waker, pid_file):
    if pid_file is not None:
        Path("ovs-vswitchd.pid").write_text(pid_file)
    waker.hear(False, 0.0)
    waker.wake(1.0)
    assert 1.0 < waker.deadline <= 1 + LONGEST_WAIT
