"""Plans the IP layer: subnets, their label ranges, and the routes that the file fixes."""

from collections import Counter
from collections.abc import Iterator
from ipaddress import IPv4Interface, IPv4Network
from itertools import pairwise

from labctl.files.document import Document
from labctl.files.fields import did_you_mean
from labctl.plan.addresses import SUBNETS, AddressBook, Addresses, first_two
from labctl.plan.draft import Draft
from labctl.plan.kinds import KINDS
from labctl.plan.lans import plain_ends, plan_lans
from labctl.plan.model import Interface, Plan, Subnet
from labctl.plan.optical import Optical, shortest_way, why_no_signalling
from labctl.plan.protocols.ifmp import DEFAULT_LABELS, label_range, speaks_ifmp
from labctl.plan.spec import LightpathSpec, LinkSpec, SubnetSpec, parse_network
from switches.headers import MTU


def neighbours(
    draft: Draft, plan: Plan
) -> Iterator[tuple[tuple[str, ...], SubnetSpec, Document, str | None]]:
    """The path, keys, place and lightpath of each subnet."""
    for link, place in draft.links():
        if "oxc" not in draft.kinds(link.ends) and not plain_ends(draft, link)[1:]:
            yield link.ends, link, place, None
    ways = {k.name: shortest_way(plan, k.head, k.tail) for k in Optical.of(plan).lightpaths}
    for lightpath, place in draft.lightpaths():
        path = tuple(lightpath.path) or ways[lightpath.name] or ()
        if not lightpath.signal or {*draft.kinds((path[0], path[-1]))} == {"ip-switch"}:
            yield path, lightpath, place, lightpath.name


def addresses_of(
    draft: Draft, ends: tuple[str, str], spec: SubnetSpec, place: Document, book: AddressBook
) -> Addresses:
    if spec.addresses:
        return spec.addresses
    low, high = first_two(spec.subnet) if spec.subnet else book.take(SUBNETS, place)
    near, far = (draft.spec.nodes[end].kind for end in ends)
    return (high, low) if near == "host" and KINDS[far].forwards else (low, high)


def plan_subnets(draft: Draft, plan: Plan, book: AddressBook) -> tuple[Subnet, ...]:
    numbers: Counter[str] = Counter()
    subnets, lans = [], plan_lans(draft, book)
    mtus = {frozenset(link.ends): link.mtu or MTU for link, _ in draft.links()}
    for path, spec, place, lightpath in neighbours(draft, plan):
        ends = path[0], path[-1]
        ifmp = speaks_ifmp(draft, ends, spec, place)
        numbers.update(ends)
        member, lan = lans.get(path, (None, None))
        if member:
            own, switch = member, IPv4Interface(member.network)
            addresses = (
                (switch, own) if draft.spec.nodes[ends[0]].kind == "switch" else (own, switch)
            )
        else:
            addresses = addresses_of(draft, ends, spec, place, book)
        keys = spec.sent_by_ends() if isinstance(spec, LinkSpec) else [spec.given()] * 2
        near, far = (
            Interface(
                end,
                numbers[end],
                address,
                label_range(draft, end, spec, place) if ifmp else DEFAULT_LABELS["mpls"],
                cost=given.get("cost", 1),
                mac=given.get("mac") if address is member else None,
                gateway=given.get("gateway") if address is member else None,
                is_switch=bool(member) and address is not member,
            )
            for end, address, given in zip(ends, addresses, keys, strict=True)
        )
        mtu = min(mtus[frozenset(hop)] for hop in pairwise(path))
        if signalled := isinstance(spec, LightpathSpec) and bool(spec.signal):
            mtu = min(link.mtu for link in plan.links if not why_no_signalling(plan, link))
        label = spec.label or "mpls"
        subnets.append(Subnet((near, far), label, ifmp, path, lightpath, mtu, lan, signalled))
    return tuple(subnets)


def destinations(draft: Draft, plan: Plan, to: str, place: Document) -> list[IPv4Network]:
    if to not in plan.nodes and to[:1].isdigit() and "." in to:
        try:
            return [parse_network(to)]
        except ValueError as error:
            raise place.error(str(error)) from None
    if to not in plan.nodes:
        raise place.error(draft.no_node(to))
    if plan.nodes[to].kind != "host":
        raise place.error(f'"{to}" is not a host. Name a host, or a prefix such as 10.0.4.0/24.')
    if not plan.interfaces_of[to]:
        raise place.error(f'"{to}" has no address, as nothing joins it to an IP neighbour.')
    return [own.address.network for own, _, _ in plan.interfaces_of[to]]


def plan_routes(draft: Draft, plan: Plan, name: str) -> tuple[tuple[IPv4Network, str], ...]:
    peers = dict.fromkeys(far.node for _, far, _ in plan.neighbours_of(name))
    attached = [own.address.network for own, _, _ in plan.interfaces_of[name]]
    routes: dict[IPv4Network, str] = {}
    for i, route in enumerate(draft.spec.nodes[name].routes or ()):
        place = draft.place.at("nodes", name, "routes", i)
        if route.via not in peers:
            advice = did_you_mean(route.via, peers)
            raise place.at("via").error(f'"{route.via}" is no IP neighbour of "{name}".{advice}')
        networks = destinations(draft, plan, route.to, place.at("to"))
        remote = [network for network in networks if not any(map(network.subnet_of, attached))]
        if not remote:
            raise place.at("to").error(f'"{name}" reaches {route.to} directly, and needs no route.')
        for network in remote:
            if network in routes:
                raise place.at("to").error(f'"{name}" has a route to {network} already.')
            routes[network] = route.via
    return tuple(routes.items())
