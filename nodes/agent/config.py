"""What an agent is told about itself when it starts.

A `peer` here is a caption for logs and tables, like an interface's description on a router.
The protocols never see it.
"""

from dataclasses import dataclass
from typing import TypeVar

from nodes.agent.tunnel import Tunnel
from switches import pipeline

T = TypeVar("T")


@dataclass(frozen=True)
class RouterPort:
    number: int
    address: int
    device: str
    mac: str
    vlan_labels: bool
    peer: str
    to_host: bool

    @property
    def in_bridge(self) -> pipeline.RouterPort:
        return pipeline.RouterPort(self.number, self.mac, self.vlan_labels)


@dataclass(frozen=True)
class Fibre:
    interface_id: int
    ofport: int
    device: str
    mac: str
    peer: str
    # It carries its subnet whether or not it has been verified.
    to_host: bool
    # Its far end writes nothing into this lab's log.
    foreign: bool = False


@dataclass(frozen=True)
class AgentConfig:
    name: str
    datapath_id: int
    node_id: int
    ports: tuple[RouterPort, ...]
    fibres: tuple[Fibre, ...]
    # One record for each protocol that has settings.
    settings: tuple[object, ...]
    tunnels: tuple[Tunnel, ...] = ()

    def of(self, kind: type[T]) -> T:
        return next(each for each in self.settings if isinstance(each, kind))

    @property
    def port_names(self) -> dict[int, str]:
        """The device on each of the bridge's OpenFlow ports."""
        names = {fibre.ofport: fibre.device for fibre in self.fibres}
        return names | {port.in_bridge.ofport: port.device for port in self.ports}
