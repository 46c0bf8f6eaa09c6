"""One end of IFMP's Adjacency Protocol (RFC 1953, section 3). Usage: python3 peer.py ADDRESS"""

import select
import socket
import struct
import sys
import time
from ipaddress import IPv4Address
from typing import NamedTuple

PROTOCOL, VERSION = 101, 1
BROADCAST, NOBODY = IPv4Address("255.255.255.255"), IPv4Address(0)
PERIOD = 1  # Of the timer, in seconds.
SYN, SYNACK, RSTACK, ACK = range(4)
NAMES = ["SYN", "SYNACK", "RSTACK", "ACK"]
# Version, Op Code, Checksum, Sender Instance, Peer Instance, Peer Identity,
# Peer Next Sequence Number, three reserved bytes, Max Ack Intvl. The Address List follows.
HEADER = struct.Struct("!BBHIIII3xB")


class Message(NamedTuple):
    source: IPv4Address
    op: int
    sender_instance: int
    peer_instance: int
    peer_identity: IPv4Address
    peer_next_sequence: int


def checksum(source: IPv4Address, destination: IPv4Address, data: bytes) -> int:
    """Over the pseudo header and `data`."""
    # Yours to write: see Checksum in section 3.1.
    return 0


def parse(source: IPv4Address, destination: IPv4Address, data: bytes) -> Message | None:
    """None for whatever is not a sound adjacency message."""
    # Yours to write: discard a message that is too short, or has a wrong checksum or version.
    _version, op, _, sender, peer, identity, sequence, _ = HEADER.unpack_from(data)
    if op > ACK:
        return None
    return Message(source, op, sender, peer, IPv4Address(identity), sequence)


class Peer:
    def __init__(self, address: IPv4Address) -> None:
        self.address = address
        self.state = "SYNSENT"
        self.instance = 0
        # The peer verifier.
        self.peer_instance, self.peer_address = 0, NOBODY
        # When the timer next expires.
        self.timer = time.monotonic() + PERIOD
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_RAW, PROTOCOL)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)

    def send(self, op: int, sender: int, peer: int, identity: IPv4Address) -> None:
        data = HEADER.pack(VERSION, op, 0, sender, peer, int(identity), 0, PERIOD)
        data += self.address.packed
        check = checksum(self.address, BROADCAST, data).to_bytes(2, "big")
        self.socket.sendto(data[:2] + check + data[4:], (str(BROADCAST), 0))
        print(f"{self.state}: sent {NAMES[op]}", flush=True)

    def reset_the_link(self) -> None:
        """Yours to write: the five steps of section 3.2. It is also how the program begins."""

    def timer_expires(self) -> None:
        """Yours to write: what each state sends."""

    def packet_arrives(self, message: Message) -> None:
        """Yours to write: the rule for RSTACK, and then the three state tables."""

    def receive(self) -> None:
        packet = self.socket.recv(65535)
        source, destination = IPv4Address(packet[12:16]), IPv4Address(packet[16:20])
        message = parse(source, destination, packet[4 * (packet[0] & 15) :])
        # A host hears its own broadcasts.
        if message and source != self.address:
            print(f"{self.state}: heard {NAMES[message.op]} from {source}", flush=True)
            self.packet_arrives(message)

    def run(self) -> None:
        self.reset_the_link()
        while True:
            if (wait := self.timer - time.monotonic()) <= 0:
                self.timer = time.monotonic() + PERIOD
                self.timer_expires()
            elif select.select([self.socket], [], [], wait)[0]:
                self.receive()


if __name__ == "__main__":
    Peer(IPv4Address(sys.argv[1])).run()
