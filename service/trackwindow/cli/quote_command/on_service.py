"""Quotes from the service: each cell is a quote.requested, and a few of them wait at a time."""

import asyncio
import datetime as dt
from typing import TYPE_CHECKING

import msgspec
from msgspec.structs import asdict

from trackwindow.cli.day_commands.network import Network
from trackwindow.cli.output.layout import some
from trackwindow.cli.quote_command.question import Question
from trackwindow.cli.quote_command.tally import Tally
from trackwindow.quoting import no_quote
from trackwindow_contracts import (
    EVENT_TYPES,
    CommandRefused,
    InputError,
    QuoteAnswered,
    QuoteRequest,
    Request,
    Timetable,
    decode_envelope,
)
from trackwindow_contracts.errors import quote

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

_SOURCE = "trackwindow-cli"
# Enough to keep some replicas busy, and few enough to leave the queue to others and little behind on Ctrl-C.
_AT_ONCE = 4
_POLL_SECONDS = 0.02
_MOST_DATES = 7


async def prepare(
    client: "Client", name: str, date: dt.date | None, places: tuple[str, ...], question: Question
) -> tuple[Timetable, list[Request]]:
    """The timetable that gives the names, and the requests to quote."""
    network = await Network.read(client, name)
    days, times = network.snapshot.days, network.times
    existing = {id_: stored.request for id_, stored in network.snapshot.requests.items()}
    base = question.from_file(times.zone_name) or existing.get(question.name or "")
    if base and (base.network, base.date) != (name, date or base.date):
        raise InputError(f"the request is for network {quote(base.network)} on {base.date}")
    if base and base.series and days:
        # A series' own date need not have a timetable.
        date = network.dates_near(base.earliest_start)[0]
    elif base:
        date = base.date
    date = date or question.first_date(times, next(iter(days)) if len(days) == 1 else times.now.date())
    if (timetable := await client.timetable(name, date)) is None:
        others = (
            f"; --date can be {some(list(map(str, sorted(days, reverse=True))), _MOST_DATES)}" if days else ""
        )
        raise InputError(f"network {quote(name)} has no timetable for {date}{others}")
    return timetable, question.requests(base, places, timetable, existing, times)


async def quote_on_service(client: "Client", tally: Tally) -> None:
    from trackwindow.consumer.client import as_event

    unsent, after = tally.open, await client.end_of_events()
    sent: dict[tuple[str | None, str | None], int] = {}
    while (unsent or sent) and tally.seconds_left:
        while unsent and len(sent) < _AT_ONCE:
            index = unsent.pop(0)
            event = as_event(QuoteRequest(**asdict(tally.requests[index])), _SOURCE)
            sent[_SOURCE, decode_envelope(event).id] = index
            await client.send(event)
        await asyncio.sleep(_POLL_SECONDS)
        tally.show_progress()
        async for position, told in client.events_since(after):
            after, kind = position, EVENT_TYPES.get(told.type)
            if kind is CommandRefused and (cause := (told.causationsource, told.causationid)) in sent:
                index, message = sent.pop(cause), msgspec.json.decode(told.data, type=CommandRefused).message
                tally.add(index, no_quote(tally.requests[index], "refused", message))
            elif kind is QuoteAnswered:
                answer = msgspec.json.decode(told.data, type=QuoteAnswered)
                if answer.command and (cause := (answer.command.source, answer.command.id)) in sent:
                    tally.add(sent.pop(cause), answer)
