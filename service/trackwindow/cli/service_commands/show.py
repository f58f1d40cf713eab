"""The `show` command, which prints a stored plan or the works of several days, or lists the stored days."""

import datetime as dt
from collections import Counter
from collections.abc import Container, Sequence
from typing import TYPE_CHECKING

import click

from trackwindow.cli.files import check_paths
from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.output.notes import note
from trackwindow.cli.output.plan_output import PlanOutput, output_options
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow_contracts import ClosureInForce, InputError
from trackwindow_contracts.errors import printable, quote, suggestion
from trackwindow_contracts.times import parse_date

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client


@click.command()
@click.argument("network", required=False)
@click.argument("date", required=False)
@click.option("--until", metavar="DATE", help="Show the works of all days from DATE to this one.")
@output_options
@settings_options(Connection)
def show(
    connection: Connection, network: str | None, date: str | None, until: str | None, output: PlanOutput
) -> None:
    """Print the last plan of NETWORK for DATE.

    DATE can be left out if the network has only one. With --until, show the works of a range of dates, by
    worksite and by crew; it begins at DATE or else at the first stored day. Without arguments, list the
    stored days and the closures in force.
    """
    check_paths([], output.files)
    wanted = None if date is None else parse_date(date)
    last = None if until is None else parse_date(until)
    if last:
        output.check_for_range()

    async def print_plan(client: "Client") -> None:
        known = await client.dates()
        if network is None and last is None and output == PlanOutput():
            return await _list_days(client)
        if network is None:
            raise InputError("name the NETWORK whose plan is wanted; `trackwindow show` lists them")
        if wanted is None and last is None and len(known.get(network, ())) != 1:
            for line in await _closures_in_force(client, network):
                note(line)
        if network not in known:
            raise InputError(f"the service knows no network {quote(network)}{suggestion(network, known)}")
        if last:
            from trackwindow.cli.service_commands.date_range import read_programme

            first = wanted or known[network][0]
            return output.write_programme(await read_programme(client, network, first, last))
        dates = ", ".join(map(str, known[network]))
        if wanted is None and len(known[network]) > 1:
            raise InputError(f"name a DATE; network {quote(network)} has {dates}")
        chosen = wanted or known[network][0]
        day = await client.day(network, chosen)
        if day is None:
            raise InputError(f"network {quote(network)} has no timetable for {chosen}; its days are {dates}")
        if day.plan is None:
            raise click.ClickException(f"{chosen} has no plan yet; `trackwindow show` tells its state")
        if day.outdated:
            note("This plan does not yet reflect the latest commands.")
        # A closure that is newer than the plan, or reaches no day, must not go unseen.
        obeyed = day.plan.closures
        only = None if wanted is None else {one.id for one in day.scenario.imposed}
        for line in await _closures_in_force(client, network, only, obeyed):
            note(line)
        return output.write(day.scenario, day.plan, day.previous)

    with_client(connection, print_plan)


async def _closures_in_force(
    client: "Client",
    network: str,
    only: Container[str] | None = None,
    obeyed: Sequence[ClosureInForce] | None = None,
) -> list[str]:
    """A heading, and a row for each closure that a plan has not `obeyed`. `only` limits their ids."""
    from trackwindow.cli.day_commands.network import Network
    from trackwindow.cli.output.closure_lines import closure_lines
    from trackwindow.report.closures import covers

    stored = await Network.read(client, network, force=True)
    closures = [
        closure
        for name, closure in stored.closures.items()
        if (only is None or name in only) and not any(covers(one, closure) for one in obeyed or ())
    ]
    heading = f"Closures in force on {network}{'' if obeyed is None else ', but not in this plan'}"
    rows = closure_lines(closures, stored.times.clock, stored.naming)
    return [f"{heading} ({stored.times.zone_name}):", *rows] if rows else []


async def _list_days(client: "Client") -> None:
    from trackwindow.consumer.jobs.snapshot import Snapshot

    if not (networks := await client.networks()):
        note("The service has no days.")
    width = max(map(len, networks), default=0)
    for network in networks:
        snapshot, rows = await Snapshot.read(client.store, network), dict[dt.date, str]()
        for date, count in Counter(stored.request.date for stored in snapshot.requests.values()).items():
            rows[date] = f"no timetable; requests waiting: {count}"
        for date, day in snapshot.days.items():
            plan = f"revision {day.published.revision}" if day.published else "no plan"
            plan += ", not final" if day.published and not day.published.final else ""
            state = "; being planned" if day.due else "; planning failed" if day.failed else ""
            rows[date] = f"{plan}; requests: {len(day.requests)}{state}"
        for date, text in sorted(rows.items()):
            click.echo(printable(f"{network:<{width}}  {date}  {text}"))
    for network in networks:
        if lines := await _closures_in_force(client, network):
            click.echo("\n".join(map(printable, ["", *lines])))
