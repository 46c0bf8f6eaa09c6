"""A simulated lab, as its control sees it."""

from collections.abc import Callable, Mapping, Sequence, Set
from functools import partial
from ipaddress import IPv4Address
from pathlib import Path

from labctl.backends import log_file
from labctl.backends.interface import CONTROLLER, BridgeConfig, News, Part, PlainSwitch, RouteTable
from labctl.backends.simulated.clock import VirtualClock
from labctl.backends.simulated.plain_switch import LearningSwitch
from labctl.backends.simulated.recording import Recording
from labctl.backends.simulated.router import Router
from labctl.backends.simulated.switch import SimulatedSwitch
from labctl.backends.simulated.traffic import SimulatedProbe
from labctl.backends.simulated.wires import Wires
from labctl.backends.tuning import Tuning
from labctl.lab_folder import EVENTS
from labctl.plan.model import Impairment, Plan
from labctl.plan.wires import End, Wire, Wiring
from labctl.trace.state import Bridge, Device, Entry, Kernel, Port, Route, RouteQuery
from labctl.traffic.stream import Traffic
from nodes.agent.config import AgentConfig
from nodes.agent.control_messages import Call, Order
from nodes.events import Event, Notice
from nodes.reports import Row
from switches.headers import STACK_ROOM
from switches.model.dump import dumped

# About how long the real processes take to start.
START_UP = {"controller": 0.4, "switch": 0.05}


