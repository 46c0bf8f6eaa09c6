"""Asks label-lab what it offers. `freeze.py` asks a release, and the tests ask today's code.

So it keeps to what users have: the command line, the documented Python names, and files.
"""

import csv
import inspect
import json
import pkgutil
import shlex
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import typer.main

from labctl import InputError, Lab, LabError
from labctl.cli.main import build_app

TABLES = "nodes adjacencies flows channels te-links data-links routes openflow stats discards"
FUNCTIONS = """
labctl:Lab.up labctl:Lab.attach labctl:Lab.running labctl:Lab.down labctl:Lab.exec labctl:Lab.popen
labctl:Lab.show labctl:Lab.wait labctl:Lab.traffic labctl:Lab.start_traffic labctl:Lab.fault
labctl:Lab.verify labctl:Lab.redirect labctl:Lab.reclaim labctl:Lab.lmp labctl:Lab.send
labctl:Lab.settle labctl:Lab.events labctl:Lab.record labctl:Lab.flush_capture
labctl:Lab.trace labctl:Lab.reveal
labctl.traffic.stream:Traffic nodes.ifmp.compose:compose nodes.lmp.compose:compose
nodes.ifmp.node:IfmpNode.send
"""
CLASSES = "labctl:LabError labctl:InputError nodes.ifmp.node:IfmpNode nodes.lmp.node:LmpNode"
UNDOCUMENTED_PARAMETERS = {"progress", "advance", "defaults", "known"}
# It has rows for every table, and timers that a busy machine cannot miss.
LAB = """
name: survey
lmp: {hello: 1s, dead: 8s}
nodes:
  h1: host
  h2: host
  s1: {kind: ip-switch, title: First, position: [0, 0]}
  s2: ip-switch
  s3: ip-switch
  x1: oxc
links: [[h1, s1], {ends: [s1, s2], data_links: 2}, [s2, x1], [x1, s3], [s3, h2]]
lightpaths: [{name: red, path: [s2, x1, s3], wavelength: 1, label: vlan}]
"""
PROTECTED_LAB = """
name: protected
lmp: {hello: 1s, dead: 8s, ipsec: {encryption: null}}
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
links: [[h1, s1], [s1, s2], [s2, h2]]
"""
SCENARIO = "steps: [{{run: {{node: h1, command: exit {status}}}, hint: A hint., marks: 1}}]"


