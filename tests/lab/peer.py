"""A neighbour for a switch, run in a host. It shares no code with the product.

`peer.py lmp` and `peer.py ifmp` print what they learn, and `peer.py noise` sends rubbish.
"""

import random
import socket
import struct
import sys
import time

OWN, SWITCH = "192.0.2.2", "192.0.2.1"
PATIENCE = 20


def words(*numbers):
    return struct.pack(f"!{len(numbers)}I", *numbers)


class Lmp:
    def __init__(self):
        self.sock = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.sock.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_LOOP, 0)
        self.sock.bind(("", 701))
        self.sock.settimeout(PATIENCE)

    def send(self, kind, *objects, to=SWITCH):
        body = b"".join(struct.pack("!BBH", t, c, 4 + len(data)) + data for c, t, data in objects)
        self.sock.sendto(struct.pack("!BxBBH2x", 0x10, 0, kind, 8 + len(body)) + body, (to, 701))

    def receive(self):
        data, found = self.sock.recv(2048), {}
        rest = data[8:]
        while rest:
            c_type, number, length = struct.unpack_from("!BBH", rest)
            found[number, c_type & 0x7F], rest = rest[4:length], rest[length:]
        return data[3], found

    def serve(self):
        """Has the higher Node_Id, and verifies both ways with Link_Id 70 and Interface_Id 7."""
        ccid, node, link = (
            (1, 1, words(9)),
            (2, 1, socket.inet_aton("200.0.0.1")),
            (3, 5, words(70)),
        )
        self.send(
            1, ccid, (5, 1, words(1)), node, (6, 0x81, words(150 << 16 | 5000)), to="224.0.0.1"
        )
        tx, verify_id, deadline = 1, None, time.monotonic() + 3 * PATIENCE
        while time.monotonic() < deadline:
            kind, got = self.receive()
            ack = (5, 2, got.get((5, 1), b""))
            if kind == 4:
                theirs, echoed = struct.unpack("!II", got[7, 1])
                tx += echoed == tx
                self.send(4, ccid, (7, 1, words(tx, theirs)))
            elif kind == 5:
                self.send(6, link, ack, (9, 1, words(5000 << 16 | 0x8000)), (10, 1, words(55)))
            elif kind == 10:
                ids = (4, 5, words(7)), (4, 6, got[4, 5])
                self.send(11, link, (5, 1, words(2)), *ids, (10, 1, words(55)))
            elif kind == 8:
                self.send(9, ack, (10, 1, words(55)))
                self.send(
                    5, link, (5, 1, words(3)), (8, 1, words(2 << 16 | 50, 1, 0x02008000, 0, 0))
                )
            elif kind == 6:
                verify_id = 10, 1, got[10, 1]
                self.send(10, (4, 5, words(7)), verify_id, to="224.0.0.1")
            elif kind == 11:
                print("our Test arrived on", *struct.unpack("!I", got[4, 5]), flush=True)
                self.send(13, ack, verify_id)
                self.send(8, (5, 1, words(4)), verify_id)
            elif kind == 14:
                self.send(15, ack)


def checksummed(message, dst):
    pseudo = socket.inet_aton(OWN) + socket.inet_aton(dst) + words(101 << 16 | len(message))
    total = int.from_bytes(pseudo + message, "big") % 0xFFFF
    return message[:2] + struct.pack("!H", 0xFFFF - total) + message[4:]


def ifmp():
    """Synchronizes, and asks for label 99 on what h1 sends here."""
    sock = socket.socket(socket.AF_INET, socket.SOCK_RAW, 101)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
    sock.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)
    sock.settimeout(PATIENCE)
    own, switch, everyone = socket.inet_aton(OWN), socket.inet_aton(SWITCH), "255.255.255.255"
    while True:
        packet = sock.recv(2048)
        op, instance = packet[21], packet[24:28]
        if packet[12:16] == switch and op == 0:
            synack = b"\x01\x01\0\0" + words(42) + instance + switch + words(0, 1) + own
            sock.sendto(checksummed(synack, everyone), (everyone, 0))
        elif packet[12:16] == switch and op == 3:
            flow = bytes([0x45, 0, 63, 0]) + socket.inet_aton(sys.argv[2]) + own
            element = bytes([2, 3, 0, 60]) + words(99) + flow
            redirect = b"\x01\x04\0\0" + words(42) + instance + words(0) + element
            sock.sendto(checksummed(redirect, SWITCH), (SWITCH, 0))
            return


def noise():
    chance = random.Random(1)
    raw = socket.socket(socket.AF_INET, socket.SOCK_RAW, 101)
    raw.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    for _ in range(1000):
        junk = chance.randbytes(4 * chance.randrange(12))
        raw.sendto(checksummed(bytes([1, chance.randrange(10), 0, 0]) + junk, SWITCH), (SWITCH, 0))
        raw.sendto(junk + b"\1", (SWITCH, 0))
        header = struct.pack("!BxBBH2x", 0x10, 0, chance.randrange(24), 8 + len(junk))
        udp.sendto(header + junk, (SWITCH, 701))
        time.sleep(0.001)


if __name__ == "__main__":
    {"lmp": lambda: Lmp().serve(), "ifmp": ifmp, "noise": noise}[sys.argv[1]]()
