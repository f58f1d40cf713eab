"""A TCP proxy in front of a test's server, for slow links, cut connections and changing addresses."""

import socket
import threading
from contextlib import suppress
from typing import Self

from testbed.service.server import Server

_CHUNK_BYTES = 2**16
_ACCEPT_POLL_SECONDS = 0.05


class Proxy:
    """A free loopback port that leads to `server`. Its attributes may be set while it runs.

    `bytes_per_second` limits each direction of each connection, and `delay_seconds` holds back each chunk.
    A new `server` gets the connections made from then on, as when a host name moves.
    """

    def __init__(
        self, server: Server, *, bytes_per_second: float | None = None, delay_seconds: float = 0.0
    ) -> None:
        self.server, self.bytes_per_second, self.delay_seconds = server, bytes_per_second, delay_seconds
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.settimeout(_ACCEPT_POLL_SECONDS)
        self.port: int = self._listener.getsockname()[1]
        self.url = f"redis://127.0.0.1:{self.port}"
        self._open: set[socket.socket] = set()
        self._closing = threading.Event()
        self._acceptor = threading.Thread(target=self._accept, daemon=True)

    def cut(self) -> None:
        """Break every open connection, and lose what is under way. New ones are still accepted."""
        _shut(*self._open.copy())

    def _accept(self) -> None:
        while not self._closing.is_set():
            with suppress(TimeoutError, ConnectionError):
                near, _ = self._listener.accept()
                self._open.add(near)
                threading.Thread(target=self._link, args=(near,), daemon=True).start()

    def _link(self, near: socket.socket) -> None:
        # A server that is away shows as a connection that closes at once.
        with near, suppress(OSError), socket.create_connection(("127.0.0.1", self.server.port)) as far:
            for end in (near, far):
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            replies = threading.Thread(target=self._pump, args=(far, near), daemon=True)
            replies.start()
            self._pump(near, far)
            replies.join()
        self._open.discard(near)

    def _pump(self, source: socket.socket, target: socket.socket) -> None:
        with suppress(OSError):
            while chunk := source.recv(_CHUNK_BYTES):
                rate = self.bytes_per_second
                if seconds := self.delay_seconds + (len(chunk) / rate if rate else 0):
                    self._closing.wait(seconds)
                target.sendall(chunk)
        _shut(source, target)

    def __enter__(self) -> Self:
        self._acceptor.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._acceptor.join()
        self._listener.close()
        self.cut()


def _shut(*ends: socket.socket) -> None:
    for end in ends:
        with suppress(OSError):
            end.shutdown(socket.SHUT_RDWR)
