"""A switch's bridge: the flow tables, its ports, and its connection to the agent."""

from collections.abc import Callable

from labctl.backends.simulated.clock import Pipe, VirtualClock
from labctl.backends.simulated.wires import Receiver
from switches import requests
from switches.model.tables import FlowTables, Output

# One way between an agent and its bridge.
LATENCY = 0.0004


class SimulatedBridge:
    """`tables` is None while it is dead. It forwards whether or not the controller is there.

    Requests and replies pass only while both it and the controller run. Those on their way when
    the connection changes are lost, and the agent is told of each change.
    """

    def __init__(self, clock: VirtualClock, tell_agent: Callable[[requests.Reply], None]) -> None:
        self._clock, self._tell_agent = clock, tell_agent
        self.tables: FlowTables | None = None
        # By OpenFlow port.
        self.transmit: dict[int, Receiver] = {}
        # Those that have no carrier.
        self.down = frozenset[int]()
        self._connected = False
        self._open_pipes()

    def set_running(self, runs: bool) -> None:
        self.tables = FlowTables() if runs else None
        self.set_down(self.down)

    def set_down(self, ports: frozenset[int]) -> None:
        self.down = ports
        if self.tables:
            self.tables.set_down(ports)

    def _open_pipes(self) -> None:
        self._requests = Pipe(self._clock, LATENCY, self._apply)
        self._replies = Pipe(self._clock, LATENCY, self._tell_agent)

    def connect(self, controller_runs: bool) -> None:
        """Call it when the bridge, the controller or the agent has come or gone."""
        self._requests.close()
        self._replies.close()
        self._open_pipes()
        self._connected = controller_runs and self.tables is not None
        self._replies.send(requests.Connected(self._connected))

    def ask(self, batch: list[requests.Request]) -> None:
        if self._connected:
            self._requests.send(batch)

    def _apply(self, batch: list[requests.Request]) -> None:
        assert self.tables
        for request in batch:
            if isinstance(request, requests.Frame):
                self.transmit[request.port](request.data)
            elif isinstance(request, requests.Inject):
                self._send(0, self.tables.inject(request, self._clock.now))
            elif (reply := self.tables.apply(request, self._clock.now)) is not None:
                self._replies.send(reply)

    def receive(self, in_port: int, frame: bytes) -> None:
        if self.tables:
            self._send(in_port, self.tables.forward(in_port, frame, self._clock.now))

    def _send(self, in_port: int, outputs: list[Output]) -> None:
        for port, leaving in outputs:
            if port != "controller":
                self.transmit[port](leaving)
            elif self._connected:
                self._replies.send(requests.Frame(in_port, leaving))
