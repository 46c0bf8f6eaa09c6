"""os-ken's connection to a bridge, over a Unix socket, for the controller and for applications."""

import socket
from typing import Any

# os-ken's modules import each other in a circle that only resolves from this one.
import os_ken.base.app_manager  # noqa: F401
from os_ken.controller.controller import Datapath


class BridgeSocket(socket.socket):
    def setsockopt(self, level: int, *option: Any) -> None:
        """os-ken sets TCP options on every connection, and a Unix socket refuses them."""
        if level != socket.IPPROTO_TCP:
            super().setsockopt(level, *option)

    def settimeout(self, seconds: float | None) -> None:
        """os-ken asks for 5 s. A send that gave up would leave a slow bridge half a message."""


class Connection(Datapath):  # type: ignore[misc]
    def _recv_loop(self) -> None:
        """When the bridge has gone, os-ken would wait for ever for its idle sending thread."""
        try:
            super()._recv_loop()
        finally:
            self.send(b"", close_socket=True)
