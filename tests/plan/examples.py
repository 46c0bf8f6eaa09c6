"""The lab files in the docs."""

import re
from pathlib import Path

import yaml

DOCS = Path(__file__).parents[2] / "docs/reference"
PAGES = {name: (DOCS / name).read_text("utf-8") for name in ("lab-files.md", "topologies.md")}
EXAMPLES = re.findall(r"```yaml\n(.*?)```", "".join(PAGES.values()), re.DOTALL)


def loaded(text):
    """As an editor reads it. Editors follow YAML 1.2, where `no` is text."""
    return yaml.safe_load(re.sub(r"\bno\b", "'no'", text))
