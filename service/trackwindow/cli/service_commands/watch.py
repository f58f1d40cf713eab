"""The `watch` command, which prints the service's events as they come."""

import asyncio
import datetime as dt
import re
from contextlib import suppress
from typing import TYPE_CHECKING

import click
import msgspec

from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.output.event_lines import event_line, needs_timetable, warning_lines
from trackwindow.cli.output.notes import note
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow_contracts import Event, InputError, Timetable

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

_RETRY_SECONDS = 0.5


@click.command()
@click.option("--network", help="Only this network's events.")
@click.option("--after", metavar="ENTRY", help="Start after this stream entry; 0 for all that is kept.")
@click.option("--count", type=click.IntRange(min=1), help="Stop after this many events.")
@click.option("--json", "as_json", is_flag=True, help="Print each event as a line of JSON.")
@settings_options(Connection)
def watch(
    connection: Connection, network: str | None, after: str | None, count: int | None, as_json: bool
) -> None:
    """Print the service's events as they come, until Ctrl-C."""
    from trackwindow.consumer.connection import REDIS_ERRORS, describe

    if after is not None and not re.fullmatch(r"[0-9]{1,19}(-[0-9]{1,19})?", after):
        raise InputError("--after: expected a stream entry's id, such as 1930291200000-0, or 0")

    async def follow(client: "Client") -> None:
        position, shown, outage = after or await client.end_of_events(), 0, None
        timetables = _Timetables(client)
        note(f"Watching {client.store.keys.events} at {connection.address}.")
        while True:
            try:
                rows, outage = await client.events_after(position), None
            except REDIS_ERRORS as error:
                if outage is None:
                    note(f"Waiting for Redis: {describe(error, connection)}")
                rows, outage = [], error
                await asyncio.sleep(_RETRY_SECONDS)
            for position, raw in rows:
                try:
                    event = msgspec.json.decode(raw, type=Event)
                except msgspec.DecodeError:
                    note(f"Entry {position} is not an event of the service.")
                    continue
                if network in (None, event.subject):
                    click.echo(raw if as_json else await _text_of(client, event, timetables))
                    if (shown := shown + 1) == count:
                        return

    with suppress(KeyboardInterrupt):
        with_client(connection, follow)


class _Revision(msgspec.Struct, frozen=True):
    """The fields by which an event names its day and revision."""

    network: str
    date: dt.date
    revision: int


class _Timetables:
    """A reader of the stored timetables, which reads one only once for all the events of a revision."""

    def __init__(self, client: "Client") -> None:
        self._client = client
        self._last: dict[_Revision, Timetable | None] = {}

    async def of(self, event: Event) -> Timetable | None:
        """None if the event needs none, or if it cannot be read: a line can do without."""
        from trackwindow.consumer.connection import REDIS_ERRORS

        if needs_timetable(event):
            with suppress(msgspec.DecodeError, InputError, *REDIS_ERRORS):
                its = msgspec.json.decode(event.data, type=_Revision)
                if its not in self._last:
                    self._last = {its: await self._client.timetable(its.network, its.date)}
                return self._last[its]
        return None


async def _text_of(client: "Client", event: Event, timetables: _Timetables) -> str:
    from trackwindow.consumer.connection import REDIS_ERRORS

    timezone = None
    # The line names whichever zone it is in, so it can do without the network's.
    with suppress(*REDIS_ERRORS):
        timezone = await client.timezone(event.subject) if event.subject else None
    line = event_line(event, timetable=await timetables.of(event), timezone=timezone)
    return "\n".join([line, *warning_lines(event)])
