"""Where each node is drawn. The same lab always gets the same picture.

A point is a complex number, with y downwards, and a typical link is 1 long. The layouts of
networkx need numpy, so this one minimises stress by itself (Zheng, Pawar and Goodman's descent).
"""

import cmath
import math
import random
from statistics import median
from typing import TypeAlias

import networkx as nx

from labctl.views.logs import Network

Graph: TypeAlias = "nx.Graph[str]"
Points = dict[str, complex]
ROUNDS, MOST_PAIRS = 30, 12_000
HOST_DISTANCE = 0.55
# Up to this many nodes, a host's link is as long as any other.
SMALL = 12


def _pairs(graph: Graph, chance: random.Random) -> list[tuple[str, str, float]]:
    """Distances to aim for: between all nodes, or in a large graph along links and to a few."""
    names = list(graph)
    pivots = chance.sample(names, min(len(names), max(8, MOST_PAIRS // len(names))))
    pairs = {(a, b): 1.0 for a, b in graph.edges}
    for pivot in pivots:
        hops = nx.single_source_shortest_path_length(graph, pivot)
        apart = max(hops.values()) / 2 + 1.5
        for name in names:
            if name != pivot and (name, pivot) not in pairs:
                pairs[pivot, name] = hops.get(name, apart)
    return [(a, b, distance) for (a, b), distance in pairs.items()]


def _relax(graph: Graph, fixed: Points) -> Points:
    chance = random.Random(1)
    points = {name: complex(chance.random(), chance.random()) for name in graph} | fixed
    pairs = [pair for pair in _pairs(graph, chance) if not (pair[0] in fixed and pair[1] in fixed)]
    widest = max((distance for *_, distance in pairs), default=1.0) ** 2
    rounds = ROUNDS * (10 if len(graph) <= 3 * SMALL else 1)
    for number in range(rounds):
        step = widest * (0.02 / widest) ** (number / (rounds - 1))
        chance.shuffle(pairs)
        for a, b, distance in pairs:
            between = points[a] - points[b] or 1e-6
            move = between * (1 - distance / abs(between)) * min(step / distance**2, 1) / 2
            if a not in fixed:
                points[a] -= move
            if b not in fixed:
                points[b] += move
    return points


def _lying_flat(points: Points, graph: Graph) -> Points:
    """Turned so that its long side is level, with the first node towards the top left."""
    centre = sum(points.values()) / len(points)
    angle = cmath.phase(sum((point - centre) ** 2 for point in points.values())) / 2
    # If most links are nearly level or upright then, make them exactly so.
    ways = [cmath.phase(points[a] - points[b]) - angle for a, b in graph.edges]
    grain = sum(cmath.rect(1, 4 * way) for way in ways)
    if abs(grain) > len(ways) / 2:
        angle += cmath.phase(grain) / 4
    turned = {name: (point - centre) * cmath.rect(1, -angle) for name, point in points.items()}
    first = next(iter(turned.values()))
    across, down = -math.copysign(1, first.real), -math.copysign(1, first.imag)
    return {name: complex(p.real * across, p.imag * down) for name, p in turned.items()}


def _given(network: Network, graph: Graph) -> Points:
    """The positions in the lab file, in links, with nodes that share one moved apart."""
    points = {n.name: complex(n.position[0], -n.position[1]) for n in network.nodes if n.position}
    largest = max((max(abs(p.real), abs(p.imag)) for p in points.values()), default=0) or 1
    points = {name: point / largest for name, point in points.items()}
    lengths = [abs(points[a] - points[b]) for a, b in graph.edges if a in points and b in points]
    unit = median([length for length in lengths if length > 1e-9] or [0.5])
    sharing: dict[complex, int] = {}
    for name, point in points.items():
        before = sharing[point] = sharing.get(point, -1) + 1
        points[name] = point / unit + cmath.rect(0.5 * math.sqrt(before), 2.4 * before)
    return points


def _add_hosts(points: Points, graph: Graph, hosts: list[str], distance: float) -> None:
    """Each goes beside its switch, as far as it can from other nodes and links."""
    for host in hosts:
        (switch,) = graph[host]
        home = points[switch]
        near = [p for p in points.values() if p != home and abs(p - home) < 3 * distance]
        for other in graph[switch]:
            if other in points and (way := points[other] - home):
                near.append(home + way / abs(way) * distance)
        spots = [home + cmath.rect(distance, math.tau * (6 + n) / 24) for n in range(24)]
        room = [min((abs(spot - p) for p in near), default=0) for spot in spots]
        # Near ties go to the first spot, so that the hosts of a grid all lean one way.
        enough = min(0.98 * max(room), 0.75 * distance if distance < 1 else math.inf)
        points[host] = next(s for s, free in zip(spots, room, strict=True) if free >= enough)


def layout(network: Network) -> Points:
    graph: Graph = nx.Graph()
    graph.add_nodes_from(node.name for node in network.nodes)
    graph.add_edges_from(link.ends for link in network.links)
    if not graph:
        return {}
    given = _given(network, graph)
    if len(graph) <= SMALL and not given:
        return _lying_flat(_straightened(_relax(graph, {}), graph), graph)
    hosts = [
        node.name
        for node in network.nodes
        if node.kind == "host" and node.name not in given and len(graph[node.name]) == 1
        if len(graph[next(iter(graph[node.name]))]) > 1
    ]
    core = graph.copy()
    core.remove_nodes_from(hosts)
    points = given if len(given) == len(core) else _relax(core, given)
    if not given:
        points = _lying_flat(_straightened(points, core), core)
    _add_hosts(points, graph, hosts, HOST_DISTANCE)
    return points


def _straightened(points: Points, graph: Graph) -> Points:
    """Descent leaves a chain slightly bowed."""
    ends = [name for name in graph if len(graph[name]) == 1]
    if len(ends) != 2 or not nx.is_tree(graph):
        return points
    hops = nx.single_source_shortest_path_length(graph, ends[0])
    return {name: complex(hops[name]) for name in graph}
