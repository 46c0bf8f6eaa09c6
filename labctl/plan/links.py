"""Plans the links: their fibres, their TE links, their control channels and LMP's settings."""

from typing import Any

from labctl.files.document import Document
from labctl.files.fields import keys_of
from labctl.plan.addresses import AddressBook
from labctl.plan.channels import check_control, plan_channels, reserve_addresses
from labctl.plan.draft import Draft
from labctl.plan.fibres import check_te_links, fibre_count, plan_fibres
from labctl.plan.ids import Ids
from labctl.plan.lans import check_lan_link, plain_ends
from labctl.plan.limits import MAX_WIRES
from labctl.plan.model import Impairment, Link
from labctl.plan.protocols.lmp import (
    TeLinkSpec,
    ipsec_at_ends,
    is_unicast,
    settings_at_ends,
    ttl_of,
)
from labctl.plan.spec import ImpairmentSpec, LinkSpec, SubnetSpec
from labctl.plan.te_links import plan_te_links
from labctl.plan.values import refuse_keys
from switches.headers import MTU

UNIMPAIRED = Impairment()
LMP_KEYS = ["control", "control_channels", "te_links", *TeLinkSpec.model_fields]
LMP_KEYS.remove("data_links")


def check_links(draft: Draft) -> None:
    pairs: dict[frozenset[str], int] = {}
    captures: dict[str, int] = {}
    wires = 0
    for spec, place in draft.links():
        a, b = spec.ends
        if a == b:
            raise place.error(f'a link cannot join "{a}" to itself.')
        if line := pairs.get(frozenset(spec.ends)):
            advice = "Remove one."
            if "host" not in draft.kinds(spec.ends):
                advice = "For parallel fibres, give that link data_links: 2, or te_links: 2."
            elif plain_ends(draft, spec)[1:]:
                advice = "For parallel wires, give that link data_links: 2."
            raise place.error(f'"{a}" and "{b}" are linked already, on line {line}. {advice}')
        if line := captures.get(f"{a}-{b}".lower()):
            raise place.error(
                f'this link and the one on line {line} would both be captured as "{a}-{b}". '
                "Rename a node, or swap this link's ends."
            )
        pairs[frozenset(spec.ends)] = captures[f"{a}-{b}".lower()] = place.line
        check_lan_link(draft, spec, place)
        check_directions(draft, spec, place)
        check_keys(draft, spec, place)
        check_te_links(spec, place)
        check_control(draft, spec, place)
        wires += fibre_count(spec) + (spec.control_channels or 1) * (spec.routers + 1)
        if wires > MAX_WIRES:
            raise place.error(
                f"the lab passes the limit of {MAX_WIRES:,} data links and control channels."
            )


def check_directions(draft: Draft, spec: LinkSpec, place: Document) -> None:
    for end, own in (spec.directions or {}).items():
        if end not in spec.ends:
            a, b = spec.ends
            raise place.at("from", end).error(f'this link joins "{a}" and "{b}". Name one of them.')
        if "oxc" in draft.kinds(spec.ends) or end in plain_ends(draft, spec):
            reason = "here, as only what a host or a router sends to an IP neighbour is routed."
            refuse_keys(own, ["cost"], place.at("from", end), reason)


def check_keys(draft: Draft, spec: LinkSpec, place: Document) -> None:
    kinds = draft.kinds(spec.ends)
    if "oxc" in kinds:
        reason = "on a link to a cross-connect, which has no subnet. Put it on a lightpath."
        refuse_keys(spec, SubnetSpec.model_fields, place, reason)
    if "host" not in kinds:
        if spec.lmp is not None and not spec.lmp:
            raise place.at("lmp").error(
                "LMP cannot be off between switches: only a link that it brings up carries data."
            )
    elif not spec.lmp:
        refuse_keys(spec, LMP_KEYS, place, "on a link to a host, unless it has lmp: true.")
        if fibre_count(spec) > 1 and not plain_ends(draft, spec)[1:]:
            cause = "a link to a host has exactly one data link, unless it has lmp: true."
            raise place.at("data_links").error(cause)
    elif "ip-switch" not in kinds and not (spec.outside or draft.is_optical_access(spec)):
        refuse_keys(spec, ["lmp"], place, "here: only an IP switch or an oxc speaks LMP to a host.")


def impairment(given: dict[str, Any]) -> Impairment:
    own = {key: given[key] for key in keys_of(ImpairmentSpec) if key in given}
    return Impairment(**own) if own else UNIMPAIRED


def plan_links(draft: Draft, book: AddressBook) -> tuple[Link, ...]:
    ids = Ids()
    bundles = plan_fibres(draft, ids)
    for spec, place in draft.links():
        reserve_addresses(spec, place, book)
    links = []
    for index, (spec, place) in enumerate(draft.links(), 1):
        to_host, first = "host" in draft.kinds(spec.ends), bundles[spec.ends][0]
        if to_host and None in first.fibres[0]:
            cause = "the first data link to a host carries their subnet, so it needs both ends."
            raise first.place.at("data_links", 0).error(cause)
        levels = [draft.levels("lmp", spec, place, end) for end in spec.ends]
        lmp = settings_at_ends(spec, place, levels, to_host)
        ipsec = ipsec_at_ends(spec, place, levels, to_host)
        near, far = spec.sent_by_ends()
        links.append(
            Link(
                ends=spec.ends,
                index=index,
                fibres=tuple(fibre for bundle in bundles[spec.ends] for fibre in bundle.fibres),
                channels=plan_channels(draft, spec, place, ids, book),
                te_links=plan_te_links(draft, spec, bundles[spec.ends], ids, lmp),
                lmp=lmp,
                data=(impairment(near), impairment(far)),
                control=impairment(spec.control.given()) if spec.control else UNIMPAIRED,
                mtu=spec.mtu or MTU,
                ipsec=ipsec,
                unicast=is_unicast(spec, place, levels, any(ipsec)),
                ttls=(ttl_of(spec, levels[0]), ttl_of(spec, levels[1])),
                optical_access=draft.is_optical_access(spec),
            )
        )
    return tuple(links)
