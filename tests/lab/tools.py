"""Drives labctl as a user does, in a process of its own."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

from labctl.plan.load import plan_from_text

ROOT = Path(__file__).parents[2]
CHAIN = ROOT / "lab.yaml"
LABCTL = [sys.executable, "-m", "labctl"]


def labctl(*words, status=0, **options):
    options = {"text": True, "timeout": 120, **options}
    done = subprocess.run([*LABCTL, *map(str, words)], capture_output=True, **options)
    assert "Traceback" not in str(done.stderr), done.stderr
    assert status is None or done.returncode == status, (done.stdout, done.stderr)
    return done


def labctl_json(*words, **options):
    return json.loads(labctl(*words, "--json", **options).stdout)


def start_labctl(*words, **options):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([*LABCTL, *map(str, words)], start_new_session=True, **pipes, **options)


def plan(text):
    return plan_from_text(text, "test")


def until(condition, within=20):
    deadline = time.monotonic() + within
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition did not come true"
        time.sleep(0.05)
    return found


def replace_program(name, script, folder, monkeypatch):
    """Labs that start after this run the script in place of that program."""
    (folder / name).write_text(script)
    (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)


def forwarded_by_kernel(lab, node):
    lines = lab.exec(node, ["cat", "/proc/net/snmp"]).stdout.splitlines()
    return int(dict(zip(lines[0].split(), lines[1].split(), strict=True))["ForwDatagrams"])


def processes_under(home):
    """Every process of a lab inherits LABCTL_HOME from the command that started it."""
    found = {}
    for entry in Path("/proc").glob("[0-9]*"):
        try:
            variables = (entry / "environ").read_bytes().split(b"\0")
            if f"LABCTL_HOME={home}".encode() in variables and int(entry.name) != os.getpid():
                found[int(entry.name)] = (entry / "comm").read_text().strip()
        except OSError:
            continue
    return found
