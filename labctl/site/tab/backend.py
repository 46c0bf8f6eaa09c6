"""A simulated back end that can be stopped at a message, and looked at while it stands."""

from pathlib import Path

from labctl.backends.interface import AgentMessage, News
from labctl.backends.simulated.backend import SimulatedBackend
from labctl.plan.model import Plan
from labctl.site.tab.capture_buffer import CaptureBuffer
from nodes.agent.control_messages import Answer, Call, ListRows, Order
from nodes.events import Event, Message
from nodes.ifmp.commands import ListActivity


class WatchedBackend(SimulatedBackend):
    """While it `stands_still` no time passes, and agents list what they hold with no delay."""

    def __init__(self, plan: Plan, folder: Path, seed: int) -> None:
        super().__init__(plan, folder, seed)
        self.stands_still = False
        # Whether the control's last wait was for something that only time can bring.
        self.is_idle = False
        # During a step: the messages that have been sent in it, but for keep-alives.
        self.stepped: list[Message] | None = None
        self.capture_buffer = CaptureBuffer(self.clock)
        self.wires.taps.append(self.capture_buffer.add)

    def log(self, *events: Event) -> None:
        super().log(*events)
        if self.stepped is not None:
            self.stepped += [e for e in events if isinstance(e, Message) and not e.keepalive]
            if self.stepped:
                self.clock.interrupt()

    def wait(self, until: float) -> list[News]:
        self.is_idle = not self._news and until > self.clock.now
        return [] if self.stands_still and not self._news else super().wait(until)

    def tell(self, node: str, message: Order | Call) -> None:
        agent = self.switches[node].agent
        match message:
            case Call(number, ListRows() | ListActivity() as asked) if agent and self.stands_still:
                self._report(AgentMessage(node, Answer(number, agent.do(asked, self.clock.now))))
            case _:
                super().tell(node, message)
