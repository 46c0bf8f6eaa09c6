"""LMP in captures, as `labctl decode`, tcpdump and tshark read it."""

import json
import re
import subprocess

from labctl.decode.text import field_lines
from nodes.layout import Field
from nodes.lmp.commands import RequestStatus
from nodes.lmp.compose import compose
from tests.decode.captures import ethernet, ipv4, ipv6, pcap, udp
from tests.decode.test_command import decode
from tests.lmp.labs import pair
from tests.lmp.samples import ACK, MESSAGES, SAMPLES, message

NEIGHBOUR = 0x0A000001
# How tcpdump introduces each of our keys.
LABELS = {
    "Control Channel ID": "local_ccid remote_ccid",
    "Node ID": "local_node_id remote_node_id",
    "Message ID": "message_id",
    "Message ID Ack": "message_id_ack",
    "Hello Interval": "hello_interval",
    "Hello Dead Interval": "hello_dead_interval",
    "Tx Seq": "tx_seq_num",
    "Rx Seq": "rcv_seq_num",
    "ID": "local_link_id remote_link_id local_interface_id remote_interface_id interface_id",
    "Verify Interval": "verify_interval",
    "Data links": "number_of_data_links",
    "Verify Transport Mechanism": "verify_transport_mechanism",
    "Wavelength": "wavelength",
    "Verify Dead Interval": "verify_dead_interval",
    "Verify Transport Response": "verify_transport_response",
    "Verify ID": "verify_id",
    "Interface ID": "channel_status_request",
    "Active": "active",
    "Direction": "direction",
    "Channel Status": "channel_status",
    "Switching Type": "switching_type",
    "Subobject, Type": "type",
    "Transmission Rate": "transmission_rate",
    "Min Reservable Bandwidth": "minimum_reservable_bandwidth",
    "Max Reservable Bandwidth": "maximum_reservable_bandwidth",
}
LABEL_OF = {key: label for label, keys in LABELS.items() for key in keys.split()}
# It prints these in words alone.
IN_WORDS = {"n", "flags", "enc_type", "error_code"}


def frame(payload, port=701):
    """Both ports are LMP's, because tcpdump would go by the other."""
    datagram = port.to_bytes(2, "big") + udp(payload, port)[2:]
    return ethernet(ipv4(datagram, 17, NEIGHBOUR))


def tool(*command, frames):
    done = subprocess.run(
        [*command, "-r", "-"], input=pcap(frames), capture_output=True, check=True
    )
    return done.stdout.decode()


def leaves(value, key=None):
    if isinstance(value, dict):
        return [leaf for key, part in value.items() for leaf in leaves(part, key)]
    if isinstance(value, list):
        return [leaf for part in value for leaf in leaves(part, key)]
    return [(key, value)]


def test_tcpdump_reads_our_fields_back_from_all_20_messages():
    frames = [frame(compose(name, fields)) for name, _, fields in SAMPLES]
    printed = tool("tcpdump", "-nv", frames=frames).split("LMPv1, msg-type: ")[1:]
    for text, (name, _, fields) in zip(printed, SAMPLES, strict=True):
        assert text.split(",")[0].replace(" ", "").lower() == name.lower()
        assert "(invalid)" not in text and "[|lmp]" not in text
        for key, value in leaves(fields):
            if key not in IN_WORDS:
                shown = re.escape(f"{value * 8 / 1e6:.3f}" if type(value) is float else str(value))
                found = re.search(rf"{LABEL_OF[key]}: ([^\n(]* \()?{shown}\b", text)
                assert found, (name, key)
                text = text[: found.start()] + text[found.end() :]
    whole = "".join(printed)
    assert "Flags: Verify all links, Data link type" in whole
    assert "Unwilling to verify, Unsupported verification transport mechanism" in whole
    assert "Flags: [Data Link Port, Failed link]" in whole


def test_tshark_marks_no_sample_and_nothing_that_a_node_sends_as_malformed():
    payloads = [compose(name, fields) for name, _, fields in SAMPLES]
    for form in "unnumbered", "ipv4", "ipv6":
        network = pair([(1, 10), (2, None)], ids=form)
        network.cut_fibre(("a", 1))
        network.ask("a", RequestStatus(2001))
        payloads += [sent.payload for sent in network.run(0.1).sent]
    columns = "-T", "fields", "-e", "lmp.msg", "-e", "_ws.malformed"
    lines = tool("tshark", *columns, frames=map(frame, payloads)).splitlines()
    assert lines == [f"{payload[3]}\t" for payload in payloads]


def listed(frames, *options):
    status, out, _ = decode("-", "--json", *options, data=pcap(frames))
    assert status == 0
    return json.loads(out)


def test_json_gives_each_message_its_name_and_fields_that_compose_it_again():
    found = listed(frame(data) for _, data, _ in SAMPLES)
    for entry, (name, data, fields) in zip(found, SAMPLES, strict=True):
        assert (entry["protocol"], entry["message"], entry["error"]) == ("LMP", name, None)
        assert fields.items() < entry["fields"].items()
        assert compose(name, entry["fields"]) == bytes.fromhex(entry["hex"]) == data


def test_another_port_is_read_only_when_it_is_named():
    frames = [frame(MESSAGES["Hello"], 49998), frame(MESSAGES["Test"])]
    assert [entry["message"] for entry in listed(frames)] == ["Test"]
    assert [entry["message"] for entry in listed(frames, "--lmp-port", 49998)] == ["Hello", "Test"]


def test_a_fragmented_summary_and_a_message_over_ipv6_are_read():
    whole = udp(pair(fibres=60).messages("LinkSummary")[-1].payload)
    pieces = (
        ipv4(whole[:1480], 17, NEIGHBOUR, more=True),
        ipv4(whole[1480:], 17, NEIGHBOUR, 1, 1480),
    )
    summary, hello = listed(
        [*map(ethernet, pieces), ethernet(ipv6(udp(MESSAGES["Hello"])), "86dd")]
    )
    assert (summary["frame"], len(summary["fields"]["data_link"])) == (2, 60)
    assert (hello["src"], hello["message"]) == ("fd00::1", "Hello")


def test_a_damaged_message_shows_its_cause_and_what_can_be_read():
    damaged = [MESSAGES["Config"][:-3], message(15, ACK, "01630000"), message(50, ACK), b"\x10"]
    frames = [frame(payload) for payload in (*damaged, MESSAGES["ChannelStatus"])]
    status, out, err = decode("-", data=pcap(frames))
    assert (status, err) == (0, "")
    assert re.findall(r"LMP (\S+)  \[damaged: (.*)\]", out) == [
        ("Config", "LMP Length is 40, in 37 bytes"),
        ("LinkSummaryAck", "the object at byte 16 has length 0, with 4 bytes left"),
        ("?", "message type 50 is not defined"),
        ("?", "1 bytes are too few for the common header"),
    ]
    assert "LOCAL_NODE_ID: 10.0.0.1\n" in out and out.count("MESSAGE_ID_ACK: 772\n") == 2
    assert "Entry: Signal Fail, receive direction\n" in out


def test_an_address_that_ends_in_colons_is_printed_whole():
    assert field_lines([Field("Link_Id", "fd00::", 0, 16)], "") == ["Link_Id: fd00::"]
