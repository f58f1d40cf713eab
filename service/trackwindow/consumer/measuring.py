"""What a replica reads about Redis itself: the gauges of shared state, and settings that risk data."""

import logging
from typing import Any

from redis.exceptions import ResponseError

from trackwindow.consumer.context import Context
from trackwindow.consumer.logs import log
from trackwindow.consumer.store.keys import INTAKE_GROUP, PLANNING_GROUP


async def warn_of_unsafe_redis(context: Context) -> None:
    info = await _info(context, "persistence", "memory")
    if info.get("aof_enabled") == 0:
        log(logging.WARNING, "Redis has no append-only file, so its restart loses accepted commands")
    # The volatile policies evict only keys that expire, and none of the service's does.
    if info.get("maxmemory_policy", "").startswith("allkeys"):
        log(logging.WARNING, "Redis may evict keys; set maxmemory-policy to noeviction")


async def measure(context: Context) -> None:
    store, metrics = context.store, context.metrics
    for name, stream, group in (
        ("commands", store.keys.commands, INTAKE_GROUP),
        ("planning", store.keys.planning, PLANNING_GROUP),
    ):
        length, unread, pending, age = await store.backlog(stream, group)
        # Finished jobs are deleted, which makes the length exact where Redis's lag is a guess.
        metrics.backlog.labels(name).set(unread if name == "commands" else max(0, length - pending))
        metrics.pending.labels(name).set(pending)
        metrics.oldest_age.labels(name).set(age)
    metrics.dead_letters.set(await store.redis.xlen(store.keys.dead_letters))
    info = await _info(context, "memory")
    metrics.redis_memory.set(info["used_memory"] / info["maxmemory"] if info.get("maxmemory") else 0)


async def _info(context: Context, *sections: str) -> dict[str, Any]:
    """The reply to INFO of the node that holds the keys. Empty for a user that may not run INFO."""
    redis, node = context.store.redis, {}
    if context.settings.redis_cluster:
        node["target_nodes"] = redis.get_node_from_key(context.store.keys.format)
    try:
        return dict(await redis.info(*sections, **node))
    except ResponseError:
        return {}
