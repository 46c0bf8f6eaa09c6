"""What an operator asks of the agents, checked against the plan. It needs no running lab."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from ipaddress import IPv4Address
from typing import Any

from labctl.control.requests import AddLsp, ChangeLsp, RemoveLsp
from labctl.errors import InputError, suggestion
from labctl.plan.model import Link, Plan
from labctl.plan.wires import addresses_of
from labctl.protocols import PROTOCOLS, message_named
from labctl.trace.choosing import Wanted
from nodes.agent.control_messages import Command, SendByHand
from nodes.ifmp.flows import Flow, FlowFilter
from nodes.lmp import commands as lmp
from nodes.lmp.machines import DataState
from nodes.protocol import Description
from nodes.written import ComposeError
from switches import headers
from switches.headers import TCP, UDP

LMP_ACTIONS = ("down", "up", "hello", "status")


def address_of(plan: Plan, node: str) -> str:
    """The address that a node's name resolves to."""
    found = plan.node(node)
    if found.kind == "oxc" or not (addresses := addresses_of(plan, found)):
        raise InputError(f'"{node}" has no address that traffic can reach.')
    return addresses[0]


def host_address(plan: Plan, name_or_address: object) -> str:
    text = str(name_or_address)
    try:
        return address_of(plan, text) if text in plan.nodes else str(IPv4Address(text))
    except ValueError:
        return address_of(plan, text)


def protocol_number(protocol: object) -> int:
    try:
        return headers.protocol_number(protocol)
    except ValueError as error:
        raise InputError(str(error)) from None


def lmp_link(plan: Plan, a: str, b: str) -> Link:
    if not (link := plan.link(a, b)).channels:
        raise InputError(f"the link {link.name} does not speak LMP. Give it `lmp: true`.")
    return link


def neighbours(plan: Plan, protocol: Description, node: str) -> list[tuple[str, int]]:
    """The IP neighbours with which a node speaks that protocol, each with the port to it."""
    flag = protocol.subnet_flag
    return [
        (far.node, own.number)
        for own, far, subnet in plan.interfaces_of[node]
        if not flag or getattr(subnet, flag)
    ]


def _port_to(plan: Plan, protocol: Description, node: str, peer: str) -> int:
    plan.node(peer)
    _require_ip_switch(plan, node)
    if peer not in (ports := dict(neighbours(plan, protocol, node))):
        advice = suggestion(peer, ports)
        raise InputError(f'"{node}" speaks no {protocol.name} with "{peer}".{advice}')
    return ports[peer]


def _require_ip_switch(plan: Plan, node: str) -> None:
    if (kind := plan.node(node).kind) != "ip-switch":
        raise InputError(f'"{node}" is of kind {kind}. Only an ip-switch has labels.')


def lmp_commands(
    plan: Plan, action: str, a: str, b: str, timers: Sequence[float], channel: int | None
) -> list[Command[None]]:
    """The commands for the agent of `a`. `channel` counts from 1, and None is all of them."""
    link = lmp_link(plan, a, b)
    if action not in LMP_ACTIONS:
        raise InputError(f'there is no LMP action "{action}".{suggestion(action, LMP_ACTIONS)}')
    if not plan.inside(a).has_agent:
        raise InputError(f'"{a}" has no agent. Name the switch first.')
    if len(timers) != (2 if action == "hello" else 0):
        raise InputError("only `hello` takes times, and it takes two: HELLO and DEAD.")
    if timers and tuple(timers) != (0, 0) and not 0.001 <= timers[0] < timers[1] <= 65.535:
        raise InputError("DEAD must be longer than HELLO, and both 1ms to 65535ms, or both 0.")
    if channel is not None and not 1 <= channel <= len(link.channels):
        raise InputError(f"the link {link.name} has channels 1 to {len(link.channels)}.")
    side = link.side(a)
    if action == "status":
        return [lmp.RequestStatus(te_link.link_ids[side]) for te_link in link.te_links]
    chosen = [link.channels[channel - 1]] if channel else link.channels
    cc_ids = [each.cc_ids[side] for each in chosen]
    if action == "hello":
        return [lmp.SetHellos(cc_id, *timers) for cc_id in cc_ids]
    return [(lmp.ChannelUp if action == "up" else lmp.ChannelDown)(cc) for cc in cc_ids]


@dataclass
class Redirection:
    plan: Plan
    node: str
    src: str
    dst: str
    protocol: str | int | None = None
    src_port: int | None = None
    dst_port: int | None = None
    type: int | None = None
    tos: int = 0
    ttl: int | None = None
    upstream: str | None = None
    label: int | None = None
    lifetime: int | None = None

    def __post_init__(self) -> None:
        plan, ports = self.plan, (self.src_port, self.dst_port)
        _require_ip_switch(plan, self.node)
        self.origin = _owner(plan, host_address(plan, self.src)) or self.node
        self._port = self.upstream and _port_to(plan, PROTOCOLS["IFMP"], self.node, self.upstream)
        protocol = 0 if self.protocol is None else protocol_number(self.protocol)
        kind = (
            (1 if protocol in (TCP, UDP) or any(ports) else 2) if self.type is None else self.type
        )
        if kind not in (0, 1, 2):
            raise InputError(f"the flow types are 0, 1 and 2, not {kind}.")
        if kind == 1 and (protocol not in (TCP, UDP) or None in ports):
            raise InputError("a type 1 flow needs the protocol (tcp or udp) and both ports.")
        src, dst = (int(IPv4Address(host_address(plan, end))) for end in (self.src, self.dst))
        self.flow = Flow(kind, src, dst, 0, self.tos, protocol, ports[0] or 0, ports[1] or 0)

    def placed(self, arrival: tuple[int, int] | None) -> tuple[int, Flow]:
        """`arrival` is the port and the TTL with which the routes bring the flow to the node."""
        port, ttl = arrival or (None, None)
        port, ttl = self._port or port, self.ttl or ttl
        if not port or not (ttl or self.flow.type == 0):
            raise InputError(
                f'packets from {self.src} to {self.dst} do not pass "{self.node}". '
                "To redirect them anyway, give the upstream neighbour and the TTL."
            )
        return port, self.flow._replace(ttl=ttl or 0)


