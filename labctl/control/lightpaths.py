"""Signalled lightpaths. The lab floods which wavelengths are free, and chooses none."""

from collections.abc import Iterable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from labctl.control.agent_config.gmpls import configurations
from labctl.control.procedures import Procedure
from labctl.control.settling import Damage
from labctl.control.signalling import GREETING, Signalling
from labctl.plan.model import Lightpath
from labctl.plan.optical import Optical, Signalled, signalling_hosts, signalling_id
from labctl.plan.wires import reaches_host
from nodes.reports import Row
from nodes.rsvp.optical import settings
from nodes.rsvp.optical.settings import FreeWavelengths, OpticalStatus
from nodes.rsvp.settings import RsvpStatus, TeLink
from nodes.rsvp.tables import lightpath_row

if TYPE_CHECKING:
    from labctl.control.lab import LabControl


class Lightpaths(Signalling[Signalled, OpticalStatus]):
    _paths_order, _links_order = settings.Lightpaths, FreeWavelengths

    def __init__(self, lab: "LabControl") -> None:
        self._optical = Optical.of(lab.plan)
        super().__init__(lab, self._optical.lightpaths)
        self._hosts = {signalling_id(lab.plan, host) for host in signalling_hosts(lab.plan)}
        # Whether each of the lab file's has had its first answer, and a host's Path would have one.
        self._starting, self.begun = False, not (self.named or self._hosts)

    def _own_part(self, status: RsvpStatus) -> OpticalStatus | None:
        return status.optical

    # The IGP

    def _links(self) -> tuple[TeLink, ...]:
        """A data link counts only if both ends offer it, with what is free at both.

        A host tells the lab nothing, so there the cross-connect speaks for both.
        """
        links = {link.local: link for _, status in self._statuses() for link in status.links}
        both = ((k, k if k.target in self._hosts else links.get(k.remote)) for k in links.values())
        return tuple(k._replace(free=k.free & back.free) for k, back in both if back)

    def _listeners(self) -> Iterable[str]:
        """Only head ends and converters choose a wavelength, so only they need to know."""
        return [*self._specs, *self._converters()]

    def _converters(self) -> list[str]:
        return [node for node in self._nodes if node in self._optical.converters]

    def risks(self, name: str) -> set[int]:
        """The indexes of the links that a lightpath cannot do without now."""
        if name not in self.named:
            return set()
        row, plan = self._row(self.named[name]), self._lab.plan
        path, backup = ({plan.link(*h).index for h in pairwise(row[k])} for k in ("path", "backup"))
        return path & (backup or path)

    def reconcile(self, routing: bool) -> None:
        if routing and not self.begun and not self._starting:
            self._starting = True
            self._lab.procedures.start(self._begin())
        if self._nodes:
            self._watch_links()
            self._publish()

    def _begin(self) -> Procedure[None]:
        """One at a time, so that the order of the file decides which has which wavelength."""
        yield from self._configure()
        for each in self._optical.lightpaths:
            yield from self.set(each)
        self.begun = True
        self._lab.reconcile()

    def stuck(self, damage: Damage) -> list[str]:
        return super().stuck(damage) if self.begun else ["the lightpaths are being signalled"]

    # The operator

    def _row(self, each: Signalled) -> Row:
        status, agent = self._status(each.head), self._lab.agents[each.head]
        if status and each.name in status.rows:
            return status.rows[each.name]
        why = "it is being signalled" if agent.running else f"the agent of {each.head} is stopped"
        return lightpath_row(each.name, each.head, each.tail, each.protected, why)

    def _static_row(self, each: Lightpath) -> Row:
        plan, path = self._lab.plan, each.path
        up = any(plan.subnets[n].lightpath == each.name for n in self._lab.usable)
        why = None if up else "it has no verified, lit data link to run on"
        links = (plan.link(*path[n : n + 2]) for n in range(len(each.fibres)))
        return lightpath_row(each.name, path[0], path[-1], False, why) | {
            "state": "up" if up else "down",
            "signal": None,
            "path": list(path),
            "wavelengths": [None if reaches_host(plan, k) else each.wavelength for k in links],
        }

    def rows(self) -> list[Row]:
        static = map(self._static_row, self._lab.plan.lightpaths)
        return [*static, *map(self._row, self.named.values())]

    def _publish(self) -> None:
        self._lab.log.set_rows("lightpaths", {n: self._row(k) for n, k in self.named.items()})

    def _configure(self) -> Procedure[None]:
        if self._nodes:
            return
        lab = self._lab
        self._nodes = configs = configurations(lab.plan)
        for node, config in configs.items():
            lab.agents[node].order(config)

        def have_greeted() -> bool:
            running = (node for node in configs if lab.agents[node].status)
            return all((own := self._status(node)) and not own.greeting for node in running)

        yield from lab.wait_until(have_greeted, lab.procedures.now + GREETING)

    def changed(self, name: str, keys: dict[str, Any]) -> Signalled:
        from labctl.plan.protocols.gmpls import commanded  # It loads pydantic.

        return commanded(self._lab.plan, name, keys, self.named[name])

    def set(self, path: Signalled) -> Procedure[Row]:
        yield from self._configure()
        old = self.named.get(path.name, path)
        if (old.head, old.tail) != (path.head, path.tail):  # It is another lightpath then.
            yield from self.remove(path.name)
        if path.head not in self._specs:
            self._flood([path.head, *self._converters()])
        # A converter can give the backup a wavelength only when it has heard of the working LSP.
        for _ in range(1 + bool(path.protected and self._converters())):
            self._hasten_flood([path.head, *self._converters()])
            yield from self._ask_for(path)
        self._publish()
        return self._row(path)

    def remove(self, name: str) -> Procedure[Row]:
        def is_gone() -> bool:
            return not any(name in own.held for _, own in self._statuses())

        row = self._row(self.named[name])
        yield from self._withdraw(name, is_gone)
        self._publish()
        return row
