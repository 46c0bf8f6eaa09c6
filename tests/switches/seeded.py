"""Seeded sets of the pipeline's entries, and frames that are likely to meet them."""

import struct

from nodes.agent.packets import ip_packet, udp_datagram
from switches import headers, pipeline
from switches.headers import ICMP, IFMP, IPV4, LMP_PORT, MPLS, TCP, UDP, VLAN

# Few of each, so that frames and entries meet.
HOSTS, LABELS, TTLS, WAVELENGTHS = (0xC0000201, 0xC6336402), (16, 17, 4094), (1, 63), (1, 2)
PORTS, TOSES = (LMP_PORT, 5000), (0, 0xB9)


def entries(chance, fibres, port_numbers):
    def mac():
        return (b"\2" + chance.randbytes(5)).hex(":")

    ports = [pipeline.RouterPort(n, mac(), chance.random() < 0.5) for n in port_numbers]
    found = [*pipeline.router(ports), *map(pipeline.listen_for_tests, fibres)]
    circuits = [
        pipeline.Circuit(fibre, wavelength)
        for fibre in fibres
        for wavelength in chance.choice([[None], WAVELENGTHS])
    ]
    chance.shuffle(circuits)
    for port in ports:
        found += pipeline.attach(port, circuits.pop())
    for source, target in zip(circuits, circuits[::-1], strict=True):
        found.append(pipeline.cross_connect(source, target))

    def flow(with_service):
        match = pipeline.hosts_match(*chance.sample(HOSTS, 2), chance.choice(TTLS))
        service = chance.choice(TOSES), chance.choice([ICMP, TCP, UDP])
        ends = chance.choice([(0, 0), chance.choices(PORTS, k=2), chance.choices(PORTS, k=2)])
        return match + pipeline.service_match(*service, *ends) * with_service

    for port in ports:
        for label in chance.sample(LABELS, 2):
            ttl = chance.choice([None, chance.randint(1, 255)])
            found.append(pipeline.receive(port, label, ttl, classify=chance.random() < 0.5))
        for label in chance.sample(LABELS, 1):
            onward = chance.choice(ports), chance.choice(LABELS), chance.randint(1, 255), mac()
            found.append(pipeline.swap(port, label, *onward))
        matches = [*(flow(True) for _ in range(12)), flow(False), flow(False), ()]
        found += [pipeline.tag(port, match, chance.choice(LABELS)) for match in matches]
        for _ in range(12):
            found += pipeline.count(port, flow(True), chance.random() < 0.3)
    return found


def packet(chance):
    (src, dst), protocol = chance.sample(HOSTS, 2), chance.choice([ICMP, TCP, UDP, UDP, IFMP])
    dst = headers.ALL_SYSTEMS if chance.random() < 0.1 else dst
    data = chance.randbytes(chance.choice([40, 40, 1200]))
    payload = udp_datagram(src, dst, *chance.choices(PORTS, k=2), data)
    if protocol == TCP:
        payload = payload[:12] + b"\x50" + payload[13:]  # Its header has no options.
    ttl, tos, number = chance.choice(TTLS), chance.choice(TOSES), chance.getrandbits(16)
    first, middle, last = headers.MORE_FRAGMENTS, headers.MORE_FRAGMENTS | 6, 12
    flags = chance.choice([headers.DONT_FRAGMENT, 0] * 8 + [first, middle, last])
    return ip_packet(src, dst, protocol, payload, ttl, tos, flags, number)


def frame(chance, from_router):
    """From a fibre it may have a wavelength, a label of either kind, both, or a stack."""
    kind, body, vlans = IPV4, packet(chance), []
    if not from_router:
        vlans = chance.choice([[], [chance.choice(WAVELENGTHS)]])
        label, encapsulation = chance.choice(LABELS), chance.random()
        if encapsulation < 0.3:
            vlans.append(label)
        elif encapsulation < 0.7:
            stack = [label << 12 | 0x100 | chance.randint(1, 255)]
            stack[:0] = [label << 12 | 9] * (encapsulation < 0.35)
            kind, body = MPLS, b"".join(entry.to_bytes(4, "big") for entry in stack) + body
    tags = b"".join(struct.pack("!HH", VLAN, vlan) for vlan in vlans)
    macs = b"\2" + chance.randbytes(5) + b"\2" + chance.randbytes(5)
    return macs + tags + kind.to_bytes(2, "big") + body
