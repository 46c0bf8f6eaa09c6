"""Reads a graph from GraphML, as the Topology Zoo, NetworkX, Gephi and yEd write it.

NetworkX's reader is no use here: it names no lines, and invents the node that an edge misspells.
"""

from dataclasses import dataclass, field
from pathlib import Path

from labctl.errors import InputError
from labctl.files.text import counted, quoted
from labctl.files.xml import Element, read_xml
from labctl.plan.limits import MAX_NODES, MAX_WIRES

# By name in lower case.
Attributes = dict[str, str]


@dataclass(frozen=True)
class Vertex:
    id: str
    line: int
    attributes: Attributes
    # It holds a graph of its own, as a group in a drawing does.
    group: bool


@dataclass(frozen=True)
class Edge:
    ends: tuple[str, str]
    line: int
    directed: bool
    attributes: Attributes


@dataclass
class Graph:
    attributes: Attributes = field(default_factory=dict)
    vertices: dict[str, Vertex] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    # What was left out in reading.
    notes: list[str] = field(default_factory=list)


class Reader:
    def __init__(self, root: Element, file: str) -> None:
        self.file = file
        self.graph = Graph()
        self.names: dict[str, str] = {}
        self.defaults: dict[str, Attributes] = {"graph": {}, "node": {}, "edge": {}}
        for key in root.all("key"):
            name = key.get("attr.name") or key.get("yfiles.type") or key.get("id")
            self.names[key.get("id")] = name.lower()
            text = "".join(default.text for default in key.all("default"))
            for tag, defaults in self.defaults.items():
                if text and key.get("for").lower() in (tag, "all", ""):
                    defaults[name.lower()] = text

    def error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.file}:{line}: {cause}")

    def attributes(self, element: Element) -> Attributes:
        found = dict(self.defaults.get(element.tag, {}))
        for data in element.all("data"):
            if data.text or data.children:
                found[self.names.get(data.get("key"), data.get("key").lower())] = data.text
        for data in element.all("data"):
            found = drawn(data) | found
        return found

    def required(self, element: Element, attribute: str) -> str:
        if not (value := element.get(attribute)):
            raise self.error(element.line, f'this <{element.tag}> has no "{attribute}".')
        return value

    def read(self, graph: Element) -> None:
        directed = graph.get("edgedefault").lower() == "directed"
        for element in graph.children:
            if element.tag == "node":
                self.read_node(element)
            elif element.tag == "edge":
                ends = self.required(element, "source"), self.required(element, "target")
                own = element.get("directed").lower()
                one_way = own in ("true", "1") if own else directed
                self.graph.edges.append(Edge(ends, element.line, one_way, self.attributes(element)))
            elif element.tag not in ("data", "desc"):
                self.graph.notes.append(
                    f"left out <{element.tag[:40]}> on line {element.line}: "
                    "only nodes, and edges between two of them, make a lab."
                )
            for inner in element.all("graph"):
                self.read(inner)

    def read_node(self, element: Element) -> None:
        name = self.required(element, "id")
        if other := self.graph.vertices.get(name):
            cause = f"duplicate node id {quoted(name)}: it is on line {other.line} already."
            raise self.error(element.line, cause)
        group = any(inner.all("node") for inner in element.all("graph"))
        self.graph.vertices[name] = Vertex(name, element.line, self.attributes(element), group)

    def check_edges(self) -> None:
        for edge in self.graph.edges:
            for end in edge.ends:
                if end not in self.graph.vertices:
                    cause = f"this edge ends at {quoted(end)}, and no node has that id."
                    raise self.error(edge.line, cause)


def drawn(data: Element) -> Attributes:
    """yEd keeps a node's label and place in its drawing, where y grows downwards."""
    found: Attributes = {}
    for element in data.descendants():
        if element.tag == "nodelabel" and element.text:
            found.setdefault("label", element.text)
        elif element.tag == "geometry" and (y := element.get("y")):
            found.setdefault("x", element.get("x"))
            found.setdefault("y", y[1:] if y.startswith("-") else f"-{y}")
    return found


def read_graphml(path: Path) -> Graph:
    # Each node brings a host.
    root = read_xml(path, {"node": MAX_NODES // 2, "edge": MAX_WIRES})
    reader = Reader(root, str(path))
    if root.tag != "graphml":
        cause = f"this is not GraphML: its outermost tag is {quoted(root.tag)}."
        raise reader.error(root.line, cause)
    if not (graphs := root.all("graph")):
        raise reader.error(root.line, "there is no <graph> in this file.")
    graph = reader.graph
    graph.attributes = reader.attributes(graphs[0])
    reader.read(graphs[0])
    reader.check_edges()
    if not graph.vertices:
        raise reader.error(graphs[0].line, "the graph has no nodes.")
    if rest := graphs[1:]:
        graph.notes.append(
            f"left out {counted(len(rest), 'graph')} after the first, from line {rest[0].line} on."
        )
    return graph
