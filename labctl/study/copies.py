"""Tells a packet that a capture has seen before, in another place, from a new one.

`tcpdump -i any` on a router sees each packet come in and go out. A *place* is an interface with a
direction, or a transmitter on the air. A sender can also send packets that are all alike, so those
count as often as they were seen in the place that saw the most.
"""

from collections.abc import Hashable

from labctl.decode.links import Payload
from nodes.ifmp.flows import Header
from switches.headers import ICMP, TCP, UDP

# A packet is remembered for one to two such spans, unless this many keys fill a span sooner.
SECONDS, MOST_KEYS = 1.0, 100_000
# The identifications of senders that do not number their packets. Scapy's is 1.
UNNUMBERED = b"\0\0", b"\0\1"
# The first bytes after the IP header that neither a router nor NAT changes. Of TCP, those are the
# sequence and acknowledgment numbers.
UNCHANGED = {TCP: slice(4, 12), UDP: slice(8, 24), ICMP: slice(6, 22)}


# Of one packet, or of packets that are all alike: how often each place saw it.
Sightings = dict[Hashable, int]


class Copies:
    """Owns the sightings of the last second or two."""

    def __init__(self) -> None:
        self._new: dict[Hashable, Sightings] = {}
        self._old: dict[Hashable, Sightings] = {}
        self._since = 0.0

    def is_copy(self, time: float, header: Header, start: bytes, link: Payload) -> bool:
        """`start` is the first bytes of the IP packet."""
        if abs(time - self._since) > SECONDS or len(self._new) > MOST_KEYS:
            self._old = self._new if abs(time - self._since) <= 2 * SECONDS else {}
            self._new, self._since = {}, time
        content = start[4 * header.ihl :][UNCHANGED.get(header.protocol, slice(16))]
        numbered = start[4:6] not in UNNUMBERED
        distinct = numbered or any(content)
        # The length, the identification, the flags, the offset and the protocol.
        seen = self._sightings(start[2:8] + start[9:10] + content, header, distinct)
        # Where nothing marks a packet, to be on another interface is no sign that it has moved.
        interface = link.interface if distinct or link.place else None
        place = interface, link.place, link.vlans, link.mpls, header.ttl
        count, most = seen.get(place, 0), max(seen.values(), default=0)
        # Where one place can be a bridge and its port, only an identification tells a copy.
        if count and (link.resent or (link.place_is_vague and numbered)):
            return True
        seen[place] = count + 1
        return count < most

    def _sightings(self, body: bytes, header: Header, distinct: bool) -> Sightings:
        new, old, ttl = self._new, self._old, header.ttl
        source, destination = (header.src, header.src_port, 0), (header.dst, header.dst_port, 1)
        ends = (source, destination) if distinct else ()
        # NAT leaves one end as it was, and takes one from the TTL. A capture of several
        # interfaces may hold the two sides in either order.
        keys = [(body, source, destination), *[(body, e, ttl + n) for e in ends for n in (1, -1)]]
        seen: Sightings = {}
        for key in keys:
            if seen := new.get(key) or old.get(key) or seen:
                break
        new[keys[0]] = seen
        for end in ends:
            new[body, end, ttl] = seen
        return seen