def labctl(*words):
    """The exit status, the output and the errors."""
    done = subprocess.run(
        [sys.executable, "-m", "labctl", *words], capture_output=True, text=True, timeout=200
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done.returncode, done.stdout, done.stderr


def output(run, *words):
    status, out, errors = run(*words)
    assert status == 0, (words, out, errors)
    return out


def missing(released, today, path=""):
    """A line for each thing that `today` lacks or has changed. It may have more keys."""
    if isinstance(released, dict):
        for key, value in released.items():
            if isinstance(today, dict) and key in today:
                yield from missing(value, today[key], f"{path}/{key}")
            else:
                yield f"{path}/{key} is gone"
    elif isinstance(released, list) and isinstance(today, list) and len(released) == len(today):
        for number, pair in enumerate(zip(released, today, strict=True)):
            yield from missing(*pair, f"{path}/{number}")
    elif released != today:
        yield f"{path} was {released!r}, and is {today!r}"


def shape(*values):
    """The keys and types of JSON values, taken together. Null has the shape that anything fits."""
    values = [value for value in values if value is not None]
    if not values:
        return {}
    if all(isinstance(value, dict) for value in values):
        keys = dict.fromkeys(key for value in values for key in value)
        return {key: shape(*(value.get(key) for value in values)) for key in keys}
    if all(isinstance(value, list) for value in values):
        return {"[]": shape(*(item for value in values for item in value))}
    names = {int: "number", float: "number"}
    return " or ".join(sorted({names.get(type(value), type(value).__name__) for value in values}))


def verbs(command=None):
    """Each verb's flags by their spelling, and its arguments by their place."""
    command = command or typer.main.get_command(build_app())
    found = {name: verbs(each) for name, each in getattr(command, "commands", {}).items()}
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        if each in arguments:
            names, takes = [f"argument {arguments.index(each) + 1}"], each.nargs
        else:
            names, takes = [*each.opts, *each.secondary_opts], 0 if each.is_flag else each.nargs
        facts = [f"takes {'any' if takes < 0 else takes}"]
        facts += ["repeats"] * each.multiple + [f"or ${each.envvar}"] * bool(each.envvar)
        facts += ["required"] * each.required + [f"default {each.default}"] * bool(each.default)
        found |= dict.fromkeys(names, ", ".join(facts))
    return found


def schema_keys(schema):
    """Each key that a file may have, as a dotted path, and each keyword that it may hold."""

    def walk(part, path, within):
        if (name := part.get("$ref")) and name not in within:
            yield from walk(schema["$defs"][name.rpartition("/")[2]], path, {*within, name})
        for word in part.get("enum", [part["const"]] if "const" in part else []):
            yield f"{path}={word}"
        for key, inner in part.get("properties", {}).items():
            yield f"{path}.{key}"
            yield from walk(inner, f"{path}.{key}", within)
        for inner in *part.get("anyOf", ()), *part.get("oneOf", ()), *part.get("allOf", ()):
            yield from walk(inner, path, within)
        items = part.get("items"), part.get("additionalProperties")
        for inner in *items, *part.get("patternProperties", {}).values():
            if isinstance(inner, dict):
                yield from walk(inner, f"{path}.*", within)

    return sorted(set(walk(schema, "", set())))


def schemas(run):
    return {
        kind: schema_keys(json.loads(output(run, "schema", kind))) for kind in ("lab", "scenario")
    }


def parameters(name):
    """Name to kind and default. A required parameter has no default."""
    found = inspect.signature(pkgutil.resolve_name(name)).parameters.values()
    return {
        each.name: {"kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": json.loads(json.dumps(each.default))})
        for each in found
        if each.name not in UNDOCUMENTED_PARAMETERS and not each.kind.name.startswith("VAR_")
    }


def composed():
    """The bytes of messages that are written by hand."""
    from nodes.ifmp.compose import compose as ifmp
    from nodes.lmp.compose import compose as lmp

    flow = {"flow_type": 2, "label": 16, "time_to_live": 63, "source_address": "10.0.1.2"}
    status = {"interface_id": 1, "active": 1, "channel_status": 2}
    return [
        ifmp("REDIRECT", {"sender_instance": 1, "elements": [flow]}, 0x0A000001, 0x0A000002).hex(),
        ifmp("SYN", {"reserved": 1, "append": "abcd", "truncate": 29}, 1, 2).hex(),
        lmp("ChannelStatus", {"channel_status": [status]}).hex(),
        lmp("Hello", {"local_ccid": {"cc_id": 7, "n": 1}, "append": "abcd"}).hex(),
    ]


def log_shape(text):
    header, *events = map(json.loads, text.splitlines())
    kinds = defaultdict(list)
    for event in events:
        if event["kind"] == "counters":  # Its keys are the names of flows.
            event["flows"] = list(event["flows"].values())
        kinds[f"row of {event['table']}" if event["kind"] == "row" else event["kind"]].append(event)
    return {"header": shape(header)} | {kind: shape(*each) for kind, each in sorted(kinds.items())}


def _await_event(lab, kind):
    deadline = time.monotonic() + 30
    while not any(event["kind"] == kind for event in lab.events()):
        assert time.monotonic() < deadline, f"the log has no {kind} event"
        time.sleep(0.1)


