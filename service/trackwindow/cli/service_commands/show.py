"""The `show` command, which prints a stored plan or the works of several days, or lists the stored days."""

import datetime as dt
from collections import Counter
from typing import TYPE_CHECKING

import click

from trackwindow.cli.files import check_paths
from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.output.notes import note
from trackwindow.cli.output.plan_output import PlanOutput, output_options
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow_contracts import InputError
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
    stored days.
    """
    check_paths([], output.files)
    wanted = None if date is None else parse_date(date)
    last = None if until is None else parse_date(until)
    if last:
        output.check_for_range()

    async def print_plan(client: "Client") -> None:
        known = await client.dates()
        if network is None and last is None and output == PlanOutput():
            return await _list_days(client, list(known))
        if network is None:
            raise InputError("name the NETWORK whose plan is wanted; `trackwindow show` lists them")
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
        return output.write(day.scenario, day.plan, day.previous)

    with_client(connection, print_plan)


async def _list_days(client: "Client", networks: list[str]) -> None:
    from trackwindow.consumer.jobs.snapshot import Snapshot

    if not networks:
        note("The service has no days.")
    width = max(map(len, networks), default=0)
    for network in networks:
        snapshot, rows = await Snapshot.read(client.store, network), dict[dt.date, str]()
        for date, count in Counter(stored.request.date for stored in snapshot.requests.values()).items():
            rows[date] = f"no timetable; requests waiting: {count}"
        for date, day in snapshot.days.items():
            plan = f"revision {day.published.revision}" if day.published else "no plan"
            state = "; being planned" if day.due else "; planning failed" if day.failed else ""
            rows[date] = f"{plan}; requests: {len(day.requests)}{state}"
        for date, text in sorted(rows.items()):
            click.echo(printable(f"{network:<{width}}  {date}  {text}"))
