"""However a lab ends, it leaves nothing behind."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from labctl.backends.mininet import linux
from tests.lab.tools import (
    CHAIN,
    LABCTL,
    labctl,
    labctl_json,
    processes_under,
    replace_program,
    start_labctl,
    until,
)

UNVERIFIABLE = "nodes: {a: ip-switch, b: ip-switch}\nlinks: [{ends: [a, b], loss: 100%}]\n"
SYSCTLS = "net/core/*mem_max net/core/netdev_max_backlog net/ipv4/neigh/default/gc_thresh? "
SYSCTLS += "net/ipv4/ip_forward net/ipv4/conf/all/* net/ipv4/tcp_?mem fs/file-max kernel/pty/max"
HANGING_IP = """#!/bin/sh
if [ -e "{folder}/hang" ]; then touch "{folder}/hanging"; sleep 300; fi
PATH="{real}" exec ip "$@"
"""
OWNER = """import sys, labctl
lab = labctl.Lab.up(sys.argv[1])
open("hang", "w")
lab.show("routes")
"""


def machine():
    paths = [path for pattern in SYSCTLS.split() for path in Path("/proc/sys").glob(pattern)]
    return {
        "sysctls": {path: path.read_text() for path in paths},
        "devices": sorted(os.listdir("/sys/class/net")),
        "namespace mounts": [line for line in open("/proc/self/mounts") if "nsfs" in line],
    }


def down(home):
    labctl("up", CHAIN)
    assert {"ovs-vswitchd", "agents 0"} <= set(processes_under(home).values())
    labctl("down")
    assert not processes_under(home)


def interrupt_up(home):
    Path("stuck.yaml").write_text(UNVERIFIABLE)
    up = start_labctl("up", "stuck.yaml")
    assert any("Verifying" in line for line in up.stderr)
    os.killpg(up.pid, signal.SIGINT)
    assert "Traceback" not in up.communicate(timeout=30)[1]
    assert up.returncode == 130


def kill_up(home):
    Path("stuck.yaml").write_text(UNVERIFIABLE)
    with start_labctl("up", "stuck.yaml") as up:
        assert any("Starting" in line for line in up.stderr)
        up.kill()


def fail_up(home):
    Path("stuck.yaml").write_text(UNVERIFIABLE.replace("loss: 100%", "control: {loss: 100%}"))
    complaint = labctl("up", "stuck.yaml", "--timeout", "6s", status=1).stderr
    assert "a-b: at a, control channel 1001 is in ConfSnd, not Up" in complaint


def time_out_while_building(home):
    Path("long.yaml").write_text(labctl("generate", "line", "60").stdout)
    complaint = labctl("up", "long.yaml", "--timeout", "10ms", status=1).stderr
    assert "did not settle in time" in complaint
    assert "Verifying" not in complaint


def kill_supervisor(home):
    labctl("up", CHAIN)
    labctl("exec", "h1", "--", "sh", "-c", "sleep 100 >/dev/null 2>&1 &")
    os.kill(labctl_json("list")[0]["pid"], signal.SIGKILL)


def kill_owner_while_the_supervisor_waits_for_a_program(home):
    script = HANGING_IP.format(folder=Path.cwd(), real=linux.search_path())
    with pytest.MonkeyPatch.context() as monkeypatch:
        replace_program("ip", script, Path.cwd(), monkeypatch)
        owner = subprocess.Popen([sys.executable, "-c", OWNER, CHAIN])
    with owner:
        try:
            until(Path("hanging").exists)
        finally:
            owner.kill()


ENDS = [down, interrupt_up, kill_up, fail_up, time_out_while_building, kill_supervisor]


@pytest.mark.parametrize("end", [*ENDS, kill_owner_while_the_supervisor_waits_for_a_program])
def test_nothing_is_left_and_up_works_again(home, end):
    before = machine()
    end(home)
    # A namespace with no process and no mount is gone, and its devices with it.
    until(lambda: not processes_under(home))
    assert machine() == before
    assert labctl_json("list") == []
    assert not any((home / "running-labs").iterdir())
    labctl("up", CHAIN)
    labctl("exec", "h1", "--", "ping", "-c1", "-W5", "h2")


def test_two_labs_run_at_once_and_do_not_touch(home):
    labctl("up", CHAIN)
    assert "is running already" in labctl("up", CHAIN, status=1).stderr
    labctl("up", CHAIN, "--lab", "other")
    assert "--lab NAME" in labctl("show", "nodes", status=2).stderr
    labctl("fault", "cut", "s1", "s2", "--lab", "other")
    labctl("exec", "--lab", "other", "h1", "--", "ping", "-c1", "-W1", "h2", status=1)
    labctl("exec", "h1", "--", "ping", "-c1", "-W5", "h2", env=os.environ | {"LABCTL_LAB": "chain"})
    labctl("down", "--all")
    assert not processes_under(home)


def test_a_wrong_file_starts_nothing(home):
    Path("lab.yaml").write_text("nodes: {s1: ip-switch, s3: ip-switch}\nlinks:\n  - [s1, s4]\n")
    assert labctl("up", status=2).stderr.startswith('lab.yaml:3: links[0]: no node is named "s4".')
    assert not home.exists()


def test_a_lab_beyond_a_limit_is_refused_with_the_remedy(home):
    labctl("generate", "line", 100, "-o", "lab.yaml")

    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))

    complaint = labctl("up", status=1, preexec_fn=few_files).stderr
    assert "open files, and the machine has 256" in complaint and "ulimit" in complaint
    assert not home.exists()


def test_doctor_names_a_missing_program_and_its_package(tmp_path):
    assert all(check["problem"] is None for check in labctl_json("doctor"))
    script = 'mount --bind /dev/null "$(PATH=$PATH:/usr/sbin command -v nft)" && exec "$@" doctor'
    apart = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
    done = subprocess.run(
        [*apart, "sh", "-c", script, "sh", *LABCTL], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert "MISSING  nft" in done.stdout and "apt-get install nftables" in done.stdout
