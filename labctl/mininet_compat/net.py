"""A running lab as a `mininet.net.Mininet`."""

import atexit
import re
from typing import Any

from mininet import net
from mininet.log import error, output

from labctl.client.session import Session
from labctl.control.agent_config import fibres_of
from labctl.errors import InputError, suggestion
from labctl.mininet_compat import iperf, pingall
from labctl.mininet_compat.nodes import Host, Intf, Link, Node, Switch, follow, refused
from labctl.mininet_compat.shell import end
from labctl.plan import model
from labctl.plan.wires import Wiring, ip_device, ip_mac

NO_CONTROLLER = (
    "the controller is no node here, and has no shell. `fault kill --controller` stops it, "
    "`fault clear` starts it, and `labctl up --app FILE` runs your application beside it."
)


class UnknownNodeError(InputError, KeyError):
    """Mininet raises KeyError."""

    __str__ = InputError.__str__


class Nodes(dict[str, Node]):
    def __missing__(self, name: str) -> Node:
        if name == "c0":
            raise UnknownNodeError(f"c0: {NO_CONTROLLER}")
        raise UnknownNodeError(f'no node is named "{name}".{suggestion(str(name), self)}')


class LabNet(net.Mininet):  # type: ignore[misc]
    """Owns its nodes' shells and programs, which end with `stop` or with this process."""

    def __init__(self, session: Session) -> None:
        # Mininet's own start-up would demand root, and rewrite sysctls for the whole machine.
        inited, net.Mininet.inited = net.Mininet.inited, True
        try:
            super().__init__(host=Host, switch=Switch, link=Link, intf=Intf, controller=None)
        finally:
            net.Mininet.inited = inited
        self.session, self.nameToNode, self.built = session, Nodes(), True
        wiring = Wiring(session.plan)
        for planned in session.plan.nodes.values():
            if planned.is_plain_linux:
                self.hosts.append(made := self._host(planned, wiring))
            elif planned.kind == "outside":
                continue
            else:
                self.switches.append(made := self._switch(planned, wiring))
            self.nameToNode[planned.name] = made
        for wire in wiring:
            if wire.kind == "data" and len(ends := wire.plugged) == 2 and not wire.link.exits:
                self.links.append(Link(*(self[own.node].intf(own.device) for own in ends)))
        atexit.register(self.stop)

    def _host(self, planned: model.Node, wiring: Wiring) -> Node:
        name, host = planned.name, Host(planned.name, self.session)
        addresses = {ip_device(own): own.address for own, _, _ in wiring.plan.interfaces_of[name]}
        order = {device: position for position, device in enumerate(addresses)}
        wires = (wire for wire in wiring.at(name) if wire.kind == "data")
        ends = [own for wire in wires for own in wire.plugged if own.node == name]
        for port, own in enumerate(sorted(ends, key=lambda e: order.get(e.device, len(order)))):
            intf = Intf(own.device, f"{name}-eth{port}", host, port, own.mac)
            if address := addresses.get(own.device):
                intf.ip, intf.prefixLen = str(address.ip), address.network.prefixlen
        return host

    def _switch(self, planned: model.Node, wiring: Wiring) -> Node:
        name = planned.name
        switch = Switch(name, self.session, dpid=f"{planned.dpid:x}")
        switch.controlIntf = loopback = Intf("lo", "lo", switch, 0, None)
        loopback.ip, loopback.prefixLen = planned.node_id, 32
        for fibre in fibres_of(wiring.plan, planned, wiring.at(name)):
            Intf(fibre.device, f"{name}-eth{fibre.ofport}", switch, fibre.ofport, fibre.mac)
        return switch

    def start(self) -> None:
        """The lab is running already."""

    def build(self) -> None:
        """The lab is built already."""

    def staticArp(self) -> None:
        """Only the members of a LAN lack their neighbours' MAC addresses."""
        plan = self.session.plan
        for name in {own.node for members in plan.lans.values() for own in members}:
            lines = (
                f"neigh replace {far.address.ip} lladdr {ip_mac(plan, far)} dev {ip_device(own)}\n"
                for own, far, subnet in plan.neighbours_of(name)
                if subnet.lan
            )
            self[name].run("ip", "-batch", "-", given="".join(lines))

    def stop(self) -> None:
        """Ends the shells and all that was started from here. The lab runs on."""
        self.stopXterms()
        for node in self.values():
            node.terminate()

    def stopXterms(self) -> None:
        # Mininet lists None for the tunnel that a local display does not need.
        for term in filter(None, self.terms):
            end(term)
        self.terms.clear()

    def _ping(
        self, hosts: list[Node] | None, timeout: float | str | None, timed: bool
    ) -> list[pingall.Ping]:
        addresses = {h.name: h.IP() if h.intfs else None for h in hosts or self.hosts}
        heading = "" if hosts else pingall.HEADING
        return pingall.ping_between(self.session, addresses, timeout, output, timed, heading)

    def ping(self, hosts: list[Node] | None = None, timeout: float | str | None = None) -> float:
        pings = self._ping(hosts, timeout, timed=False)
        output(pingall.summary(pings))
        return pingall.percent_lost(pings)

    def pingFull(
        self, hosts: list[Node] | None = None, timeout: float | str | None = None
    ) -> list[tuple[Node, Node, tuple[float, ...]]]:
        pings, results = self._ping(hosts, timeout, timed=True), []
        output("*** Results: \n")
        for src, dst, rtt_ms in pings:
            received, times = int(rtt_ms is not None), (*[rtt_ms or 0.0] * 3, 0.0)
            spread = "/".join(f"{time:.3f}" for time in times)
            output(f" {src}->{dst}: 1/{received}, rtt min/avg/max/mdev {spread} ms\n")
            results.append((self[src], self[dst], (1, received, *times)))
        return results

    def _two_hosts(self, second: int) -> list[Node]:
        if len(self.hosts) < 2:
            raise InputError(f"that takes two hosts, and this lab has {len(self.hosts)}.")
        return [self.hosts[0], self.hosts[second]]

    def pingPair(self) -> float:
        return self.ping(self._two_hosts(1))

    def pingPairFull(self) -> list[Any]:
        return self.pingFull(self._two_hosts(1))

    def iperf(
        self,
        hosts: list[Node] | None = None,
        l4Type: str = "TCP",
        udpBw: str = "10M",
        fmt: str | None = None,
        seconds: float = 5,
        port: int | None = None,
    ) -> list[str]:
        hosts = hosts or self._two_hosts(-1)
        if len(hosts) != 2 or l4Type not in ("TCP", "UDP"):
            raise InputError('iperf takes two nodes, and "TCP" or "UDP".')
        if not re.fullmatch(r"\d+(\.\d+)?[kKmMgG]?", str(udpBw)):
            raise InputError(f'"{udpBw}" is no bandwidth for iperf. Write bits per second, as 10M.')
        client, server = hosts
        output(f"*** Iperf: testing {l4Type} bandwidth between {client} and {server} \n")
        options = [f"-f{fmt}"] if fmt else []
        options += ["-u", f"-b{udpBw}"] if l4Type == "UDP" else []
        result = iperf.measure(client, server, seconds, port, options)
        result = [udpBw, *result] if l4Type == "UDP" else result
        output(f"*** Results: {result}\n")
        return result

    def configLinkStatus(self, src: str, dst: str, status: str) -> None:
        """Sets both ends of every fibre, and returns when the lab has acted on it."""
        try:
            link = self.session.plan.link(str(src), str(dst))
            if status not in ("up", "down"):
                raise InputError(f'a link is set "up" or "down", not "{status}".')
        except InputError as mistake:
            # Logged as in Mininet, whose CLI an exception would end.
            error(f"{mistake}\n")
            return
        for near, far in link.ends, link.ends[::-1]:
            intfs = [own for own, _ in self[near].connectionsTo(self[far])]
            self[near].set_devices(intfs, status)
        follow(self.session, [link.ends], status == "up")

    addHost, addSwitch, addLink = map(refused, ("addHost", "addSwitch", "addLink"))
    delHost, delSwitch, delNode = map(refused, ("delHost", "delSwitch", "delNode"))
    buildFromTopo = refused("buildFromTopo", "`labctl import --topo` makes one from a Topo.")
    delLink = delLinkBetween = refused("delLink", "configLinkStatus sets a link down.")
    addController = refused("addController", "`labctl up --app FILE` runs your application.")
    delController = refused("delController", "`fault kill --controller` stops the controller.")
    addNAT = refused("addNAT", "A lab has no route out.")
