"""What each agent is told: what an operator would configure on that switch.

Each protocol has a module here, whose `settings` its driver is given.
"""

from ipaddress import IPv4Address

from labctl.control.agent_config import ifmp, ldp, lmp, mpls
from labctl.plan.model import Link, Node, Plan
from labctl.plan.wires import Wire, ip_device, ip_mac, reaches_host
from nodes.agent.config import AgentConfig, Fibre, RouterPort
from switches.pipeline import ROUTER_PORTS_FROM


def _ports(plan: Plan, node: Node) -> tuple[RouterPort, ...]:
    return tuple(
        RouterPort(
            own.number,
            int(own.address.ip),
            ip_device(own),
            ip_mac(plan, own),
            subnet.label == "vlan",
            far.node,
            not plan.nodes[far.node].has_agent,
        )
        for own, far, subnet in plan.interfaces_of[node.name]
    )


def _waits_for_lmp(link: Link) -> bool:
    """Of a link to a node with no agent: whether its fibres carry nothing until they are Up."""
    return link.optical_access or bool(link.exits and any(c.wire for c in link.channels))


def fibres_of(plan: Plan, node: Node, wires: list[Wire]) -> tuple[Fibre, ...]:
    ends = [
        (e, w.link) for w in wires if w.kind == "data" for e in w.plugged if e.node == node.name
    ]
    ids_fit = all(end.id < ROUTER_PORTS_FROM for end, _ in ends)
    return tuple(
        Fibre(
            end.id,
            end.id if ids_fit else position,
            end.device,
            end.mac,
            link.peer(node.name),
            reaches_host(plan, link) and not _waits_for_lmp(link),
            reaches_host(plan, link),
        )
        for position, (end, link) in enumerate(ends, 1)
    )


def agent_config(plan: Plan, node: Node, wires: list[Wire]) -> AgentConfig:
    """`wires` are those of the node's own links."""
    return AgentConfig(
        name=node.name,
        datapath_id=node.dpid,
        node_id=int(IPv4Address(node.node_id)),
        ports=_ports(plan, node),
        fibres=fibres_of(plan, node, wires),
        settings=tuple(protocol.settings(plan, node) for protocol in (ifmp, lmp, mpls, ldp)),
        tunnels=tuple(
            t for link in plan.links_of[node.name] for t in lmp.tunnels_on(link, node.name)
        ),
    )
