"""A GMPLS speaker written from RFC 4204, 3471, 3473, 3477 and 6205, with nothing of the lab's code.

In a host that has one fibre to a cross-connect: `python -m tests.gmpls.peer OWN NEIGHBOUR`, which
are the two addresses of the control channel. It speaks LMP all the time. Each line of its input is
a command, which it answers with a line of JSON:

    head NODE_ID/INTERFACE_ID...   asks for a lightpath by these hops, each named at its far end
    tail                           waits for a Path, and accepts it
    shine, see                     sends frames on that lightpath's wavelength, or waits for them
    tear, torn                     sends a PathTear, or waits for one
"""

import itertools
import json
import select
import socket
import struct
import sys
import threading

from tests.rsvp import peer as p

UPSTREAM_LABEL, LABEL_SET = 35, 36
LAMBDA, LSC, ETHERNET = 8, 150, 33
WAVELENGTH, FRAMES, LINK_ID, INTERFACE_ID = 3, 5, 70, 7
# LMP's messages. The answer to each has the next number, except that a Hello answers a Hello.
LMP_PORT, CONFIG, HELLO, BEGIN_VERIFY, END_VERIFY, TEST = 701, 1, 4, 5, 8, 10
LINK_SUMMARY, CHANNEL_STATUS = 14, 17
# An EtherType for experiments, and what Linux needs to tell of a frame's tag.
EXPERIMENT, EVERY_FRAME, SOL_PACKET, PACKET_AUXDATA = 0x88B5, 3, 263, 8


def words(*numbers):
    return struct.pack(f"!{len(numbers)}I", *numbers)


def label(class_num, wavelength):
    """On the DWDM grid, with a spacing of 100 GHz."""
    return p.item(class_num, 2, struct.pack("!HH", 1 << 13 | 1 << 9, wavelength))


def label_set(*wavelengths):
    labels = b"".join(label(0, each)[4:] for each in wavelengths)
    return p.item(LABEL_SET, 1, struct.pack("!BxH", 0, 2) + labels)


def hop(node_id, interface_id):
    index = struct.pack("!HH", 3, 12) + p.ip(node_id) + struct.pack("!I", interface_id)
    return p.item(p.HOP, 3, p.ip(node_id) + bytes(4) + index)


def unnumbered(node_id, interface_id):
    return b"\x04\x0c\0\0" + p.ip(node_id) + struct.pack("!I", interface_id)


def path(own, interface_id, hops, *more, wavelength=WAVELENGTH, kind=p.PATH):
    start = p.session(hops[-1][0], 77), hop(own, interface_id)
    sender = p.sender(p.TEMPLATE, own), p.bucket(p.TSPEC, 1000)
    if kind == p.PATH_TEAR:
        return p.message(kind, *start, *sender)
    route = p.item(p.EXPLICIT, 1, b"".join(unnumbered(*each) for each in hops))
    request = p.item(p.REQUEST, 4, struct.pack("!BBH", LAMBDA, LSC, ETHERNET))
    middle = p.word(p.TIME, 30_000), route, request, label_set(1, wavelength), *more
    return p.message(kind, *start, *middle, *sender, label(UPSTREAM_LABEL, wavelength))


def resv(own, asked):
    """It takes the first label of the set, and returns the hop's handle and TLV."""
    return p.message(
        p.RESV,
        p.item(p.SESSION, 7, asked[p.SESSION][0]),
        p.item(p.HOP, 3, p.ip(own) + asked[p.HOP][0][4:]),
        p.word(p.TIME, 30_000),
        p.word(p.STYLE, p.FF),
        p.flowspec(asked),
        p.item(p.FILTER, 7, asked[p.TEMPLATE][0]),
        p.item(p.LABEL, 2, asked[LABEL_SET][0][4:8]),
    )


def _wavelength(body):
    return int.from_bytes(body[-2:], "big")


def _lmp_objects(message):
    """By class and C-Type."""
    found, rest = {}, message[8:]
    while rest:
        c_type, number, length = struct.unpack_from("!BBH", rest)
        found[number, c_type & 0x7F], rest = rest[4:length], rest[length:]
    return found


def _fibre():
    sock = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
    sock.bind(("data1", EVERY_FRAME))
    sock.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
    return sock


