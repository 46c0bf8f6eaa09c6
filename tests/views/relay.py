"""Stands between a browser and `labctl ui` on loopback, as a tunnel does, and can fail as one."""

import socket
import threading
from contextlib import suppress
from socketserver import BaseRequestHandler, ThreadingTCPServer
from urllib.parse import urlsplit


class Relay(ThreadingTCPServer):
    """It passes data on only while `flowing` is set. While `dropping`, it cuts answers short."""

    daemon_threads, request_queue_size = True, 128

    def __init__(self, address):
        super().__init__(("127.0.0.1", 0), Passing)
        self.port, self.dropping = urlsplit(address).port, False
        self.address = address.replace(f":{self.port}/", f":{self.server_address[1]}/")
        self.flowing = threading.Event()
        self.flowing.set()
        threading.Thread(target=self.serve_forever, args=[0.05]).start()

    def __exit__(self, *_):
        self.flowing.set()
        self.shutdown()
        self.server_close()


class Passing(BaseRequestHandler):
    def handle(self):
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.server.port)) as far:
            threading.Thread(target=self.copy, args=[self.request, far], daemon=True).start()
            self.copy(far, self.request)

    def copy(self, source, target):
        with suppress(OSError):
            while (data := source.recv(65536)) and self.server.flowing.wait(60):
                if self.server.dropping and target is self.request:
                    target.sendall(data[:-1])
                    break
                target.sendall(data)
            target.shutdown(socket.SHUT_WR)
