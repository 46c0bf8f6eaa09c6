"""A real lab, as its control sees it. This runs in the supervisor, in the lab's own namespaces."""

import json
import os
import resource
import signal
import subprocess
import time
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

from labctl.backends import log_file
from labctl.backends.interface import (
    AgentMessage,
    BridgeConfig,
    Died,
    News,
    Part,
    Paused,
    RouteTable,
)
from labctl.backends.mininet.agents.hosting import Agents
from labctl.backends.mininet.daemons.fabric import Fabric
from labctl.backends.mininet.daemons.node_programs import NodePrograms
from labctl.backends.mininet.daemons.strongswan import KeyRing
from labctl.backends.mininet.kernel import addressing, inspection
from labctl.backends.mininet.kernel.reconciler import Reconciler
from labctl.backends.mininet.loop import Loop
from labctl.backends.mininet.network import Network
from labctl.backends.mininet.processes import Processes, last_output
from labctl.backends.mininet.wires.impairments import Impairments
from labctl.backends.mininet.wires.port_buffers import enlarge_ports
from labctl.backends.mininet.wires.recordings import Recordings
from labctl.backends.tuning import for_machine
from labctl.lab_folder import EVENTS, NODES
from labctl.plan.model import Plan
from labctl.plan.programs import DAEMONS
from labctl.plan.wires import End, Wire, Wiring
from labctl.trace.state import Bridge, Kernel, Route, RouteQuery
from nodes.agent.config import AgentConfig
from nodes.agent.control_messages import Answer, Order, Status
from nodes.events import Event, Notice
from nodes.reports import Row
from switches.datapath import Datapath
from switches.ovs import COLLECTING_TAKES


