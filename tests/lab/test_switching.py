"""Real traffic across the example chain, judged by kernels, captures and other decoders."""

import random
import subprocess

import pytest

from labctl.decode import read_packets
from labctl.traffic.tally import FIRST_PORT, Tally
from tests.decode import captures
from tests.decode.dissector import assert_tshark_reads_the_same_fields
from tests.lab.tools import CHAIN, forwarded_by_kernel, labctl, plan, until

IPERF = "iperf3 -s -1 >/dev/null"


def tshark(pcap, *words):
    done = subprocess.run(["tshark", "-n", "-r", pcap, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def start_load(lab, kind):
    if kind == "ping":
        return [lab.popen("h1", "exec ping -q -i 0.01 -w 60 h2", stdout=subprocess.DEVNULL)]
    server = lab.popen("h2", f"exec {IPERF}")
    until(lambda: ":5201" in lab.exec("h2", "ss -ltn").stdout)
    client = f"exec iperf3 -c h2 --bidir -t 60 -b 2M {'-u' if kind == 'udp' else '-l 4K'}"
    return [lab.popen("h1", client, stdout=subprocess.DEVNULL), server]


@pytest.mark.parametrize("kind", ["ping", "udp", "tcp"])
def test_a_long_flow_bypasses_the_router_on_the_labels_of_its_redirects(start_lab, tmp_path, kind):
    lab = start_lab(CHAIN, capture=tmp_path)
    load = start_load(lab, kind)
    which = {"type": 2} if kind == "ping" else {"protocol": kind}
    for src in "h1", "h2":
        lab.wait("flows", {"node": "s2", "src": src, "state": "switched", **which})

    def s3_goes_on_without_s2():
        before = forwarded_by_kernel(lab, "s2")
        beyond = forwarded_by_kernel(lab, "s3")
        until(lambda: forwarded_by_kernel(lab, "s3") > beyond + 100)
        return forwarded_by_kernel(lab, "s2") == before

    until(s3_goes_on_without_s2)
    for process in load:
        process.terminate()
        process.wait(20)
    lab.down()
    for wire, tag in ("s1-s2", "mpls.label"), ("s2-s3", "vlan.id"):
        pcap = tmp_path / f"{wire}.data1.pcap"
        redirects = [p for p in read_packets(pcap) if p.message == "REDIRECT"]
        given = {(e["source_address"], e["label"]) for p in redirects for e in p.fields["elements"]}
        lines = tshark(
            pcap, "-Y", tag, "-T", "fields", "-E", "occurrence=f", "-e", "ip.src", "-e", tag
        )
        carried = {(src, int(label)) for src, label in map(str.split, lines.splitlines())}
        assert carried <= given
        assert {src for src, _ in carried} == {"10.0.1.2", "10.0.4.2"}


def test_other_decoders_read_a_labs_captures(start_lab, tmp_path):
    lab = start_lab(CHAIN, capture=tmp_path)
    lab.traffic("h1", "h2", kind="ping", count=20)
    lab.traffic("h1", "h2", count=20, src_port=20000)  # tshark knows some ports of the kernel's.
    lab.reclaim("s2")
    lab.fault("cut", "s1", "s2")
    lab.wait("alarms", {"state": "localized"}, count=4)
    lab.down()
    for wire in "data1", "control1":
        pcap = tmp_path / f"s1-s2.{wire}.pcap"
        ours = [p for p in read_packets(pcap) if p.protocol == "LMP"]
        assert ours and not any(p.error for p in ours)
        assert {p.message == "Test" for p in ours} == {wire == "data1"}
        assert len(tshark(pcap, "-Y", "lmp").splitlines()) == len(ours)
        assert not tshark(pcap, "-Y", "_ws.malformed || _ws.expert.severity == error")
        with pcap.open("rb") as stream:
            command = ["tcpdump", "-nvvr", "-", "udp port 701"]
            text = subprocess.run(command, stdin=stream, capture_output=True, text=True).stdout
        assert text.count("LMPv1") == len(ours)
        assert not any(mark in text for mark in ("[|lmp]", "invalid", "Unknown", "bad "))
    assert assert_tshark_reads_the_same_fields(tmp_path / "s1-s2.data1.pcap") > 6


def test_wireshark_takes_no_measured_packet_for_another_protocols(tmp_path):
    chance, path = random.Random(1), tmp_path / "traffic.pcap"
    runs = (Tally(chance.getrandbits(32), 100) for _ in range(2000))
    payloads = (each.payload(chance.choice([16, 64, 1000]), 1e5 * chance.random()) for each in runs)
    packets = (captures.ipv4(captures.udp(each, FIRST_PORT), 17, 1) for each in payloads)
    path.write_bytes(captures.pcap(map(captures.ethernet, packets)))
    found = tshark(path, "-T", "fields", "-e", "frame.protocols").split()
    assert set(found) == {"eth:ethertype:ip:udp:data"}


def test_a_live_capture_goes_to_a_file_or_a_pipe(start_lab, tmp_path):
    lab = start_lab(CHAIN)
    labctl("capture", "s2", "s1", "--lab", lab.name, "--data", "-c", 2, "-o", tmp_path / "a.pcap")
    assert [p.protocol for p in read_packets(tmp_path / "a.pcap")] == ["IFMP", "IFMP"]
    piped = labctl("capture", "s1", "s2", "--lab", lab.name, "--control", "-c", 3, text=False)
    assert labctl("decode", "-", input=piped.stdout, text=False).stdout.count(b"LMP Hello") == 3


def test_a_ring_of_awkward_names_carries_traffic_between_all_hosts(start_lab):
    long = "a-name-of-forty-characters-".ljust(40, "x")
    switches = ["edge1", "core1", "core", long, "010"]
    hosts = ["no", "h.2", "H_3", long[::-1], "eth0"]
    nodes = [f"{s}: ip-switch" for s in switches] + [f"{h}: host" for h in hosts]
    pairs = [
        *zip(switches, [*switches[1:], switches[0]], strict=True),
        *zip(hosts, switches, strict=True),
    ]
    links = ", ".join(f"[{a}, {b}]" for a, b in pairs)
    lab = start_lab(plan(f"nodes: {{{', '.join(nodes)}}}\nlinks: [{links}]"))
    for host in hosts:
        assert (
            lab.exec(
                host, f"for h in {' '.join(hosts)}; do ping -c1 -W5 $h || exit; done"
            ).returncode
            == 0
        )
    assert lab.traffic("no", "H_3", kind="ping", count=30).lost == 0
    lab.wait("flows", {"node": "core1", "state": "switched"}, count=2)
