"""Reads a real node for a trace: its devices, its routes and its bridge."""

import errno
import os
import re
from ipaddress import IPv4Address
from itertools import pairwise
from pathlib import Path
from typing import Any

from labctl.backends.mininet import linux
from labctl.backends.mininet.kernel import node_state
from labctl.backends.mininet.kernel.addressing import ROUTE_METRIC, ROUTE_PROTOCOL
from labctl.backends.mininet.kernel.node_state import DAEMON_PROTOCOLS, KERNEL_PROTOCOL, parse
from labctl.backends.mininet.processes import run
from labctl.errors import LabError
from labctl.trace.packet import TAG_LENGTH
from labctl.trace.state import Bridge, Device, Entry, Kernel, Port, Route, RouteQuery
from nodes.layout import address as dotted
from switches.datapath import Datapath
from switches.headers import ETHERNET_HEADER, ICMP
from switches.ovs import BRIDGE, DEFAULT_PRIORITY, DUMPED, OURS, PLAIN, PROTOCOLS, Ovs
from switches.requests import is_marked

PORT = re.compile(r"(?m)^ (\w+)\((.*)\): addr:\S+\n\s+config:(.*)\n\s+state:(.*)")
LABELS = re.compile(r"(?:encap mpls|as to) +([0-9/]+)")
# How the kernel answers for a packet that it will not route.
REFUSALS = {
    os.strerror(errno.EHOSTUNREACH): "its route is marked unreachable",
    os.strerror(errno.EACCES): "its route or a rule prohibits that",
    os.strerror(errno.EINVAL): "its route is a black hole, or it cannot take these addresses",
    os.strerror(errno.EXDEV): "its reverse-path filter refuses the source address",
}


def read_kernel(taps: set[str], limited: set[str], datapath: Datapath) -> Kernel:
    """In the node's network. `taps` lead to its bridge, and the `limited` have the lab's queue."""
    seen, devices = node_state.read(), {}
    for name, each in seen.devices.items():
        longest: int | None = each.mtu + ETHERNET_HEADER + TAG_LENGTH
        if name in taps:
            longest = each.mtu + ETHERNET_HEADER if datapath is Datapath.KERNEL else None
        queue = None if name in limited else each.qdisc
        state = each.up, each.forwards, each.master, queue
        devices[name] = Device(each.mac, each.mtu, longest, *state)
    own = (a.ip for each in seen.devices.values() for a in each.addresses if a.version == 4)
    ttl = int(Path("/proc/sys/net/ipv4/ip_default_ttl").read_text())
    labelled = (n for n in devices if linux.read(f"/proc/sys/net/mpls/conf/{n}/input") == "1")
    addresses = frozenset(map(int, own))
    return Kernel(devices, addresses, ttl, node_state.has_firewall(), frozenset(labelled))


def ask_ip(*words: str) -> list[dict[str, Any]]:
    return list(parse(run(["ip", "-json", *words]) or "[]"))


def _question(query: RouteQuery) -> list[str]:
    packet = query.packet
    words = [dotted(packet.dst), "tos", hex(packet.tos & ~3)]
    words += ["from", dotted(packet.src)] if packet.src else []
    words += ["iif", query.device] if query.device else []
    # The kernel takes no other protocols in a question.
    words += (
        ["ipproto", str(packet.protocol)] if packet.has_ports or packet.protocol == ICMP else []
    )
    if packet.has_ports and not packet.fragment:
        for word, port in ("sport", packet.src_port), ("dport", packet.dst_port):
            words += [word, str(port)] if port else []
    return words


def _mac_of(neighbour: str, device: str) -> str | None:
    found = ask_ip("neigh", "show", "to", neighbour, "dev", device)
    return next((each.get("lladdr") for each in found), None)


def _labels_in(route: str) -> tuple[int, ...]:
    """In iproute2's text, as its JSON names them like the destination."""
    found = LABELS.search(route)
    return tuple(map(int, found[1].split("/"))) if found else ()