class MininetBackend:
    def __init__(self, plan: Plan, folder: Path, loop: Loop, datapath: Datapath) -> None:
        self._plan, self._folder, self._loop = plan, folder, loop
        self.wiring = Wiring(plan)
        most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        tuning = self.tuning = for_machine(plan, len(os.sched_getaffinity(0)), most_files)
        processes = self._processes = Processes(loop)
        network = self._network = Network(plan, self.wiring, datapath)
        self._fabric = Fabric(folder, network, processes, tuning)
        self._impairments = Impairments(network, processes)
        recordings = Recordings(network, processes, loop, self.log)
        self._key_ring = KeyRing()
        self._reconciler = Reconciler(network, self._impairments, self._restored)
        processes.on_pause = self._paused
        self._pids: dict[Part, int] = {}
        self.agents = Agents(network, processes, loop, tuning, self._heard, self._died)
        self._news: list[News] = []
        self.programs = NodePrograms(
            folder, network, processes, self._reconciler, lambda news: self._news.append(news)
        )
        self._frr = self.programs.frr
        self._watching = False
        # What one of its parts does alone.
        self.tell, self.pause_agent = self.agents.tell, self.agents.pause
        self.add_bridges, self.impair = self._fabric.start_databases, self._impairments.apply
        self.record, self.stop_recording = recordings.start, recordings.stop
        self.flush_capture, self.set_ports_down = recordings.catch_up, self._impairments.set_down
        self.monotonic, self.time = time.monotonic, time.time

    def wait(self, until: float) -> list[News]:
        until = min(until, self._reconciler.deadline, self._frr.deadline)
        self._loop.run_once(0 if self._news else until - time.monotonic())
        self.programs.advance()
        news, self._news = [*self._news, *self._reconciler.look(self.tuning.nodes_read_at_once)], []
        return news

    def build(self, ttl: int, capture: Path | None) -> None:
        plan, network, self._ttl = self._plan, self._network, ttl
        addressing.write_name_files(plan, self._folder)
        self._frr.write_files()
        network.add_nodes(self._processes, self._reconciler.look_at)
        for name, node in plan.nodes.items():
            with network.inside(name):
                addressing.tune(node.forwards, ttl)
        network.add_wires(self.wiring)
        if capture:
            self.record(capture)
        network.in_each(plan.nodes, self._configure)
        pids = {name: network.mininet[name].pid for name in plan.nodes}
        (self._folder / NODES).write_text(json.dumps(pids))

    def _configure(self, node: str) -> None:
        addressing.configure(self._reconciler.devices[node].values(), self._network.datapath)
        if self._plan.nodes[node].has_agent:
            addressing.keep_fibres_from_router()
        if self._plan.nodes[node].kind == "frr":
            addressing.accept_labels(self._reconciler.devices[node])

    def _died(self, part: Part, exception: str | None = None) -> None:
        self._news.append(Died(part, exception or last_output(self._folder)))

    def _paused(self, pid: int, paused: bool) -> None:
        parts = [part for part, own in (self._pids | self._frr.pids).items() if own == pid]
        parts += [Part("agent", node) for node in self.agents.in_process(pid)]
        self._news += [Paused(part, paused) for part in parts]
        for node in (part.node for part in parts if part.kind == "switch"):
            if paused:
                self._fabric.halt(node)
            else:
                self._fabric.resume(node, pid)

    def start(self, part: Part) -> None:
        if part.kind in DAEMONS:
            self._frr.start(part)
        else:
            self._pids[part] = self._fabric.start(part, partial(self._died, part))

    def bridge_answers(self, node: str) -> bool:
        if answers := self._fabric.ovs(node).answers():
            enlarge_ports(self._pids[Part("switch", node)])
        return answers

    def start_agent(self, config: AgentConfig, restarted: bool, orders: Sequence[Order]) -> None:
        self.agents.start(self._key_ring.with_keys(config), restarted, orders)

    def _heard(self, node: str, message: Status | Answer) -> None:
        self._news.append(AgentMessage(node, message))
        # A bridge that has started, or has opened a port anew, changes its agent's status.
        bridge = self._pids.get(Part("switch", node))
        if bridge and self._watching and isinstance(message, Status):
            enlarge_ports(bridge)

    def stop(self, part: Part) -> None:
        if part.kind == "agent":
            self.agents.stop(part.node)
        elif part.kind in DAEMONS:
            self._frr.stop(part)
        else:
            self._processes.end(self._pids.pop(part, None))
        if part.kind == "switch":
            self._fabric.halt(part.node)

    def set_routes(self, tables: Mapping[str, RouteTable]) -> None:
        self._network.in_each(tables, lambda node: self._reconciler.set_routes(node, tables[node]))

    def watch(self) -> None:
        self._watching = True
        for bridge in (pid for part, pid in self._pids.items() if part.kind == "switch"):
            enlarge_ports(bridge)
        self._reconciler.watch(self._loop)
        self._fabric.watch(self._loop, lambda found: self._news.append(found))

    def _restored(self, node: str, what: str) -> None:
        self.log(Notice(node=node, cause="restored", text=f"Put right {what}."))

    def restore(
        self, scope: Mapping[str, Collection[str] | None], bridges: Sequence[BridgeConfig]
    ) -> None:
        for node in (node for node, devices in scope.items() if devices is None):
            with self._network.inside(node):
                addressing.tune(self._plan.nodes[node].forwards, self._ttl)
        for node, names in scope.items():
            if ports := self._reconciler.ports_with_other_mtus(node, names):
                with suppress(subprocess.CalledProcessError):
                    self._fabric.ovs(node).leave_mtus({p.name: p.kind == "tap" for p in ports})
        self._reconciler.restore(scope)
        self._fabric.start_databases(bridges)
        self._news += [self._fabric.inspect(config.name) for config in bridges]

    def resume(self, part: Part) -> None:
        pids = self._pids | self._frr.pids
        if pid := self.agents.pid(part.node) if part.kind == "agent" else pids.get(part):
            os.kill(pid, signal.SIGCONT)

    def foreign_entries(self, node: str) -> set[str]:
        return self._fabric.ovs(node).foreign_entries()

    def remove_foreign_entries(self, node: str, keep: set[str]) -> None:
        self._fabric.ovs(node).remove_foreign_entries(keep)

    def move_fibres(self, config: AgentConfig, moves: Mapping[Wire, End | None]) -> None:
        self._fabric.move_fibres(config, moves)
        with self._network.inside(config.name):
            self._reconciler.renumber(config.name, [end.device for end in moves.values() if end])
        # The rules follow the names. Left to the upkeep, that would be logged as a repair.
        self._impairments.restore(config.name)

    def routes(self, node: str) -> list[Row]:
        with self._network.inside(node):
            routes = inspection.ask_ip("route")
        # The kernel lists the preferred route to each place first.
        used = {route["dst"]: route for route in reversed(routes) if "tos" not in route}
        return [
            {"dst": dst, "via": hop.get("gateway"), "device": hop.get("dev")}
            for dst, route in reversed(used.items())
            for hop in route.get("nexthops", [route])
        ]

    def collect_counters(self, nodes: Collection[str]) -> None:
        self._network.in_each(nodes, lambda node: self._fabric.ovs(node).collect_counters())
        time.sleep(COLLECTING_TAKES)

    def entries(self, node: str) -> list[Row]:
        return list(self._fabric.ovs(node).entries())

    def _taps(self, node: str) -> set[str]:
        return {name for name, each in self._reconciler.devices[node].items() if each.kind == "tap"}

    def read_kernel(self, node: str) -> Kernel:
        taps, limited = self._taps(node), self._impairments.limited(node)
        with self._network.inside(node):
            return inspection.read_kernel(taps, limited, self._network.datapath)

    def read_bridge(self, node: str) -> Bridge:
        return inspection.read_bridge(self._fabric.ovs(node), self._taps(node))

    def ask_route(self, query: RouteQuery) -> Route:
        with self._network.inside(query.node):
            return inspection.ask_route(query)

    def log(self, *events: Event) -> None:
        log_file.append(self._folder / EVENTS, log_file.stamped(events, time.time()))

    def write_log(self) -> None:
        """None is held back."""
