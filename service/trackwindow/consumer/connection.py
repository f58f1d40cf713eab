"""The FastStream broker for the connection settings: plain, Sentinel or Cluster."""

import inspect
from typing import Any
from urllib.parse import parse_qs, urlsplit

from faststream.redis import RedisBroker, RedisClusterBroker, RedisSentinelBroker
from redis.asyncio import Redis
from redis.asyncio.connection import SSLConnection, parse_url
from redis.asyncio.sentinel import SentinelManagedSSLConnection
from redis.exceptions import RedisClusterException, RedisError
from redis.maint_notifications import MaintNotificationsConfig

from trackwindow.consumer.settings import Connection
from trackwindow_contracts import InputError

# What a call raises while Redis is unreachable or refuses it.
REDIS_ERRORS = (RedisError, RedisClusterException, OSError)

BLOCK_MS = 1000
OUTAGE_RETRY_SECONDS = 0.25
_TIMEOUTS: dict[str, Any] = {"socket_timeout": 10.0, "socket_connect_timeout": 2.0}
_SENTINEL_TIMEOUTS = {"socket_timeout": 1.0, "socket_connect_timeout": 1.0}


def make_broker(connection: Connection, **broker_options: Any) -> RedisBroker:
    """A broker that is not yet connected. Its `connect()` gives the Redis client."""
    url, options = connection.redis_url, _TIMEOUTS | _url_options(connection.redis_url)
    credentials = {"username": connection.redis_username, "password": connection.redis_password}
    tls = _tls_options(connection)
    options |= {name: value for name, value in credentials.items() if value} | tls
    options |= {"decode_responses": False, "logger": None, "apply_types": False}
    options |= {"maint_notifications_config": MaintNotificationsConfig(enabled=False)} | broker_options
    if connection.tls:
        options["connection_class"] = SentinelManagedSSLConnection if connection.sentinels else SSLConnection
    if connection.redis_cluster:
        return RedisClusterBroker(url, **options)
    if connection.sentinels:
        own = {**_SENTINEL_TIMEOUTS, **tls, "ssl": connection.tls, "retry": None}
        return RedisSentinelBroker(
            url,
            sentinels=connection.sentinels,
            sentinel_master_name=connection.redis_sentinel_master,
            sentinel_kwargs=own | {"password": connection.redis_sentinel_password},
            **options,
        )
    return RedisBroker(url, **options)


def _url_options(url: str) -> dict[str, Any]:
    known = inspect.signature(Redis.__init__).parameters
    if any(name not in known for name in parse_qs(urlsplit(url).query)):
        raise InputError("--redis-url: an option after the ? is unknown to redis-py")
    try:
        return dict(parse_url(url))
    except ValueError:
        raise InputError("--redis-url: an option after the ? has a value of the wrong kind") from None


def _tls_options(connection: Connection) -> dict[str, Any]:
    files = {
        "ssl_ca_certs": connection.redis_ca_file,
        "ssl_certfile": connection.redis_cert_file,
        "ssl_keyfile": connection.redis_key_file,
    }
    return {name: path for name, path in files.items() if path}


def describe(error: BaseException, connection: Connection) -> str:
    """What went wrong with Redis, without secrets."""
    text = str(error) or type(error).__name__
    if "unexpected symbol near '#'" in text:
        text = "the server is older than Redis 7"
    return connection.without_secrets(text)
