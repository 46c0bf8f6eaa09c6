"""Reads captures: every frame's tags and IP header, and the protocols' messages among them."""

from labctl.decode.packet import Packet
from labctl.decode.reader import read_packets

__all__ = ["Packet", "read_packets"]
