"""labctl decode"""

import json
import subprocess
import sys

import pytest

from nodes.ifmp.compose import compose
from tests.decode.captures import ethernet, ipv4, pcap, udp
from tests.ifmp.samples import MESSAGES, PEER, SYN, US, destination

FRAMES = [ethernet(ipv4(payload)) for payload in MESSAGES.values()]
OTHER = ethernet(ipv4(udp(b"data", 9), 17, US))


def decode(*arguments, data=b""):
    command = [sys.executable, "-m", "labctl", "decode", *map(str, arguments)]
    done = subprocess.run(command, input=data, capture_output=True)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def test_json_lists_the_messages_and_their_fields_give_their_bytes_back(tmp_path):
    (tmp_path / "wire.pcap").write_bytes(pcap([OTHER, *FRAMES]))
    status, out, err = decode(tmp_path / "wire.pcap", "--json")
    listed = json.loads(out)
    assert (status, err) == (0, "")
    assert [(m["frame"], m["protocol"], m["message"], m["src"]) for m in listed] == [
        (frame, "IFMP", name, "10.0.0.2") for frame, name in enumerate(MESSAGES, 2)
    ]
    for message, payload in zip(listed, MESSAGES.values(), strict=True):
        assert compose(message["message"], message["fields"], PEER, destination(payload)) == payload


def test_text_shows_damage_and_all_of_a_truncated_capture_that_is_there():
    status, out, err = decode("-", data=pcap([ethernet(ipv4(SYN[:9])), *FRAMES])[:-5])
    assert (status, err) == (0, "stdin: the capture is cut short after frame 9.\n")
    assert "IFMP ?  [damaged: the message has 9 bytes and needs 12]" in out
    assert "9  8.000000  10.0.0.2 > 10.0.0.1  IFMP LABEL RANGE\n" in out
    assert "    Maximum Label: 199\n" in out


def test_a_file_that_is_damaged_further_on_still_gives_valid_json():
    status, out, err = decode("-", "--json", data=pcap(FRAMES) + b"\xff" * 16)
    assert (status, len(json.loads(out))) == (2, 9)
    assert "damaged after frame 9" in err


def test_a_capture_without_messages_gives_an_empty_list_and_a_hint():
    status, out, err = decode("-", "--json", data=pcap([OTHER]))
    assert (status, out) == (0, "[]\n") and "--lmp-port" in err


@pytest.mark.parametrize(
    ("file", "complaint"),
    [("missing.pcap", "No such file or directory"), (__file__, "not a pcap or pcapng capture")],
    ids=["missing", "text"],
)
def test_a_file_that_is_no_capture_is_named_in_one_line(file, complaint):
    status, out, err = decode(file, "--json")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert err.startswith(f"{file}: ") and complaint in err


def test_an_empty_file_is_bad_input(tmp_path):
    (tmp_path / "wire.pcap").touch()
    status, _, err = decode(tmp_path / "wire.pcap")
    assert status == 2 and "the file is empty" in err


def test_decoding_loads_neither_mininet_nor_os_ken():
    script = "import sys, labctl.cli.decode, labctl.decode.text; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "labctl.decode" in loaded and not {"mininet", "os_ken"} & set(loaded)