def _ask_label(label: int) -> Route:
    try:
        said = run(["ip", "-Numeric", "-M", "route", "get", str(label)])
    except LabError:
        return Route("none")
    after = dict(pairwise(said.split()))
    via, device, labels = after.get("inet"), after.get("dev"), _labels_in(said)
    if device == "lo" and not labels:
        return Route("local", str(label), device=device)
    if not (via and device):
        return Route("other", cause=f"its route for label {label} has no IPv4 next hop")
    by_hand = int(after.get("proto", 0)) not in DAEMON_PROTOCOLS
    mac = _mac_of(via, device)
    return Route("forward", str(label), None, via, device, mac, by_hand=by_hand, labels=labels)


def ask_route(query: RouteQuery) -> Route:
    """In the node's network. The kernel itself answers, so rules and multipath routes count."""
    if query.label is not None:
        return _ask_label(query.label)
    try:
        [found] = ask_ip("route", "get", *_question(query))
        [entry] = ask_ip("-Numeric", "route", "get", "fibmatch", *_question(query))
    except LabError as error:
        if os.strerror(errno.ENETUNREACH) in str(error):
            return Route("none")
        causes = (cause for said, cause in REFUSALS.items() if said in str(error))
        return Route("refused", cause=next(causes, str(error)))
    source = int(IPv4Address(found.get("prefsrc") or found.get("from") or 0))
    if found.get("type") == "local":
        return Route("local", source=source)
    pushes = found.get("encap") == "mpls"
    if found.keys() & {"type", "via"} or ("encap" in found and not pushes):
        kind = found.get("type") or ("IPv6 next hop" if "via" in found else "tunnel")
        return Route("other", source=source, cause=f"its route is of the kind {kind}")
    via, device = found.get("gateway"), found["dev"]
    protocol, metric = int(entry.get("protocol", 0)), entry.get("metric")
    labs = (protocol, metric) in ((KERNEL_PROTOCOL, None), (ROUTE_PROTOCOL, ROUTE_METRIC))
    return Route(
        "forward",
        prefix=entry["dst"],
        table=entry.get("table"),
        via=via,
        device=device,
        mac=_mac_of(via or found["dst"], device),
        source=source,
        mtu=next((each["mtu"] for each in found.get("metrics", ()) if "mtu" in each), None),
        by_hand=not labs and protocol not in DAEMON_PROTOCOLS,
        labels=_labels_in(run(["ip", "route", "get", *_question(query)])) if pushes else (),
    )


def _ofctl(ovs: Ovs, protocol: str, *words: str) -> str:
    target = f"unix:{ovs.folder}/{BRIDGE}.mgmt"
    try:
        return run(["ovs-ofctl", "--timeout=5", f"-O{protocol}", *words, target])
    except LabError:
        raise LabError("its bridge does not answer") from None


def _port(flags: set[str], in_a_tree: bool) -> Port:
    blocked = "PORT_DOWN" in flags or (in_a_tree and "STP_FORWARD" not in flags)
    return Port(
        receives=not blocked and "NO_RECV" not in flags,
        sends=not blocked and "NO_FWD" not in flags,
        floods="NO_FLOOD" not in flags,
    )


def read_bridge(ovs: Ovs, taps: set[str]) -> Bridge:
    """Raises a LabError if it cannot be read. `taps` lead to its router."""
    if not (settings := ovs.settings()):
        raise LabError("its bridge is gone")
    protocols = settings.protocols or PROTOCOLS
    if OURS not in protocols:
        raise LabError(f"its bridge speaks only {', '.join(protocols)}")
    entries = [
        Entry(
            int(found["table"]),
            int(found["priority"] or DEFAULT_PRIORITY),
            found["match"],
            found["actions"],
            by_hand=not is_marked(int(found["cookie"], 16)),
        )
        for found in DUMPED.finditer(_ofctl(ovs, OURS, "--names", "dump-flows"))
    ]
    # Only OpenFlow 1.0 tells of a spanning tree, which leaves out the kernel's internal ports.
    has_tree = settings.spanning_tree and PLAIN in protocols
    internal = taps if ovs.datapath is Datapath.KERNEL else set()
    described = _ofctl(ovs, PLAIN if has_tree else OURS, "dump-ports-desc")
    ports, down = {}, set()
    for number, name, config, state in PORT.findall(described):
        port = _port({*config.split(), *state.split()}, has_tree and name not in internal)
        ports[number if number == "LOCAL" else name] = port
        if "LINK_DOWN" in state and number != "LOCAL":
            down.add(int(number))
    return Bridge(entries, ports, frozenset(down))