def flow_filter(
    plan: Plan,
    node: str,
    src: str | None = None,
    dst: str | None = None,
    protocol: str | int | None = None,
    src_port: int | None = None,
    dst_port: int | None = None,
    label: int | None = None,
) -> FlowFilter:
    _require_ip_switch(plan, node)
    source, target = (int(IPv4Address(host_address(plan, e))) if e else None for e in (src, dst))
    number = None if protocol is None else protocol_number(protocol)
    return FlowFilter(source, target, number, src_port, dst_port, label)


def _owner(plan: Plan, address: str) -> str | None:
    return next((n for n, node in plan.nodes.items() if address in addresses_of(plan, node)), None)


def traced_packet(
    plan: Plan, src: str, dst: str, protocol: str | int | None, **fields: Any
) -> Wanted:
    """A node's name stands for any of its addresses."""

    def addresses(end: str) -> tuple[int, ...]:
        first = host_address(plan, end)
        every = addresses_of(plan, plan.nodes[end]) if end in plan.nodes else [first]
        return tuple(int(IPv4Address(address)) for address in every)

    sources, targets = addresses(src), addresses(dst)
    if not (sender := src if src in plan.nodes else _owner(plan, src)):
        raise InputError(f"no node of the lab has the address {src}, so none can send from it.")
    source = 0 if src in plan.nodes else sources[0]
    fields["protocol"] = None if protocol is None else protocol_number(protocol)
    wanted = Wanted(plan.inside(sender).name, dst, sources, targets, source, **fields)
    wanted.check()
    return wanted


def crafted_message(plan: Plan, a: str, b: str, word: str, fields: Mapping[str, Any]) -> SendByHand:
    """The command for the agent of `a` to send a hand-written message to `b`."""
    protocol, name = message_named(word)
    if not plan.inside(a).has_agent:
        raise InputError(f'"{a}" has no agent to send it. Run a program there.')
    # A cross-connect has no IP neighbour, so it is signalled on its control channels.
    on_channel = protocol.signals_lightpaths and "oxc" in (plan.node(a).kind, plan.node(b).kind)
    if protocol.per_link or on_channel:
        link = lmp_link(plan, a, b)
        subject = link.channels[0].cc_ids[link.side(a)]
    elif protocol.per_router:
        _require_ip_switch(plan, a)
        subject = int(IPv4Address(address_of(plan, b)))
    else:
        subject = _port_to(plan, protocol, a, b)
    try:
        protocol.compose(name, fields)
    except ComposeError as error:
        raise InputError(str(error)) from None
    return SendByHand(protocol.name, subject, name, dict(fields), on_channel)


def lsp_request(plan: Plan, action: str, name: str, **keys: Any) -> AddLsp | ChangeLsp | RemoveLsp:
    """The keys are those of a path in a lab file, with `head` for `from`."""
    from labctl.plan.protocols.gmpls import commanded  # They load pydantic.
    from labctl.plan.protocols.mpls import commanded_lsp

    given = {key: value for key, value in keys.items() if value not in (None, (), [])}
    if given.get("explicit_null") is False:
        del given["explicit_null"]
    # Only a new one needs to be called a lightpath. Later its name tells.
    if given.pop("lightpath", False) and action.lower() == "add":
        return AddLsp(commanded(plan, name, given, None))
    if action.lower() == "add":
        return AddLsp(commanded_lsp(plan, name, given))
    if action.lower() == "change":
        if not given:
            raise InputError("say what to change, such as --bandwidth 2Mbit.")
        return ChangeLsp(name, given)
    if action.lower() != "remove":
        actions = "add", "change", "remove"
        raise InputError(f'there is no action "{action}".{suggestion(action, actions)}')
    if given:
        raise InputError("`lsp remove` takes only the path's name.")
    return RemoveLsp(name)


def _has_failed(row: Mapping[str, Any]) -> bool:
    """A data link that has failed is tested again soon, maybe before its row is read."""
    transmit, receive = DataState(row["transmit"]), DataState(row["receive"])
    retried = transmit is DataState.TEST and receive is DataState.DOWN
    return transmit is DataState.DOWN or retried or bool(row["unconfirmed"])


def failed_data_links(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """After a verification. A port that has never led anywhere is taken to be unplugged."""
    mapped = [row for row in rows if row["remote_id"] is not None] or rows
    return [f"data link {row['local_id']} of {row['node']}" for row in mapped if _has_failed(row)]
