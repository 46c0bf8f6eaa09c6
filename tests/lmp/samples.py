"""Messages worked out from the diagrams of RFC 4204, sections 12 and 13, and what they say."""

LOCAL_CCID, REMOTE_CCID = "01010008 00000007", "02010008 00000008"
LOCAL_NODE, REMOTE_NODE = "01020008 0a000001", "02020008 0a000002"
ID, ACK = "01050008 00000102", "02050008 00000304"
CONFIG = "81060008 009601f4"
VERIFY_ID = "010a0008 0000002a"
# 125,000,000 and 1,000,000 as IEEE floats.
BEGIN_VERIFY = "01080018 00030032 00000004 02008000 4cee6b28 00000005"
SUBOBJECTS = "010c9608 49742400 4cee6b28 02080000 0000060e"
ANSWER = LOCAL_CCID, LOCAL_NODE, REMOTE_CCID, ACK, REMOTE_NODE

# Two ids in each form: as bytes, and as a person writes them.
IDS = {
    "ipv4": (("c0000201", "192.0.2.1"), ("c0000202", "192.0.2.2")),
    "ipv6": (
        ("20010db8 00000000 00000000 00000001", "2001:db8::1"),
        ("20010db8 00000000 00000000 00000002", "2001:db8::2"),
    ),
    "unnumbered": (("0000000b", 11), ("0000000c", 12)),
}
# The headers of LOCAL_ and REMOTE_LINK_ID, LOCAL_ and REMOTE_INTERFACE_ID, TE_LINK, DATA_LINK with
# both subobjects, and CHANNEL_STATUS and CHANNEL_STATUS_REQUEST with two entries.
HEADERS = {
    "ipv4": "01030008 02030008 01040008 02040008 010b0010 810c0024 010d0014 010e000c",
    "ipv6": "03030014 04030014 03040014 04040014 020b0028 820c003c 020d002c 020e0024",
    "unnumbered": "05030008 06030008 05040008 06040008 030b0010 830c0024 030d0014 030e000c",
}


def message(kind, *objects, flags=0):
    body = bytes.fromhex(" ".join(objects))
    return bytes.fromhex(f"1000{flags:02x}{kind:02x} {8 + len(body):04x}0000") + body


def messages(form):
    """By name: the bytes, and the fields of the objects."""
    (one, first), (two, second) = IDS[form]
    bodies = [one, two, one, two, f"03000000 {one} {two}", f"05000000 {one} {two} {SUBOBJECTS}"]
    bodies += [f"{one} 80000003 {two} 40000002", f"{one} {two}"]
    link, far_link, port, far_port, te_link, data_link, status, request = (
        f"{header} {body}" for header, body in zip(HEADERS[form].split(), bodies, strict=True)
    )
    switching = {"type": 1, "switching_type": 150, "enc_type": 8}
    switching |= {"minimum_reservable_bandwidth": 1e6, "maximum_reservable_bandwidth": 125e6}
    ports = {"local_interface_id": first, "remote_interface_id": second}
    subobjects = [switching, {"type": 2, "wavelength": 1550}]
    begin = {"n": 0, "flags": 3, "verify_interval": 50, "number_of_data_links": 4, "enc_type": 2}
    begin |= {"verify_transport_mechanism": 0x8000, "transmission_rate": 125e6, "wavelength": 5}
    hello, ready = "0107000c 00000009 00000006", "01090008 03e88000"
    verify_error, summary_error = "01140008 00000006", "02140008 00000022"
    meanings = {
        LOCAL_CCID: {"local_ccid": 7},
        REMOTE_CCID: {"remote_ccid": 8},
        LOCAL_NODE: {"local_node_id": "10.0.0.1"},
        REMOTE_NODE: {"remote_node_id": "10.0.0.2"},
        ID: {"message_id": 258},
        ACK: {"message_id_ack": 772},
        CONFIG: {"config": {"n": 1, "hello_interval": 150, "hello_dead_interval": 500}},
        hello: {"hello": {"n": 0, "tx_seq_num": 9, "rcv_seq_num": 6}},
        VERIFY_ID: {"verify_id": 42},
        BEGIN_VERIFY: {"begin_verify": begin},
        ready: {
            "begin_verify_ack": {
                "n": 0,
                "verify_dead_interval": 1000,
                "verify_transport_response": 0x8000,
            }
        },
        verify_error: {"error_code": 6},
        summary_error: {"error_code": 0x22},
        link: {"local_link_id": first},
        far_link: {"remote_link_id": second},
        port: {"local_interface_id": first},
        far_port: {"remote_interface_id": second},
        te_link: {
            "te_link": {"n": 0, "flags": 3, "local_link_id": first, "remote_link_id": second}
        },
        data_link: {"data_link": [{"n": 1, "flags": 5, **ports, "subobjects": subobjects}]},
        status: {
            "channel_status": [
                {"interface_id": first, "active": 1, "direction": 0, "channel_status": 3},
                {"interface_id": second, "active": 0, "direction": 1, "channel_status": 2},
            ]
        },
        request: {"channel_status_request": [first, second]},
    }
    grammar = {
        "Config": (LOCAL_CCID, ID, LOCAL_NODE, CONFIG),
        "ConfigAck": ANSWER,
        "ConfigNack": (*ANSWER, CONFIG),
        "Hello": (LOCAL_CCID, hello),
        "BeginVerify": (link, ID, far_link, BEGIN_VERIFY),
        "BeginVerifyAck": (link, ACK, ready, VERIFY_ID),
        "BeginVerifyNack": (link, ACK, verify_error),
        "EndVerify": (ID, VERIFY_ID),
        "EndVerifyAck": (ACK, VERIFY_ID),
        "Test": (port, VERIFY_ID),
        "TestStatusSuccess": (link, ID, port, far_port, VERIFY_ID),
        "TestStatusFailure": (ID, VERIFY_ID),
        "TestStatusAck": (ACK, VERIFY_ID),
        "LinkSummary": (ID, te_link, data_link),
        "LinkSummaryAck": (ACK,),
        "LinkSummaryNack": (ACK, summary_error, data_link),
        "ChannelStatus": (link, ID, status),
        "ChannelStatusAck": (ACK,),
        "ChannelStatusRequest": (link, ID, request),
        "ChannelStatusResponse": (ACK, status),
    }
    return {
        name: (message(kind, *parts), {k: v for part in parts for k, v in meanings[part].items()})
        for kind, (name, parts) in enumerate(grammar.items(), 1)
    }


SAMPLES = [(name, *sample) for form in IDS for name, sample in messages(form).items()]
MESSAGES = {name: data for name, (data, _) in messages("unnumbered").items()}
EDGES = [b"\0\0\0\0", b"\xff\xff\xff\xff", b"\0\0\0\1", b"\x7f\xc0\0\0", b"\x80\0\0\0"]


def mutated(chance, originals=tuple(data for _, data, _ in SAMPLES)):
    data = bytearray(chance.choice(originals))
    for _ in range(chance.choice([1, 1, 1, 2, 4])):
        at = chance.randrange(len(data) or 1)
        word, how = at // 4 * 4, chance.randrange(6)
        if how < 2:
            data[at : at + 1] = [chance.choice([0, 1, 2, 3, 4, chance.randrange(256)])]
        elif how < 4:
            data[word : word + 4] = chance.choice(EDGES)
        elif how == 4:
            del data[chance.choice([at, word]) :]
        else:
            data += chance.choice(originals)[8:]
    if len(data) >= 8 and chance.random() < 0.9:
        data[4:6] = len(data).to_bytes(2, "big")
    return bytes(data)
