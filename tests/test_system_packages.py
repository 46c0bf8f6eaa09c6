"""scripts/system-packages.sh, on a make-believe machine whose packages start their services."""

import os
import shutil
import subprocess

import pytest

from tests.lab.tools import ROOT

TOOLS = "bash sh env id awk sort comm grep tee chmod rm cat touch ls"
# Each package has one service of its own name. The files in $STATE say what is so.
PROGRAMS = {
    "apt-get": """[ $1 = install ] || exit 0
        for package in "$@" a-dependency; do
          case $package in install | -*) continue ;; esac
          touch $STATE/installed/$package $STATE/enabled/$package
          policy=/usr/sbin/policy-rc.d
          [ -x $policy ] && ! $policy $package start ||
            touch $STATE/started/$package $STATE/running/$package
        done
        exit $APT_STATUS""",
    "dpkg-query": """if [ $1 = -L ]; then echo /lib/systemd/system/$2.service
        else for package in $(ls $STATE/installed); do echo installed $package; done; fi""",
    "systemctl": """for unit; do :; done
        case $* in *disable*) rm -f $STATE/enabled/${unit%.*} ;; esac
        case $* in *--now*) rm -f $STATE/running/${unit%.*} ;; esac""",
}


class Machine:
    def __init__(self, folder):
        self.folder = folder
        for name in "bin", "sbin", "installed", "enabled", "started", "running":
            (folder / name).mkdir()
        for tool in TOOLS.split():
            shutil.copy(shutil.which(tool), folder / "bin" / tool)
        for name, text in PROGRAMS.items():
            self.add(f"bin/{name}", text)

    def add(self, name, text=""):
        (self.folder / name).write_text(f"#!/bin/sh\n{text}\n")
        (self.folder / name).chmod(0o755)

    def install(self, apt_status=0, groups="run", system="debian"):
        (self.folder / "os-release").write_text(f"ID={system}\n")
        script = f"""mount -t tmpfs none /run; mkdir -p /run/systemd/system
            for hidden in /usr/local/sbin /usr/sbin /sbin; do
              mount --bind "$STATE/sbin" $hidden
            done
            mount --bind "$STATE/os-release" /etc/os-release
            PATH=$STATE/bin exec bash {ROOT}/scripts/system-packages.sh {groups}"""
        apart = ["unshare", "--mount", *(["--map-root-user"] if os.geteuid() else [])]
        environment = os.environ | {"STATE": str(self.folder), "APT_STATUS": str(apt_status)}
        return subprocess.run([*apart, "sh", "-ec", script], env=environment).returncode

    def __getitem__(self, state):
        return set(os.listdir(self.folder / state))


@pytest.mark.parametrize("apt_status", [0, 100])
def test_no_new_service_is_started_or_left_enabled_even_if_apt_fails(tmp_path, apt_status):
    machine = Machine(tmp_path)
    assert machine.install(apt_status) == apt_status
    assert {"openvswitch-switch", "iperf3", "a-dependency"} <= machine["installed"]
    assert not {"mininet", "ethtool"} & machine["installed"]
    assert machine["started"] == machine["enabled"] == machine["sbin"] == set()


@pytest.mark.parametrize(
    ("system", "browsers"), [("debian", {"chromium", "firefox-esr"}), ("ubuntu", set())]
)
def test_browsers_are_asked_of_apt_only_where_they_are_no_snaps(tmp_path, system, browsers):
    machine = Machine(tmp_path)
    assert machine.install(groups="test firefox", system=system) == 0
    assert "tshark" in machine["installed"]
    assert machine["installed"] & {"chromium", "firefox-esr"} == browsers


def test_the_users_own_open_vswitch_and_policy_are_left_alone(tmp_path):
    machine = Machine(tmp_path)
    machine.add("sbin/ovs-vswitchd")
    machine.add("sbin/policy-rc.d", "exit 0")
    for state in "installed", "enabled", "running":
        machine.add(f"{state}/openvswitch-switch")
    assert machine.install() == 0
    assert "iperf3" in machine["started"]
    assert machine["running"] == machine["enabled"] == {"openvswitch-switch"}
    assert (tmp_path / "sbin/policy-rc.d").read_text() == "#!/bin/sh\nexit 0\n"
