"""A lab file whose keys and types are right, with the look-ups that planning needs."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from labctl.files.document import Document
from labctl.files.fields import Model, did_you_mean
from labctl.files.text import quoted
from labctl.plan.kinds import KINDS, Kind
from labctl.plan.spec import LabSpec, LightpathSpec, LinkSpec, NodeSpec
from labctl.plan.values import Levels


@dataclass(frozen=True)
class Draft:
    spec: LabSpec
    place: Document

    def no_node(self, name: str) -> str:
        return f"no node is named {quoted(name)}.{did_you_mean(name, self.spec.nodes)}"

    def _mentions(self) -> Iterator[tuple[str, tuple[str | int, ...]]]:
        """Each name that must be a node's, with the keys that lead to it."""
        for i, link in enumerate(self.spec.links or ()):
            yield from ((end, ("links", i, "ends", n)) for n, end in enumerate(link.ends))
        for i, lightpath in enumerate(self.spec.lightpaths or ()):
            yield from ((hop, ("lightpaths", i, "path", n)) for n, hop in enumerate(lightpath.path))
        for name, node in self.spec.nodes.items():
            for i, route in enumerate(node.routes or ()):
                yield route.via, ("nodes", name, "routes", i, "via")

    def check_mentions(self) -> None:
        """All at once, as one node that was renamed leaves its old name in several places."""
        if unknown := [each for each in self._mentions() if each[0] not in self.spec.nodes]:
            found = ((self.place.at(*keys), self.no_node(name)) for name, keys in unknown)
            raise self.place.errors(found)

    def kinds(self, names: Iterable[str]) -> list[Kind]:
        """A link to any node with no agent is planned as one to a host."""
        return [self._kinds[name] for name in names]

    def is_optical_access(self, link: LinkSpec) -> bool:
        """Whether a host speaks LMP to a cross-connect there, and so can signal lightpaths."""
        return bool(link.lmp) and {self.spec.nodes[n].kind for n in link.ends} == {"host", "oxc"}

    def levels(self, key: str, link: LinkSpec, place: Document, end: str) -> Levels[Any]:
        """A protocol's mappings that bear on one end of a link: the lab's, the node's, its own."""
        owners = (self.spec, self.place), self.nodes[end], (link, place)
        return [
            (spec, at.at(key))
            for owner, at in owners
            if isinstance(spec := vars(owner)[key], Model)
        ]

    def links(self) -> Sequence[tuple[LinkSpec, Document]]:
        return self._links

    @cached_property
    def _links(self) -> list[tuple[LinkSpec, Document]]:
        place = self.place.at("links")
        return [(link, place.at(i)) for i, link in enumerate(self.spec.links or ())]

    @cached_property
    def nodes(self) -> dict[str, tuple[NodeSpec, Document]]:
        place = self.place.at("nodes")
        return {name: (node, place.at(name)) for name, node in self.spec.nodes.items()}

    @cached_property
    def _kinds(self) -> dict[str, Kind]:
        nodes = self.spec.nodes.items()
        return {name: node.kind if KINDS[node.kind].has_agent else "host" for name, node in nodes}

    @cached_property
    def plain_switches(self) -> set[str]:
        return {name for name, node in self.spec.nodes.items() if node.kind == "switch"}

    def lightpaths(self) -> list[tuple[LightpathSpec, Document]]:
        place = self.place.at("lightpaths")
        return [(path, place.at(i)) for i, path in enumerate(self.spec.lightpaths or ())]
