"""Freezes the label-lab that this Python imports: python freeze.py NAME. See README.md."""

import gzip
import json
import os
import re
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import frozen
import hand_ins
import survey
import yaml

import labctl
from labctl.tables import PACKETS, TABLES

CHECKOUT = Path(labctl.__file__).parents[1]
WRITERS = [
    "init -",
    *(f"generate {shape} 4" for shape in ("line", "ring", "tree", "grid")),
    "generate leaf-spine 3 --width 2",
    "import cities.graphml",
    "import cities.gml",
    "import fabric.clab.yml",
    "import --topo tree,2,2 --link tc,bw=10,delay=5ms",
]
GRAPHML = """\
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="l" for="node" attr.name="label"/>
  <key id="x" for="node" attr.name="Longitude"/><key id="y" for="node" attr.name="Latitude"/>
  <graph>
    <node id="0"><data key="l">São Paulo</data>
      <data key="x">-46</data><data key="y">-23</data></node>
    <node id="1"><data key="l">NO</data></node><node id="2"><data key="l">42</data></node>
    <edge source="0" target="1"/><edge source="0" target="1"/><edge source="1" target="2"/>
  </graph>
</graphml>
"""
GML = """\
graph [
  node [ id 0 label "New York" ] node [ id 1 label "Chicago" ]
  edge [ source 0 target 1 ]
]
"""
CONTAINERLAB = """\
name: fabric
topology:
  nodes: {leaf: {kind: nokia_srlinux}, spine: {kind: nokia_srlinux}, client: {kind: linux}}
  links:
    - endpoints: ["leaf:e1-1", "spine:e1-1"]
    - endpoints: ["client:eth1", "leaf:e1-2"]
"""
STUDY = "study --sample --packets 10 --idle 2s --json"
PCAP_HEADER = 24


def output(*words):
    return survey.output(survey.labctl, *words)


def shipped_files():
    root = CHECKOUT / "scenarios"
    for path in sorted(root.rglob("*.yaml")) + sorted(root.glob("lessons/*/peer.py")):
        yield f"shipped/{path.relative_to(root)}", path.read_text("utf-8")
    for path in sorted(root.glob("lessons/*/handout.md")):  # Only the title is read.
        yield f"shipped/{path.relative_to(root)}", path.read_text("utf-8").splitlines(True)[0]


def manual_files():
    for page in sorted(CHECKOUT.glob("docs/**/*.md")):
        text = page.read_text("utf-8")
        for number, example in enumerate(re.findall(r"```yaml\n(.*?)```", text, re.S), 1):
            if isinstance(keys := yaml.safe_load(example), dict) and {"nodes", "steps"} & set(keys):
                folder = "scenarios-by-hand" if "steps" in keys else "labs"
                yield f"{folder}/{page.stem}-{number}.yaml", example
        for name, example in re.findall(r"^`(test_\S+)`\n\n```\w+\n(.*?)```", text, re.S | re.M):
            yield f"project/{name}", example


def every_column():
    """A scenario that names each column of each table, and each word that one can hold."""

    def where(table):
        return {name: list(table.choices.get(name, ())) or None for name in table.columns}

    steps = [{"expect": {"show": name, "where": where(table)}} for name, table in TABLES.items()]
    steps.append({"expect": {"packets": where(PACKETS)}})
    return yaml.safe_dump({"lab": "lab.yaml", "steps": steps}, default_flow_style=None)


def files():
    found = {"cities.graphml": GRAPHML, "cities.gml": GML, "fabric.clab.yml": CONTAINERLAB}
    frozen.write_files(found, Path())
    found["labs/default.yaml"] = (CHECKOUT / "lab.yaml").read_text("utf-8")
    for line in WRITERS:
        found[f"labs/{'-'.join(re.findall(r'[a-z]+', line))}.yaml"] = output(*line.split())
    found |= dict(shipped_files()) | dict(manual_files())
    found["project/lab.yaml"] = found["labs/init.yaml"]
    # The lab that the manual's example of a lesson is about.
    found["scenarios-by-hand/lab.yaml"] = found["labs/generate-line.yaml"]
    found["scenarios-by-hand/chain.yaml"] = found["labs/default.yaml"]  # And the tutorial's.
    found["scenarios-by-hand/every-column.yaml"] = every_column()
    return found


def answers(texts):
    """Commands that print the same each time, and what they print."""
    labs = [name for name in texts if "labs/" in name or name.endswith("/lab.yaml")]
    labs = [name for name in labs if "{{" not in texts[name]]  # A lesson fills those in.
    lines = [*(f"check {name} --json" for name in labs), "decode wires.pcap --json"]
    found = {line: json.loads(output(*shlex.split(line))) for line in lines}
    # Its notes are English, which may change.
    found[STUDY] = json.loads(output(*STUDY.split()))
    del found[STUDY]["notes"]
    written = {}
    for line in WRITERS:
        Path("written.yaml").write_text(output(*line.split()), "utf-8")
        written[line] = json.loads(output("check", "written.yaml", "--json"))
    return {"printed": found, "written": written}


def one_link_captured():
    first, second = (Path(f"wires/s1-s2.{wire}1.pcap").read_bytes() for wire in ("control", "data"))
    return first + second[PCAP_HEADER:]


def lessons():
    found = {}
    for lesson in sorted(Path().glob("shipped/lessons/[56]-*")):
        found[str(lesson)] = {
            work: survey.lesson_check(str(lesson), work) for work in ("solution", "start")
        }
    return found


def literal_blocks(dumper, text):
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, "|" if "\n" in text else None)


def main(target):
    target.mkdir()
    texts = files()
    frozen.write_files(texts, Path())
    session, log = survey.session()
    Path("wires.pcap").write_bytes(capture := one_link_captured())
    offers = {
        "verbs": survey.verbs(),
        "schemas": survey.schemas(survey.labctl),
        "functions": {name: survey.parameters(name) for name in survey.FUNCTIONS.split()},
        "classes": survey.CLASSES.split(),
        "composed": survey.composed(),
        "session": session,
        "lessons": lessons(),
        "handed out": survey.handed_out(survey.labctl),
        "grades": survey.grades(),
        "catalogue": survey.catalogue(survey.labctl),
    }
    (target / frozen.OFFERS).write_text(json.dumps(offers, indent=1) + "\n")
    marks = {line: hand_ins.marks(survey.labctl, line) for line in hand_ins.write(output)}
    (target / frozen.MARKS).write_text(json.dumps(marks, indent=1) + "\n")
    shutil.make_archive(str((target / frozen.HAND_INS).with_suffix("")), "zip", hand_ins.FOLDER)
    yaml.SafeDumper.add_representer(str, literal_blocks)
    (target / frozen.FILES).write_text(yaml.safe_dump(texts, allow_unicode=True), "utf-8")
    zipped = {
        frozen.ANSWERS: json.dumps(answers(texts)).encode(),
        frozen.LOG: log.encode(),
        frozen.CAPTURE: capture,
    }
    for name, data in zipped.items():
        (target / name).write_bytes(gzip.compress(data, mtime=0))


if __name__ == "__main__":
    print(f"Freezing {CHECKOUT}")
    target = Path(__file__).resolve().with_name(sys.argv[1])
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        os.environ["LABCTL_HOME"] = f"{scratch}/home"
        os.environ.pop("LABCTL_LAB", None)
        try:
            main(target)
        finally:
            output("down", "--all")
