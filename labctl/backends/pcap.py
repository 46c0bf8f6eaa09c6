"""The pcap files that a lab writes, one for each wire."""

import struct
from pathlib import Path

ETHERNET = 1
FILE_HEADER = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, ETHERNET)
# Seconds, microseconds, and the frame's length as kept and as sent.
RECORD = struct.Struct("<IIII")
LARGEST_FILE = 1 << 30


def record(seconds: int, microseconds: int, frame: bytes) -> bytes:
    return RECORD.pack(seconds, microseconds, len(frame), len(frame)) + frame


def full(path: Path) -> str:
    return f"{path.name} ends at its limit of {LARGEST_FILE >> 30} GB."
