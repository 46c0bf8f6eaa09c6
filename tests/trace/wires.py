"""Holds a trace to what the captures show of a packet that is really sent."""

import struct
import sys
from itertools import count

from labctl.decode.files import read_frames
from labctl.decode.reader import Decoder
from tests.lab.tools import until

# Two ways from s1 to s3: by MPLS and VLAN labels through s2, and over a lightpath with a label
# inside its wavelength to s4 and on. h3 is behind a narrow link. r1 and g1 have lightpaths.
# From a ping, some kernels learn no path MTU below 1280, so that link is no narrower.
LAB = """
nodes: {h1: host, h2: host, h3: host, h4: host, r1: host, r2: host, g1: host, g2: host,
        s1: ip-switch, s2: ip-switch, s3: ip-switch, s4: ip-switch, x1: oxc, x2: oxc}
links:
  - [h1, s1]
  - {ends: [s1, s2], labels: [20, 99]}
  - {ends: [s2, s3], label: vlan, labels: [100, 199]}
  - [s3, h2]
  - {ends: [s3, h3], mtu: 1300}
  - [s2, x1]
  - {ends: [x1, x2], data_links: [[1, 11], [2, 12], [3, 13]]}
  - [x2, s4]
  - [s4, h4]
  - [r1, x1]
  - [g1, x1]
  - [x2, r2]
  - [x2, g2]
lightpaths:
  - {name: blue, path: [s2, x1, x2, s4], wavelength: 7, label: vlan, data_links: [null, 3, null]}
  - {name: red, path: [r1, x1, x2, r2], wavelength: 1, data_links: [null, 1, null]}
  - {name: green, path: [g1, x1, x2, g2], wavelength: 1, data_links: [null, 2, null]}
ifmp: {classifier: {packets: 5, ports: [5001]}, lifetime: 600s, idle: 600s}
lmp: {hello: 1s, dead: 8s}
"""
LABELLED = {"src_port": 4000, "dst_port": 5001}
SENDER = """import socket, sys
address, src_port, dst_port, ttl, tos, size, whole = sys.argv[1], *map(int, sys.argv[2:])
with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sock:
    sock.bind(("", src_port))
    sock.setsockopt(0, socket.IP_TTL, ttl)
    sock.setsockopt(0, socket.IP_TOS, tos)
    sock.setsockopt(0, 10, 2 * whole)  # IP_MTU_DISCOVER
    sock.sendto(b"Z" * size, (address, dst_port))
"""
_ports = count(6000)


def switch_a_flow(lab, src, dst, at="s2"):
    where = {"node": at, "state": "switched", "dst": lab.address(dst), "dst_port": 5001}
    stream = lab.start_traffic(src, dst, duration=30, rate=100, src_port=4000, port=5001)
    lab.wait("flows", where, within=30)
    stream.stop()


def tags(wire):
    return [f"{tag.kind} {tag.value}" for tag in wire.headers.tags]


def operations(hop):
    return [one.text for step in hop.steps if step.kind == "entry" for one in step.operations]


def _foretold(trace):
    """A frame that a wire loses is in no capture."""
    for wire in (hop.wire for hop in trace.hops if hop.wire and hop.wire.loss < 1):
        h, ip = wire.headers, wire.headers.ip
        vlans = [tag.value for tag in h.tags if tag.kind != "mpls"]
        mpls = [(tag.value, tag.ttl) for tag in h.tags if tag.kind == "mpls"]
        yield wire.name, h.eth_dst, h.eth_src, vlans, mpls, ip.ttl, ip.tos, ip.length, ip.fragment


def _captured(folder, packet, since):
    """Of a packet in fragments, the first."""
    ports = struct.pack("!HH", packet.src_port, packet.dst_port)
    decoder = Decoder(print)
    for path in folder.glob("*.data*.pcap"):
        with path.open("rb") as file:
            frames = [frame for frame in read_frames(file) if frame.time >= since]
        for data, p in ((frame.data, p) for frame in frames for p in decoder.packets(frame)):
            labels_at = 14 + 4 * len(p.vlans)
            if p.src == packet.src and data.startswith(ports, labels_at + 4 * len(p.mpls) + 20):
                mpls = [(label, data[labels_at + 4 * n + 3]) for n, label in enumerate(p.mpls)]
                macs = data[:6].hex(":"), data[6:12].hex(":")
                yield path.stem, *macs, p.vlans, mpls, p.ttl, p.tos, p.length, p.fragment


def _taken_by_udp(lab, node):
    """Nothing listens, so each datagram that a node takes in counts as one for a closed port."""
    names, values = lab.exec(node, ["grep", "^Udp:", "/proc/net/snmp"]).stdout.splitlines()
    return int(values.split()[names.split().index("NoPorts")])


def confirmed(lab, folder, src, dst, copies=False, size=64, **options):
    """Traces a UDP packet, sends it, and returns the trace if every wire bears it out.

    The lab is capturing into `folder`. With `copies`, other wires may carry the packet too.
    """
    options = {"src_port": 4000, "dst_port": next(_ports), **options}
    trace = lab.trace(src, dst, size=size, **options)
    packet, foretold, since = trace.packet, sorted(_foretold(trace)), lab.clock.time()

    def captured():
        lab.flush_capture(folder)
        found = sorted(_captured(folder, packet, since))
        return [each for each in found if each in foretold] if copies else found

    if lab.simulated:
        same = {key: getattr(packet, key) for key in ("src_port", "ttl", "tos", "dont_fragment")}
        sent = lab.traffic(src, dst, count=1, port=packet.dst_port, size=size, **same)
        assert sent.received == trace.delivered, trace
        assert all(f"with TTL {ttl}" in trace.text for ttl in sent.ttls), trace
    else:
        before = _taken_by_udp(lab, dst)
        numbers = packet.src_port, packet.dst_port, packet.ttl, packet.tos, size
        words = map(str, [packet.dst, *numbers, int(packet.dont_fragment)])
        lab.exec(src, [sys.executable, "-SIc", SENDER, *words])
        until(lambda: len(captured()) >= len(foretold))
        until(lambda: _taken_by_udp(lab, dst) == before + trace.delivered)
    assert captured() == foretold, trace
    return trace