def _raised(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except LabError as error:
        return "InputError" if isinstance(error, InputError) else "LabError"
    return None


def _fields(result, names):
    return {name: getattr(result, name) for name in names.split()}


def _python_calls(lab):
    """What a program gets from each documented call. It leaves flows switched, and a discard."""
    found = {"running": [each.name for each in Lab.running()]}
    done = lab.exec("h1", "pwd; echo no >&2; exit 3", timeout=30, cwd="/")
    found["exec"] = _fields(done, "returncode stdout stderr")
    with lab.popen("h1", ["hostname"], stdout=subprocess.PIPE) as process:
        found["popen"] = process.stdout.read().decode()

    flow = {"protocol": "udp", "src_port": 5, "dst_port": 6}
    more = {"type": 1, "tos": 0, "ttl": 63, "upstream": "s1", "lifetime": 60}
    found["redirect"] = lab.redirect("s2", "h1", "h2", label=500, **flow, **more)
    found["reclaim"] = lab.reclaim("s2", src="h1", dst="h2", label=500, **flow)
    with lab.record("recorded"):
        lab.lmp("status", "s1", "s2")
        lab.send("s1", "s2", "Hello", {"truncate": 5})
        lab.wait("discards", {"node": "s2", "cause": "too-short"}, count=1, within=30)
        lab.flush_capture("recorded")
    found["record"] = sorted(path.name for path in Path("recorded").iterdir())
    found["verify"] = shape(lab.verify("s1", "s2"))
    lab.settle(30)

    stream = lab.start_traffic("h1", "h2", duration=100, rate=50)
    found["wait"] = shape(lab.wait("flows", {"node": "s2", "state": "switched"}, within=30))
    _await_event(lab, "counters")
    trace = lab.trace("h1", "h2", protocol="udp")
    found["trace"] = _fields(trace, "delivered path outcome live routed simulated")
    found["hops"] = [_fields(hop, "node action") for hop in trace.hops]
    delivery = "sent received lost reordered ttls median_ms"
    found["stop"] = shape(_fields(stream.stop(), delivery), _fields(stream.wait(), delivery))
    pings = lab.traffic("h1", "h2", kind="ping", count=3)
    found["traffic"] = _fields(pings, "sent received lost ttls")
    found["show"] = shape(lab.show("nodes", "s1"))

    lab.fault("cut", "s1", "s2", one_way=True, data_link=2)
    lab.fault("delay", "s1", "s2", "1ms", control=True, channel=1)
    lab.fault("loss", "s2", "x1", "0%", all=True)
    found["a wrong table"] = _raised(lab.show, "nothing")
    found["a wrong option"] = _raised(lab.fault, "kill", "s1", switch=True, controller=True)
    found["a vain wait"] = _raised(lab.wait, "nodes", {"agent": "dead"}, within=0)
    return found


def _mininet_calls(lab):
    net = lab.mininet
    h1, h2 = net.get("h1", "h2")
    found = {kind: [node.name for node in getattr(net, kind)] for kind in ("hosts", "switches")}
    found["h1"] = [h1.IP(), h1.MAC(), [each.name for each in h1.intfList()], len(net.links)]
    found["cmd"], found["pexec"] = h2.cmd("hostname").strip(), list(h2.pexec("hostname"))
    found["pingAll"], found["addHost"] = net.pingAll(), _raised(net.addHost, "h9")
    net.stop()
    return found


def _protected_calls(lab):
    """Of a second lab, which has IPsec and an application."""
    found = {"app_logs": list(lab.app_logs), "mininet": _mininet_calls(lab)}
    found |= _fields(lab, "datapath simulated")
    lab.fault("cut", "s1", "s2", secret=True)
    found["secret"] = [lab.keeps_secret, lab.show("faults"), shape(lab.reveal()), lab.keeps_secret]
    return found


def _simulated_calls():
    with Lab.up("lab.yaml", sim=True, seed=7) as lab:
        found = _fields(lab, "simulated seed datapath")
        pings = lab.traffic("h1", "h2", kind="ping", count=50)
        found["traffic"] = _fields(pings, "sent received simulated")
        lab.clock.sleep(1)
        found["clock"] = shape([lab.clock.time(), lab.clock.monotonic()])
        found["exec"] = _raised(lab.exec, "h1", "true")
    return found


def session():
    """Works labs in the current folder, and leaves the first one's captures in `wires`.

    Returns each command's exit status and JSON, what Python gets, and that lab's event log.
    """
    commands = {}

    def run(*lines):
        for line in lines:
            status, out, _ = labctl(*shlex.split(line))
            commands[line] = {"status": status}
            if "--json" in line:
                commands[line]["json"] = shape(json.loads(out or "null"))

    Path("lab.yaml").write_text(LAB)
    Path("protected.yaml").write_text(PROTECTED_LAB)
    Path("pings.yaml").write_text("{lab: lab.yaml, steps: [traffic: {from: h1, to: h2, count: 3}]}")
    Path("good.cli").write_text("nodes\nh1 true\nshow flows\n")
    Path("wrong.cli").write_text("nothing\n")
    Path("wrong.yaml").write_text("nodes: {a: toaster}")
    Path("passes.yaml").write_text(SCENARIO.format(status=0))
    Path("fails.yaml").write_text(SCENARIO.format(status=1))
    run("doctor --json", "lesson --json", "run --list --json", "show nodes", "up wrong.yaml")
    run("up --capture wires --timeout 60s")
    with Lab.attach("survey") as lab:
        python = _python_calls(lab)
        run("up", "list --json", "stats --json", "show nothing", "exec h1 -- sh -c 'exit 7'")
        run(*(f"show {table} --json" for table in TABLES.split()))
        # A trace follows a flow that is running, and by now that could be the pings.
        stream = lab.start_traffic("h1", "h2", duration=100, rate=50, src_port=4000)
        lab.wait("flows", {"node": "s2", "src_port": 4000, "state": "switched"}, within=30)
        run("trace h1 h2 --json", "events --count", "show nodes --where nothing=1")
        stream.stop()
        run("show flows --where node=s2 --sort packets --first 1 --columns src,packets --json")
        run("traffic h1 h2 --count 3 --json", "verify s2 x1 --json", "verify s1 s2")
        run("redirect s2 h2 h1 --label 600", "reclaim s2 --label 600", "reclaim s2 --label 601")
        run("run passes.yaml --lab survey", "run fails.yaml --lab survey --json", "run wrong.yaml")
        run("lmp hello s1 s2 2s 9s", "fault cut s1 h2", "fault cut s2 x1")
        lab.wait("alarms", {"from": "s2", "to": "x1", "state": "localized"}, within=30)
        run("show alarms --json", "show faults --json", "traffic h1 h2 --count 1", "fault kill s3")
        _await_event(lab, "reset")
        log = output(labctl, "events", "--json")
    run("down", "up protected.yaml --app watch_labels --datapath userspace --timeout 60s")
    with Lab.attach("protected") as lab:
        run("show tunnels --json", "pingall --json", "cli good.cli", "cli wrong.cli")
        python["protected"] = _protected_calls(lab)
        run("fault reveal", "trace h2 h1")
    run("down --all", "run pings.yaml --sim --json", "run passes.yaml --sim")
    python["simulated"] = _simulated_calls()
    return {"commands": commands, "python": python, "log": log_shape(log)}, log


def handed_out(run):
    """The lab that each lesson of the release gives out, as a lecturer's own."""
    found = {}
    for lesson in sorted(Path("shipped/lessons").iterdir()):
        output(run, "lesson", "start", str(lesson), lesson.name)
        found[lesson.name] = Path(lesson.name, "lab.yaml").read_text("utf-8")
    return found


def lesson_check(lesson, work, *options):
    """`work` is "start" or "solution"."""
    folder = f"{Path(lesson).name}-{work}"
    output(labctl, "lesson", work, lesson, folder)
    status, out, errors = labctl("lesson", "check", lesson, folder, "--json", *options)
    assert out, errors
    sheet = json.loads(out)
    return {"status": status, "marks": sheet["marks"], "json": shape(sheet)}


def grades():
    """The marks of a class of one, who handed in nothing, so that no lab starts."""
    Path("class/ada").mkdir(parents=True)
    status, out, _ = labctl("grade", "shipped/lessons/5-miswired-fibres", "class", "-o", "-")
    (row,) = csv.DictReader(out.lstrip("\ufeff").splitlines())
    return {"status": status, "row": row | {"note": shape(row["note"])}}


def catalogue(run):
    """The names by which shipped scenarios and lessons are asked for."""
    scenarios = json.loads(output(run, "run", "--list", "--json"))
    lessons = json.loads(output(run, "lesson", "--json"))
    return [*(row["name"] for row in scenarios), *(f"lesson {row['lesson']}" for row in lessons)]
