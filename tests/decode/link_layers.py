"""The headers, in hex, that can stand in front of an IPv4 packet."""

import struct

MACS = "020000000001 020000000002 "
SNAP = " aaaa03 000000 0800"
RADIOTAP = "0000 0900 02000000 {:02x} "


def wifi(control, more="", sender=2, fragment=0):
    return f"{control} 0000 020000000001 02000000000{sender} 020000000003 1{fragment}00 {more}"


def pktap(link_type, name="en0", flags=1, size=108):
    return (
        struct.pack("<III24sI", size, 1, link_type, name.encode(), flags).ljust(size, b"\0").hex()
    )


def cooked_v1(direction=0, sender=1, kind="0800"):
    return f"000{direction} 0001 0006 02000000000{sender}0000 {kind}"


def cooked_v2(interface=2, direction=0, kind="0800"):
    return f"{kind} 0000 0000000{interface} 0001 0{direction} 06 0200000000010000"


def aggregate(packets):
    """An A-MSDU."""
    data = b""
    for packet in packets:
        data += bytes(-len(data) % 4) + bytes.fromhex(f"{MACS} {len(packet) + 8:04x} {SNAP}")
        data += packet
    return bytes.fromhex(wifi("8802", "8000")) + data


QOS = wifi("8801", "0000") + SNAP
# Each with its link type, and its VLAN ids and MPLS labels if it has any.
LINKS = {
    "VLAN": (1, MACS + "8100 e064 0800", [100], []),
    "stacks": (1, MACS + "88a8 0002 8100 0003 8847 00010040 fffff140", [2, 3], [16, 2**20 - 1]),
    "PPPoE": (1, MACS + "8100 0007 8864 1100 0001 05d6 0021", [7], []),
    "MPLS in PPPoE": (1, MACS + "8864 1100 0001 05d6 0281 00010140", [], [16]),
    "SNAP": (1, MACS + "05dc" + SNAP),
    "SNAP in a VLAN": (1, MACS + "8100 0005 05dc" + SNAP, [5], []),
    "LLC": (1, MACS + "05dc 060603"),
    "cooked v1": (113, cooked_v1()),
    "cooked SNAP": (113, cooked_v1(kind="0004") + SNAP),
    "cooked v2": (276, cooked_v2(kind="8100") + "0005 0800", [5], []),
    "raw": (101, ""),
    "raw IPv4": (228, ""),
    "loopback": (0, "02000000"),
    "big-endian loopback": (0, "00000002"),
    "OpenBSD loopback": (108, "00000002"),
    "PPP": (9, "ff03 0021"),
    "PPP without address": (9, "0021"),
    "PPP compressed": (9, "21"),
    "MPLS in PPP": (9, "ff03 0281 0012c13c", [], [300]),
    "PPP in HDLC": (50, "ff03 0021"),
    "PPP with direction": (204, "01 ff03 0021"),
    "bare PPPoE": (51, "1100 0001 05d6 0021"),
    "Cisco HDLC": (104, "0f00 0800"),
    "Cisco HDLC as PPP": (50, "0f00 0800"),
    "MPLS in Cisco HDLC": (104, "0f00 8847 00010140", [], [16]),
    "ATM": (100, SNAP),
    "PKTAP": (258, pktap(1) + MACS + "0800"),
    "PKTAP of a tunnel": (258, pktap(0, size=156) + "02000000"),
    "PKTAP of raw IP": (258, pktap(12)),
    "Apple's PKTAP": (149, pktap(1) + MACS + "0800"),
    "Wi-Fi": (105, wifi("0802") + SNAP),
    "QoS": (105, QOS),
    "bridge tunnel": (105, wifi("0802") + "aaaa03 0000f8 0800"),
    "four addresses": (105, wifi("0803", "020000000004") + SNAP),
    "HT control": (105, wifi("8883", "020000000004 0000 00000000") + SNAP),
    "strictly ordered": (105, wifi("0882") + SNAP),
    "mesh": (105, wifi("8803", "020000000004 0001 021f01000000" + MACS) + SNAP),
    "radiotap": (127, RADIOTAP.format(0) + QOS),
    "radiotap without flags": (127, "0000 0900 04000000 60" + QOS),
    "radiotap with padding": (
        127,
        "0000 1900 03000080 00000000 00000000 4040404040404040 20"
        + wifi("8801", "0000 0000")
        + SNAP,
    ),
    "PPI": (192, "0000 2000 69000000 0200 1400" + "00" * 20 + QOS),
    "PPI of Ethernet": (192, "0000 0800 01000000" + MACS + "0800"),
    "Prism": (119, "44000000 90000000" + "00" * 136 + QOS),
    "AVS": (163, "80211001 00000040" + "00" * 56 + QOS),
}
UNREADABLE_WIFI = {
    "encrypted": RADIOTAP.format(0) + wifi("8841", "0000") + "0100002000000000",
    "corrupt": RADIOTAP.format(0x40) + QOS,
    "beacon": RADIOTAP.format(0) + wifi("8000") + SNAP,
    "acknowledgment": RADIOTAP.format(0) + "d400 0000 020000000001",
    "null": RADIOTAP.format(0) + wifi("4801") + SNAP,
    "later fragment": RADIOTAP.format(0) + wifi("0801", fragment=1) + SNAP,
}
