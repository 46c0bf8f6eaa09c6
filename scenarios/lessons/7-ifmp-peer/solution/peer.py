"""One end of IFMP's Adjacency Protocol (RFC 1953, section 3). Usage: python3 peer.py ADDRESS"""

import random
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
    data = source.packed + destination.packed + struct.pack("!xBH", PROTOCOL, len(data)) + data
    total = sum(word for (word,) in struct.iter_unpack("!H", data + bytes(len(data) % 2)))
    while total > 0xFFFF:
        total = (total & 0xFFFF) + (total >> 16)
    return total ^ 0xFFFF


def parse(source: IPv4Address, destination: IPv4Address, data: bytes) -> Message | None:
    """None for whatever is not a sound adjacency message."""
    if len(data) < HEADER.size + 4 or checksum(source, destination, data):
        return None
    version, op, _, sender, peer, identity, sequence, _ = HEADER.unpack_from(data)
    if version != VERSION or op > ACK:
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

    def enter(self, state: str) -> None:
        """Each state has one message, which is sent on entry and by the timer."""
        self.state = state
        op = {"SYNSENT": SYN, "SYNRCVD": SYNACK, "ESTAB": ACK}[state]
        self.send(op, self.instance, self.peer_instance, self.peer_address)
        self.timer = time.monotonic() + PERIOD

    def reset_the_link(self) -> None:
        self.instance = (self.instance or random.getrandbits(32)) % 0xFFFFFFFF + 1
        self.peer_instance, self.peer_address = 0, NOBODY
        self.enter("SYNSENT")

    def timer_expires(self) -> None:
        self.enter(self.state)

    def packet_arrives(self, message: Message) -> None:
        a = message.sender_instance == self.peer_instance
        b = a and message.source == self.peer_address
        c = message.peer_instance == self.instance and message.peer_identity == self.address
        if message.op == RSTACK:
            if a and c and self.state != "SYNSENT":
                self.reset_the_link()
        elif message.op == ACK:
            if self.state == "SYNSENT" or not (b and c):
                self.refuse(message)
            elif self.state == "SYNRCVD":
                self.enter("ESTAB")
            elif message.peer_next_sequence > 1:
                self.reset_the_link()
        elif self.state == "ESTAB":
            pass  # Note 1 allows one ACK in each period, and the timer sends that one.
        elif message.op == SYN or c:
            self.peer_instance, self.peer_address = message.sender_instance, message.source
            self.enter("SYNRCVD" if message.op == SYN else "ESTAB")
        else:
            self.refuse(message)

    def refuse(self, message: Message) -> None:
        self.send(RSTACK, message.peer_instance, message.sender_instance, message.source)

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
