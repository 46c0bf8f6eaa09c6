"""The data plane for packets: MPLS labels, in the switch's label table."""

from collections.abc import Callable

from nodes.agent.control_messages import NextHop
from nodes.labels import LabelPool
from nodes.mpls.bindings import EXPLICIT_NULL, IMPLICIT_NULL, LABELS, Binding, Fec
from nodes.mpls.table import LabelTable
from nodes.rsvp import errors
from nodes.rsvp.codec import Message
from nodes.rsvp.objects import LABEL, LABEL_REQUEST, OF_GMPLS, Object
from nodes.rsvp.plane import Limit
from nodes.rsvp.settings import Configure
from nodes.rsvp.state import Lsp, Onward
from switches.headers import IPV4
from switches.pipeline import METERS_FROM, Meter


class LabelPlane:
    """Owns RSVP's labels and bindings. Whoever runs it calls those in `waiting` back."""

    unknown, bad_label, ends_at_once = OF_GMPLS, errors.BAD_LABEL, True

    def __init__(self, config: Configure, table: LabelTable, pool: LabelPool) -> None:
        self._table, self._pool = table, pool
        self._hops = {n: NextHop(n, each.link.remote) for n, each in config.interfaces.items()}
        self._null = EXPLICIT_NULL if config.settings.explicit_null else IMPLICIT_NULL
        self.waiting: list[Callable[[], None]] = []

    def request(self) -> Object:
        return LABEL_REQUEST(IPV4)

    def refuses(self, request: Object) -> errors.Error | None:
        # Any hop may be the one that pops, and it then takes the packet for IPv4.
        return None if request.values == (IPV4,) else errors.UNSUPPORTED_L3PID

    def admit(self, lsp: Lsp, path: Message) -> None:
        """A label is taken only when the Resv comes."""

    def path_objects(self, lsp: Lsp) -> list[Object]:
        return []

    def forget(self, lsp: Lsp) -> None:
        pass

    def accepts(self, lsp: Lsp, label: Object) -> bool:
        (number,) = label.values
        return number in (EXPLICIT_NULL, IMPLICIT_NULL) or LABELS[0] <= number <= LABELS[1]

    def allocate(self, lsp: Lsp) -> Object | None:
        number = self._pool.take_any() if lsp.port else self._null
        return None if number is None else LABEL(number)

    def _binding(self, onward: Onward, name: str) -> Binding:
        bypass = onward.bypass and self._binding(onward.bypass, name)
        return Binding(onward.labels, self._hops[onward.port], lsp=name or None, bypass=bypass)

    def connect(self, lsp: Lsp, onward: Onward) -> None:
        assert lsp.label
        self._table.bind("rsvp", lsp.label.values[0], self._binding(onward, lsp.asked.name))

    def release(self, lsp: Lsp) -> None:
        if lsp.label and lsp.port:
            self._table.unbind("rsvp", number := lsp.label.values[0])
            self._pool.release(number)

    def steer(self, fec: Fec, name: str, onward: Onward | None, limit: Limit | None) -> None:
        if onward:
            meter = limit and Meter(
                METERS_FROM + limit.tunnel_id, round(limit.rate / 1000), round(limit.size / 125)
            )
            self._table.bind("rsvp", fec, self._binding(onward, name)._replace(meter=meter))
        else:
            self._table.unbind("rsvp", fec)

    def when_done(self, then: Callable[[], None]) -> None:
        self.waiting.append(then)
