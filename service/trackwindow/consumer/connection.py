"""The FastStream broker for the connection settings: plain, Sentinel or Cluster."""

from typing import Any

from faststream.redis import RedisBroker, RedisClusterBroker, RedisSentinelBroker
from redis.asyncio.connection import SSLConnection
from redis.asyncio.sentinel import SentinelManagedSSLConnection
from redis.exceptions import RedisClusterException, RedisError
from redis.maint_notifications import MaintNotificationsConfig

from trackwindow.consumer.settings import Connection, Settings
from trackwindow.consumer.url_options import url_options

# What a call raises while Redis is unreachable or refuses it.
REDIS_ERRORS = (RedisError, RedisClusterException, OSError)

BLOCK_MS = 1000
OUTAGE_RETRY_SECONDS = 0.25
_TIMEOUTS: dict[str, Any] = {"socket_timeout": 10.0, "socket_connect_timeout": 2.0}
# A worker renews its lease while its attempt reads or commits.
_CONNECTIONS_PER_SOLVER = 2
_SPARE_CONNECTIONS = 100
_SENTINEL_TIMEOUTS = {"socket_timeout": 1.0, "socket_connect_timeout": 1.0}


def make_broker(connection: Connection, **broker_options: Any) -> RedisBroker:
    """A broker that is not yet connected. Its `connect()` gives the Redis client."""
    url, options = connection.redis_url, _TIMEOUTS | url_options(connection, BLOCK_MS / 1000)
    options["max_connections"] = max(_pool_size(connection), options.get("max_connections", 0))
    credentials = {"username": connection.redis_username, "password": connection.redis_password}
    tls = _tls_options(connection)
    options |= {name: value for name, value in credentials.items() if value} | tls
    options |= {"decode_responses": False, "logger": None, "apply_types": False}
    options |= {"maint_notifications_config": MaintNotificationsConfig(enabled=False)} | broker_options
    if connection.tls:
        options["connection_class"] = SentinelManagedSSLConnection if connection.sentinels else SSLConnection
    if connection.redis_cluster:
        # Otherwise the nodes' addresses replace the URL's host, and nothing is found once all have changed.
        options["dynamic_startup_nodes"] = False
        return RedisClusterBroker(url, **options)
    if connection.sentinels:
        own = {**_SENTINEL_TIMEOUTS, **tls, "ssl": connection.tls, "retry": None}
        own["max_connections"] = options["max_connections"]
        return RedisSentinelBroker(
            url,
            sentinels=connection.sentinels,
            sentinel_master_name=connection.redis_sentinel_master,
            sentinel_kwargs=own | {"password": connection.redis_sentinel_password},
            **options,
        )
    return RedisBroker(url, **options)


def _pool_size(connection: Connection) -> int:
    """The most connections that the process can need at once. They are opened only on demand."""
    solvers = connection.solvers if isinstance(connection, Settings) else 0
    return _SPARE_CONNECTIONS + _CONNECTIONS_PER_SOLVER * solvers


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
    elif "Cluster mode is not enabled" in text:
        # redis-py says so whatever the server's reason for refusing the command.
        text += ", or this user may not run CLUSTER SLOTS"
    return connection.without_secrets(text)
