"""Each mistake is put on a known line of a good lab, and must be reported there."""

import copy
import json
import random

import pytest

from labctl.errors import InputError
from labctl.plan.export import plan_data
from labctl.plan.load import plan_from_text
from labctl.plan.summary import tables
from tests.plan.examples import EXAMPLES, loaded

LAB = """\
nodes:
  h1: host
  s1: ip-switch
  s2: ip-switch
  s3: ip-switch
  x1: oxc
  {node}
links:
  - {{ends: [s1, s2], subnet: 10.9.0.0/24, data_links: [[7, 7]]}}
  {link}
{top}
"""


def error_of(text):
    with pytest.raises(InputError) as raised:
        plan_from_text(text)
    return str(raised.value)


def check(line, cause, node="", link="", top=""):
    message = error_of(LAB.format(node=node, link=link, top=top))
    assert message.startswith(f"lab.yaml:{line}: ")
    assert cause in message


def test_an_error_says_where_what_and_what_to_do():
    text = "nodes: {h1: host, s3: ip-switch}\nlinks:\n  - [h1, s3]\n  - [h1, s4]"
    assert error_of(text) == 'lab.yaml:4: links[1]: no node is named "s4". Did you mean "s3"?'


@pytest.mark.parametrize(
    ("node", "cause"),
    [
        ("n: ipswitch", 'Did you mean "ip-switch"?'),
        ("n: ip\u2013switch", "typographic dash"),
        ("n:", "an empty value is not one of host, ip-switch, oxc"),
        ("n: {title: x}", 'the key "kind" is missing'),
        ("n: {kind: host, titel: x}", 'unknown key "titel". Did you mean "title"?'),
        ("s1: host", 'duplicate key "s1": it is on line 3'),
        ("S1: host", "differ only in letter case"),
        ("São Paulo: host", 'as in "Sao-Paulo"'),
        ("a;b: host", "cannot be a name"),
        ("../a: host", "cannot be a name"),
        ('"a\\n": host', "cannot be a name"),
        ("n" * 64 + ": host", "longer than 63"),
        ("localhost: host", "Choose another name"),
        ("n: {kind: host, position: [nan, 1]}", "a finite number"),
        ("n: {kind: host, lmp: {hello: 1s}}", "no effect on a host"),
        ("n: {kind: oxc, ifmp: {idle: 1s}}", "no effect on an oxc"),
        ("n: {kind: oxc, node_id: 7}", "not a dotted quad"),
        ("n: {kind: oxc, lmp: {dead: 100ms}}", "dead (100ms) must be longer than hello (150ms)"),
        ("n: {kind: ip-switch, routes: [{to: h1, via: s1}]}", "no IP neighbour"),
    ],
)
def test_a_wrong_node_is_refused_on_its_line(node, cause):
    check(7, cause, node=node)


@pytest.mark.parametrize(
    ("link", "cause"),
    [
        ("[s2, S3]", 'Did you mean "s3"?'),
        ("[s2, s2]", "to itself"),
        ("[s2, s1]", "linked already, on line 9. For parallel fibres"),
        ("[s1, s2, s3]", "not a list of 3"),
        ("s2, s3", "as in [s1, s2]"),
        ("[s2, s3, {label: vlan}]", "written as {ends:"),
        ("{from: s2, to: s3}", "names its nodes as in {ends:"),
        ("{ends: [h1, s1], data_links: 2}", "exactly one data link"),
        ("{ends: [h1, s1], control: {loss: 1%}}", "no effect on a link to a host"),
        ("{ends: [h1, s1], label: vlan}", "set ifmp: true"),
        ("{ends: [h1, x1], lmp: true, control: {in_band: true}}", "needs a wire"),
        ("{ends: [s1, x1], label: vlan}", "Put it on a lightpath"),
    ],
)
def test_a_wrong_link_is_refused_on_its_line(link, cause):
    check(10, cause, link=f"- {link}")


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("delay: 5", 'links[1].delay: "5" has no unit'),
        ("delay: 11s", "from 0s to 10s"),
        ("bandwidth: 1bit", "from 1kbit to 100Gbit"),
        ("label: atm", "not one of mpls, vlan"),
        ("labels: [1, 20]", "MPLS labels run from 16"),
        ("label: vlan, labels: [1, 4095]", "VLAN labels run from 1 to 4094"),
        ("labels: [30, 20]", "write [20, 30]"),
        ("data_links: 257", "from 1 to 256"),
        ("data_links: []", "from 1 to 256 pairs"),
        ("data_links: [[7, 1]]", '"s2" has the Interface_Id 7 already, on line 9'),
        ("data_links: [[0, 1]]", "0 is out of range"),
        ("data_links: [[1, 1], [null, null]]", "one end at least"),
        ("data_links: [[1, null]]", '"s3" has no port'),
        ("control_channels: 0", "from 1 to 8"),
        ("lmp: false", "cannot be off between switches"),
        ("lmp: {passive: true}", "both passive"),
        ("subnet: 10.9.0.128/25", "the subnet on line 9"),
        ("subnet: 10.8.0.1/24", 'Did you mean "10.8.0.0/24"?'),
        ("subnet: 10.8.0.0/32", "too small"),
        ("subnet: 127.0.0.0/24", "loopback"),
        ("subnet: 10.255.0.0/24", "the Node_Id of"),
        ("addresses: [10.8.0.1, 10.7.0.2]", "not in the same subnet"),
        ("addresses: [10.8.0.1, 10.8.0.255]", "broadcast address"),
        ("addresses: [10.8.0.1, 10.8.0.2], subnet: 10.8.0.0/24", "not both"),
    ],
)
def test_a_wrong_key_of_a_link_is_refused_on_its_line(keys, cause):
    check(10, cause, link=f"- {{ends: [s2, s3], {keys}}}")


