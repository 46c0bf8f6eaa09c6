"""Keeps a lab's provisioning, light and routes in step with what its agents report."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from contextlib import suppress

from labctl.backends.interface import (
    CONTROLLER,
    Backend,
    BridgeChanged,
    BridgeConfig,
    CommandEnded,
    Died,
    KernelChanged,
    News,
    Part,
    Paused,
    RouteTable,
)
from labctl.control import obstacles, settling
from labctl.control.agent_config import agent_config
from labctl.control.agents import PATIENCE, AgentHandle, ask_all
from labctl.control.hand_changes import HINDER_THE_BRIDGE, TAKE_THE_BRIDGE, HandChanges, in_words
from labctl.control.hidden_faults import Secrets
from labctl.control.ldp_settling import stuck_ldp
from labctl.control.light import Direction, lights
from labctl.control.logbook import Logbook
from labctl.control.paths import Paths
from labctl.control.plain_switches import PlainSwitches
from labctl.control.procedures import Procedure, Procedures, Until
from labctl.control.programs import NodePrograms
from labctl.control.provisioning import Provisioner
from labctl.control.restarts import Restarts
from labctl.control.routing import Igp, Topology, host_ttl
from labctl.control.settling import NO_DAMAGE, Damage
from labctl.control.tunnels import Tunnels
from labctl.control.wire_faults import WireFaults
from labctl.errors import LabError
from labctl.plan.model import Link, Plan
from labctl.plan.optical import Optical
from labctl.plan.wires import addresses_of
from nodes import events
from nodes.agent.control_messages import Flush, Light, Relist, Routes, Status
from nodes.mpls.commands import Firewall

MOST_NAMED = 8
IMPAIRED_AGAIN = "Put right the cuts, loss, delay and bandwidth of its wires."
LONGEST_RELISTING = 120.0


def _first(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_NAMED
    return [*lines[:MOST_NAMED], *([f"and {more} more"] if more > 0 else [])]


class LabControl:
    """Owns what the lab should be: each agent's orders and each router's table.

    They follow from the plan, the faults and the agents' latest status, and `reconcile` works them
    out again after any of those has changed. Give it the back end's news with `hear`, and call
    `tick` after that and at `deadline`.
    """

    def __init__(self, plan: Plan, backend: Backend, apps: Sequence[str] = ()) -> None:
        """`apps` names the users' applications."""
        self._apps = apps
        self.plan, self.backend, self._wiring = plan, backend, backend.wiring
        procedures = self.procedures = Procedures()
        self.log = Logbook(backend)
        self.wire_faults = WireFaults(backend)
        self.secrets = Secrets(self.wire_faults.real, self.log)
        configs = (agent_config(plan, n, self._wiring.at(n.name)) for n in plan.switches)
        self.agents = {c.name: AgentHandle(c, backend, procedures) for c in configs}
        self.plain = PlainSwitches(backend, procedures, learn=not apps)
        self.bridges: dict[str, BridgeConfig] = {n: a.config for n, a in self.agents.items()}
        self.bridges |= self.plain.configs
        self.parts = Restarts(self.agents, backend, procedures, self.log, self._part_changed)
        self.by_hand = HandChanges(self._wiring, self.log)
        for name, agent in self.agents.items():
            agent.order(self.by_hand.ports(name))
        self._provisioner = Provisioner(plan)
        self.igp = Igp(plan)
        self.ttl = host_ttl(plan)
        self.tables: dict[str, RouteTable] = {}
        self._routed: Topology | None = None
        self._routing = False
        # A bridge sends no light from its death until it holds its entries again.
        self._unlit: set[str] = set()
        self._lights: dict[str, Light] = {}
        self._pause = backend.tuning.gather_reports
        self._reconcile_at = math.inf
        self._reconciled = 0
        self.programs = NodePrograms(self)
        self.paths, self.tunnels = Paths(self), Tunnels(self)

    def hear(self, news: News, now: float) -> None:
        if isinstance(news, Died):
            self.parts.died(news)
        elif isinstance(news, CommandEnded):
            self.programs.hear(news)
            self.publish()
        elif isinstance(news, Paused):
            self.parts.hear_paused(news)
            self.publish()
        elif isinstance(news, KernelChanged | BridgeChanged):
            # The notice would tell which node has a secret fault on its wires.
            if isinstance(news, KernelChanged) and news.impaired_again and not self.secrets.kept:
                self.log.notice("restored", IMPAIRED_AGAIN, news.node)
            if isinstance(news, KernelChanged) and news.node in self.agents:
                self.agents[news.node].order(Firewall(news.has_firewall))
            if self.by_hand.hear(news):
                self._follow(news.node, now)
        elif not (agent := self.agents[news.node]).running:
            return
        elif isinstance(status := news.message, Status):
            agent.status = status
            self._provisioner.hear(news.node, status)
            if self.by_hand.hear_agent(news.node, status):
                self._follow(news.node, now)
            if status.bridge_ready and Part("switch", news.node) not in self.parts.dead:
                self._unlit.discard(news.node)
            self._reconcile_at = min(self._reconcile_at, now + self._pause)
        else:
            agent.hear(status)

    def _follow(self, node: str, now: float) -> None:
        """What has been changed by hand there."""
        if node in self.agents:
            self.agents[node].order(self.by_hand.ports(node))
            if node in self.tables:
                self.agents[node].order(self.routes_of(node))
        self.publish()
        self._reconcile_at = min(self._reconcile_at, now + self._pause)

    def tick(self, now: float) -> None:
        if now >= self._reconcile_at:
            self.reconcile()
        self.procedures.run(now)

    @property
    def deadline(self) -> float:
        return min(self._reconcile_at, self.procedures.deadline)

    # Settling

    @property
    def statuses(self) -> dict[str, Status]:
        return {name: agent.status for name, agent in self.agents.items() if agent.status}

    @property
    def usable(self) -> set[int]:
        """The subnets that routes may take, by their positions in the plan."""
        return self._provisioner.usable

    def out_of_reach(self, node: str) -> str | None:
        """Why its bridge will not answer, where only a person can change that."""
        causes = in_words(self.by_hand.of(node, *TAKE_THE_BRIDGE))
        parts = CONTROLLER, Part("switch", node), Part("agent", node)
        causes += [f"{part} is paused" for part in parts if self.parts.state(part) == "paused"]
        return f"{node}: {causes[0]}. `labctl fault clear` puts that right." if causes else None

    def require_reach(self, nodes: Iterable[str]) -> None:
        if cause := next(filter(None, map(self.out_of_reach, nodes)), None):
            raise LabError(cause)

    def stuck_bridges(self, but: Container[str] = ()) -> list[str]:
        agents = (name for name in self.agents if name not in but)
        return [*settling.stuck_bridges(agents, self.statuses), *self.plain.stuck(but)]

    def stuck_links(self, links: Iterable[Link]) -> list[str]:
        return list(settling.stuck_links(self.plan, self.statuses, links))

    def stuck_subnets(self, positions: Iterable[int]) -> list[str]:
        return list(settling.stuck_subnets(self.plan, self.statuses, positions, self.usable))

    def stuck(self, damage: Damage = NO_DAMAGE) -> list[str]:
        """What the earliest stage that has not settled waits for, apart from the `damage`."""
        links = (link for link in self.plan.links if link.index not in damage.links)
        spared = (each for each in self.statuses.items() if each[0] not in damage.ends)
        return (
            [*self.stuck_bridges(damage.nodes), *self.stuck_links(links)]
            or self.stuck_subnets(set(range(len(self.plan.subnets))) - damage.subnets)
            or list(stuck_ldp(self.plan, self.statuses, self.usable, damage))
            # What protocols say of themselves. The lab knows more of IFMP and LMP than they do.
            or [f"{node}: {words}" for node, status in spared for words in status.waiting_for]
            or self.tunnels.stuck(damage)
            or (["routes are being computed"] if self._reconcile_at < math.inf else [])
        )

    def wait_until(self, holds: Callable[[], bool], deadline: float) -> Procedure[bool]:
        """Whether it came true in time. It is looked at after each reconciliation."""
        while not holds():
            if self.parts.failure:
                raise LabError(self.parts.failure)
            if self.procedures.now >= deadline:
                return False
            yield self._next_reconciliation(deadline)
        return True

    def _next_reconciliation(self, deadline: float) -> Until:
        before = self._reconciled
        return Until(lambda: self._reconciled > before, deadline)

    def settle(self, stuck: Callable[[], list[str]], deadline: float) -> Procedure[None]:
        if not (yield from self.wait_until(lambda: not stuck(), deadline)):
            raise self.unsettled(stuck())

    def unsettled(self, stuck: list[str]) -> LabError:
        lines = _first(stuck)
        if found := self._obstacles(" ".join(lines)):
            lines[:0] = *_first(found), obstacles.blame(self._apps, not self.parts.supervising)
        return LabError("\n  ".join(["the lab did not settle in time:", *lines]))

    def settle_fully(self, stuck: Callable[[], list[str]], deadline: float) -> Procedure[None]:
        """An agent that has just had new orders tells of its new work only with the flush."""
        while True:
            yield from self.settle(stuck, deadline)
            yield from self.flush(deadline)
            if not stuck() or self.procedures.now >= deadline:
                return (yield from self.settle(stuck, deadline))

    def _obstacles(self, complaint: str) -> list[str]:
        """Reading a bridge takes time, so only a few are: those with changes, or that it names."""
        suspects = [
            name
            for name, status in self.statuses.items()
            if status.bridge_ready and not self.out_of_reach(name)
            if Part("switch", name) not in self.parts.dead
            if name in complaint or status.blocked or status.foreign_entries
        ]
        suspects.sort(key=lambda name: name not in complaint)
        return [
            f"{name}: {text}"
            for name in suspects[:MOST_NAMED]
            for text in (
                *in_words(self.by_hand.of(name, *HINDER_THE_BRIDGE)),
                *obstacles.in_bridge(self.backend, self.agents[name].config),
            )
        ]

    def flush(self, deadline: float) -> Procedure[None]:
        """Until every bridge that can has done all that its agent has been told."""
        able = [a for n, a in self.agents.items() if Part("switch", n) not in self.parts.killed]
        if CONTROLLER not in self.parts.killed:
            yield from ask_all(able, Flush(), max(deadline, self.procedures.now + PATIENCE))

    # The log

    def publish(self) -> None:
        nodes, converters = {}, Optical.of(self.plan).converters
        for name, node in self.plan.nodes.items():
            addresses = addresses_of(self.plan, node)
            row = {"node": name, "kind": node.kind, "addresses": addresses, "title": node.title}
            row["agent"] = self.parts.state(Part("agent", name)) if node.has_agent else None
            row["switch"] = self.parts.state(Part("switch", name)) if node.has_bridge else None
            if row["switch"] == "running" and self.by_hand.of(name, *TAKE_THE_BRIDGE):
                row["switch"] = "disconnected"
            row["stopped"] = self.programs.stopped(name)
            converter = name in converters if node.kind == "oxc" else None
            changes = in_words(self.by_hand.of(name))
            nodes[name] = {**row, "changes": changes, "converter": converter}
        self.log.set_rows("nodes", nodes)
        faults = [*self.secrets.told.rows(), *self.parts.rows()]
        keys = ("kind", "node", "to", "wire")
        self.log.set_rows("faults", {" ".join(str(f[k]) for k in keys): f for f in faults})

    def relist(self) -> Procedure[None]:
        """Writes every current row again, for a log that has begun anew."""
        self.log.relist()
        self.secrets.relist()
        for agent in self.agents.values():
            agent.tell(Relist())
        with suppress(LabError):
            yield from self.flush(self.procedures.now + LONGEST_RELISTING)

    # Reconciling

    def _part_changed(self, part: Part) -> None:
        if part.kind == "agent":
            self._provisioner.agent_restarted(part.node)
            if part in self.parts.dead:
                self.backend.log(events.Reset(node=part.node))
                self.by_hand.hear_agent(part.node, None)
        elif part.kind == "switch" and part in self.parts.dead:
            self._unlit.add(part.node)
            self.plain.has_died(part.node)
        elif part.node in self.plain.configs:
            self.await_plain_switch(part.node)
        self.publish()
        self.reconcile()

    def await_plain_switch(self, node: str) -> None:
        def answered(_: object) -> None:
            if Part("switch", node) not in self.parts.dead:
                self._unlit.discard(node)
            self._reconcile_at = min(self._reconcile_at, self.procedures.now + self._pause)

        self.procedures.start(self.plain.await_answer(node, self.parts.dead), answered)

    def route_ahead(self) -> None:
        """As if every link will be verified.

        Later it would take far longer: for each route, the kernel goes through the netlink
        sockets of all the lab's bridges.
        """
        self.backend.set_routes(dict(self.igp.defaults()))
        self._route(Topology(frozenset(range(len(self.plan.subnets)))))

    def start_routing(self) -> None:
        """Not before the links are verified, or every router would be told of each in turn."""
        self._routing = True
        self.reconcile()

    def reconcile(self) -> None:
        self._reconcile_at = math.inf
        self._reconciled += 1
        provisions = self._provisioner.provisions()
        for name, agent in self.agents.items():
            agent.order(provisions[name])
        unlit = [*self.wire_faults.unlit(), *self.by_hand.unlit()]
        at_dead_bridges = ((w, n) for n in sorted(self._unlit) for w in self._wiring.at(n))
        unlit += [(w, w.link.side(n)) for w, n in at_dead_bridges if w.kind == "data"]
        self._publish_signals(
            lights(
                self._wiring, self._provisioner.carried(provisions), unlit, self.wire_faults.lossy()
            )
        )
        if self._routing and self._routed != (topology := self._topology(unlit)):
            self._route(topology)
        self.paths.reconcile()
        self.tunnels.reconcile(self._routing)

    def _topology(self, unlit: list[Direction]) -> Topology:
        """Where no agent watches a link, a router sees its carrier go."""
        plan, dark = self.plan, {wire for wire, _ in unlit}
        broken = {
            wire.link.index: wire.link.ends
            for wire in dark
            if not any(plan.nodes[end].has_agent for end in wire.link.ends)
            if any(plan.nodes[end].kind != "host" for end in wire.link.ends)
            if dark.issuperset(self._wiring.of(wire.link))
        }
        paths = set(broken.values())
        usable = (n for n in self.usable if plan.subnets[n].path not in paths)
        return Topology(frozenset(usable), frozenset(broken))

    def _publish_signals(self, seen: dict[str, Light]) -> None:
        """An upstream node must know of darkness before, and for longer than, those it feeds."""
        relit = [name for name in reversed(self._lights) if name not in seen]
        self._lights = seen
        for name in [*relit, *seen]:
            if name in self.agents:
                self.agents[name].order(seen.get(name, Light()))

    def _route(self, topology: Topology) -> None:
        self._routed = topology
        self.programs.follow(topology)
        changed = {n: new for n, new in self.igp.tables(topology) if self.tables.get(n) != new}
        self.tables |= changed
        self.backend.set_routes(changed)
        for name in changed:
            if name in self.agents:
                self.agents[name].order(self.routes_of(name))

    def routes_of(self, node: str) -> Routes:
        return self.igp.for_agent(node, {**self.tables[node], **self.by_hand.routes.get(node, {})})
