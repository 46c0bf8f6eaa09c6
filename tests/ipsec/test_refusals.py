"""Where IPsec cannot be had, the user is told before anything starts."""

import json
import subprocess
from pathlib import Path

import pytest

from labctl import InputError, Lab
from labctl.backends.mininet.daemons.strongswan import KeyRing
from labctl.control.agent_config import agent_config
from labctl.plan.wires import Wiring
from tests.files.cli import labctl as labctl
from tests.lab.tools import LABCTL, plan

LAB = "{lmp: {ipsec: true}, nodes: {s1: oxc, s2: oxc, s3: oxc}, links: [[s1, s2], [s2, s3]]}"


def scenario(step):
    Path("test.yaml").write_text(f"lab: {LAB}\nsteps:\n  - {step}\n")
    return "test.yaml"


def test_the_simulator_refuses_ipsec_by_name(labctl):
    with pytest.raises(InputError, match="IPsec on s1-s2 needs a real lab"):
        Lab.up(plan(LAB), sim=True)
    done = labctl("run", "--sim", scenario("settle:"))
    assert (done.status, done.out) == (2, "") and "IPsec on s1-s2" in done.err


@pytest.mark.parametrize("control", ["{in_band: true}", "{in_band: false}"])
def test_ipsec_is_refused_on_a_link_to_a_host(control):
    link = f"{{ends: [h1, s1], lmp: {{ipsec: true}}, control: {control}}}"
    with pytest.raises(InputError, match="IPsec cannot protect a link to a host"):
        plan(f"{{nodes: {{h1: host, s1: ip-switch}}, links: [{link}]}}")


def test_a_scenario_cannot_take_an_encrypted_message_for_absent(labctl):
    done = labctl("run", scenario("expect: {absent: Hello}"))
    assert done.status == 2 and "test.yaml:3" in done.err and "encrypts LMP on s1-s2" in done.err


def test_without_strongswan_up_names_the_packages_and_doctor_only_mentions_them(tmp_path):
    def without_it(*words):
        hide = 'mount -t tmpfs none /usr/lib/ipsec; exec "$@"'
        command = ["unshare", "--map-root-user", "--mount", "sh", "-ec", hide, "sh", *LABCTL]
        return subprocess.run([*command, *words], capture_output=True, text=True, cwd=tmp_path)

    (tmp_path / "lab.yaml").write_text(LAB)
    done = without_it("up")
    assert done.returncode == 1 and "apt-get install" in done.stderr
    assert "strongswan-charon" in done.stderr and "Building" not in done.stderr
    done = without_it("doctor", "--json")
    [absent] = [check for check in json.loads(done.stdout) if check["problem"]]
    assert done.returncode == 0 and "strongSwan" in absent["what"] and absent["optional"]


def test_each_tunnel_of_each_lab_has_its_own_key_which_only_its_two_ends_share():
    lab = plan(LAB)

    def keys(ring):
        configs = (agent_config(lab, node, Wiring(lab).at(node.name)) for node in lab.switches)
        return [tunnel.key for config in configs for tunnel in ring.with_keys(config).tunnels]

    ring = KeyRing()
    first, same, second, also = made = keys(ring)
    assert first == same != second == also and keys(ring) == made
    assert not set(made) & set(keys(KeyRing()))
