"""A small poll loop. asyncio costs several times as much for each Hello, in each of 200 agents."""

import select
import socket
from collections.abc import Callable
from typing import Any

from switches.framing import Deframer, frame


class Loop:
    def __init__(self) -> None:
        self._epoll = select.epoll()
        self._readers: dict[int, tuple[int, Callable[[], None]]] = {}

    def watch(self, sock: socket.socket, reader: Callable[[], None], rank: int) -> None:
        """Of the sockets that are ready together, those of lower rank are read first."""
        sock.setblocking(False)
        self._readers[sock.fileno()] = rank, reader
        self._epoll.register(sock, select.EPOLLIN)

    def wake_when_writable(self, sock: socket.socket, wanted: bool) -> None:
        self._epoll.modify(sock, select.EPOLLIN | (select.EPOLLOUT if wanted else 0))

    def forget(self, sock: socket.socket) -> None:
        del self._readers[sock.fileno()]
        self._epoll.unregister(sock)

    def run_once(self, timeout: float) -> None:
        ready = [self._readers[fd] for fd, _ in self._epoll.poll(timeout)]
        if len(ready) > 1:
            ready.sort(key=lambda reader: reader[0])
        for _, reader in ready:
            reader()


class Stream:
    """Framed messages on a Unix socket. It never blocks, so a slow reader delays no Hello."""

    def __init__(
        self,
        loop: Loop,
        sock: socket.socket,
        on_message: Callable[[Any], None],
        on_close: Callable[[], None],
    ) -> None:
        self._loop, self._socket = loop, sock
        self._on_message, self._on_close = on_message, on_close
        self._deframer = Deframer()
        self._unsent = bytearray()
        self._waiting = False
        loop.watch(sock, self._ready, rank=0)

    def send(self, message: object) -> None:
        self._unsent += frame(message)
        self._write()

    def _write(self) -> None:
        try:
            del self._unsent[: self._socket.send(self._unsent)]
        except BlockingIOError:
            pass
        except OSError:
            self._unsent.clear()  # The next read finds the socket closed.
        if self._waiting != bool(self._unsent):
            self._waiting = not self._waiting
            self._loop.wake_when_writable(self._socket, self._waiting)

    def _ready(self) -> None:
        if self._unsent:
            self._write()
        try:
            data = self._socket.recv(1 << 16)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if not data:
            self._loop.forget(self._socket)
            self._socket.close()
            self._on_close()
        for message in self._deframer.feed(data):
            self._on_message(message)
