"""The HTTP endpoints /metrics, /healthz and /readyz. The port stays open until the replica has drained."""

import socket
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Any

import uvicorn
from prometheus_client.exposition import choose_encoder

from trackwindow.consumer.metrics import Metrics
from trackwindow.consumer.settings import Settings
from trackwindow_contracts import InputError

Message = dict[str, Any]
_TEXT = "text/plain; charset=utf-8"


class Probes(uvicorn.Server):
    """The replica's HTTP server. `why_unready` gives the reason why it cannot work just now, if any."""

    def __init__(self, settings: Settings, metrics: Metrics, why_unready: Callable[[], str | None]) -> None:
        self._metrics, self._why_unready = metrics, why_unready
        host, port = settings.http_host, settings.http_port
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self.socket = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
        except (OSError, ValueError) as error:
            raise InputError(f"--http-port: cannot listen on {host} port {port}: {error}") from None
        config = uvicorn.Config(
            self._respond,
            interface="asgi3",
            lifespan="off",
            ws="none",
            log_config=None,
            access_log=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        super().__init__(config)

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        """Leave signals to the replica."""
        yield

    async def _respond(self, scope: Message, _: object, send: Callable[[Message], Awaitable[None]]) -> None:
        status, kind, body = self._page(scope["path"], dict(scope["headers"]).get(b"accept", b""))
        headers = [(b"content-type", kind.encode()), (b"content-length", b"%d" % len(body))]
        await send({"type": "http.response.start", "status": status, "headers": headers})
        await send({"type": "http.response.body", "body": body})

    def _page(self, path: str, accept: bytes) -> tuple[int, str, bytes]:
        if path == "/metrics":
            encode, kind = choose_encoder(accept.decode("latin-1"))
            return 200, kind, encode(self._metrics.registry)
        if path == "/healthz":
            # An answer shows that the event loop runs, and a replica exits if one of its loops fails.
            return 200, _TEXT, b"ok\n"
        if path == "/readyz":
            reason = self._why_unready()
            return (503, _TEXT, f"{reason}\n".encode()) if reason else (200, _TEXT, b"ok\n")
        return 404, _TEXT, b"the pages are /metrics, /healthz and /readyz\n"
