from pathlib import Path

import networkx as nx
import pytest

from labctl.plan.load import plan_from_text
from labctl.topologies.generate import SHAPES, lab_text


@pytest.mark.parametrize(
    ("shape", "n", "width", "expected"),
    [
        ("line", 1, None, nx.path_graph(1)),
        ("line", 5, None, nx.path_graph(5)),
        ("Ring", 3, None, nx.cycle_graph(3)),
        ("ring", 8, None, nx.cycle_graph(8)),
        ("tree", 7, None, nx.balanced_tree(2, 2)),
        ("tree", 9, 3, nx.full_rary_tree(3, 9)),
        ("grid", 9, None, nx.grid_2d_graph(3, 3)),
        ("grid", 8, 4, nx.grid_2d_graph(2, 4)),
        ("grid", 3, None, nx.path_graph(3)),
        ("leaf-spine", 4, None, nx.complete_bipartite_graph(4, 2)),
        ("leaf_spine", 2, 3, nx.complete_bipartite_graph(2, 3)),
    ],
)
def test_the_switches_have_the_shape(shape, n, width, expected):
    plan = plan_from_text(lab_text(shape, n, width))
    graph = nx.Graph(link.ends for link in plan.links)
    assert nx.is_isomorphic(graph.subgraph(node.name for node in plan.switches), expected)


@pytest.mark.parametrize("shape", SHAPES)
def test_switch_k_has_host_k_and_a_place_of_its_own(shape):
    plan = plan_from_text(lab_text(shape, 11))
    for k in range(1, 12):
        ((own, gateway, _),) = plan.interfaces_of[f"h{k}"]
        assert (str(own.address.ip), gateway.node) == (f"10.0.{k}.2", f"s{k}")
        assert plan.node(f"s{k}").node_id == f"10.255.0.{k}"
    assert len({node.position for node in plan.switches} - {None}) == len(plan.switches)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("rign 3", 'Did you mean "ring"?'),
        ("line 0", "needs 1 at least"),
        ("ring 2", "needs 3 at least"),
        ("line 99999999999", "limit of 10,000"),
        ("leaf-spine 5000", "limit of 10,000"),
        ("leaf-spine 100 --width 99999999999", "limit of 20,000"),
        ("line 3 --width 2", "no effect on a line"),
        ("tree 3 --width 1", "needs 2 at least"),
        ("grid 3 --width 0", "needs 1 at least"),
    ],
)
def test_a_wrong_argument_exits_2_and_writes_nothing(labctl, arguments, cause):
    status, out, err = labctl("generate", *arguments.split(), "-o", "lab.yaml")
    assert (status, out, list(Path().iterdir())) == (2, "", [])
    assert cause in err


def test_a_file_is_overwritten_only_when_asked(labctl):
    assert labctl("generate", "line", 2, "-o", "a.yaml") == (0, "", "Wrote a.yaml.\n")
    assert labctl("generate", "line", 3, "-o", "a.yaml").status == 2
    assert Path("a.yaml").read_text() == lab_text("line", 2)
    assert labctl("generate", "line", 3, "-o", "a.yaml", "--force").status == 0
    assert Path("a.yaml").read_text() == labctl("generate", "line", 3).out


@pytest.mark.parametrize(("path", "cause"), [(".", "is a folder"), ("no/a.yaml", "no folder")])
def test_an_output_that_cannot_be_a_file_is_bad_input(labctl, path, cause):
    status, _, err = labctl("generate", "line", 2, "-o", path)
    assert status == 2
    assert cause in err
