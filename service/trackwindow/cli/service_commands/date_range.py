"""The reading of a range of a network's stored days, for `show --until`."""

import datetime as dt
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

from trackwindow.cli.output.notes import note
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.report.programme import Programme
from trackwindow.report.works import Day
from trackwindow_contracts import InputError, Request, limits
from trackwindow_contracts.errors import quote
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import zone_named

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

_DAY = dt.timedelta(days=1)


async def read_programme(client: "Client", network: str, first: dt.date, last: dt.date) -> Programme:
    """The plans from `first` to `last`, and the requests that wait for the days in between."""
    if last < first:
        raise InputError(f"--until: {last} is before the first date, {first}")
    if (count := (last - first).days + 1) > limits.MAX_SERIES_DAYS:
        raise InputError(
            f"--until: that is {count:,} days; at most {limits.MAX_SERIES_DAYS} are shown at once"
        )
    snapshot = await Snapshot.read(client.store, network)
    if not any(first <= date <= last for date in snapshot.days):
        dates = ", ".join(map(str, sorted(snapshot.days))) or "none"
        raise InputError(
            f"network {quote(network)} has no timetable from {first} to {last}; its days are {dates}"
        )
    days, previous, outdated = [], [], []
    # The last night's windows meet the next morning's trains.
    for date in (date for date in sorted(snapshot.days) if date - _DAY <= last and first <= date + _DAY):
        if (stored := await client.day(network, date)) and stored.plan:
            days.append(Day(stored.scenario, stored.plan))
            previous += [stored.previous] if stored.previous else []
            outdated += [str(date)] if stored.outdated and first <= date <= last else []
    if not any(first <= day.plan.date <= last for day in days):
        raise click.ClickException("these days have no plan yet; `trackwindow show` tells their state")
    if outdated:
        note(f"These plans do not yet reflect the latest commands: {', '.join(outdated)}.")
    zone = zone_named(days[0].scenario.timetable.timezone)
    requests = [stored.wanted for stored in snapshot.requests.values()]
    wanted = [one for one in requests if any(first <= date <= last for date in _dates_of(one, zone))]
    return Programme(first, last, days, wanted, previous)


def _dates_of(request: Request, zone: dt.tzinfo) -> Sequence[dt.date]:
    return list(occurrences_of(request, zone)) or [request.date]
