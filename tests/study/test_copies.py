"""A packet counts once, in however many places a capture saw it."""

import struct
import subprocess

import pytest

from labctl import Lab
from labctl.decode.files import FrameOfSeveral
from labctl.study import Choice, study
from switches.headers import IP_FIELDS, UDP
from tests.decode.link_layers import MACS, SNAP, cooked_v1, cooked_v2, pktap, wifi
from tests.lab.conftest import home as home
from tests.study.traffic import DST, SRC, report_of

IN, OUT = 0, 4
ETHERNET = MACS + "0800"


def packet(number, ttl=64, src=SRC, port=1000, data=b""):
    header = IP_FIELDS.pack(0x45, 0, 28 + len(data), number, 0, ttl, UDP, ttl, src, DST)
    return header + struct.pack("!4H", port, 9, 8 + len(data), port) + data


def place(link_type, header, interface=0, **changes):
    def see(time, number, **fields):
        data = bytes.fromhex(header) + packet(number, **fields | changes)
        return FrameOfSeveral(time, interface, link_type, data, len(data))

    return see


def counted(frames):
    report = report_of(sorted(frames))
    return report.packets, report.left_out


V1 = [place(113, cooked_v1(IN)), place(113, cooked_v1(OUT, 2), ttl=63)]
NAT = [place(276, cooked_v2(2, IN)), place(276, cooked_v2(3, OUT), ttl=63, src=SRC + 9, port=5)]
# Those that tell copies apart even if every packet is like the last.
ALWAYS = {
    "a router in cooked v1": V1,
    "a bridge in cooked v1": [V1[0], place(113, cooked_v1(OUT))],
    "a VLAN and its trunk": [place(113, cooked_v1(IN, kind="8100 0005 0800")), *V1],
    "a router in cooked v2": [NAT[0], place(276, cooked_v2(3, OUT), ttl=63)],
    "a port and its bridge": [NAT[0], place(276, cooked_v2(3, IN))],
    "a Mac's loopback": [place(258, pktap(12, "lo0", flags)) for flags in (2, 1)],
    "two interfaces of a router": [place(1, ETHERNET), place(101, "", 1, ttl=63)],
    "an access point": [
        place(105, wifi(c, sender=n) + SNAP) for c, n in [("0801", 2), ("0802", 1)]
    ],
    "Wi-Fi's retries": [place(105, wifi(control) + SNAP) for control in ("0801", "0809", "0809")],
}
NUMBERED = {
    "NAT": NAT,
    "NAT, in the other order": NAT[::-1],
    "NAT and a bridge": [*NAT, place(276, cooked_v2(4, OUT), ttl=63, src=SRC + 9, port=5)],
    "a port and its bridge in cooked v1": [V1[0], *V1],
    "two interfaces of a switch": [place(1, ETHERNET), place(1, ETHERNET, 1)],
}


@pytest.mark.parametrize(
    ("way", "step"), [*((way, 0) for way in ALWAYS), *((way, 1) for way in ALWAYS | NUMBERED)]
)
def test_a_packet_that_is_seen_in_several_places_counts_once(way, step):
    places = (ALWAYS | NUMBERED)[way]
    frames = [
        see(0.05 * n + 2e-5 * hop, step * (n + 2))
        for n in range(100)
        for hop, see in enumerate(places)
    ]
    assert counted(frames) == (100, {"duplicate": len(frames) - 100})


def test_a_packet_without_an_identification_is_known_through_nat_by_its_data():
    frames = [see(n / 20, 0, data=b"%d" % n) for n in range(50) for see in NAT]
    assert report_of(frames).packets == 50


@pytest.mark.parametrize("step", [0, 1])
def test_packets_that_wait_in_a_queue_or_are_dropped_there_count_once(step):
    arrivals = [V1[0](n / 100, step * (n + 2)) for n in range(500)]
    departures = [V1[1](n / 100 + 0.8, step * (n + 2)) for n in range(500) if n % 5]
    assert counted(arrivals + departures) == (500, {"duplicate": 400})


def test_what_a_machine_sends_and_receives_itself_all_counts():
    received = [V1[0](n / 100, n + 2) for n in range(50)]
    sent = [V1[1](n / 100, n + 2, src=SRC + 1, data=b"other") for n in range(50)]
    assert counted(received + sent) == (100, {})


def test_two_senders_that_number_their_packets_alike_both_count():
    places = [place(1, ETHERNET, n, src=SRC + n) for n in range(2)]
    assert counted(see(n / 100, n + 2) for n in range(50) for see in places) == (100, {})


@pytest.mark.parametrize("see", [place(1, ETHERNET), V1[0], NAT[0]])
@pytest.mark.parametrize("number", [0, 1])
def test_packets_that_are_alike_all_count_in_one_place(see, number):
    assert counted(see(n / 1000, number) for n in range(50)) == (50, {})


def test_the_same_bytes_much_later_are_another_packet():
    assert counted([V1[0](0, 7), V1[1](3, 7)]) == (2, {})


def test_a_real_switchs_capture_of_all_its_interfaces_counts_each_packet_once(home, tmp_path):
    (tmp_path / "lab.yaml").write_text(
        "{nodes: {h1: host, s1: ip-switch, h2: host}, links: [[h1, s1], [s1, h2]]}"
    )
    with Lab.up("lab.yaml") as lab:
        for kind in "LINUX_SLL", "LINUX_SLL2":
            # Each packet passes a fibre, two ports of the router, and another fibre.
            words = ["dumpcap", "-q", "-i", "any", "-y", kind, "-f", "udp port 9", "-c", "120"]
            with lab.popen("s1", [*words, "-w", kind], stderr=subprocess.PIPE) as dumpcap:
                try:
                    assert any(line.startswith(b"File:") for line in dumpcap.stderr)
                    lab.traffic("h1", "h2", count=30, port=9)
                    assert dumpcap.wait(30) == 0
                finally:
                    dumpcap.terminate()
            report = study(tmp_path / kind, [Choice(10, 1, 2)])
            assert (report.packets, report.left_out) == (30, {"duplicate": 90})
