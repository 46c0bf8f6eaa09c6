import json
import os
import re

from tests.lab.tools import ROOT, labctl

RECIPES = (ROOT / "docs/contributing/contributing.md").read_text("utf-8")
SCENARIO = f"""
lab: {ROOT / "lab.yaml"}
steps:
  - expect: {{show: beats, where: {{last: {{at_least: 4}}}}, count: 4}}
  - expect: {{messages: {{message: Beat, from: s1, to: s2, fields: {{number: 3}}}}, count: 1}}
"""


def test_the_recipes_protocol_runs_as_it_is_printed(tmp_path):
    (tmp_path / "beat.py").write_text(re.search(r"```python\n(.*?)```", RECIPES, re.S)[1])
    (tmp_path / "beat.yaml").write_text(SCENARIO)
    environment = os.environ | {"LABCTL_PROTOCOLS": "beat:Beat", "PYTHONPATH": str(tmp_path)}
    done = labctl("run", "--sim", "--json", tmp_path / "beat.yaml", env=environment)
    assert [step["status"] for step in json.loads(done.stdout)[0]["steps"]] == ["passed"] * 2
