"""The same traffic gives the same figures, however it was captured or saved."""

import gzip
import random
import struct
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from labctl.errors import InputError
from labctl.study import Choice, Conditions, sample, study
from tests.decode.captures import ethernet, ipv6, pcap, pcapng, udp
from tests.decode.link_layers import LINKS, UNREADABLE_WIFI, aggregate, pktap
from tests.files.cli import labctl as labctl
from tests.study.traffic import as_pcap, flow, ip, report_of

CHOICES = [Choice(10, 1, 2)]
# Whole frames, at whole microseconds of a day in 2020.
FRAMES = [
    frame._replace(time=round(1.6e9 + frame.time, 6), data=frame.data.ljust(frame.length, b"\0"))
    for frame in sample.frames(15)
]


def figures(report):
    """Those that no rounding of a timestamp can change."""
    row = report.rows[0]
    return report.packets, report.bytes, round(report.seconds, 2), *row[-4:], row.peak_labels


@pytest.fixture
def read(tmp_path):
    def read(data, **conditions):
        (tmp_path / "saved").write_bytes(data)
        return study(tmp_path / "saved", CHOICES, Conditions(**conditions))

    return read


@pytest.fixture(scope="module")
def expected():
    report = report_of(FRAMES, idle=2)
    assert report.bytes == sum(frame.length - 14 for frame in FRAMES) and report.rows[0].setups > 3
    return figures(report)


def piped(command, data):
    return subprocess.run(command.split(), input=data, capture_output=True, check=True).stdout


def under(header, frames=FRAMES):
    start = bytes.fromhex(header)
    return [
        frame._replace(data=start + frame.data[14:], length=len(start) + frame.length - 14)
        for frame in frames
    ]


@pytest.mark.parametrize(
    "options", ["-F pcapng", "-F nsecpcap", "-F modpcap", "-F pcap -s 38", "-F pcapng -s 54"]
)
def test_what_editcap_writes_gives_the_same_figures(read, expected, options):
    data = piped(f"editcap {options} - -", as_pcap(FRAMES))
    for report in read(data), read(gzip.compress(data, 1)):
        assert (figures(report), report.notes) == (expected, [])


@pytest.mark.parametrize("order", "<>")
def test_either_byte_order_and_nanoseconds_give_the_same_figures(read, expected, order):
    assert figures(read(as_pcap(FRAMES, order=order))) == expected
    assert figures(read(as_pcap(FRAMES, order=order, magic=0xA1B23C4D, ticks=10**9))) == expected


def test_files_that_cat_has_joined_are_one_capture(read, expected):
    parts = as_pcap(FRAMES[:99]), as_pcap([]), as_pcap(under("", FRAMES[99:]), 101, order=">")
    assert figures(read(b"".join(parts))) == expected
    assert figures(read(b"".join(gzip.compress(part, 1) for part in parts))) == expected


@pytest.mark.parametrize("link", LINKS)
def test_each_link_layer_gives_the_same_figures(read, expected, link):
    link_type, header, *_ = LINKS[link]
    assert figures(read(as_pcap(under(header), link_type))) == expected


@pytest.mark.parametrize(
    ("name", "packets", "percent"),
    [
        ("pktap-40-udp-packets", 40, 75),
        ("mpls-on-ppp", 40, 75),
        ("each-packet-twice-cooked-v1", 8, 0),
    ],
)
def test_captures_of_a_mac_a_serial_link_and_a_router_are_studied(name, packets, percent):
    report = study(Path(__file__).with_name("cases") / f"{name}.pcap", CHOICES)
    assert (report.packets, report.rows[0].percent_packets) == (packets, percent)


def test_each_part_of_a_wifi_aggregate_is_a_packet(read):
    parts = [ip(port=n, size=100 + n).ljust(100 + n, b"\0") for n in range(4)]
    whole = pcap([aggregate(parts)], 105)
    assert (read(whole).packets, read(whole).bytes, read(whole).left_out) == (4, 406, {})
    cut = read(pcap([aggregate(parts)], 105, snap=200))
    assert (cut.packets, cut.bytes, cut.left_out) == (2, 201, {"damaged": 1})


def test_wifi_frames_with_no_packet_to_read_are_counted_by_cause(read):
    frames = [bytes.fromhex(header) + ip() for header in UNREADABLE_WIFI.values()]
    with pytest.raises(InputError, match=r"Encrypted Wi-Fi hides .* without monitor mode"):
        read(pcap(frames, 127))
    report = read(pcap([*frames, bytes.fromhex(LINKS["radiotap"][1]) + ip()], 127))
    assert report.left_out == {"encrypted": 1, "damaged": 1, "not_ip": 4}


def test_an_interface_of_a_mac_is_chosen_by_its_name(labctl):
    names = ["en0", "en0", "utun3"]
    frames = [bytes.fromhex(pktap(12, name)) + ip(port=n) for n, name in enumerate(names)]
    Path("mac.pcap").write_bytes(pcap(frames, 258))
    assert "Interfaces en0 (2 frames), utun3 (1 frame)" in labctl("study", "mac.pcap").out
    assert "2 IPv4 packets" in labctl("study", "mac.pcap", "--interface", "en0").out


