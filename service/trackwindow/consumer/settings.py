"""Every setting of the service. Field `time_limit` is `--time-limit` and TRACKWINDOW_TIME_LIMIT."""

import math
import re
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, TypeVar
from urllib.parse import parse_qs, unquote, urlsplit

from trackwindow_contracts import InputError

T = TypeVar("T")

_HASH_TAG = re.compile(r"[^{]*\{[^}]+\}")
_REDIS_PORT = 6379
_SENTINEL_PORT = 26379
_SHORTEST_DEFAULT_LEAD_SECONDS = 10.0
# By default a solver counts as hung after this multiple of the time limit plus this margin.
_HUNG_FACTOR = 1.5
_HUNG_MARGIN_SECONDS = 15


def _setting(default: T, text: str, *, least: float = 0, most: float = 1e6, secret: bool = False) -> T:
    return field(default=default, repr=not secret, metadata={"help": text, "range": (least, most)})


def flag_of(name: str) -> str:
    """The command-line flag of a setting."""
    return "--" + name.replace("_", "-")


def variable_of(name: str) -> str:
    """The environment variable of a setting."""
    return "TRACKWINDOW_" + name.upper()


@dataclass(frozen=True, kw_only=True)
class Connection:
    """The settings for reaching Redis, shared by `serve` and the commands that connect to it."""

    redis_url: str = _setting(
        "redis://localhost:6379", "redis://, rediss:// or unix:// address of Redis.", secret=True
    )
    redis_username: str | None = _setting(None, "ACL user. Overrides the URL's.")
    redis_password: str | None = _setting(None, "Password. Overrides the URL's.", secret=True)
    redis_tls: bool = _setting(False, "Use TLS, also to the sentinels. A rediss:// URL implies it.")
    redis_ca_file: str | None = _setting(None, "PEM file of the authority that signed Redis's certificate.")
    redis_cert_file: str | None = _setting(None, "PEM file of the client certificate.")
    redis_key_file: str | None = _setting(None, "PEM file of the client certificate's key.")
    redis_sentinels: str | None = _setting(
        None, "Comma-separated host:port list of sentinels. The URL's host and port are then unused."
    )
    redis_sentinel_master: str = _setting("mymaster", "The name under which the sentinels know the master.")
    redis_sentinel_password: str | None = _setting(None, "The sentinels' own password.", secret=True)
    redis_cluster: bool = _setting(False, "The URL names a node of a Redis Cluster.")
    prefix: str | None = _setting(
        None, "Start of every key.  [default: trackwindow; {trackwindow} on Cluster]"
    )

    def __post_init__(self) -> None:
        for setting in fields(self):
            _check_range(setting.name, getattr(self, setting.name), *setting.metadata["range"])
        self._check_url()
        if self.sentinels and self.redis_cluster:
            raise InputError("--redis-sentinels and --redis-cluster exclude each other")
        if self.redis_cluster and not _HASH_TAG.match(self.key_prefix):
            raise InputError("--prefix: on Redis Cluster it must hold a hash tag, such as {trackwindow}")
        for name in ("redis_ca_file", "redis_cert_file", "redis_key_file"):
            path = getattr(self, name)
            if path and not self.tls:
                raise InputError(f"{flag_of(name)} needs --redis-tls or a rediss:// URL")
            if path and not Path(path).is_file():
                raise InputError(f"{flag_of(name)}: there is no file {path}")

    def _check_url(self) -> None:
        # The message never quotes the URL, which may hold a password.
        try:
            url = urlsplit(self.redis_url)
            _ = url.port
        except ValueError:
            raise InputError(
                "--redis-url: the host or port is malformed; percent-encode a password's special characters"
            ) from None
        if url.scheme not in ("redis", "rediss", "unix"):
            raise InputError("--redis-url: it must start with redis://, rediss:// or unix://")
        if "@" in url.path + url.fragment and url.scheme != "unix":
            raise InputError("--redis-url: percent-encode the password's special characters")
        if url.scheme != "unix" and not re.fullmatch(r"/?[0-9]*/?", url.path):
            raise InputError("--redis-url: after the port comes only a database's number, such as /0")
        if not (url.path if url.scheme == "unix" else url.hostname or self.sentinels):
            raise InputError("--redis-url: it names no server")

    @property
    def key_prefix(self) -> str:
        return self.prefix or ("{trackwindow}" if self.redis_cluster else "trackwindow")

    @property
    def tls(self) -> bool:
        return self.redis_tls or self.redis_url.startswith("rediss://")

    @property
    def sentinels(self) -> list[tuple[str, int]]:
        found = []
        for address in (self.redis_sentinels or "").replace(",", " ").split():
            try:
                url = urlsplit(f"//{address}")
                host, port = url.hostname, url.port
            except ValueError:
                host = None
            if not host:
                raise InputError("--redis-sentinels: expected host:port, separated by commas")
            found.append((host, port or _SENTINEL_PORT))
        return found

    @property
    def address(self) -> str:
        """Where Redis is, fit for logs and messages."""
        if self.sentinels:
            return f"master {self.redis_sentinel_master} of the sentinels"
        url = urlsplit(self.redis_url)
        return url.path if url.scheme == "unix" else f"{url.hostname}:{url.port or _REDIS_PORT}"

    def without_secrets(self, text: str) -> str:
        """Text from a library or a server, which might quote a password, made fit for logs."""
        url = urlsplit(self.redis_url)
        secrets = [self.redis_password, self.redis_sentinel_password, url.password]
        secrets += [unquote(url.password or ""), *parse_qs(url.query).get("password", [])]
        for secret in sorted(filter(None, secrets), key=len, reverse=True):
            text = text.replace(secret, "***").replace(repr(secret)[1:-1], "***")
        return text


