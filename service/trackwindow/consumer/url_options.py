"""The options after the ? of --redis-url: those that work are passed on, and the rest refused by name."""

import inspect
from typing import Any
from urllib.parse import parse_qs, urlsplit

from redis.asyncio import Redis
from redis.asyncio.connection import parse_url

from trackwindow.consumer.settings import Connection
from trackwindow_contracts import InputError

_ALWAYS = {
    *("db", "username", "password", "client_name", "lib_name", "lib_version", "decode_responses"),
    *("socket_timeout", "socket_connect_timeout", "socket_read_size", "max_connections"),
    *("health_check_interval", "retry_on_timeout", "retry_on_error"),
}
_NOT_ON_CLUSTER = {"ssl_password", "ssl_ca_path"}
_TCP_ONLY = {"host", "port", "socket_keepalive"}
# Options that are taken with one value only.
_FIXED = {"protocol": 2, "legacy_responses": True, "encoding": "utf-8", "encoding_errors": "strict"}


def url_options(connection: Connection, block_seconds: float) -> dict[str, Any]:
    """The client's arguments that the URL gives. `block_seconds` is how long a read may wait for entries."""
    names = parse_qs(urlsplit(connection.redis_url).query)
    # A name that redis-py does not know could be part of a password, so no message quotes it.
    if any(name not in inspect.signature(Redis.__init__).parameters for name in names):
        raise InputError("--redis-url: an option after the ? is unknown to redis-py")
    try:
        options: dict[str, Any] = dict(parse_url(connection.redis_url))
    except ValueError:
        raise InputError("--redis-url: an option after the ? has a value of the wrong kind") from None
    for name in names:
        if fault := _fault(name, options[name], connection, block_seconds):
            raise InputError(f"--redis-url: the option {name} {fault}")
    if connection.redis_cluster and (options.get("db") or "path" in options):
        raise InputError("--redis-url: a Redis Cluster has only database 0, and no Unix socket")
    return options


def _fault(name: str, value: Any, connection: Connection, block_seconds: float) -> str | None:
    if name == "ssl":
        return "is not supported; for TLS, start the URL with rediss:// or give --redis-tls"
    if name in _FIXED:
        return None if value == _FIXED[name] else f"can only be {_FIXED[name]}; leave it out"
    if name == "socket_timeout" and not value > block_seconds:
        return f"must be above {block_seconds:g}, the seconds for which a read waits for entries"
    if name in _NOT_ON_CLUSTER and connection.redis_cluster:
        return "is not supported on Redis Cluster"
    if name.startswith("ssl_"):
        return None if connection.tls else "needs --redis-tls or a rediss:// URL"
    if name in _TCP_ONLY:
        return "does not apply to a Unix socket" if connection.redis_url.startswith("unix") else None
    return None if name in _ALWAYS else "is not supported"
