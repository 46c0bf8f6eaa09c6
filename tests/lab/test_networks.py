"""Whole networks come up, and carry traffic where they should."""

import networkx

from tests.lab.tools import ROOT, labctl


def test_an_imported_network_is_verified_and_every_host_reaches_every_other(start_lab, tmp_path):
    graph = networkx.MultiGraph(networkx.petersen_graph())
    graph.add_edge(0, 1)
    titles = ["NO", "None", "Xi'an", "010", "", "New York", "New York", "Zürich", "x" * 80, "<b>"]
    networkx.set_node_attributes(graph, dict(enumerate(titles)), "label")
    networkx.write_graphml(graph, tmp_path / "net.graphml")
    labctl("import", tmp_path / "net.graphml", "-o", tmp_path / "net.yaml")
    lab = start_lab(tmp_path / "net.yaml")
    assert len(lab.wait("data-links", {"state": ["Up/Alloc", "Up/Free"]}, count=32)) == 32
    hosts = [name for name, node in lab.plan.nodes.items() if node.kind == "host"]
    script = f"for h in {' '.join(hosts)}; do ping -c1 -W5 $h || exit; done"
    assert [lab.exec(host, script).returncode for host in hosts] == [0] * 10


def test_a_flow_is_switched_along_a_line_longer_than_the_usual_ttl(start_lab, tmp_path):
    labctl("generate", "line", 66, "-o", tmp_path / "line.yaml")
    lab = start_lab(tmp_path / "line.yaml")
    stream = lab.start_traffic("h1", "h66", rate=20, duration=90)
    lab.wait("flows", {"state": "switched", "packets": {"at_least": 15}}, count=64, within=60)
    delivery = stream.stop()
    assert delivery.received and delivery.ttls == [255 - 66]


def test_a_degraded_link_takes_no_new_connection(start_lab):
    lab = start_lab(ROOT / "scenarios/labs/pair.yaml")
    lab.fault("cut", "s1", "s2", control=True)
    lab.wait("te-links", {"state": "Degraded"}, count=2)
    lab.fault("cut", "s1", "s2", data_link=1)
    lab.wait("routes", {"node": "s1", "via": {"not": None}}, count=0)
    assert lab.traffic("h1", "h2", count=3).received == 0
    lab.wait("data-links", {"local_id": [2, 12], "state": "Up/Free"}, count=2)