@dataclass(frozen=True, kw_only=True)
class Settings(Connection):
    """All settings of `serve`. Times are seconds unless the name says otherwise."""

    http_host: str = _setting("0.0.0.0", "Address for /metrics, /healthz and /readyz.")
    http_port: int = _setting(8080, "Their port; 0 takes a free one and logs it.", most=65535)
    time_limit: float = _setting(60.0, "Seconds for one solve.", least=0.01)
    lead_time: float | None = _setting(
        None, "Seconds ahead of the clock in which nothing changes.  [default: 2 x time limit, at least 10]"
    )
    solvers: int = _setting(1, "Solver processes, one core each; 0 runs intake alone.", most=256)
    solver_memory_mb: int = _setting(0, "Memory limit of each solver process in MiB; 0 for none.", most=1e7)
    solver_timeout: float | None = _setting(
        None, "Seconds after which a solver counts as hung.  [default: 1.5 x time limit + 15]", least=0.01
    )
    max_attempts: int = _setting(3, "Failed solves of a day before it becomes a dead letter.", least=1)
    lease: float = _setting(10.0, "Seconds of silence after which a replica loses its job.", least=0.5)
    stall_timeout: float = _setting(
        5.0, "Seconds for which Redis may refuse work before the replica hands it back.", least=0.1
    )
    max_quotes: int = _setting(100, "Quotes that may wait at once; 0 refuses all.", most=1000)
    quote_timeout: float = _setting(600.0, "Seconds after which a quote is answered as expired.", least=0.1)
    shutdown_grace: float = _setting(20.0, "Seconds from SIGTERM to exit, at most.", least=1)
    day_retention_days: float = _setting(30.0, "Days to keep a finished day, and a dead letter.")
    stream_retention_hours: float = _setting(24.0, "Hours to keep commands and events that were read.")
    repeat_retention_hours: float = _setting(168.0, "Hours in which a repeated command is recognised.")
    log_format: Literal["auto", "json", "text"] = _setting("auto", "auto is text on a terminal, else JSON.")
    log_level: Literal["debug", "info", "warning", "error"] = _setting("info", "The least level logged.")

    @property
    def lead_seconds(self) -> float:
        # A command may wait for one solve and then need its own.
        return (
            max(2 * self.time_limit, _SHORTEST_DEFAULT_LEAD_SECONDS)
            if self.lead_time is None
            else self.lead_time
        )

    @property
    def hung_after_seconds(self) -> float:
        default = _HUNG_FACTOR * self.time_limit + _HUNG_MARGIN_SECONDS
        return default if self.solver_timeout is None else self.solver_timeout


def _check_range(name: str, value: Any, least: float, most: float) -> None:
    is_number = isinstance(value, int | float) and not isinstance(value, bool)
    if is_number and (math.isnan(value) or not least <= value <= most):
        raise InputError(f"{flag_of(name)}: {value} is not between {least:g} and {most:.0f}")
