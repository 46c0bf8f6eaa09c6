"""What the label table knows of the router: its ports, its routes and its neighbours."""

from collections.abc import Iterable

from nodes.agent.config import RouterPort
from nodes.agent.control_messages import NextHop, Ports, Routes
from nodes.mpls.neighbours import Resolver
from switches.headers import LABEL_LENGTH, MOST_LABELS
from switches.label_pipeline import Onward, failover


class Router:
    """Owns the latest of the lab's orders about them."""

    def __init__(self, ports: Iterable[RouterPort]) -> None:
        self.configured = {port.number: port for port in ports}
        self.ports = {number: port.in_bridge for number, port in self.configured.items()}
        self.states, self.routes, self.resolver = Ports({}).by_number, Routes({}), Resolver()
        self.fibre_mtus: dict[int, int] = {}
        self.has_firewall = False
        # By port: the OpenFlow port of the fibre that the lab has put it on.
        self.fibres: dict[int, int] = {}

    def set_ports(self, order: Ports) -> None:
        self.states = order.by_number
        for number, state in self.states.items():
            self.ports[number] = self.ports[number]._replace(mac=state.mac)

    def port_with(self, mac: bytes) -> int | None:
        return next((n for n, port in self.ports.items() if port.mac == mac.hex(":")), None)

    def onward(self, hop: NextHop) -> Onward | None:
        """None until the next hop has answered ARP."""
        mac = self.resolver.mac(hop)
        return Onward(self.ports[hop.port], mac) if mac else None

    def failover(self, *hops: NextHop | None) -> int | None:
        """The group that chooses between two next hops, if each has a fibre that can be watched."""
        working, spare = (hop and self.fibres.get(hop.port) for hop in hops)
        return failover(working, spare) if working and spare else None

    def longest(self, port: int) -> list[int]:
        """The longest IP packet that may leave there, by the number of its labels."""
        mtu, fibre = self.states[port].mtu, self.fibre_mtus.get(port)
        depths = range(MOST_LABELS + 1)
        return [min(mtu, fibre - LABEL_LENGTH * n) if fibre else mtu for n in depths]

    def narrow_ports(self) -> list[int]:
        """Those for which a packet can arrive that is too long."""
        widest = max((max(s.mtu, s.longest_received) for s in self.states.values()), default=0)
        return [port for port in self.states if min(self.longest(port)) < widest]
