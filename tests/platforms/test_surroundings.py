"""`doctor` tells a container and WSL from a machine, and gives the remedy that fits."""

import errno
import os

import pytest

from labctl.backends.mininet.machine import preflight
from labctl.backends.mininet.machine.host_environment import Surroundings, detect

RELEASE = "proc/sys/kernel/osrelease"
WSL_2 = {RELEASE: "6.6.87.2-microsoft-standard-WSL2\n"}
DOCKER = Surroundings("Docker")


@pytest.mark.parametrize(
    ("files", "variables", "words"),
    [
        ({}, {}, "Linux"),
        ({RELEASE: "6.8.0-1021-azure\n"}, {"container": "lxc"}, "Linux"),
        (WSL_2, {"container": "wsl"}, "WSL 2"),
        ({RELEASE: "4.4.0-19041-Microsoft\n"}, {}, "WSL 1"),
        ({".dockerenv": "", **WSL_2}, {}, "a Docker container on WSL 2"),
        ({"run/.containerenv": ""}, {}, "a Podman container on Linux"),
        ({}, {"KUBERNETES_SERVICE_HOST": "made.up"}, "a Kubernetes container on Linux"),
        ({".dockerenv": ""}, {"CODESPACES": "true"}, "a GitHub codespace"),
    ],
)
def test_a_system_is_known_by_its_marks(tmp_path, monkeypatch, files, variables, words):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    with monkeypatch.context() as patch:
        patch.setattr(os, "environ", variables)
        assert detect(tmp_path).words == words


@pytest.mark.parametrize(
    ("here", "error", "begins"),
    [
        (Surroundings(), errno.ENOENT, "sudo modprobe tun"),
        (Surroundings(), errno.EACCES, "sudo chmod 0666 /dev/net/tun"),
        (Surroundings(wsl=2), errno.ENOENT, "sudo modprobe tun. If that fails, in Windows"),
        (DOCKER, errno.ENOENT, "start the container with --device /dev/net/tun"),
        (DOCKER, errno.EPERM, "start the container with --device /dev/net/tun"),
        (DOCKER, errno.ENODEV, "on the container's host: sudo modprobe tun"),
        (DOCKER, errno.EACCES, "on the container's host: sudo chmod 0666 /dev/net/tun. Or run"),
        (Surroundings("Docker", wsl=2), errno.ENODEV, "in Windows, run `wsl --update`"),
        (Surroundings("Docker", True), errno.ENOENT, "add --device /dev/net/tun to runArgs"),
    ],
)
def test_the_remedy_for_a_device_fits_the_system(monkeypatch, here, error, begins):
    def refuse(*_):
        raise OSError(error, os.strerror(error))

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        check = preflight.tun(here)
    assert check.problem and check.remedy.startswith(begins)


def test_wsl_1_is_told_only_to_become_wsl_2(monkeypatch):
    monkeypatch.setattr(preflight, "detect", lambda: Surroundings(wsl=1))
    (check,) = preflight.diagnose()
    assert check.problem and "wsl --set-version" in check.remedy