@pytest.mark.parametrize(
    ("top", "cause"),
    [
        ("lightpath: []", 'Did you mean "lightpaths"?'),
        ("defaults: &a {kind: host}", 'begins with "x-"'),
        ("steps: []", "labctl run"),
        ("version: 2\nfuture: 1", "newer than this labctl"),
        ("name: My Lab", 'as in "My-Lab"'),
        ("ifmp: {lifetime: 1500ms}", "steps of 1s"),
        ("ifmp: {flow_type: 3}", "not one of auto, 0, 1, 2"),
        ("ifmp: {classifier: 10}", "such as {packets: 10, within: 1s}"),
        ("ifmp: {classifier: {protocols: gre}}", "or a protocol's number"),
        ("ifmp: {classifier: {protocols: icmp, ports: 80}}", "no flow can pass"),
        ("lmp: {hello: 70s}", "from 0s to 65.535s"),
        ("lmp: {hello: 5ms}", "shorter than min_hello"),
        ("lmp: {hello: off, dead: 1s}", "while hello is off"),
        ("lmp: {verify_interval: 2s}", "verify_dead (1s) must be longer"),
    ],
)
def test_a_wrong_setting_is_refused_on_its_line(top, cause):
    check(11, cause, top=top)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("links: []", '"nodes" is missing'),
        ("nodes: {}", "one node at least"),
        ("nodes:\n  - h1: host", "with no dash"),
        ("<graphml/>", "labctl import"),
        ("- a", "a lab is a mapping"),
        (
            "nodes: {a: oxc, a-b: oxc, b-c: oxc, c: oxc}\nlinks: [[a, b-c], [a-b, c]]",
            'both be captured as "a-b-c"',
        ),
    ],
)
def test_a_file_that_is_no_lab_is_told_why(text, cause):
    assert cause in error_of(text)


def test_too_many_nodes_are_refused_before_any_is_read():
    text = "nodes:\n" + "".join(f"  n{i}: wrong\n" for i in range(10_001))
    assert error_of(text) == "lab.yaml:1: nodes: 10,001 nodes are more than the limit of 10,000."


def test_too_long_a_list_is_refused_before_any_item_is_read():
    check(11, "10,001 items", top=f"ifmp: {{classifier: {{ports: [{'x, ' * 10_001}]}}}}")


def test_too_many_wires_are_refused_before_any_is_planned():
    nodes = {f"n{i}": "oxc" for i in range(400)}
    links = [{"ends": ["n0", name], "data_links": 256} for name in list(nodes)[1:]]
    assert "limit of 100,000 data links" in error_of(json.dumps({"nodes": nodes, "links": links}))


def slots(value):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from slots(value[key])


def test_any_value_in_any_place_gives_a_plan_or_an_input_error():
    labs = [loaded(example) for example in EXAMPLES]
    values = [None, "", -1, 0, 2**70, 1.5, True, [], {}, [[]], [None, None], {"": {}}, "\x1b"]
    values += [copy.deepcopy(holder[key]) for lab in labs for holder, key in slots(lab)]
    keys = [key for lab in labs for _, key in slots(lab) if isinstance(key, str)]
    chance = random.Random(1)
    planned = 0
    for _ in range(1000):
        lab = json.loads(json.dumps(chance.choice(labs)))
        holder, key = chance.choice(list(slots(lab)))
        if isinstance(holder, dict) and chance.random() < 0.3:
            key = chance.choice(keys)
        holder[key] = chance.choice(values[:13] if chance.random() < 0.4 else values)
        try:
            plan = plan_from_text(json.dumps(lab, indent=1))
        except InputError as error:
            assert str(error).startswith("lab.yaml:")
            assert "\x1b" not in str(error)
        else:
            planned += bool(tables(plan) and json.dumps(plan_data(plan)))
    assert planned > 20


def test_each_mention_of_an_unknown_node_is_reported_at_once():
    text = """\
nodes:
  s1: {kind: ip-switch, routes: [{to: 10.9.0.0/16, via: a}]}
links:
  - [s1, b]
  - [c, s1]
lightpaths: [{name: red, path: [s1, d], wavelength: 1}]
"""
    with pytest.raises(InputError) as raised:
        plan_from_text(text)
    found = [(line.split(":")[1], line.split('"')[1]) for line in str(raised.value).splitlines()]
    assert found == [("2", "a"), ("4", "b"), ("5", "c"), ("6", "d")]
