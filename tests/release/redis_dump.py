"""A server's contents as the commands that rebuild them, since DUMP's bytes do not pass between servers.

A word that is not UTF-8 is written {"base64": ...}.
"""

import base64


def _commands_for(redis, key):
    match redis.type(key):
        case b"string":
            yield "SET", key, redis.get(key)
        case b"hash":
            yield from (("HSET", key, *item) for item in sorted(redis.hgetall(key).items()))
        case b"zset":
            yield from (
                ("ZADD", key, score, name) for name, score in redis.zrange(key, 0, -1, withscores=True)
            )
        case b"stream":
            for entry, fields in redis.xrange(key):
                yield "XADD", key, entry, *(word for item in fields.items() for word in item)
            for group in redis.xinfo_groups(key):
                yield "XGROUP", "CREATE", key, group["name"], group["last-delivered-id"], "MKSTREAM"
                assert not group["pending"], "pending entries cannot be dumped"
            yield "XSETID", key, redis.xinfo_stream(key)["last-generated-id"]
        case other:
            raise AssertionError(f"a {other} cannot be dumped")


def _as_json(word):
    try:
        return word.decode() if isinstance(word, bytes) else word
    except UnicodeDecodeError:
        return {"base64": base64.b64encode(word).decode()}


def dump(redis):
    return [list(map(_as_json, words)) for key in sorted(redis.keys()) for words in _commands_for(redis, key)]


def restore(redis, commands):
    for command in commands:
        words = [base64.b64decode(word["base64"]) if isinstance(word, dict) else word for word in command]
        redis.execute_command(*words)
