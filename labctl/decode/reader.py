"""From a capture file to packets."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path

from labctl.decode.files import Capture, Frame
from labctl.decode.fragments import Reassembler
from labctl.decode.headers import Damaged, Piece, read_headers
from labctl.decode.icmp import error_about_lmp
from labctl.decode.ipsec import ESP, read_ipsec
from labctl.decode.links import KNOWN, RAW_IP, WIFI_ADVICE, Payload, Unread, payloads
from labctl.decode.messages import read_ifmp, read_lmp
from labctl.decode.packet import Packet
from switches.headers import IFMP, LMP_PORT, PORTS, TCP, UDP, UDP_HEADER


def read_packets(
    path: str | Path,
    lmp_ports: Collection[int] = (),
    warn: Callable[[str], None] = lambda text: None,
) -> Iterator[Packet]:
    """Every frame of a capture, or of stdin for "-". `lmp_ports` are read as LMP beside 701.

    A file that is still being written is read as far as it goes. `warn` hears of that, and of
    whatever else is wrong and belongs to no one packet.
    """

    def warn_of(text: str) -> None:
        warn(f"{capture.name}: {text}.")

    capture, decoder = Capture(path, warn_of), Decoder({LMP_PORT, *lmp_ports}, warn_of)
    for frame in capture:
        yield from decoder.packets(frame)
    decoder.fragments.finish()


class Decoder:
    def __init__(self, lmp_ports: set[int], warn: Callable[[str], None]) -> None:
        self.count = 0
        self.fragments = Reassembler(warn)
        self._lmp_ports = lmp_ports
        self._warn = warn
        self._warned: set[str] = set()

    def packets(self, frame: Frame) -> list[Packet]:
        """There are several only in a Wi-Fi frame that is an aggregate."""
        self.count += 1
        return [self._packet(frame, payload) for payload in payloads(frame)]

    def packet(self, frame: Frame) -> Packet:
        """Of a frame on a wire."""
        (packet,) = self.packets(frame)
        return packet

    def _packet(self, frame: Frame, payload: Payload) -> Packet:
        packet = Packet(self.count, frame.time, frame.length)
        if payload.unread is Unread.ENCRYPTED:
            self._warn_once(f"Wi-Fi frames that are encrypted are left out. {WIFI_ADVICE}")
        elif payload.unread is Unread.LINK_TYPE:
            self._warn_once(f"link type {payload.link_type} is not {KNOWN}")
        try:
            if piece := read_headers(packet, payload):
                self._read_payload(packet, piece)
        except Damaged as damage:
            packet.protocol, packet.error = self._protocol(packet), str(damage)
        return packet

    def _warn_once(self, text: str) -> None:
        if text not in self._warned:
            self._warned.add(text)
            self._warn(text)

    def _protocol(self, packet: Packet) -> str | None:
        if packet.ip_protocol == UDP and self._lmp_ports & {packet.src_port, packet.dst_port}:
            return "LMP"
        return "IFMP" if packet.ip_protocol == IFMP and ":" not in str(packet.src) else None

    def _read_payload(self, packet: Packet, piece: Piece) -> None:
        data = piece.data
        packet.fragment = piece.more or piece.offset > 0
        if piece.offset == 0:
            _read_ports(packet, data)
        if packet.fragment:
            if packet.ip_protocol not in (UDP, IFMP, ESP):
                return
            if (whole := self.fragments.add(packet, piece, self._protocol(packet))) is None:
                return
            _read_ports(packet, data := whole)
        packet.protocol = self._protocol(packet)
        if not packet.protocol:
            packet.icmp = error_about_lmp(packet.ip_protocol, data, self._lmp_ports)
            if not packet.esp and (inside := read_ipsec(packet, data, piece.missing)):
                self._read_inside(packet, *inside)
            return
        if piece.missing:
            packet.error = f"the capture lacks the packet's last {piece.missing} bytes"
        if packet.protocol == "IFMP":
            packet.payload = data
            read_ifmp(packet)
            return
        length = int.from_bytes(data[4:6], "big")
        if not (piece.missing or UDP_HEADER <= length <= len(data)):
            raise Damaged(f"the UDP length is {length}, in a datagram of {len(data)} bytes")
        packet.payload = data[UDP_HEADER:length]
        read_lmp(packet)

    def _read_inside(self, packet: Packet, protocol: int, data: bytes) -> None:
        """ESP holds an IP packet in tunnel mode, and a UDP datagram in transport mode."""
        packet.ip_protocol, packet.src_port, packet.dst_port = protocol, None, None
        (inside,) = payloads(Frame(packet.time, 0, RAW_IP, data, len(data)))
        if piece := Piece(data, 0) if protocol == UDP else read_headers(packet, inside):
            self._read_payload(packet, piece)


def _read_ports(packet: Packet, data: bytes) -> None:
    if packet.ip_protocol in (TCP, UDP) and len(data) >= PORTS.size:
        packet.src_port, packet.dst_port = PORTS.unpack_from(data)
