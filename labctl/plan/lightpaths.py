"""Plans the lightpaths: the fibre that each takes on each hop."""

from labctl.files.document import Document
from labctl.plan.draft import Draft
from labctl.plan.model import Lightpath, Link
from labctl.plan.spec import LightpathSpec


def check_path(draft: Draft, spec: LightpathSpec, place: Document) -> None:
    for key, given in ("from", spec.head), ("to", spec.to), ("protect", spec.protect):
        if given:
            raise place.at(key).error(f'"{key}" has no effect without "signal: rsvp".')
    for key in ("path", "wavelength"):
        if key not in spec.model_fields_set or getattr(spec, key) is None:
            raise place.error(f'the key "{key}" is missing.')
    path = place.at("path")
    kinds = draft.kinds(spec.path)
    if len(kinds) < 3:
        raise path.error("a lightpath needs two ends with a cross-connect (oxc) between them.")
    seen = set()
    for i, (name, kind) in enumerate(zip(spec.path, kinds, strict=True)):
        if name in seen:
            raise path.at(i).error(f'the path passes "{name}" twice.')
        seen.add(name)
        is_end = i in (0, len(kinds) - 1)
        if is_end and kind == "oxc":
            raise path.at(i).error(
                f'a lightpath ends at a host or an IP switch: "{name}" is an oxc.'
            )
        if draft.spec.nodes[name].kind == "switch":
            raise path.at(i).error(f'a lightpath cannot use the plain switch "{name}".')
        if not is_end and kind != "oxc":
            raise path.at(i).error(f'only an oxc passes a lightpath on, and "{name}" is not one.')
    if spec.data_links is not None and len(spec.data_links) != len(kinds) - 1:
        raise place.at("data_links").error(
            f"give one Interface_Id for each of the {len(kinds) - 1} hops, or null for any fibre."
        )


def usable_fibres(link: Link, node: str, pinned: int | None, place: Document) -> list[int]:
    """Positions of the fibres that a hop from `node` may take."""
    wired = {f[link.side(node)]: i for i, f in enumerate(link.fibres) if None not in f}
    if not wired:
        raise place.error(f"no fibre of the link {link.name} is plugged in at both ends.")
    if pinned is None:
        return list(wired.values())
    if pinned not in wired:
        raise place.error(
            f'"{node}" has no fibre to "{link.peer(node)}" with the Interface_Id {pinned}. '
            f"Choose from: {', '.join(map(str, wired))}."
        )
    return [wired[pinned]]


def tuned_to(link: Link, fibres: list[int], wavelength: int, place: Document) -> list[int]:
    """Those of `fibres` that can carry the wavelength. One that is made for it comes first."""
    fixed = {
        position: {*near.wavelengths.get(a or 0, ()), *far.wavelengths.get(b or 0, ())}
        for te_link in link.te_links
        for near, far in [te_link.ends]
        for position, (a, b) in zip(te_link.fibres, link.fibres_of(te_link), strict=True)
    }
    for te_link in (each for each in link.te_links if each.wavelengths):
        for position in te_link.fibres:
            fixed[position] = fixed[position] or {*range(1, (te_link.wavelengths or 0) + 1)}
    able = [fibre for fibre in fibres if wavelength in fixed[fibre]]
    able += [fibre for fibre in fibres if not fixed[fibre]]
    if not able:
        offered = ", ".join(map(str, sorted({n for fibre in fibres for n in fixed[fibre]})))
        raise place.at("wavelength").error(
            f"the link {link.name} cannot carry wavelength {wavelength} here, only {offered}."
        )
    return able


class Spectrum:
    """Which lightpath has which wavelength on which fibre."""

    def __init__(self, draft: Draft, links: tuple[Link, ...]) -> None:
        self.draft = draft
        self.links = {frozenset(link.ends): link for link in links}
        self.owners: dict[tuple[int, int, int | None], str] = {}

    def take(self, spec: LightpathSpec, hop: int, pinned: int | None, place: Document) -> int:
        a, b = spec.path[hop : hop + 2]
        if (link := self.links.get(frozenset((a, b)))) is None:
            raise place.at("path", hop + 1).error(f'no link joins "{a}" and "{b}".')
        if link.optical_access:
            raise place.at("path", hop + 1).error(
                f"with lmp: true, the link {link.name} carries only signalled lightpaths."
            )
        # A host sends untagged, so its link has no wavelengths to tell lightpaths apart.
        wavelength = None if "host" in self.draft.kinds((a, b)) else spec.wavelength
        rivals = []
        fibres = usable_fibres(link, a, pinned, place.at("data_links", hop))
        for fibre in tuned_to(link, fibres, spec.wavelength or 0, place):
            owner = self.owners.setdefault((link.index, fibre, wavelength), spec.name)
            if owner == spec.name:
                return fibre
            rivals.append(f'"{owner}"')
        clash = f'"{spec.name}" clashes with {" and ".join(rivals)} on the link {link.name}'
        if wavelength is None:
            raise place.error(f"{clash}: a host's link carries one lightpath.")
        raise place.error(
            f"{clash}: wavelength {wavelength} is taken. Choose another wavelength or fibre."
        )


def plan_lightpaths(draft: Draft, links: tuple[Link, ...]) -> tuple[Lightpath, ...]:
    lines: dict[str, int] = {}
    hops = []
    for spec, place in draft.lightpaths():
        if line := lines.get(spec.name.lower()):
            raise place.at("name").error(f'the lightpath on line {line} is "{spec.name}" already.')
        lines[spec.name.lower()] = place.line
        if spec.signal:
            continue
        check_path(draft, spec, place)
        pins = spec.data_links or [None for _ in spec.path[1:]]
        hops += [(spec, hop, pinned, place) for hop, pinned in enumerate(pins)]
    # Pinned hops go first, so that a hop with a choice never takes their fibre.
    hops.sort(key=lambda hop: hop[2] is None)
    spectrum = Spectrum(draft, links)
    taken = {(hop[0].name, hop[1]): spectrum.take(*hop) for hop in hops}
    return tuple(
        Lightpath(
            spec.name,
            tuple(spec.path),
            spec.wavelength,
            tuple(taken[spec.name, hop] for hop in range(len(spec.path) - 1)),
        )
        for spec in draft.spec.lightpaths or ()
        if spec.wavelength and not spec.signal
    )
