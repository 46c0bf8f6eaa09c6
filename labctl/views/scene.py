"""What the page knows before the first event: the network, its layout, and the state tables."""

from enum import Enum
from typing import Any

import msgspec

from labctl.plan.connectivity import joined_pair
from labctl.protocols import MACHINES, PROTOCOLS
from labctl.views.layout import layout
from labctl.views.logs import Header, network_of
from nodes.fsm import Transitions


def _machine(source: str, table: Transitions[Enum, Enum]) -> dict[str, Any]:
    used = {state for (old, _), new in table.items() for state in (old, new)}
    return {
        "source": source,
        "states": [state.value for state in type(next(iter(used))) if state in used],
        "arrows": [(old.value, event.value, new.value) for (old, event), new in table.items()],
    }


def scene(header: Header) -> dict[str, Any] | None:
    """None for a lab that never started."""
    if not header:
        return None
    network = network_of(header)
    points = layout(network)
    plain: dict[str, Any] = msgspec.to_builtins(network)
    for node in plain["nodes"]:
        point = points[node["name"]]
        node["position"] = round(point.real, 3), round(point.imag, 3)
    every = PROTOCOLS.values()
    plain["machines"] = {name: _machine(*both) for name, both in MACHINES.items()}
    plain["protocols"] = {each.name: {"rfc": each.rfc, "colours": each.colours} for each in every}
    hosts = (node.name for node in network.nodes if node.kind == "host")
    pair = joined_pair(hosts, (subnet.ends for subnet in network.subnets))
    return plain | {"simulation": network.simulation, "pair": pair}
