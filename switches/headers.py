"""The numbers of Ethernet, IP and UDP, and the Internet checksum, for every layer."""

import struct

# EtherTypes
IPV4, IPV6, MPLS, VLAN, ARP = 0x0800, 0x86DD, 0x8847, 0x8100, 0x0806
AS_IPV4, AS_IPV6 = IPV4.to_bytes(2, "big"), IPV6.to_bytes(2, "big")
# IP protocols
ICMP, TCP, UDP, RSVP, IFMP = 1, 6, 17, 46, 101
IPV6_FRAGMENT = 44
PROTOCOL_NUMBERS = {"icmp": ICMP, "tcp": TCP, "udp": UDP}
PROTOCOL_NAMES = {number: name for name, number in PROTOCOL_NUMBERS.items()}
LMP_PORT = 701
# ICMP types
ECHO_REPLY, UNREACHABLE, ECHO, TIME_EXCEEDED = 0, 3, 8, 11

BROADCAST, ALL_SYSTEMS = 0xFFFFFFFF, 0xE0000001
BROADCAST_MAC, ALL_SYSTEMS_MAC = b"\xff" * 6, bytes.fromhex("01005e000001")

# Lengths in bytes. That of the IP header is without options.
ETHERNET_HEADER, IP_HEADER, UDP_HEADER = 14, 20, 8
MTU = 1500
# The least room that a fibre leaves, beyond its MTU: for a wavelength and a label.
TAGS = 8
# Open vSwitch drops a frame on which more labels would be pushed.
LABEL_LENGTH, MOST_LABELS = 4, 3
# The room that a fibre is built with. Linux lets one VLAN tag pass on top, for the wavelength.
STACK_ROOM = LABEL_LENGTH * MOST_LABELS

# Version and IHL, TOS, length, identification, flags and offset, TTL, protocol, checksum, source
# and destination.
IP_FIELDS = struct.Struct("!BBHHHBBHII")
DONT_FRAGMENT, MORE_FRAGMENTS, FRAGMENT_OFFSET = 0x4000, 0x2000, 0x1FFF
FRAGMENT_BITS = MORE_FRAGMENTS | FRAGMENT_OFFSET
# Ports, sequence and acknowledgment numbers, offset, flags, window, checksum and urgent pointer.
TCP_FIELDS = struct.Struct("!HHIIBBHHH")
FIN, SYN, RST, PSH, ACK = 1, 2, 4, 8, 16
PORTS = struct.Struct("!HH")


def mac_bytes(mac: str) -> bytes:
    return bytes.fromhex(mac.replace(":", ""))


def protocol_number(protocol: object) -> int:
    text = str(protocol).lower()
    if text.isascii() and text.isdigit() and int(text) < 256:
        return int(text)
    if text not in PROTOCOL_NUMBERS:
        raise ValueError(f'there is no protocol "{protocol}". Write icmp, tcp, udp or a number.')
    return PROTOCOL_NUMBERS[text]


def checksum(data: bytes) -> int:
    """What goes in a zeroed checksum field (RFC 1071). Of data with a sound checksum, it is 0."""
    # 2**16 is 1 modulo 0xFFFF, so this is the one's complement sum of the 16-bit words.
    return -int.from_bytes(data + b"\0" if len(data) % 2 else data, "big") % 0xFFFF
