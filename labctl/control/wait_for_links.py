"""Waits until a lab has acted on links that have gone down or come up."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from labctl.backends.interface import CONTROLLER, Part
from labctl.control import settling
from labctl.control.lab import LabControl
from labctl.control.procedures import AT_ONCE, Procedure
from labctl.control.reacting import dark_wires
from labctl.errors import LabError
from labctl.plan.model import Link, Subnet
from labctl.plan.wires import links_under, path_of, reaches_host
from nodes.agent.control_messages import Flush


def _carried(lab: LabControl, links: list[Link]) -> Iterator[tuple[int, Subnet, list[Link]]]:
    """The subnets on those links that have running agents all along, with their own links."""
    indexes = {link.index for link in links}
    for position, subnet in enumerate(lab.plan.subnets):
        under = list(links_under(lab.plan, subnet))
        if any(link.index in indexes for link in under) and all(
            lab.parts.state(Part("agent", node)) == "running" for node in path_of(lab.plan, subnet)
        ):
            yield position, subnet, under


def _has_bridge(lab: LabControl, node: str) -> bool:
    return node in lab.agents and Part("switch", node) not in lab.parts.dead


def _is_down(lab: LabControl, links: list[Link]) -> bool:
    """A subnet is given up if LMP fails a link under it, or a router at its end sees no light."""
    return not any(
        any(link in links and not reaches_host(lab.plan, link) for link in under)
        or any(_has_bridge(lab, end.node) for end in subnet.ends)
        for position, subnet, under in _carried(lab, links)
        if position in lab.usable
    )


def _is_up(lab: LabControl, links: list[Link]) -> bool:
    """What another fault keeps dark is not waited for."""
    dark, wires = dark_wires(lab), lab.backend.wiring.of
    wanted, whole = {}, [link for link in links if dark.isdisjoint(wires(link))]
    for position, subnet, under in _carried(lab, links):
        if all(any(w.kind == "data" and w not in dark for w in wires(link)) for link in under):
            wanted[position] = subnet
        else:  # Its darkness runs along every link under it.
            whole = [link for link in whole if link not in under]
    if not wanted.keys() <= lab.usable:
        return False
    part = replace(lab.plan, subnets=tuple(wanted.values()))
    if any(settling.stuck_subnets(part, lab.statuses, set(range(len(wanted))))):
        return False
    return not lab.stuck_links(whole)


def follow(lab: LabControl, links: list[Link], up: bool, deadline: float) -> Procedure[None]:
    """Unlike settling, it minds only these links, and waits for no quiet.

    A fault may keep the lab from ever following, so reaching the deadline is no error.
    """
    yield AT_ONCE  # For the back end's news of the change.
    lab.reconcile()
    yield from lab.wait_until(lambda: (_is_up if up else _is_down)(lab, links), deadline)
    if CONTROLLER not in lab.parts.dead:
        able = (n for n in lab.agents if _has_bridge(lab, n))
        asked = [lab.agents[n].ask(Flush(), deadline) for n in able if not lab.out_of_reach(n)]
        for flush in asked:
            with suppress(LabError):
                yield from flush
