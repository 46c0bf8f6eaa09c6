"""From what IFMP asks for to OpenFlow entries."""

from collections.abc import Iterable

from nodes.agent.config import RouterPort
from nodes.ifmp.flows import Flow, Header
from nodes.ifmp.outputs import Count, Entry, Receive, Swap, Tag
from switches import pipeline
from switches.headers import BROADCAST_MAC


def _hosts(packets: Flow | Header) -> pipeline.Match:
    return pipeline.hosts_match(packets.src, packets.dst, packets.ttl)


def _service(p: Flow | Header) -> pipeline.Match:
    return _hosts(p) + pipeline.service_match(p.tos, p.protocol, p.src_port, p.dst_port)


class Entries:
    def __init__(self, ports: Iterable[RouterPort]) -> None:
        self._ports = {port.number: port.in_bridge for port in ports}
        # Learnt from each neighbour's IFMP frames.
        self.neighbour_macs = dict.fromkeys(self._ports, BROADCAST_MAC)

    def set_mac(self, port: int, mac: str) -> bool:
        """Whether it is new."""
        old = self._ports[port]
        self._ports[port] = old._replace(mac=mac)
        return mac != old.mac

    def mac(self, port: int) -> str:
        return self._ports[port].mac

    def of(self, entry: Entry) -> tuple[pipeline.Entry, ...]:
        """The first holds its counters."""
        ports = self._ports
        match entry:
            case Receive(port, label, flow):
                ttl = flow.ttl if flow.type else None
                return (pipeline.receive(ports[port], label, ttl, classify=flow.type != 1),)
            case Swap(in_port, in_label, out_port, out_label, ttl):
                mac = self.neighbour_macs[out_port].hex(":")
                onward = ports[out_port], out_label, ttl, mac
                return (pipeline.swap(ports[in_port], in_label, *onward),)
            case Tag(port, flow, label):
                match = _service(flow) if flow.type == 1 else _hosts(flow) if flow.type else ()
                return (pipeline.tag(ports[port], match, label),)
            case Count(port, header, off_label):
                return pipeline.count(ports[port], _service(header), off_label)
