"""What the soak does to its own server and replicas, and the sender that outlasts it."""

import time
from collections import Counter

import redis

from testbed.service import Client, Replica
from testbed.service.proxy import Proxy

KINDS = ("kill", "full Redis", "cut", "slow link")


class Sender(Client):
    """A client that sends a command again, under its id, while Redis is full, and keeps no events."""

    def __init__(self, server):
        super().__init__(server)
        self.refusals, self.while_full = 0, lambda: None
        self.redis.xgroup_create("trackwindow:events", "audit", "0", mkstream=True)

    def send_raw(self, payload):
        while True:
            try:
                return super().send_raw(payload)
            except redis.OutOfMemoryError:
                self.refusals += 1
                time.sleep(0.05)
                self.while_full()

    def new_events(self):
        """The events since the last call. The service may then drop them."""
        events, self._events, self._answers = self.events(), [], {}
        self.redis.xgroup_setid("trackwindow:events", "audit", self.last_entry)
        return events


class Fleet:
    """Three replicas. Two are behind a proxy each and are killed in turn. The third shows memory over time.

    A fault that lasts is ended by a later call of `mend`.
    """

    def __init__(self, stack, server, stage, draw, settings):
        self._stack, self._server, self._stage, self._settings = stack, server, stage, settings
        self._draw, self._redis = draw, server.connect()
        self._proxies = [stack.enter_context(Proxy(server)) for _ in range(2)]
        self._full_until, self._slow_until = None, {}
        self.everyone, self.caused = [], Counter()
        self.survivor = self._start(server)
        self.victims = list(map(self._start, self._proxies))

    def _start(self, link):
        self.everyone.append(Replica(self._server, self._stage, redis_url=link.url, **self._settings))
        self._stack.callback(self.everyone[-1].kill)
        return self.everyone[-1]

    def cause(self, kind):
        number, until = self.caused[kind] % 2, time.monotonic() + self._draw.uniform(0.2, 1)
        self.caused[kind] += 1
        if kind == "kill":
            self._kill(number)
        elif kind == "full Redis":
            # In turn at once, and with room left for small writes, so that a large one meets the limit.
            used = self._redis.info("memory")["used_memory"]
            self._redis.config_set("maxmemory", used + 2**16 if number else used // 2)
            self._full_until = until
        elif kind == "cut":
            for proxy in self._proxies:
                proxy.cut()
        else:
            proxy = self._proxies[number]
            proxy.bytes_per_second, proxy.delay_seconds = self._draw.choice([(20_000, 0), (None, 0.3)])
            self._slow_until[proxy] = until + 0.5

    def _kill(self, number):
        # A replica that is still loading holds no work, and is not worth a kill.
        self.mend(all_now=True)
        self.victims[number].wait_ready().kill()
        self.victims[number] = self._start(self._proxies[number])

    def mend(self, all_now=False):
        """End the faults whose time is up."""
        if self._full_until and (all_now or time.monotonic() > self._full_until):
            self._redis.config_set("maxmemory", 0)
            self._full_until = None
        for proxy, until in list(self._slow_until.items()):
            if all_now or time.monotonic() > until:
                proxy.bytes_per_second, proxy.delay_seconds = None, 0
                del self._slow_until[proxy]

    def is_whole(self):
        return not self._full_until and not self._slow_until

    def check_unharmed(self):
        """No replica has ended by itself or met an error of its own, and all are ready again."""
        for replica in (self.survivor, *self.victims):
            assert replica.process.poll() is None, replica.logs()[-3:]
            replica.wait_ready()
        for replica in self.everyone:
            for message in ("replica failed", "job failed", "solve failed"):
                assert not replica.logs(message), replica.logs(message)
