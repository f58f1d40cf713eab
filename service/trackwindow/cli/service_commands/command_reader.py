"""The conversion of the files given to `submit` into commands. All are checked before the first is sent."""

import datetime as dt
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

import msgspec

from trackwindow.cli import files
from trackwindow.cli.options.works_list import ListReading
from trackwindow.cli.output.notes import note
from trackwindow_contracts import (
    Command,
    ImposedClosure,
    InputError,
    KnownClosure,
    Lifting,
    QuoteRequest,
    Request,
    Timetable,
    decode_command,
    decode_day,
    decode_envelope,
    json_text,
    validate_request,
)
from trackwindow_contracts.decoding import decode
from trackwindow_contracts.errors import quote, suggestion
from trackwindow_contracts.fields import text_fault
from trackwindow_contracts.lenient import as_text

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

_MOST_DAYS_LISTED = 5


@dataclass(frozen=True)
class OutgoingCommand:
    """A command, and the event that carries it."""

    command: Command
    event: bytes

    @property
    def label(self) -> str:
        command = self.command
        if isinstance(command, Timetable):
            return "timetable"
        if isinstance(command, Request):
            return f"{'quote for ' * isinstance(command, QuoteRequest)}request {quote(command.id)}"
        if isinstance(command, ImposedClosure | Lifting):
            return f"{'lifting of ' * isinstance(command, Lifting)}closure {quote(command.id)}"
        occurrence = f" on {command.occurrence}" if command.occurrence else ""
        return f"{type(command).__name__.lower()} of {quote(command.id)}{occurrence}"


@dataclass(frozen=True, kw_only=True)
class RequestSheet:
    """A spreadsheet of requests, with the options that choose its timetable and say how to read it."""

    path: str
    network: str | None
    date: dt.date | None
    reading: ListReading


class CommandReader:
    """A reader of files that collects their commands in `items`, in the sequence in which to send them."""

    def __init__(self, client: "Client", source: str) -> None:
        self._client, self._source = client, source
        self.items: list[OutgoingCommand] = []

    def _add(self, command: Command) -> None:
        from trackwindow.consumer.client import as_event

        self.items.append(OutgoingCommand(command, as_event(command, self._source)))

    @property
    def _timetables(self) -> list[Timetable]:
        return [item.command for item in self.items if isinstance(item.command, Timetable)]

    async def add_file(self, path: str) -> None:
        raw = files.read_bytes(path)
        try:
            text = json_text.to_utf8(raw)
            if (events := _events_in(text)) is None:
                return await self._add_document(path, text)
            for number, event in enumerate(events, start=1):
                await self._add_event(event, f"command {number}: " if len(events) > 1 else "")
        except InputError as error:
            raise InputError(f"{files.name_of(path)}: {error}") from None
        return None

    async def _add_document(self, path: str, text: bytes) -> None:
        if "earliest_start" in _field_names(text):
            zone = await self._timezone(as_text(json_text.parse(text).get("network")))
            self._add(decode(text, Request, validate_request, zone))
            return
        scenario = decode_day(text)
        for field in ("now", "urgent_now", "confirmed", "other_days", "followed"):
            if getattr(scenario, field):
                note(f"{files.name_of(path)}: `{field}` is not sent; the service keeps its own.")
        # A new day's requests wait for its timetable, so sending it last gives one solve and one revision.
        for closure in scenario.imposed:
            self._add(_as_command(closure, scenario.now))
        for request in scenario.requests:
            self._add(request)
        self._add(scenario.timetable)

    async def _add_event(self, event: bytes, place: str) -> None:
        try:
            envelope = decode_envelope(event)
            self.items.append(
                OutgoingCommand(decode_command(envelope, await self._timezone(envelope.network)), event)
            )
        except InputError as error:
            raise InputError(f"{place}{error}") from None

    async def _timezone(self, network: str | None) -> str | None:
        zones = [day.timezone for day in self._timetables if day.network == network]
        if zones or network is None or text_fault(network):
            return zones[-1] if zones else None
        return await self._client.timezone(network)

    async def add_sheet(self, sheet: RequestSheet) -> None:
        timetable = await self._timetable_for(sheet)
        requests, _ = sheet.reading.requests(sheet.path, timetable, own_dates=True)
        for request in requests:
            self._add(request)

    async def _timetable_for(self, sheet: RequestSheet) -> Timetable:
        """The one timetable that matches --network and --date: among the files, or else the stored ones."""

        def fits(network: str, date: dt.date) -> bool:
            return sheet.network in (None, network) and sheet.date in (None, date)

        given = {(day.network, day.date): day for day in self._timetables if fits(day.network, day.date)}
        stored = {} if given else await self._client.dates()
        days = list(given) or [(name, date) for name in stored for date in stored[name] if fits(name, date)]
        if len(days) > 1:
            # Bare clock times would land on a date that nobody chose.
            listed = ", ".join(f"{quote(network)} {date}" for network, date in days[:_MOST_DAYS_LISTED])
            raise InputError(
                f"{files.name_of(sheet.path)}: say with --network and --date which day is meant: {listed}"
            )
        timetable = (given.get(days[0]) or await self._client.timetable(*days[0])) if days else None
        if timetable is None:
            hint = suggestion(sheet.network, stored) if sheet.network and sheet.network not in stored else ""
            wanted = f" of {quote(sheet.network)}" if sheet.network else ""
            wanted += f" for {sheet.date}" if sheet.date else ""
            raise InputError(
                f"{files.name_of(sheet.path)}: the service has no timetable{wanted} to read the sheet's "
                f"names and times by, and none is among the files{hint}"
            )
        return timetable


def _as_command(closure: KnownClosure, now: dt.datetime | None) -> ImposedClosure:
    """A scenario's closure, with the same tracks and times."""
    return ImposedClosure(
        network=closure.network,
        id=closure.id,
        tracks=list(dict.fromkeys([*closure.tracks, *closure.also_closed])),
        stations=closure.stations,
        start=closure.start or closure.since or now,
        end=closure.end,
        description=closure.description,
    )


def _events_in(text: bytes) -> list[bytes] | None:
    """One event, a list of them or one a line. None for any other document."""
    json_text.check_size(text)
    if _is_event(text):
        return [text]
    if text.lstrip().startswith(b"["):
        try:
            return [bytes(event) for event in msgspec.json.decode(text, type=list[msgspec.Raw])]
        except (ValueError, msgspec.DecodeError) as error:
            # This names the line and the cause, unless the fault is one that it lets pass, such as NaN.
            json_text.parse(text)
            raise InputError(str(error)) from None
    lines = [line for line in text.splitlines() if line.strip()]
    return lines if len(lines) > 1 and _is_event(lines[0]) else None


def _field_names(text: bytes) -> set[str]:
    """Empty unless the text is one JSON object."""
    with suppress(ValueError, msgspec.DecodeError):
        return set(msgspec.json.decode(text, type=dict[str, msgspec.Raw]))
    with suppress(InputError):
        if isinstance(tree := json_text.parse(text), dict):
            return set(tree)
    return set()


def _is_event(text: bytes) -> bool:
    return not _field_names(text).isdisjoint(("specversion", "data"))
