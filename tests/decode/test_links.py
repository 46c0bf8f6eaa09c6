"""Link layers, with tshark as the witness that each made-up header is what it claims to be."""

import random
import subprocess

import pytest

from labctl.decode.files import Frame
from labctl.decode.links import payloads
from tests.decode.captures import ipv4, ipv6, pcap, pcapng, udp
from tests.decode.link_layers import LINKS, UNREADABLE_WIFI, aggregate, wifi
from tests.ifmp.samples import MESSAGES, SYN


def framed(link):
    return bytes.fromhex(LINKS[link][1]) + ipv4(SYN)


@pytest.mark.parametrize("link", LINKS)
def test_a_message_is_found_under_each_link_layer(read, link):
    link_type, _, *tags = LINKS[link]
    [packet] = read(pcap([framed(link)], link_type))
    assert (packet.message, packet.payload, packet.error) == ("SYN", SYN, None)
    assert [packet.vlans, packet.mpls] == (tags or [[], []])


def test_tshark_finds_the_same_packets(read):
    captures = {link: pcapng([framed(link)], LINKS[link][0]) for link in LINKS}
    captures["aggregate"] = pcapng([aggregate([ipv4(SYN), ipv4(SYN + b"x"), ipv4(SYN)])], 105)
    command = ["tshark", "-r", "-", "-T", "fields", "-e", "ip.len"]
    done = subprocess.run(command, input=b"".join(captures.values()), capture_output=True)
    theirs = dict(zip(captures, done.stdout.decode().splitlines(), strict=True))
    assert theirs == {
        link: ",".join(str(packet.length) for packet in read(data))
        for link, data in captures.items()
    }


@pytest.mark.parametrize(
    ("link_type", "header"),
    [(9, "ff03 0057"), (0, "1e000000"), (105, wifi("0802") + "aaaa03 000000 86dd")],
)
def test_ipv6_is_found_too(read, link_type, header):
    [packet] = read(pcap([bytes.fromhex(header) + ipv6(udp(b"", 9))], link_type))
    assert (packet.src, packet.dst_port) == ("fd00::1", 9)


def test_each_message_of_an_aggregate_is_read_and_a_check_sequence_is_none(read):
    packets = read(pcap([aggregate(map(ipv4, MESSAGES.values())) + b"FCS!"], 105))
    assert [(p.frame, p.message, p.error) for p in packets] == [(1, m, None) for m in MESSAGES]


def test_encrypted_wifi_is_named_once_and_nothing_is_read_from_frames_without_a_packet(read):
    frames, warnings = [bytes.fromhex(h) + ipv4(SYN) for h in UNREADABLE_WIFI.values()], []
    packets = read(pcap(frames * 2, 127), warn=warnings.append)
    assert [packet.src for packet in packets] == [None] * 12
    assert {packet.error for packet in packets} == {None, "the frame check sequence is wrong"}
    assert len(warnings) == 1 and "encrypted" in warnings[0] and "monitor mode" in warnings[0]


@pytest.mark.parametrize("link", LINKS)
def test_a_frame_that_is_cut_anywhere_is_called_damaged(read, link):
    whole = framed(link)
    packets = read(pcap([whole[:size] for size in range(len(whole))], LINKS[link][0]))
    assert len(packets) == len(whole) and all(packet.error for packet in packets)


def test_any_bytes_in_a_header_give_a_verdict():
    chance, verdicts = random.Random(1), set()
    frames = [(LINKS[link][0], framed(link)) for link in LINKS] + [(105, aggregate([SYN] * 3))]
    for link_type, sound in frames * 200:
        data = bytearray(sound)
        for _ in range(3):
            data[chance.randrange(min(len(data), 50))] = chance.choice([0, 1, 8, 0x80, 0xC0, 255])
        for payload in payloads(Frame(0, 0, link_type, bytes(data), 2**32 - 1)):
            assert payload.unread or payload.at <= len(payload.data)
            verdicts.add(payload.unread)
    assert len(verdicts) == 5
