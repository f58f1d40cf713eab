"""The latency benchmark: the time from a request's XADD to its `window.assigned`, through a real service."""

import json
import statistics
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import click
from msgspec.structs import replace

from benchmarks.measurements import Instance
from testbed.days import one_more_request
from testbed.service import PATIENCE_SECONDS, Client, Replica, Server, kind_of
from trackwindow_contracts import Scenario

TARGET_SECONDS = 0.5


@dataclass(frozen=True)
class Latencies:
    """The seconds that each request waited, by its outcome."""

    assigned: list[float]
    rejected: list[float]

    @property
    def met(self) -> bool:
        return statistics.median(self.assigned) <= TARGET_SECONDS

    def __str__(self) -> str:
        percentile_99 = statistics.quantiles(self.assigned, n=100, method="inclusive")[-1]
        text = (
            f"{len(self.assigned)} assigned: median {statistics.median(self.assigned):.2f} s, "
            f"99th percentile {percentile_99:.2f} s"
        )
        if self.rejected:
            median = statistics.median(self.rejected)
            text += f"; {len(self.rejected)} rejected and explained: median {median:.2f} s"
        return text


def measure(scenario: Scenario, requests: int = 100) -> Latencies:
    """Time one request after another. Each is withdrawn, and the day planned again, before the next."""
    latencies = Latencies([], [])
    with tempfile.TemporaryDirectory() as folder, Server(folder, "appendonly yes") as server, Replica(server):
        client = Client(server)
        for request in scenario.requests:
            client.submit(request)
        client.publish(scenario.timetable)
        for number in range(requests):
            client.settle()
            request = replace(one_more_request(scenario, number).requests[-1], id=f"timed {number}")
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
@click.option("--requests", type=click.IntRange(10), default=100, show_default=True)
def main(file: Path | None, seed: int, requests: int) -> None:
    """Measure on the scenario in FILE, whose date must lie ahead, or else on a generated day."""
    day = Instance("m", seed, file)
    latencies = measure(day.load(), requests)
    click.echo(
        f"{day.name}: {latencies}. Target median {TARGET_SECONDS} s: {'met' if latencies.met else 'MISSED'}."
    )


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.latency")