def test_interfaces_of_different_kinds_are_one_link_unless_one_is_chosen(read, expected, tmp_path):
    (tmp_path / "a").write_bytes(as_pcap(FRAMES[::2]))
    raw = as_pcap(under("", FRAMES[1::2]), 101, magic=0xA1B23C4D, ticks=10**9)
    (tmp_path / "b").write_bytes(raw)
    command = ["mergecap", "-w", "-", tmp_path / "a", tmp_path / "b"]
    both = subprocess.run(command, capture_output=True, check=True).stdout
    assert figures(report := read(both)) == expected and "--interface" in report.notes[0]
    assert figures(read(both, interface=1)) == figures(read(raw))
    with pytest.raises(InputError, match=r"No frame is on interface 7. .* 0 \(.*, 1 \("):
        read(both, interface=7)


def test_a_packet_that_two_merged_captures_hold_counts_once(read, tmp_path):
    for name, ttl in ("in", 64), ("out", 63):
        (tmp_path / name).write_bytes(as_pcap(flow(1 - ttl / 1000, 20, ttl=ttl)))
    report = read(piped(f"mergecap -I none -w - {tmp_path}/in {tmp_path}/out", b""))
    assert (report.packets, report.left_out) == (20, {"duplicate": 20})


def test_frames_that_no_switch_would_forward_are_counted_and_in_no_share(read):
    others = [
        *[ethernet(ipv6(udp(b"")), "86dd")] * 30,
        ethernet(bytes(28), "0806"),
        *[ethernet(ip(dst=address)) for address in (0xE00000FB, 0xFFFFFFFF)],
        ethernet(ip(ttl=1)),
        *[ethernet(ip())[:cut] for cut in (0, 13, 33)],
        *[ethernet(start + ip()[1:]) for start in (b"\x44", b"\x65")],
    ]
    frames = flow(0, 20)
    report = read(as_pcap(frames + [frames[0]._replace(time=99, data=data) for data in others]))
    assert report.left_out == {"ipv6": 30, "not_ip": 1, "multicast": 2, "ttl_1": 1, "damaged": 5}
    assert (report.frames, report.seconds, report.rows[0].percent_packets) == (59, 0.95, 50)
    assert report.notes[0].startswith("Left out 39 of 59 frames: 30 IPv6, 5 damaged")
    assert "more IPv6 than IPv4" in report.notes[1]


def test_packets_that_are_cut_before_their_ports_go_by_their_addresses(read):
    report = read(piped("editcap -s 36 - -", as_pcap(flow(0, 5, port=1) + flow(0.3, 15, port=2))))
    assert report.rows[0].switched_packets == 10 and "ports are cut off in 20" in report.notes[0]


def test_an_offloaded_packet_without_a_length_has_that_of_its_frame(read):
    report = read(as_pcap([flow(0, 1, size=0)[0]._replace(length=70014)]))
    assert report.bytes == 70000 and "offloading" in report.notes[0]


@pytest.mark.parametrize("save", [bytes, gzip.compress, lambda data: piped("editcap - -", data)])
def test_a_file_that_is_cut_short_is_studied_as_far_as_it_goes(read, save):
    data = save(as_pcap(FRAMES))
    report = read(data[: len(data) // 2 + 1])
    assert report.notes[0] == f"The capture is cut short after frame {report.frames}."
    assert figures(report) == figures(report_of(FRAMES[: report.frames], idle=2))


@pytest.mark.parametrize(
    ("data", "complaint"),
    [
        (as_pcap([]), "has no frame"),
        (as_pcap([])[:9], "cut short before its first frame"),
        (pcapng([ethernet(ipv6(b""), "86dd")]), "no unicast IPv4 packet.* 1 IPv6"),
        (as_pcap(FRAMES[:3], 201), "Link type 201 is not Ethernet"),
        (as_pcap(FRAMES[:3]) + struct.pack("<4I", 0, 0, 2**31, 0), "damaged after frame 3"),
        (b"\xfd7zXZ\0", "compressed with xz"),
        (b"No.,Time,Source\n", "not a pcap or pcapng capture"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_with_nothing_to_study_is_refused_with_the_cause(read, data, complaint):
    with pytest.raises(InputError, match=f"saved: .*{complaint}"):
        read(data)


@pytest.mark.parametrize("save", [bytes, lambda data: piped("editcap - -", data)])
def test_a_corrupted_file_gives_figures_or_an_input_error(read, save):
    chance, sound, studied = random.Random(1), save(as_pcap(flow(0, 30))), 0
    for _ in range(150):
        data = bytearray(sound)
        for _ in range(5):
            data[chance.randrange(len(data))] = chance.getrandbits(8)
        with suppress(InputError):
            report = read(data)
            assert report.frames == report.packets + sum(report.left_out.values())
            assert 0 <= report.rows[0].percent_bytes <= 100
            studied += 1
    assert studied > 10
