"""What the procedures of one TE link work on: its ids, its data links and its machine."""

from collections.abc import Iterable

from nodes.lmp.context import Action, Context, Machine
from nodes.lmp.courier import Courier
from nodes.lmp.datalink import DataLink
from nodes.lmp.machines import TE_LINK, TeState
from nodes.lmp.objects import Id, Object, make_id
from nodes.lmp.settings import Signal, TeLink
from nodes.reports import Notice


class Bundle:
    def __init__(self, context: Context, spec: TeLink, courier: Courier, changed: Action) -> None:
        self.context, self.spec, self.settings = context, spec, spec.settings
        self.courier, self.changed = courier, changed
        self.machine = Machine(context, "te-link", spec.link_id, TE_LINK, TeState.DOWN)
        self.own = Id(spec.settings.ids, spec.link_id)
        self.remote: Id | None = None
        self.links = {n: DataLink(context, Id(self.own.form, n)) for n in spec.interface_ids}
        self.by_remote: dict[Id, DataLink] = {}
        # The neighbour is taken to support both procedures until it says otherwise.
        self.far_verifies = self.far_manages_faults = True
        # Data links that wait for a Test from this end.
        self.doubted: set[int] = set()

    @property
    def verifies(self) -> bool:
        return self.settings.verify and self.far_verifies

    def local_link_id(self) -> Object:
        return make_id("LOCAL_LINK_ID", self.own)

    def own_link(self, own: Id | None) -> DataLink | None:
        return self.links.get(own.number) if own and own.form == self.own.form else None

    def mapped(self) -> list[DataLink]:
        return [link for link in self.links.values() if link.remote]

    def doubt(self, links: Iterable[DataLink]) -> None:
        self.doubted.update(link.own.number for link in links)

    def map(self, link: DataLink, remote: Id) -> None:
        """Records where a data link leads, and undoes whatever that contradicts."""
        if link.remote == remote:
            return
        if link.remote:
            new, old = remote.shown(), link.remote.shown()
            text = f"Data link {link.own.number} now leads to {new}, not {old}."
            self.context.outputs.append(Notice("remapped", text, link.own.number))
        for wrong in filter(None, (link if link.remote else None, self.by_remote.get(remote))):
            self.unmap(wrong)
            self.doubt([wrong])
        link.remote, self.by_remote[remote] = remote, link

    def unmap(self, link: DataLink) -> None:
        if link.remote:
            del self.by_remote[link.remote]
        link.remote, link.allocated_there = None, False
        link.far_signal = Signal.OK
        link.go_down()

    def notice(self, cause: str, text: str) -> None:
        self.context.notice(cause, text, self.own.number)

    def discard(self, cause: str, why: str) -> None:
        self.context.discard(cause, why, self.own.number)
