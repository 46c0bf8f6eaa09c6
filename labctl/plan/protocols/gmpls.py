"""GMPLS in a lab file: lightpaths with `signal: rsvp`, `converter`, and a number of wavelengths."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from labctl.files.document import Document
from labctl.files.fields import did_you_mean
from labctl.files.text import quoted
from labctl.plan.draft import Draft
from labctl.plan.model import Plan
from labctl.plan.optical import (
    Optical,
    Signalled,
    shortest_way,
    signalling_id,
    signalling_links,
    why_no_signalling,
)
from labctl.plan.protocols.mpls import CommandKeys, as_written
from labctl.plan.spec import LightpathSpec, SubnetSpec
from labctl.plan.values import refuse_keys
from nodes.rsvp.settings import Request


def _stops(spec: LightpathSpec, place: Document) -> list[tuple[str, Document]]:
    ends = ("from", spec.head), ("to", spec.to)
    if not spec.path:
        for key in (key for key, given in ends if given is None):
            raise place.error(f'the key "{key}" is missing: a lightpath has two ends, or a "path".')
        return [(given or "", place.at(key)) for key, given in ends]
    if len(spec.path) < 2:
        raise place.at("path").error("a path has two nodes at least.")
    for (key, given), end in zip(ends, (spec.path[0], spec.path[-1]), strict=True):
        if given not in (None, end):
            raise place.at(key).error(f'the path has "{end}" at that end. Remove "{key}".')
    return [(node, place.at("path", n)) for n, node in enumerate(spec.path)]


def _check_host(plan: Plan, name: str, place: Document, is_head: bool) -> None:
    if is_head:
        raise place.error(f'"{name}" is a host, where only a program of yours can ask for one.')
    if not signalling_links(plan, name):
        raise place.error(
            f'"{name}" is a host, which can end a signalled lightpath only if it has a link to an '
            "oxc with lmp: true, and a program of yours to answer there."
        )


def plan_signalled(plan: Plan, spec: LightpathSpec, place: Document) -> Signalled:
    """Whether it can be had is left to its head end."""
    refuse_keys(spec, ["wavelength", "data_links"], place, "with signal: rsvp, which chooses it.")
    stops = _stops(spec, place)
    names = [name for name, _ in stops]
    for n, (name, at) in enumerate(stops):
        if name not in plan.nodes:
            raise at.error(f"no node is named {quoted(name)}.{did_you_mean(name, plan.nodes)}")
        if (node := plan.nodes[name]).kind == "host":
            _check_host(plan, name, at, is_head=not n)
        elif not node.has_agent:
            raise at.error(f'"{name}" is of kind {node.kind}, which does not signal lightpaths.')
        if 0 < n < len(stops) - 1 and node.kind != "oxc":
            raise at.error(f'only an oxc passes a lightpath on, and "{name}" is not one.')
        if name in names[:n]:
            raise at.error(f'a lightpath passes each node once, and it has passed "{name}".')
    head, tail = names[0], names[-1]
    for (last, _), (following, at) in pairwise(stops) if spec.path else ():
        if following not in (link.peer(last) for link in signalling_links(plan, last)):
            raise at.error(f'no link with wavelengths to signal joins "{last}" and "{following}".')
    if not shortest_way(plan, head, tail):
        raise place.error(
            f'no way through cross-connects joins "{head}" and "{tail}". '
            "Links with IPsec or IPv6 control channels do not count."
        )
    if any(plan.nodes[end].kind != "ip-switch" for end in (head, tail)):
        reason = "on a signalled lightpath that ends at an oxc or a host, which has no subnet."
        refuse_keys(spec, SubnetSpec.model_fields, place, reason)
    keys = {"name": spec.name, "signal": "rsvp", "from": head, "to": tail}
    more = {key: value for key in ("path", "protect") if (value := getattr(spec, key))}
    request = Request(
        spec.name,
        signalling_id(plan, tail),
        protect="path" if spec.protect == "path" else None,
        hops=tuple(signalling_id(plan, hop) for hop in names[1:-1]),
        strict=bool(spec.path),
    )
    return Signalled(head, tail, request, tuple(spec.path), keys | more)


def commanded(plan: Plan, name: str, keys: dict[str, Any], old: Signalled | None) -> Signalled:
    """For `labctl lsp`: a new one, or the `old` as it would be with those keys."""
    new, kept = as_written(keys), dict(old.keys) if old else {"name": name}
    if new.keys() & {"path", "from", "to"}:
        kept.pop("path", None)
    if new.get("path") == ["none"]:
        del new["path"]
    elif "path" in new:
        kept = {key: value for key, value in kept.items() if key not in ("from", "to")}
    place = CommandKeys(f"lsp {'change' if old else 'add'}", kept | new)
    for key in sorted(new.keys() - {"signal", "from", "to", "path", "protect"}):
        raise place.error(f'"{key}" has no effect on a lightpath.')
    if "signal" not in kept | new:
        raise place.error("only a signalled lightpath can be added. Give --signal rsvp.")
    return plan_signalled(plan, place.validate(LightpathSpec), place)


def _check_links(draft: Draft, plan: Plan) -> None:
    for (_, place), link in zip(draft.links(), plan.links, strict=True):
        counted = any(te_link.wavelengths for te_link in link.te_links)
        if counted and (kind := why_no_signalling(plan, link)):
            raise place.error(f'a number of "wavelengths" has no effect on {kind}.')


def _converters(draft: Draft) -> Iterator[str]:
    for name, (spec, place) in draft.nodes.items():
        if spec.kind != "oxc":
            refuse_keys(spec, ["converter"], place, f"on a node of kind {spec.kind}, only an oxc.")
        elif spec.converter:
            yield name


def planned(draft: Draft, plan: Plan) -> Plan:
    """Before the subnets, as a lightpath between two IP switches has one."""
    _check_links(draft, plan)
    signalled = (plan_signalled(plan, spec, at) for spec, at in draft.lightpaths() if spec.signal)
    own = Optical(frozenset(_converters(draft)), tuple(signalled))
    return plan if own == Optical() else replace(plan, settings=(*plan.settings, own))


def _rows(plan: Plan, name: str) -> list[dict[str, Any]]:
    return [
        {name: each.name, "from": each.head, "to": each.tail}
        | {"path": list(each.path) or None, "protect": "path" if each.protected else None}
        for each in Optical.of(plan).lightpaths
    ]


def data(plan: Plan) -> dict[str, Any]:
    if not (own := plan.of(Optical)):
        return {}
    return {"gmpls": {"converters": sorted(own.converters), "lightpaths": _rows(plan, "name")}}


def tables(plan: Plan) -> list[list[dict[str, Any]]]:
    return [_rows(plan, "lightpath")]
