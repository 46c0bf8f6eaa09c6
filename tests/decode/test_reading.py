"""Capture formats, link types, tags and fragments."""

import gzip
import random
from contextlib import suppress

import pytest

from labctl.errors import InputError
from tests.decode.captures import ethernet, ipv4, pcap, pcapng, udp
from tests.ifmp.samples import BAD_ELEMENTS, MESSAGES, SYN, US, redirection

FRAMES = [ethernet(ipv4(payload)) for payload in MESSAGES.values()]
REDIRECT = MESSAGES["REDIRECT"]


@pytest.mark.parametrize(
    ("data", "time"),
    [
        (pcap(FRAMES), 1000.5),
        (pcap(FRAMES, order=">"), 1000.5),
        (pcap(FRAMES, magic=0xA1B23C4D), 1000.0005),
        (pcapng(FRAMES), 1000.5),
        (pcapng(FRAMES[:4], order=">") + pcapng(FRAMES[4:]), 1000.5),
        (gzip.compress(pcapng(FRAMES)), 1000.5),
    ],
    ids=["pcap", "big-endian", "nanoseconds", "pcapng", "two sections", "gzip"],
)
def test_each_file_format_gives_the_same_messages(read, data, time):
    packets = read(data)
    assert [(p.frame, p.protocol, p.message, p.payload, p.error) for p in packets] == [
        (n, "IFMP", *message, None) for n, message in enumerate(MESSAGES.items(), 1)
    ]
    assert packets[0].time == pytest.approx(time, abs=1e-7)


def test_other_traffic_is_yielded_with_its_labels_and_headers(read):
    labelled = ethernet(ipv4(udp(b"data", 9), 17, US), "8847 00011140")
    data, arp = read(pcap([labelled, ethernet(bytes(28), "0806")]))
    assert (data.mpls, data.src, data.dst, data.ttl) == ([17], "10.0.0.2", "10.0.0.1", 1)
    assert (data.tos, data.ip_protocol, data.src_port, data.dst_port) == (0xC0, 17, 49152, 9)
    assert (data.length, data.protocol, arp.src, arp.error) == (32, None, None, None)


def test_fields_are_plain_values_under_the_rfcs_names(read):
    packets = {packet.message: packet.fields for packet in read(pcap(FRAMES))}
    assert packets["SYN"] == {
        "version": 1,
        "op_code": 0,
        "checksum": "0xc857",
        "sender_instance": 0x11111111,
        "peer_instance": 0,
        "peer_identity": "0.0.0.0",
        "peer_next_sequence_number": 0,
        "max_ack_intvl": 1,
        "address_list": ["10.0.0.2"],
    }
    assert packets["REDIRECT"]["elements"][1] == {
        "flow_type": 2,
        "flow_id_length": 3,
        "lifetime": 65535,
        "label": 2**20 - 1,
        "version": 4,
        "ihl": 5,
        "time_to_live": 63,
        "source_address": "10.0.1.2",
        "destination_address": "10.0.2.2",
    }
    assert (packets["ERROR"]["error_code"], packets["ERROR"]["parameter"]) == (2, 9)


def fragment(start, end):
    return ethernet(ipv4(REDIRECT[start:end], dst=US, offset=start, more=end < len(REDIRECT)))


def test_fragments_in_any_order_make_a_message_on_the_frame_that_completes_it(read):
    packets = read(pcap([fragment(48, 99), fragment(0, 24), fragment(0, 24), fragment(16, 48)]))
    assert [packet.message for packet in packets] == [None, None, None, "REDIRECT"]
    assert (packets[-1].payload, packets[-1].error) == (REDIRECT, None)


def test_a_message_with_a_lost_fragment_is_reported(read):
    warnings = []
    read(pcap([fragment(0, 24), fragment(48, 99)]), warn=warnings.append)
    assert len(warnings) == 1 and "frame 2 is part of a message" in warnings[0]


@pytest.mark.parametrize(
    ("frame", "message", "error"),
    [
        (ethernet(ipv4(SYN[:2] + b"\0\1" + SYN[4:])), "SYN", "checksum is 0x0001, not 0xc857"),
        (ethernet(ipv4(SYN[:9])), None, "has 9 bytes"),
        (ethernet(ipv4(redirection(99, ""))), None, "Op Code 99"),
        (ethernet(ipv4(redirection(4, BAD_ELEMENTS["IHL 4"]))), "REDIRECT", "element 1: "),
        (ethernet(ipv4(REDIRECT))[:-8], "REDIRECT", "lacks the packet's last 8 bytes"),
        (ethernet(b"\x42" + ipv4(SYN)[1:]), None, "IHL 2"),
        (ethernet(b"\x45\0" + ipv4(SYN)[2:]), "SYN", "IP header's checksum"),
        (ethernet(ipv4(SYN))[:20], None, "ends inside a header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_packet_is_reported_and_the_rest_are_decoded(read, frame, message, error):
    damaged, good = read(pcap([frame, FRAMES[0]]))
    assert damaged.message == message and error in damaged.error
    assert (good.message, good.error) == ("SYN", None)


@pytest.mark.parametrize("build", [pcap, pcapng])
def test_a_file_that_is_being_written_is_read_as_far_as_it_goes(read, build):
    ends = [len(build(FRAMES[:n])) for n in (1, 2)]
    for size in range(ends[1] + 1):
        assert len(read(build(FRAMES)[:size])) == sum(end <= size for end in ends)


@pytest.mark.parametrize("build", [pcap, pcapng])
def test_a_corrupted_file_raises_only_an_input_error(read, build):
    chance, decoded = random.Random(1), 0
    for _ in range(300):
        data = bytearray(build([*FRAMES, fragment(0, 24), fragment(24, 99)]))
        for _ in range(6):
            data[chance.randrange(len(data))] = chance.getrandbits(8)
        with suppress(InputError):
            decoded += len(read(data))
    assert decoded > 300
