"""Supplies Node.js or a browser where the system's cannot run the tests, as on Ubuntu.

Arguments: any of node, chromium and firefox. What it supplies is linked into .venv/tools, which
the Makefile puts first on the PATH.
"""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
TOOLS = Path(sys.prefix, "tools")
# The tests look for the first name before any other.
BROWSERS = {
    "chromium": ("chromium", "chromium-browser", "google-chrome"),
    "firefox": ("firefox-esr", "firefox"),
}


def version(program: str) -> int:
    """Its major version, or 0 if it does not run."""
    try:
        done = subprocess.run([program, "--version"], capture_output=True, text=True, timeout=60)
    except (OSError, subprocess.TimeoutExpired):
        return 0
    found = re.search(r"\d+", done.stdout)
    return int(found[0]) if found and not done.returncode else 0


def is_snap(program: str) -> bool:
    """A snap has a /tmp of its own, so it sees none of a test's files."""
    path = Path(program).resolve()
    with path.open("rb") as file:
        start = file.read(4096)
    return path.name == "snap" or (start.startswith(b"#!") and b"/snap/" in start)


def link(name: str, target: str | Path) -> None:
    TOOLS.mkdir(exist_ok=True)
    (TOOLS / name).unlink(missing_ok=True)
    (TOOLS / name).symlink_to(target)


def run_module(*words: str) -> None:
    if status := subprocess.run([sys.executable, "-m", *words], cwd=ROOT).returncode:
        sys.exit(status)


def supply_node() -> None:
    wanted = json.loads((ROOT / "package.json").read_bytes())["engines"]["node"]
    if version("node") >= int(wanted.removeprefix(">=")) and version("npm"):
        return
    print(f"Found no Node.js {wanted} with npm, so installing one in .venv", file=sys.stderr)
    run_module("pip", "install", "--quiet", "-c", "requirements-test.lock", "-e", ".[node]")
    for name in "node", "npm":
        link(name, Path(sys.executable).with_name(name))


def supply_browser(kind: str) -> None:
    names = BROWSERS[kind]
    for name in names:
        if (path := shutil.which(name)) and not is_snap(path) and version(path):
            if name != names[0]:
                link(names[0], path)
            return
    print(f"Found no {kind} that is not a snap, so installing Playwright's", file=sys.stderr)
    run_module("playwright", "install", "--with-deps", kind)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        link(names[0], playwright[kind].executable_path)


if __name__ == "__main__":
    for tool in sys.argv[1:]:
        supply_node() if tool == "node" else supply_browser(tool)
