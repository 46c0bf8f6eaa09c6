"""Waits until a running lab has done reacting, whatever faults stand in it.

All that no fault touches must be up, as at the start. What a fault touches may stay down, and
has only to hold still for longer than its neighbours need to miss its Hellos.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace

from labctl.backends.interface import CONTROLLER, Part
from labctl.control import settling
from labctl.control.agents import PATIENCE, ask_all
from labctl.control.lab import LabControl
from labctl.control.procedures import AT_ONCE, Procedure
from labctl.errors import LabError
from labctl.plan.model import Link
from labctl.plan.wires import Wire, fibres_for, links_under
from nodes.agent.control_messages import Flush
from nodes.ifmp.adjacency import State as AdjacencyState
from nodes.ifmp.commands import IfmpStatus
from nodes.lmp.commands import LmpStatus
from nodes.lmp.machines import ChannelState

# For the messages that follow a change, such as those that localize a fault.
QUIET = 0.25
# A node, and the CC_Id of a channel that an operator has shut there.
Shut = Collection[tuple[str, int]]


def dark_wires(lab: LabControl) -> set[Wire]:
    dead = (part.node for part in lab.parts.dead if part.kind == "switch")
    dark = {wire for wire, _ in (*lab.wire_faults.unlit(), *lab.by_hand.unlit())}
    return dark | {wire for node in dead for wire in lab.backend.wiring.at(node)}


class Damage:
    """What the faults that stand now keep from settling, or may."""

    def __init__(self, lab: LabControl, shut: Shut) -> None:
        self._lab, self._shut, plan = lab, shut, lab.plan
        stopped = lab.parts.killed | lab.parts.held
        self._nodes = {*lab.agents} if CONTROLLER in stopped else {part.node for part in stopped}
        self._dead_wires = dark_wires(lab) | {
            wire
            for wire, side in lab.wire_faults.real.faults
            if lab.wire_faults.impairment(wire, side).loss == 1
        }
        helpless = {link.index for link in plan.links if self._cannot_recover(link)}
        touched = helpless | {wire.link.index for wire in self._dead_wires}
        # By their positions in the plan: the subnets that have a lit fibre on every hop.
        self._whole = {}
        for position, subnet in enumerate(plan.subnets if touched else ()):
            under = links_under(plan, subnet)
            if all(
                link.index not in helpless and self._has_light(link, fibres_for(plan, subnet, hop))
                for hop, link in enumerate(under)
            ):
                self._whole[position] = subnet
            else:  # Darkness runs along a lightpath.
                touched |= {link.index for link in under}
        self._touched = touched
        self.links = [link for link in plan.links if link.index in touched]
        self._at = {end for link in self.links for end in link.ends}

    def _is_shut(self, link: Link, cc_ids: tuple[int, int]) -> bool:
        statuses, closed = self._lab.statuses, (ChannelState.DOWN, ChannelState.GOING_DOWN)
        return any(
            node in statuses and statuses[node].of(LmpStatus).channels[cc_id].state in closed
            for node, cc_id in zip(link.ends, cc_ids, strict=True)
            if (node, cc_id) in self._shut
        )

    def _cannot_recover(self, link: Link) -> bool:
        """Whether LMP may be unable to bring its lit fibres Up."""
        return (
            not self._nodes.isdisjoint(link.ends)
            or any(w.kind == "control" and w in self._dead_wires for w in self._wires(link))
            or any(self._is_shut(link, channel.cc_ids) for channel in link.channels)
            # A moved fibre is found again only by a Test within its own TE link.
            or bool(
                self._lab.wire_faults.real.misplaced(link)
                and (link.te_links[1:] or not link.verifies)
            )
        )

    def _wires(self, link: Link) -> list[Wire]:
        return self._lab.backend.wiring.of(link)

    def _has_light(self, link: Link, wanted: Collection[object]) -> bool:
        fibres = zip(link.fibres, self._wires(link), strict=False)
        return any(
            ids in wanted and None not in wire.ends and wire not in self._dead_wires
            for ids, wire in fibres
        )

    def stuck(self) -> list[str]:
        lab, plan = self._lab, self._lab.plan
        if not self._touched:
            return lab.stuck()
        nodes = {name: node for name, node in plan.nodes.items() if name not in self._nodes}
        usable = {n for n, position in enumerate(self._whole) if position in lab.usable}
        whole = replace(plan, subnets=tuple(self._whole.values()))
        spared = {node: each for node, each in lab.statuses.items() if node not in self._at}
        return [
            *settling.stuck_bridges(replace(plan, nodes=nodes), lab.statuses),
            *lab.stuck_links(link for link in plan.links if link.index not in self._touched),
        ] or [*settling.stuck_subnets(whole, lab.statuses, usable), *settling.stuck_drivers(spared)]

    def _ends(self) -> Iterator[str]:
        return (node for node in self._lab.statuses if node in self._at)

    @property
    def quiet_for(self) -> float:
        statuses = self._lab.statuses
        dead_ms = (
            c.dead_ms for n in self._ends() for c in statuses[n].of(LmpStatus).channels.values()
        )
        # Only Hellos tell of an agent that is dead or paused, or of a break behind a router.
        silent = self._nodes or any(wire.kind == "control" for wire in self._dead_wires)
        silent = silent or any(not link.channels[0].wire for link in self.links if link.channels)
        return QUIET + (max(dead_ms, default=0) / 1000 if silent else 0)

    def state(self) -> dict[str, object]:
        """At each end of a touched link. It leaves out the tries that go on for ever."""
        statuses = self._lab.statuses
        return {
            node: (
                [
                    each.state is ChannelState.UP
                    for each in statuses[node].of(LmpStatus).channels.values()
                ],
                [each.state for each in statuses[node].of(LmpStatus).te_links.values()],
                [
                    (each.state.is_up, each.signal)
                    for each in statuses[node].of(LmpStatus).data_links.values()
                ],
                [
                    each is AdjacencyState.ESTAB
                    for each in statuses[node].of(IfmpStatus).adjacencies.values()
                ],
                statuses[node].dark_ports,
                statuses[node].waiting_for,
            )
            for node in self._ends()
        }


def _flush(lab: LabControl, deadline: float) -> Procedure[None]:
    """Until every bridge that can has done all that its agent has been told."""
    able = [a for n, a in lab.agents.items() if Part("switch", n) not in lab.parts.killed]
    if CONTROLLER not in lab.parts.killed:
        yield from ask_all(able, Flush(), max(deadline, lab.procedures.now + PATIENCE))


def settle(lab: LabControl, shut: Shut, deadline: float) -> Procedure[None]:
    lab.require_reach(n for n in lab.agents if Part("agent", n) not in lab.parts.held)
    yield AT_ONCE  # For the back end's news of the last change.
    while True:
        yield from lab.settle(lambda: Damage(lab, shut).stuck(), deadline)
        yield from _flush(lab, deadline)
        if not (damage := Damage(lab, shut)).links:
            return
        before = damage.state()
        yield lab.procedures.sleep(damage.quiet_for)
        lab.reconcile()
        yield from _flush(lab, deadline)
        moved = [node for node, state in damage.state().items() if state != before.get(node)]
        if not moved and not Damage(lab, shut).stuck():
            return
        if moved and lab.procedures.now >= deadline:
            raise LabError(f"the lab did not settle in time: links still change at {moved[0]}.")
