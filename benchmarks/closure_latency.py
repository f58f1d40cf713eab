"""The time from an imposed closure's XADD to the first plan that obeys it, while the solver is busy."""

import json
import statistics
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import click
from msgspec.structs import replace

from benchmarks.measurements import Instance
from testbed.service import PATIENCE_SECONDS, Client, Replica, Server, kind_of
from trackwindow_contracts import Scenario

# Long enough for the other network's solve to be well under way.
_BUSY_SECONDS = 2.0


class Reaction(NamedTuple):
    """The seconds until the first plan, and how many trains it and the final one cancel."""

    seconds: float
    first_cancelled: int
    final_cancelled: int


def measure(scenario: Scenario, rival: Scenario, closures: int, time_limit: float) -> list[Reaction]:
    """Close each of the busiest tracks in turn, from the middle of the day's traffic until it is lifted."""
    network, reactions = scenario.timetable.network, []
    with (
        tempfile.TemporaryDirectory() as folder,
        Server(folder, "appendonly yes") as server,
        Replica(server, time_limit=time_limit),
    ):
        client = Client(server)
        _send(client, scenario, network)
        legs = [
            leg for route in client.plan(network, scenario.timetable.date)["routes"] for leg in route["legs"]
        ]
        noon = statistics.median_low(leg["departure"] for leg in legs)
        for number, (track, _) in enumerate(Counter(leg["track"] for leg in legs).most_common(closures)):
            client.settle(10 * PATIENCE_SECONDS)
            _send(client, rival, f"rival {number}")
            time.sleep(_BUSY_SECONDS)
            position = client.redis.xinfo_stream("trackwindow:events")["last-generated-id"]
            began = time.perf_counter()
            client.impose(network, "timed", track, start=noon)
            first = _next_plan(client, position, network)
            seconds = time.perf_counter() - began
            client.settle(10 * PATIENCE_SECONDS)
            final = client.plan(network, scenario.timetable.date)
            reactions.append(Reaction(seconds, len(first["cancelled"]), len(final["cancelled"])))
            client.lift(network, "timed")
    return reactions


def _send(client: Client, scenario: Scenario, network: str) -> None:
    for request in scenario.requests:
        client.submit(replace(request, network=network))
    client.accepted(client.publish(replace(scenario.timetable, network=network)))


def _next_plan(client: Client, position: bytes, network: str) -> Any:
    while reply := client.redis.xread(
        {"trackwindow:events": position}, count=1, block=1000 * PATIENCE_SECONDS
    ):
        position, fields = reply[0][1][0]
        event = json.loads(fields[b"event"])
        if kind_of(event) == "plan.published" and event["subject"] == network:
            return event["data"]
    raise TimeoutError("no plan for the closure")


@click.command()
@click.argument("file", required=False, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option(
    "--size", type=click.Choice(["m", "l"]), default="m", show_default=True, help="Of a generated day."
)
@click.option("--closures", type=click.IntRange(1), default=5, show_default=True)
@click.option("--time-limit", default=10.0, show_default=True)
def main(file: Path | None, size: str, closures: int, time_limit: float) -> None:
    """Measure on the scenario in FILE, whose date must lie ahead, or else on a generated day."""
    day = Instance(size, 1, file)
    for seconds, first, final in measure(day.load(), Instance("l", 2).load(), closures, time_limit):
        click.echo(
            f"{day.name}: first plan after {seconds:.2f} s, {first} cancelled; final plan {final} cancelled"
        )


if __name__ == "__main__":
    main(prog_name="python -m benchmarks.closure_latency")