def speak_lmp(own, neighbour):
    """It begins nothing, and agrees to all: the Config, a Test of its fibre, the LinkSummary."""
    control, fibre = socket.socket(socket.AF_INET, socket.SOCK_DGRAM), _fibre()
    control.bind(("", LMP_PORT))
    control.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, p.ip("224.0.0.1") + p.ip(own))
    ids, sequence = itertools.count(1), 1
    ccid, link, verify_id = (1, 1, words(9)), (3, 5, words(LINK_ID)), (10, 1, words(55))

    def send(kind, *objects):
        body = b"".join(struct.pack("!BBH", t, c, 4 + len(data)) + data for c, t, data in objects)
        header = struct.pack("!BxBBH2x", 0x10, 0, kind, 8 + len(body))
        control.sendto(header + body, (neighbour, LMP_PORT))

    while True:
        if control in select.select([control, fibre], [], [])[0]:
            message = control.recv(2000)
        elif (frame := fibre.recv(2000))[36:38] == LMP_PORT.to_bytes(2, "big"):
            message = frame[42 : 42 + int.from_bytes(frame[46:48], "big")]
        else:
            continue
        kind, got = message[3], _lmp_objects(message)
        ack = 5, 2, got.get((5, 1))
        if kind == CONFIG:
            send(CONFIG + 1, ccid, (2, 1, p.ip(own)), (1, 2, got[1, 1]), ack, (2, 2, got[2, 1]))
            sequence = 1
        elif kind == HELLO:
            theirs, echoed = struct.unpack("!II", got[7, 1])
            sequence += echoed == sequence
            send(HELLO, ccid, (7, 1, words(sequence, theirs)))
        elif kind == BEGIN_VERIFY:
            send(BEGIN_VERIFY + 1, link, ack, (9, 1, words(60_000 << 16 | 0x8000)), verify_id)
        elif kind == TEST:
            ends = (4, 5, words(INTERFACE_ID)), (4, 6, got[4, 5])
            send(TEST + 1, link, (5, 1, words(next(ids))), *ends, verify_id)
        elif kind == END_VERIFY:
            send(END_VERIFY + 1, ack, verify_id)
        elif kind in (LINK_SUMMARY, CHANNEL_STATUS):
            send(kind + 1, ack)


class End:
    """One end of a lightpath. Its methods are the commands."""

    def __init__(self, own, neighbour):
        self._own, self._neighbour = own, (neighbour, 0)
        self._rsvp, self._fibre = socket.socket(socket.AF_INET, socket.SOCK_RAW, 46), _fibre()
        self._rsvp.settimeout(60), self._fibre.settimeout(60)

    def head(self, *hops):
        self._way = self._own, INTERFACE_ID, [(a, int(b)) for a, b in (h.split("/") for h in hops)]
        self._rsvp.sendto(path(*self._way), self._neighbour)
        self._sending = _wavelength(p.receive(self._rsvp, p.RESV)[0][p.LABEL][0])
        return self._sending

    def tail(self):
        asked, _ = p.receive(self._rsvp, p.PATH)
        self._rsvp.sendto(resv(self._own, asked), self._neighbour)
        self._sending = _wavelength(asked[UPSTREAM_LABEL][0])
        return self._sending

    def tear(self):
        self._rsvp.sendto(path(*self._way, kind=p.PATH_TEAR), self._neighbour)

    def torn(self):
        p.receive(self._rsvp, p.PATH_TEAR)

    def shine(self):
        """The lab's wavelengths are VLAN tags."""
        tagged = struct.pack("!HHH", 0x8100, self._sending, EXPERIMENT)
        for _ in range(FRAMES):
            self._fibre.send(b"\xff" * 6 + b"\2\0\0\0\0\1" + tagged + bytes(46))

    def see(self):
        tags = []
        while len(tags) < FRAMES:
            frame, [(_, _, about)], _, (_, _, way, *_) = self._fibre.recvmsg(2000, 100)
            if frame[12:14] == struct.pack("!H", EXPERIMENT) and way != socket.PACKET_OUTGOING:
                tags.append(struct.unpack_from("H", about, 16)[0])
        return tags


def main(own, neighbour):
    end = End(own, neighbour)
    threading.Thread(target=speak_lmp, args=(own, neighbour), daemon=True).start()
    for command, *arguments in map(str.split, sys.stdin):
        print(json.dumps(getattr(end, command)(*arguments)), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
