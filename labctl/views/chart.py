"""Chooses the rows of a sequence chart. So does page/model/chart.js, and a test compares them."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from labctl.errors import InputError, suggestion
from labctl.events import Event
from labctl.protocols import protocol_named
from labctl.views.annotations import Annotator, annotated, flow_name, has_session
from labctl.views.layout import layout
from labctl.views.logs import Network

WHOLE_FLOW = re.compile(r"[\d.]+ > [\d.]+|(udp|tcp|protocol \d+) \S+ > \S+:\d+( tos \d+)?|path .+")


@dataclass(frozen=True)
class Choice:
    nodes: tuple[str, ...] = ()
    link: tuple[str, str] | None = None
    protocol: str | None = None
    # A flow's name as `labctl events` prints it, for that flow alone, or else a part of names.
    flow: str | None = None
    # Seconds from the lab's start.
    since: float = 0.0
    until: float = math.inf
    keepalives: bool = False

    def check(self, network: Network) -> None:
        names = [node.name for node in network.nodes]
        for name in (*self.nodes, *(self.link or ())):
            if name not in names:
                raise InputError(f'no node is named "{name}".{suggestion(name, names)}')
        if self.protocol:
            protocol_named(self.protocol)

    def _is_about_flow(self, message: Event) -> bool:
        wanted, names = flow_name(self.flow or ""), annotated(message)["flows"]
        whole = WHOLE_FLOW.fullmatch(wanted)
        return any(wanted == name if whole else wanted in name for name in names)

    def _is_between(self, *ends: str | None) -> bool:
        at_node = not self.nodes or not set(ends).isdisjoint(self.nodes)
        return at_node and (not self.link or set(ends) == set(self.link))

    def takes(self, event: Event) -> bool:
        if event["kind"] == "notice":
            return annotated(event)["always"] or (
                self._is_between(event.get("node"), event.get("peer"))
                and not (self.protocol or self.flow)
            )
        return (
            event["kind"] == "message"
            and (self.keepalives or not event.get("keepalive"))
            and self._is_between(event["from"], event["to"])
            and (not self.protocol or event["protocol"] == protocol_named(self.protocol).name)
            and (not self.flow or self._is_about_flow(event))
        )


@dataclass(frozen=True)
class Chart:
    started: float
    simulation: str | None
    # From left to right, as on the map.
    participants: list[str]
    # Messages and notices.
    rows: list[Event]
    left_out: int


def caption(row: Event) -> str:
    if row["kind"] == "notice":
        return ": ".join(filter(None, [row.get("node"), row["text"]]))
    return f"{row['message']} {row['note']}".strip()


def chart_of(network: Network, events: Iterable[Event], choice: Choice, limit: int) -> Chart:
    choice.check(network)
    began, ended = network.started + choice.since, network.started + choice.until

    def is_chosen(event: Event) -> bool:
        return began <= event["time"] <= ended and choice.takes(event)

    annotate = Annotator()
    with_paths = (annotate(event) if has_session(event) else event for event in events)
    chosen = sorted(filter(is_chosen, with_paths), key=lambda event: event["time"])
    places = [n for n, event in enumerate(chosen) if event["kind"] == "message"]
    if not places:
        raise InputError("no message passes these filters, so there is nothing to draw.")
    # A notice after the last message is kept: secret faults are revealed when all is over.
    end = places[limit - 1] + 1 if places[limit:] else None
    rows = [annotated(event) for event in chosen[:end]]
    participants = {row[end] for row in rows if row["kind"] == "message" for end in ("from", "to")}
    across = {name: (round(p.real, 2), p.imag) for name, p in layout(network).items()}
    order = sorted(participants, key=lambda name: (across.get(name, (0.0, 0.0)), name))
    return Chart(network.started, network.simulation, order, rows, max(0, len(places) - limit))