class SimulatedBackend:
    tuning, programs = Tuning(), None

    def __init__(self, plan: Plan, folder: Path, seed: int) -> None:
        self._plan, self._log_path = plan, folder / EVENTS
        self.clock = VirtualClock(seed)
        self.wiring = Wiring(plan)
        self.wires = Wires(self.wiring, self.clock)
        self.routers: dict[str, Router] = {}
        self.switches: dict[str, SimulatedSwitch] = {}
        self.plain: dict[str, LearningSwitch] = {}
        # When each part that has been started, and not stopped since, is ready.
        self._starting: dict[Part, float] = {}
        self._controller_runs = False
        self._recordings: dict[Path, Recording] = {}
        self._unwritten: list[bytes] = []
        self._news: list[News] = []

    def monotonic(self) -> float:
        return self.clock.now

    def time(self) -> float:
        return self.clock.time

    def wait(self, until: float) -> list[News]:
        if not self._news:
            self.clock.run(until)
        news, self._news = self._news, []
        return news

    def _report(self, news: News) -> None:
        self._news.append(news)
        self.clock.interrupt()

    def build(self, ttl: int, capture: Path | None) -> None:
        for name, node in self._plan.nodes.items():
            router = self.routers[name] = Router(self._plan, node, ttl, self.clock)
            for number, interface in router.interfaces.items() if node.kind == "host" else ():
                device = self.wires.device(name, interface.device)
                router.transmit[number] = device.send
                device.receive = partial(router.receive, number)
        if capture:
            self.record(capture)

    def add_bridges(self, configs: Sequence[BridgeConfig]) -> None:
        for config in configs:
            if isinstance(config, PlainSwitch):
                self.plain[config.name] = LearningSwitch(config, self.wires)
                continue
            router = self.routers[config.name]
            switch = SimulatedSwitch(
                config, router, self.wires, self.wiring.at(config.name), self.log, self._report
            )
            self.switches[config.name] = switch

    def bridge_answers(self, node: str) -> bool:
        return self.plain[node].runs

    def start(self, part: Part) -> None:
        ready = self._starting[part] = self.clock.now + START_UP[part.kind]
        self.clock.at(ready, self._started, part, ready)

    def _started(self, part: Part, ready: float) -> None:
        if self._starting.get(part) == ready:
            del self._starting[part]
            self._set_running(part, True)

    def _set_running(self, part: Part, runs: bool) -> None:
        if part.node in self.plain:
            self.plain[part.node].set_running(runs)
            return
        if part == CONTROLLER:
            self._controller_runs = runs
        else:
            self.switches[part.node].bridge.set_running(runs)
        for node in [part.node] if part.node else self.switches:
            self.switches[node].bridge.connect(self._controller_runs)

    def start_agent(self, config: AgentConfig, restarted: bool, orders: Sequence[Order]) -> None:
        switch = self.switches[config.name]
        switch.start_agent(restarted, orders)
        switch.bridge.connect(self._controller_runs)

    def stop(self, part: Part) -> None:
        if part.kind == "agent":
            self.switches[part.node].stop_agent()
        else:
            self._starting.pop(part, None)
            self._set_running(part, False)

    def pause_agent(self, node: str, paused: bool) -> None:
        self.switches[node].pause_agent(paused)

    def tell(self, node: str, message: Order | Call) -> None:
        self.switches[node].tell(message)

    def set_routes(self, tables: Mapping[str, RouteTable]) -> None:
        for node, table in tables.items():
            self.routers[node].set_routes(table)

    def _needless(self, *_: object, **__: object) -> None:
        """No command runs in a simulated lab, so nothing is changed by hand. No counter lags."""

    watch = restore = resume = remove_foreign_entries = collect_counters = _needless

    def set_ports_down(self, node: str, devices: Set[str]) -> bool:
        if switch := self.switches.get(node):
            ports = (fibre.ofport for fibre in switch.config.fibres if fibre.device in devices)
            switch.bridge.set_down(frozenset(ports))
        return False

    def foreign_entries(self, node: str) -> set[str]:
        return set()

    def impair(self, node: str, devices: Mapping[str, Impairment]) -> None:
        for name, impairment in devices.items():
            self.wires.device(node, name).impair(impairment)

    def move_fibres(self, config: AgentConfig, moves: Mapping[Wire, End | None]) -> None:
        for wire, end in moves.items():
            if end:
                self.wires.plug(wire, end)

    def routes(self, node: str) -> list[Row]:
        return list(self.routers[node].rows())

    def entries(self, node: str) -> list[Row]:
        if node in self.plain:
            return self.plain[node].entries()
        switch = self.switches[node]
        tables, names = switch.bridge.tables, switch.config.port_names
        rows = [dumped(each, names) for each in tables.held(self.clock.now)] if tables else []
        return sorted(rows, key=lambda row: (row["table"], -row["priority"]))

    def read_kernel(self, node: str) -> Kernel:
        ends = ((wire, end) for wire in self.wiring.at(node) for end in wire.plugged)
        fibres = {
            e.device: Device(e.mac, w.link.mtu + STACK_ROOM) for w, e in ends if e.node == node
        }
        own = self.routers[node].state()
        return own._replace(devices={**fibres, **own.devices})

    def read_bridge(self, node: str) -> Bridge:
        keys = "table", "priority", "match", "actions"
        entries = [Entry(*(row[key] for key in keys)) for row in self.entries(node)]
        if plain := self.plain.get(node):
            return Bridge(entries, dict.fromkeys(plain.devices, Port()))
        switch = self.switches[node]
        ports = dict.fromkeys(switch.config.port_names.values(), Port())
        return Bridge(entries, ports, switch.bridge.down)

    def ask_route(self, query: RouteQuery) -> Route:
        return self.routers[query.node].route_to(query.packet.dst)

    def start_traffic(self, src: str, dst: str, address: str, traffic: Traffic) -> SimulatedProbe:
        ends = self.routers[src], self.routers[dst]
        return SimulatedProbe(traffic, *ends, int(IPv4Address(address)), self.clock)

    def log(self, *events: Event) -> None:
        self._unwritten.append(log_file.stamped(events, self.clock.time))

    def write_log(self) -> None:
        """Nobody can read the log while the lab runs, so it is written when the lab pauses."""
        if self._unwritten:
            log_file.append(self._log_path, b"".join(self._unwritten))
            self._unwritten.clear()

    def record(self, folder: Path) -> None:
        def complain(text: str) -> None:
            self.log(Notice(node=None, cause="capture-incomplete", text=text))

        self._recordings[folder] = Recording(folder, self.wiring, self.clock, complain)
        self.wires.taps.append(self._recordings[folder].add)

    def flush_capture(self, folder: Path) -> Callable[[], bool | None]:
        recording = self._recordings[folder]
        recording.flush()
        return lambda: recording.sound

    def stop_recording(self, folder: Path | None = None) -> None:
        for each in [folder] if folder else list(self._recordings):
            if recording := self._recordings.pop(each, None):
                self.wires.taps.remove(recording.add)
                recording.flush()
