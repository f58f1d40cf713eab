"""The latency benchmark: the time from a request's XADD to its `window.assigned`, through a real service."""

import json
import statistics
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import click
from msgspec.structs import replace

from benchmarks.checkouts import ROOT
from benchmarks.measurements import PASSENGER_SIZES, Instance
from testbed.days import one_more_request
from testbed.passenger import make_passenger_day
from testbed.service import PATIENCE_SECONDS, Client, Replica, Server, kind_of
from trackwindow_contracts import Request, Scenario


@dataclass(frozen=True)
class Latencies:
    """The seconds that each request waited, by its outcome."""

    assigned: list[float]
    rejected: list[float]

    def __str__(self) -> str:
        return ", ".join(
            f"{len(waits)} {outcome}: median {statistics.median(waits):.2f} s, at most {max(waits):.2f}"
            for outcome, waits in vars(self).items()
            if waits
        )


def added_requests(day: Instance, count: int) -> list[Request]:
    """Further requests for the day. On a passenger day, each closes one track of a double line."""
    if day.size in PASSENGER_SIZES:
        return make_passenger_day(PASSENGER_SIZES[day.size][0], day.seed, count).requests
    scenario = day.load()
    return [one_more_request(scenario, number).requests[-1] for number in range(count)]


def measure(scenario: Scenario, requests: Sequence[Request], source: Path, time_limit: float) -> Latencies:
    """Time one request after another. Each is withdrawn, and the day planned again, before the next."""
    latencies = Latencies([], [])
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, "appendonly yes") as server,
        Replica(server, source=source, time_limit=time_limit),
    ):
        client = Client(server)
        for request in scenario.requests:
            client.submit(request)
        client.publish(scenario.timetable)
        for number, added in enumerate(requests):
            client.settle()
            request = replace(added, id=f"timed {number}")
            position = client.redis.xinfo_stream("trackwindow:events")["last-generated-id"]
            began = time.perf_counter()
            client.submit(request)
            outcome = _outcome(client, position, request.id)
            waited = time.perf_counter() - began
            (latencies.assigned if outcome == "window.assigned" else latencies.rejected).append(waited)
            client.withdraw(request.network, request.id)
    return latencies


def _outcome(client: Client, position: bytes, request: str) -> str:
    while reply := client.redis.xread(
        {"trackwindow:events": position}, count=1, block=1000 * PATIENCE_SECONDS
    ):
        position, fields = reply[0][1][0]
        event = json.loads(fields[b"event"])
        if event["data"].get("request") == request:
            return kind_of(event)
    raise TimeoutError(f"no window and no rejection for {request}")


@click.command()
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--seed", default=1, show_default=True, help="Of the generated day of size m.")
@click.option("--requests", type=click.IntRange(1), default=100, show_default=True)
def main(file: Path | None, seed: int, requests: int) -> None:
    """Measure on the scenario in FILE, whose date must lie ahead, or else on a generated day."""
    day = Instance("m", seed, file)
    click.echo(f"{day.name}: {measure(day.load(), added_requests(day, requests), ROOT, time_limit=30)}.")


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.latency")
