"""Mininet's test of reachability, with its output, and with several hosts pinging at once."""

import json
import subprocess
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from labctl.backends.mininet import linux
from labctl.client.session import Session
from labctl.errors import InputError, LabError
from labctl.lab_folder import NODES

HEADING = "*** Ping: testing ping reachability\n"
PATIENCE, LONGEST_WAIT = 3.0, 3600.0
FEW_SENDERS, MOST_SENDERS = 8, 48


class Ping(NamedTuple):
    src: str
    dst: str
    # None if it was lost.
    rtt_ms: float | None


def _patience(timeout: float | str | None, delay: float) -> float:
    if timeout is None or timeout == "":
        return PATIENCE + delay
    try:
        if 0 < float(timeout) <= LONGEST_WAIT:
            return float(timeout)
    except ValueError:
        pass
    raise InputError(
        f'a ping\'s timeout is above 0 and up to {LONGEST_WAIT:g} seconds, not "{timeout}".'
    )


def _senders(session: Session, nodes: int, time_matters: bool) -> int:
    """Waking a bridge is most of a ping's cost, and pings that meet there share it. But they also
    wait for each other, which would show in their times, and could overflow a narrow link.
    """
    narrow = any(end.queue or end.bandwidth for link in session.plan.links for end in link.data)
    return FEW_SENDERS if time_matters or narrow else min(max(nodes, FEW_SENDERS), MOST_SENDERS)


def ping_between(
    session: Session,
    addresses: Mapping[str, str | None],
    timeout: float | str | None,
    write: Callable[[str], object],
    timed: bool,
    heading: str = HEADING,
) -> list[Ping]:
    """Each of these nodes pings each other once. A line is written as each node finishes."""
    delay = 2 * sum(max(e.delay + e.jitter for e in link.data) for link in session.plan.links)
    patience = _patience(timeout, delay)
    pings: list[Ping] = []
    write(heading)
    if not addresses:
        return pings
    pinger = linux.python_command("labctl.backends.mininet.traffic.pinger")
    senders = _senders(session, len(addresses), timed or patience < PATIENCE)
    words = session.command_line(
        next(iter(addresses)), [*pinger, *map(str, (patience, delay, senders))]
    )
    holders = json.loads((session.folder / NODES).read_bytes())
    words += [f"{holders[name]}={address or ''}" for name, address in addresses.items()]
    pipe, nothing = subprocess.PIPE, subprocess.DEVNULL
    with subprocess.Popen(
        words, cwd="/", stdin=nothing, stdout=pipe, stderr=pipe, text=True, start_new_session=True
    ) as process:
        assert process.stdout and process.stderr
        try:
            for src in addresses:
                if not (line := process.stdout.readline()):
                    cause = process.stderr.read().strip().rpartition("\n")[2]
                    raise LabError(f"the pings failed: {cause or 'their lab has stopped.'}")
                times = zip(addresses, json.loads(line), strict=True)
                row = [Ping(src, dst, t and round(1000 * t, 3)) for dst, t in times if dst != src]
                reached = "".join("X " if ping.rtt_ms is None else f"{ping.dst} " for ping in row)
                write(f"{src} -> {reached}\n")
                pings += row
        finally:
            process.terminate()
    return pings


def count_lost(pings: Sequence[Ping]) -> int:
    return sum(ping.rtt_ms is None for ping in pings)


def percent_lost(pings: Sequence[Ping]) -> float:
    return 100 * count_lost(pings) / len(pings) if pings else 0.0


def summary(pings: Sequence[Ping]) -> str:
    if not pings:
        return "*** Warning: No packets sent\n"
    received = f"{len(pings) - count_lost(pings)}/{len(pings)} received"
    return f"*** Results: {int(percent_lost(pings))}% dropped ({received})\n"
