"""Plans a link's control channels: their wires, their addresses, and the routers on the way."""

from ipaddress import IPv4Interface

from labctl.files.document import Document
from labctl.plan.addresses import CHANNELS, AddressBook, Addresses, check_addresses, first_two
from labctl.plan.draft import Draft
from labctl.plan.ids import FIRST_CC_ID, Ids
from labctl.plan.model import ControlChannel
from labctl.plan.spec import ControlSpec, LinkSpec
from labctl.plan.values import refuse_keys

USUAL = ControlSpec.model_construct()


def is_in_band(draft: Draft, spec: LinkSpec) -> bool:
    """Towards a host, unless the file asks for something that needs a wire."""
    control = spec.control or USUAL
    if control.in_band is not None:
        return control.in_band
    needs_wire = control.routers or control.addresses or draft.is_optical_access(spec)
    return "host" in draft.kinds(spec.ends) and not needs_wire


def check_control(draft: Draft, spec: LinkSpec, place: Document) -> None:
    if not (control := spec.control):
        return
    place = place.at("control")
    if is_in_band(draft, spec):
        if "host" not in draft.kinds(spec.ends):
            raise place.at("in_band").error("only a link to a host can have in-band channels.")
        if draft.is_optical_access(spec):
            raise place.at("in_band").error("an oxc reads no IP on its fibres, so it needs a wire.")
        reason = "on a link to a host, where LMP runs in-band. Set in_band: false."
        refuse_keys(control, [key for key in control.given() if key != "in_band"], place, reason)
    if control.addresses and (spec.control_channels or 1) > 1 and not control.shared:
        raise place.at("addresses").error(
            "two addresses serve one wire, and each channel has its own. Set shared: true."
        )


def reserve_addresses(spec: LinkSpec, place: Document, book: AddressBook) -> None:
    if not (spec.control and (addresses := spec.control.addresses)):
        return
    place, (near, far) = place.at("control", "addresses"), addresses
    if spec.routers and near.network.overlaps(far.network):
        raise place.error(f"a router lies between {near} and {far}, so give each its own subnet.")
    if not spec.routers and near.network != far.network:
        raise place.error(f"{near} and {far} are not in the same subnet. Add routers: 1.")
    for own in addresses if spec.routers else addresses[:1]:
        book.reserve_subnet(own.network, place)
        check_addresses((own, _gateway(own)) if spec.routers else addresses, place)


def _gateway(own: IPv4Interface) -> IPv4Interface:
    return next(address for address in first_two(own.network) if address != own)


def _subnets(control: ControlSpec, book: AddressBook, place: Document) -> tuple[Addresses, ...]:
    routers = control.routers or 0
    if not control.addresses:
        return tuple(book.take(CHANNELS, place) for _ in range(routers + 1))
    if not routers:
        return (control.addresses,)
    near, far = control.addresses
    between = (book.take(CHANNELS, place) for _ in range(routers - 1))
    return (near, _gateway(near)), *between, (_gateway(far), far)


def plan_channels(
    draft: Draft, spec: LinkSpec, place: Document, ids: Ids, book: AddressBook
) -> tuple[ControlChannel, ...]:
    if "host" in draft.kinds(spec.ends) and not spec.lmp:
        return ()
    control, count = spec.control or USUAL, spec.control_channels or 1
    wires: list[tuple[int | None, tuple[Addresses, ...]]]
    if is_in_band(draft, spec):
        wires = [(None, ())] * count
    elif control.shared:
        wires = [(1, _subnets(control, book, place))] * count
    else:
        wires = [(number, _subnets(control, book, place)) for number in range(1, count + 1)]
    return tuple(ControlChannel(ids.take_pair(spec.ends, FIRST_CC_ID), *wire) for wire in wires)
