"""RSVP-TE: the outage of a protected tunnel, and setting up many tunnels."""

import random
import time
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.common import compared, processor_seconds, verdict
from labctl import Lab, LabError
from labctl.plan.load import plan_from_text
from labctl.plan.lsps import routers_of
from labctl.topologies.generate import lab_text
from labctl.topologies.importer import import_graphml
from labctl.traffic.stream import Delivery

CUTS, ROUTED_CUTS, RATE, CARRIERS_MS = 50, 9, 1000, 50
# The stream crosses s2 to s3, and the way round is the rest of the ring.
RING, CROSSED = lab_text("ring", 6), ("s2", "s3")
PROTECTED = "lsps: [{name: gold, fec: h3, from: s1, to: s3, signal: rsvp, protect: link}]"
FEW, MANY = 100, 1000


def _through_cuts(text: str, cuts: int, link: Callable[[Lab], Sequence[str]]) -> list[Delivery]:
    """`link` waits until all is ready for a cut."""
    with Lab.up(plan_from_text(text)) as lab:
        streams = []
        for _ in range(cuts):
            ends = link(lab)
            streams.append(lab.start_traffic("h1", "h3", rate=RATE, duration=0.6))
            time.sleep(0.2)
            lab.fault("cut", *ends)
            time.sleep(0.45)
            lab.fault("clear")
            lab.settle()
        return [stream.wait() for stream in streams]


def outage_of(
    kind: str, text: str, link: Callable[[Lab], Sequence[str]], most: float
) -> Iterator[str]:
    """At this rate, each lost packet is a millisecond."""
    both = _through_cuts(text, CUTS, link), _through_cuts(RING, ROUTED_CUTS, lambda _: CROSSED)
    ours, routed = ([each.lost for each in cuts] for cuts in both)
    what = f"Outage of a protected {kind} under a cut, against routed traffic"
    yield compared(what, median(ours), median(routed), "ms", most=most)
    holds = verdict(max(ours) <= CARRIERS_MS)
    yield f"The worst of {CUTS} cuts: {max(ours)} ms (carriers allow {CARRIERS_MS} ms: {holds})"
    silences = (median(each.outage_ms or 0 for each in cuts) for cuts in both)
    yield "With packets that are only late, nothing arrives for {:.0f} against {:.0f} ms".format(
        *silences
    )


def outage() -> Iterator[str]:
    def link(lab: Lab) -> Sequence[str]:
        lab.wait("lsps", {"path": "s2", "protection": "ready"})
        return CROSSED

    return outage_of("tunnel", f"{RING}\n{PROTECTED}", link, 0.2)


def _with_tunnels(text: str, count: int) -> str:
    """Each has a prefix of its own, so that it is in the bridge at its head end too."""
    routers, chance = routers_of(plan_from_text(text)), random.Random(1)
    lines = [text, "rsvp: {bandwidth: 1Gbit}", "lsps:"]
    for n in range(count):
        head, tail = chance.sample(routers, 2)
        keys = f"from: {head}, to: {tail}, fec: 172.{16 + n // 256}.{n % 256}.0/24"
        lines.append(f"  - {{name: t{n}, {keys}, signal: rsvp, bandwidth: 1Mbit}}")
    return "\n".join(lines)


def _setup_seconds(lab: Lab, count: int) -> float:
    """By the log: from the first Path until the last tunnel is up."""
    events = lab.events()
    up = {e["key"]: e["time"] for e in reversed(events) if _state_of_tunnel(e) == "up"}
    if len(up) < count:
        raise LabError(f"only {len(up)} of {count} tunnels came up.")
    return float(max(up.values()) - min(e["time"] for e in events if e.get("message") == "Path"))


def _state_of_tunnel(event: dict[str, Any]) -> str | None:
    return event["row"]["state"] if event.get("table") == "lsps" and event["row"] else None


def setup(network: Path | None, minutes: float) -> Iterator[str]:
    text = import_graphml(network).text if network else lab_text("grid", 36)
    with Lab.up(plan_from_text(_with_tunnels(text, FEW))) as lab:
        few = _setup_seconds(lab, FEW)
    with Lab.up(plan_from_text(_with_tunnels(text, MANY))) as lab:
        what = f"Setting up {MANY} tunnels, against {FEW}"
        yield compared(what, _setup_seconds(lab, MANY), few, "s", most=12)
        log, before = lab.log(), processor_seconds(lab.pid or 0)
        list(log.read())
        time.sleep(60 * minutes)
        share = (processor_seconds(lab.pid or 0) - before) / (60 * minutes)
        changes = sum(event.get("table") in ("lsps", "rsvp-sessions") for event in log.read())
        up = sum(row["state"] == "up" for row in lab.show("lsps"))
        pushing = sum(row["action"] == "push" for row in lab.show("lfib"))
    holds = verdict(up == pushing == MANY and not changes)
    yield (
        f"After {minutes:g} minutes, {up} are up and {pushing} in a label table, with {changes} "
        f"changes, and the lab has used {share:.0%} of a core ({holds})"
    )
