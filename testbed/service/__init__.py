"""Real servers and real `serve` processes on free loopback ports, and a client that speaks plain JSON.

    with Server(folder) as server, Replica(server, time_limit=5) as replica:
        client = Client(server)
        client.publish(timetable)
        client.submit(request)
        plan = client.plan("example", "2031-03-03")

The server is the embedded one, or the program that TRACKWINDOW_TEST_SERVER names, such as redis-server.
"""

from testbed.service.client import (
    AMENDED,
    CONFIRMED,
    IMPOSED,
    LIFTED,
    PUBLISHED,
    QUOTE,
    SUBMITTED,
    WITHDRAWN,
    Client,
    command_event,
    kind_of,
)
from testbed.service.processes import PATIENCE_SECONDS, ROOT, environment, free_port, is_alive, wait_until
from testbed.service.proxy import Proxy
from testbed.service.replica import Replica, run_cli
from testbed.service.server import Server

__all__ = [
    "AMENDED",
    "CONFIRMED",
    "IMPOSED",
    "LIFTED",
    "PATIENCE_SECONDS",
    "PUBLISHED",
    "QUOTE",
    "ROOT",
    "SUBMITTED",
    "WITHDRAWN",
    "Client",
    "Proxy",
    "Replica",
    "Server",
    "command_event",
    "environment",
    "free_port",
    "is_alive",
    "kind_of",
    "run_cli",
    "wait_until",
]
