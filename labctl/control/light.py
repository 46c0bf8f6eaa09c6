"""The wire layer's light: which receivers are dark, as darkness travels down each lightpath."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from labctl.plan.wires import End, Wire
from nodes.agent.control_messages import Light, Provision, Tributary

# A wire, and the side that sends on it.
Direction = tuple[Wire, int]


def _receivers(directions: Iterable[Direction]) -> list[End]:
    ends = ((wire.ends[side], wire.ends[1 - side], wire.kind) for wire, side in directions)
    return [far for own, far, kind in ends if own and far and kind == "data"]


def _without_carrier(directions: Iterable[Direction]) -> dict[str, set[int]]:
    """Each node's CC_Ids. A break in a routed network leaves the carrier at both of its ends."""
    lost: dict[str, set[int]] = defaultdict(set)
    for wire, side in directions:
        link = wire.link
        in_band = wire.kind == "data" and wire.number == 1
        for channel in [c for c in link.channels if not c.wire] if in_band else wire.channels:
            if not channel.routers:
                lost[link.ends[1 - side]].add(channel.cc_ids[1 - side])
    return lost


def lights(
    wires: Iterable[Wire],
    provisions: Mapping[str, Provision],
    unlit: Sequence[Direction],
    lossy: Iterable[Direction],
) -> dict[str, Light]:
    """What each node with a fault sees. Nodes nearer to the cause come first."""
    reached = [(end.node, Tributary(end.id, None)) for end in _receivers(unlit)]
    far_ends = {
        (own.node, own.id): far
        for wire in (wires if reached else ())
        for own, far in (wire.ends, wire.ends[::-1])
        if own and far and wire.kind == "data"
    }
    dark: dict[str, set[Tributary]] = defaultdict(set)
    for node, tributary in reached:
        if tributary in dark[node]:
            continue
        dark[node].add(tributary)
        for source, target in provisions.get(node, Provision()).cross_connects:
            fed = tributary in (source, Tributary(source.interface_id, None))
            if fed and (far := far_ends.get((node, target.interface_id))):
                reached.append((far.node, Tributary(far.id, target.wavelength)))
    degraded: dict[str, set[int]] = defaultdict(set)
    for end in _receivers(lossy):
        degraded[end.node].add(end.id)
    lost = _without_carrier(unlit)
    return {
        node: Light(frozenset(dark[node]), frozenset(degraded[node]), frozenset(lost[node]))
        for node in [*dark, *degraded, *lost]
    }
