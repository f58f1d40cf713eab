"""The requests that `quote` asks about: one, or one for each start and duration of a sweep."""

import datetime as dt
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count
from typing import get_args

import click
from msgspec.structs import replace

from trackwindow.cli import files
from trackwindow.cli.day_commands.sending import typed_option
from trackwindow.cli.day_commands.typed_places import TypedPlaces
from trackwindow.cli.day_commands.typed_times import TypedTimes
from trackwindow.cli.options.groups import option_group
from trackwindow_contracts import (
    InputError,
    Priority,
    Request,
    Span,
    Timetable,
    Worksite,
    coverage_of,
    validate_request,
)
from trackwindow_contracts.decoding import decode
from trackwindow_contracts.errors import quote
from trackwindow_contracts.times import at_offset, zone_named

MOST_CELLS = 400
_SECOND, _DAY = dt.timedelta(seconds=1), dt.timedelta(days=1)
_OPTIONS = (
    typed_option("--request", "path", metavar="FILE", help="A request as JSON. The flags below change it."),
    typed_option(
        "--id", "name", metavar="ID", help="The request's id. An existing one is changed by the flags."
    ),
    typed_option("--station", "stations", metavar="STATION", multiple=True, help="Close this station."),
    typed_option("--from", "starts", metavar="TIMES", help="Such as 11:00, 09:00,14:00 or 06:00..20:00."),
    typed_option("--every", default="1h", show_default=True, metavar="DURATION", help="The step of --from."),
    typed_option("--for", "lengths", metavar="DURATIONS", help="Such as 4h, 90m,3h or 1h..6h."),
    typed_option("--by", default="1h", show_default=True, metavar="DURATION", help="The step of --for."),
    typed_option("--until", metavar="TIME", help="The latest end. Without it, a window starts at --from."),
    typed_option("--priority", type=click.Choice(get_args(Priority)), help="The default is normal."),
)


@dataclass(frozen=True, kw_only=True)
class Question:
    """What the user typed about the request."""

    path: str | None
    name: str | None
    stations: tuple[str, ...]
    starts: str | None
    every: str
    lengths: str | None
    by: str
    until: str | None
    priority: Priority | None

    def from_file(self, timezone: str | None) -> Request | None:
        if self.path is None:
            return None
        return files.read(self.path, lambda raw: decode(raw, Request, validate_request, timezone))

    def first_date(self, times: TypedTimes, date: dt.date) -> dt.date:
        """The date of the first start, which is `date` unless it names another."""
        return times.clock.local(self._starts(times, date)[0]).date() if self.starts else date

    def requests(
        self,
        base: Request | None,
        places: tuple[str, ...],
        timetable: Timetable,
        existing: Mapping[str, Request],
        times: TypedTimes,
    ) -> list[Request]:
        """By start and then by duration. `base` is the request that the flags change, if there is one."""
        request = self._request(base, places, timetable, existing)
        if request.series and (self.starts or self.until):
            raise InputError("--from and --until do not apply to a series, which has its own times")
        starts = self._starts(times, timetable.date) if self.starts else [request.earliest_start]
        lengths = self._lengths(times) if self.lengths else [request.duration_minutes]
        if len(starts) * len(lengths) > MOST_CELLS:
            raise InputError(
                f"{len(starts)} starts and {len(lengths)} durations are more than the limit of {MOST_CELLS} "
                "quotes; take longer steps with --every or --by"
            )
        until = _next(times, "--until", self.until, starts[0]) if self.until else None
        zone = zone_named(times.zone_name)

        def cell(start: dt.datetime, minutes: float) -> Request:
            end = (
                at_offset(start.timestamp() + round(minutes * 60), zone)
                if self.starts
                else request.latest_end
            )
            longest = request.max_duration_minutes
            return replace(
                request,
                earliest_start=start,
                latest_end=until or end,
                duration_minutes=minutes,
                max_duration_minutes=longest and max(longest, minutes),
            )

        return [cell(start, minutes) for start in starts for minutes in lengths]

    def _request(
        self,
        base: Request | None,
        places: tuple[str, ...],
        timetable: Timetable,
        existing: Mapping[str, Request],
    ) -> Request:
        if base is None:
            if not places and not self.stations:
                unknown = f"There is no request {quote(self.name)}. " if self.name else ""
                raise click.UsageError(f"{unknown}Name the TRACKs, two STATIONs, a --station or a --request.")
            if self.lengths is None:
                raise click.UsageError("Say with --for how long the window is to be.")
            covers, names = coverage_of(timetable), (f"quote-{number}" for number in count(1))
            base = Request(
                id=next(name for name in names if name not in existing),
                network=timetable.network,
                date=timetable.date,
                tracks=[],
                duration_minutes=0,
                earliest_start=covers.start,
                latest_end=covers.end,
            )
        if places or self.stations:
            finder = TypedPlaces(timetable)
            sites = [Worksite(station=name) for name in dict.fromkeys(map(finder.station, self.stations))]
            base = replace(base, tracks=finder.tracks(places) if places else [], stations=sites)
        name = base.id if self.name is None else self.name
        return replace(base, id=name, priority=self.priority or base.priority)

    def _starts(self, times: TypedTimes, date: dt.date) -> list[dt.datetime]:
        zone = zone_named(times.zone_name)
        midnight = dt.datetime.combine(date, dt.time(), zone)
        day = Span(start=midnight, end=midnight + _DAY - _SECOND)

        def read(text: str, first: int | None) -> int:
            if first is None:
                return round(times.within_window("--from", text, times.now, day).timestamp())
            return round(_next(times, "--from", text, at_offset(first, zone)).timestamp())

        step = _seconds(times, "--every", self.every)
        return [at_offset(start, zone) for start in _values("--from", self.starts or "", read, step)]

    def _lengths(self, times: TypedTimes) -> list[float]:
        step = _seconds(times, "--by", self.by)
        lengths = _values("--for", self.lengths or "", lambda text, _: _seconds(times, "--for", text), step)
        return [seconds / 60 for seconds in lengths]


def _next(times: TypedTimes, option: str, text: str, start: dt.datetime) -> dt.datetime:
    """A clock time is the first one after `start`."""
    day_later = times.clock.local(start) + _DAY
    return times.within_window(option, text, start, Span(start=start + _SECOND, end=day_later))


def _seconds(times: TypedTimes, option: str, text: str) -> int:
    seconds = round(times.after(option, text, times.now).timestamp() - times.now.timestamp())
    if seconds <= 0:
        raise InputError(f"{option}: {quote(text)} must be more than 0")
    return seconds


def _values(option: str, text: str, read: Callable[[str, int | None], int], step: int) -> list[int]:
    """The sorted values of a list such as `a,b..c`. `read` is given a range's first value with its last."""
    values: set[int] = set()
    for item in text.split(","):
        opening, is_range, closing = (part.strip() for part in item.partition(".."))
        if not opening or (is_range and not closing):
            raise InputError(f"{option}: {quote(text)} lacks a value; write a, a,b or a..b")
        first = read(opening, None)
        last = read(closing, first) if is_range and closing != opening else first
        if last < first:
            raise InputError(f"{option}: {quote(item)} ends before it starts")
        if len(found := range(first, last + 1, step)) > MOST_CELLS:
            raise InputError(f"{option}: {quote(item)} has more than {MOST_CELLS} values; take longer steps")
        values.update(found)
    return sorted(values)


question_options = option_group(Question, "question", _OPTIONS)
