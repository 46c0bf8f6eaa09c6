"""Real IKE and ESP between agents, as the wires show them."""

import socket
import subprocess
import sys

import pytest

from labctl import Lab, LabError
from labctl.decode import read_packets
from labctl.decode.files import read_frames
from tests.lab.test_unprivileged import user as user
from tests.lab.tools import labctl, until

PASSPHRASE = 'a "phrase" with $pace, {braces} # and ünïcode'
LAB = f"""
name: protected
nodes: {{s1: ip-switch, s2: ip-switch, s3: ip-switch}}
links:
  - ends: [s1, s2]
    data_links: 60
    lmp: {{verify: false, ipsec: {{encryption: null, key: '{PASSPHRASE}'}}}}
  - ends: [s2, s3]
    te_links: 2
    control_channels: 2
    control: {{routers: 2, shared: true}}
    lmp: {{family: ipv6, ipsec: {{ike: 1}}}}
"""
MISMATCHED = """
name: mismatched
lmp: {ipsec: true}
nodes:
  hub: oxc
  key: {kind: oxc, lmp: {ipsec: {key: wrong}}}
  version: {kind: oxc, lmp: {ipsec: {ike: 1}}}
  cipher: {kind: oxc, lmp: {ipsec: {encryption: null}}}
  bare: {kind: oxc, lmp: {ipsec: false}}
links:
  - [hub, key]
  - [hub, version]
  - [hub, cipher]
  - [hub, bare]
  - {ends: [key, version], lmp: {ipsec: {ike: 1}}}
  - {ends: [version, cipher], lmp: {ipsec: {ike: 1}}}
"""
SEND_FRAME = """
import socket, sys
wire = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
wire.bind(("ctl1001", 0))
for frame in sys.argv[1:]:
    wire.send(bytes.fromhex(frame))
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("ipsec")


@pytest.fixture(scope="module")
def running(folder):
    (folder / "lab.yaml").write_text(LAB, "utf-8")
    with Lab.up(folder / "lab.yaml", capture=folder) as lab:
        yield lab


@pytest.fixture
def lab(running):
    running.settle()
    return running


def captured(lab, folder, link):
    lab.flush_capture(folder)
    return folder / f"{link}.control1.pcap"


def tshark(path, condition, field):
    null = "esp.enable_null_encryption_decode_heuristic:TRUE"
    command = ["tshark", "-r", path, "-o", null, "-Y", condition, "-T", "fields", "-e", field]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def tunnel(lab, node, peer):
    [row] = [row for row in lab.show("tunnels", node) if row["peer"] == peer]
    return row


def test_lmp_travels_in_tunnel_mode_esp_that_ike_has_keyed(lab, folder):
    path = captured(lab, folder, "s1-s2")
    packets = list(read_packets(path))
    assert packets[0].ike == "IKEv2 IKE_SA_INIT request"
    assert all(packet.ike or packet.esp for packet in packets)
    assert tunnel(lab, "s1", "s2")["spi_out"] in {p.esp.spi for p in packets if p.protocol}
    # An IP header inside ESP is what makes it tunnel mode.
    assert set(tshark(path, "lmp.msg == 4", "frame.protocols")) == {
        "eth:ethertype:ip:udp:udpencap:esp:ip:udp:lmp"
    }


def test_the_identities_are_the_addresses_and_the_selectors_are_udp_with_any_port(lab):
    listed = lab.exec("s1", "swanctl --list-sas").stdout
    assert "local  '172.16.0.1'" in listed and "remote '172.16.0.2'" in listed
    assert "local  172.16.0.1/32[udp]" in listed and "remote 172.16.0.2/32[udp]" in listed


def test_a_message_longer_than_the_tunnels_mtu_crosses_it(lab, folder):
    packets = list(read_packets(captured(lab, folder, "s1-s2")))
    summary = next(packet for packet in packets if packet.message == "LinkSummary")
    assert summary.fragment and len(summary.fields["data_link"]) == 60
    assert any(packet.message == "LinkSummaryAck" for packet in packets)


def test_channels_share_an_encrypted_tunnel_of_aggressive_mode_across_ipv6_routers(lab, folder):
    path = captured(lab, folder, "s2-s3")
    assert tshark(path, "isakmp", "isakmp.exchangetype")[0] == "4"
    packets = [packet for packet in read_packets(path) if packet.ip_protocol == socket.IPPROTO_UDP]
    assert all(packet.ike or packet.esp.encrypted for packet in packets)
    row = tunnel(lab, "s2", "s3")
    assert {packet.src for packet in packets} == {row["address"], row["peer_address"]}
    assert len(row["cc_ids"]) == 2 and ":" in row["address"]
    assert [link["state"] for link in lab.show("te-links", "s3")] == ["Up", "Up"]


def test_esp_that_is_replayed_or_altered_is_dropped_and_counted(lab, folder):
    path, spi = captured(lab, folder, "s1-s2"), tunnel(lab, "s1", "s2")["spi_out"]
    with path.open("rb") as file:
        frames = [frame.data for frame in read_frames(file)]
    old = [frame for frame in frames if frame[42:46].hex() == spi][-1]
    # With a Sequence Number from the future, and no UDP checksum to give it away.
    altered = old[:40] + bytes(2) + old[42:46] + b"\x7f\xff\xff\xff" + old[50:]
    lab.exec("s1", [sys.executable, "-c", SEND_FRAME, old.hex(), altered.hex()])
    lab.wait("discards", {"node": "s2", "cause": "bad-esp", "count": 2})


def test_no_key_is_in_a_log_a_report_or_a_processs_arguments(lab, folder):
    labctl("report", "--lab", lab.name, "-o", folder / "report.html")
    texts = [
        (folder / "report.html").read_text("utf-8"),
        labctl("check", folder / "lab.yaml", "--json").stdout,
        repr(lab.plan) + str(lab.events()) + str(lab.show("tunnels")),
        lab.exec("s1", "cat /run/charon.conf /run/charon.log /proc/[0-9]*/cmdline").stdout,
    ]
    assert "IKE_SA" in texts[-1] and "/usr/lib/ipsec/charon" in texts[-1]
    assert not any("braces" in text or b"braces".hex() in text for text in texts)


@pytest.mark.parametrize(
    ("node", "command"),
    [("s1", "kill -KILL $(cat /run/charon.pid)"), ("s3", "ip link set ipsec0 down")],
    ids=["killed", "device-down"],
)
def test_a_broken_charon_is_replaced_and_no_lmp_leaves_unprotected_meanwhile(
    lab, folder, node, command
):
    before = tunnel(lab, "s2", node)["spi_in"]
    assert lab.exec(node, command).returncode == 0
    until(lambda: any(e.get("cause") == "charon-died" and e["node"] == node for e in lab.events()))
    until(lambda: tunnel(lab, "s2", node)["spi_in"] not in (before, None))
    lab.settle()
    packets = read_packets(captured(lab, folder, "-".join(sorted((node, "s2")))))
    assert not [packet for packet in packets if packet.protocol and not packet.esp]


def test_a_lab_that_does_not_settle_names_the_tunnel_and_the_reason(lab):
    lab.fault("loss", "s2", "s3", "99.999%", control=True)
    lab.wait("tunnels", {"node": "s2", "peer": "s3", "state": "Down"}, within=30)
    with pytest.raises(LabError, match=r"s2-s3: at s2, the IPsec tunnel .* is down: \w+"):
        lab.settle(timeout=0.1)
    lab.fault("clear")


def test_ends_that_differ_keep_their_channels_down_and_say_why(tmp_path):
    (tmp_path / "lab.yaml").write_text(MISMATCHED)
    said = []
    with Lab.up(tmp_path / "lab.yaml", progress=said.append) as lab:
        for ends, words in {
            ("hub", "key"): "different keys",
            ("key", "version"): "different keys",
            ("hub", "version"): "differ in ike or encryption",
            ("hub", "cipher"): "differ in ike or encryption",
            ("version", "cipher"): "differ in ike or encryption",
        }.items():
            assert any("-".join(ends) in line and words in line for line in said), said
            for node, peer in ends, ends[::-1]:
                lab.wait("tunnels", {"node": node, "peer": peer, "reason": {"contains": words}})
            told = [e for e in lab.events() if e.get("cause") == "tunnel-down"]
            assert any((e["node"], e["peer"]) == ends and words in e["text"] for e in told)
        lab.wait("discards", {"node": "hub", "cause": "unprotected"})
        assert {row["state"] for row in lab.show("channels")} == {"ConfSnd"}


def test_an_ordinary_user_runs_ipsec(user):
    user(1).labctl("run", "lmp-ipsec-bring-up")
