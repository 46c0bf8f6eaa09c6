"""What the page knows before the first event: the network, its layout, and the state tables."""

from typing import Any

import msgspec

from labctl.plan.connectivity import joined_pair
from labctl.protocols import MACHINES, PROTOCOLS
from labctl.views.layout import layout
from labctl.views.logs import Header, network_of
from nodes.protocol import Machine


def _machine(machine: Machine) -> dict[str, Any]:
    moves = machine.transitions.items()
    return {
        "source": machine.source,
        "states": [state.value for state in machine.states],
        "arrows": [(old.value, event.value, new.value) for (old, event), new in moves],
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
    plain["machines"] = {name: _machine(machine) for name, machine in MACHINES.items()}
    plain["protocols"] = {each.name: {"rfc": each.rfc, "colours": each.colours} for each in every}
    hosts = (node.name for node in network.nodes if node.kind == "host")
    pair = joined_pair(hosts, (subnet.ends for subnet in network.subnets))
    return plain | {"simulation": network.simulation, "pair": pair}
