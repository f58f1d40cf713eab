"""A calendar's events, each with the periods that it takes. This runs in a child process."""

import datetime as dt
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import msgspec

from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import FIRST_YEAR, LAST_YEAR
from trackwindow_contracts.times import OUT_OF_RANGE, zone_named

Period = tuple[int, int]

MAX_STEPS = 1_000_000
_TIMING = ("DTSTART", "DTEND", "DURATION", "RRULE", "RDATE", "EXDATE", "RECURRENCE-ID")
# The library gives PT24H and P1D as the same value, though they differ when the clocks change.
_EXACT = "X-TRACKWINDOW-EXACT"
_ONWARDS = "a change of this and all later occurrences is not read; split the series"


class Event(msgspec.Struct, kw_only=True):
    """An event's properties as text, and its periods as timestamps.

    `replaces` is the start of the occurrence that it stands for. A rule that passes the horizon is `cut`.
    """

    number: int
    properties: dict[str, str]
    periods: list[Period] = []
    recurs: bool = False
    cut: bool = False
    replaces: int | None = None
    superseded: bool = False
    fault: str | None = None


class Calendar(msgspec.Struct):
    """A file's events, and the count of its to-dos and journal entries."""

    events: list[Event]
    others: int


def read_calendar(text: str, timezone: str, horizon: int) -> Calendar:
    """The events, with their rules followed up to `horizon`. Times without a zone are in `timezone`."""
    import icalendar

    marked = re.sub(r"(?im)^(?=DURATION[^:\n]*:\+?PT)", f"{_EXACT}:1\r\n", text)
    try:
        with warnings.catch_warnings(action="ignore"):
            # As bytes, since the library takes a text for the path of a file if it can.
            calendars = icalendar.Calendar.from_ical(marked.encode(), multiple=True)
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(f"not a sound calendar: {quote(str(error))}") from None
    if not calendars or not text.rstrip().upper().endswith("END:VCALENDAR"):
        raise InputError("the calendar is cut short: it does not end in END:VCALENDAR")
    reader = _EventReader(zone_named(timezone), horizon)
    for calendar in calendars:
        for component in calendar.walk("VEVENT"):
            reader.add(component, calendar)
    others = sum(len(calendar.walk(kind)) for calendar in calendars for kind in ("VTODO", "VJOURNAL"))
    return Calendar(_reconciled(reader.events), others)


class _EventReader:
    """A reader of one file's events, which share a budget of occurrences."""

    def __init__(self, zone: dt.tzinfo, horizon: int) -> None:
        self._zone, self._floating = zone, zone
        self._horizon, self._steps = dt.datetime.fromtimestamp(horizon, dt.UTC), 0
        self.events: list[Event] = []

    def add(self, component: Any, calendar: Any) -> None:
        properties = {name: _text(value) for name, value in component.items() if name not in _TIMING}
        if str(calendar.get("METHOD", "")).upper() == "CANCEL":
            properties["STATUS"] = "CANCELLED"
        event = Event(number=len(self.events) + 1, properties=properties)
        self.events.append(event)
        try:
            self._read_times(event, component, calendar.get("X-WR-TIMEZONE"))
        except InputError as error:
            event.fault = str(error)
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            event.fault = f"its times cannot be read: {quote(str(error))}"
        if event.fault:
            event.periods = []
        if self._steps > MAX_STEPS:
            raise InputError(f"the rules give more than {MAX_STEPS:,} occurrences; export a shorter period")

    def _read_times(self, event: Event, component: Any, calendar_zone: str | None) -> None:
        self._floating = zone_named(str(calendar_zone)) if calendar_zone else self._zone
        if (replaced := component.get("RECURRENCE-ID")) is not None:
            event.replaces = round(_in_range(self._moment(replaced.dt, replaced)).timestamp())
        for name, cause in component.errors:
            if name is None or name.upper() in (*_TIMING, "STATUS", "LOCATION"):
                raise InputError(f"{name or 'a line'} cannot be read: {quote(cause)}")
        if replaced is not None and "RANGE" in replaced.params:
            raise InputError(_ONWARDS)
        if "EXRULE" in component:
            raise InputError("EXRULE is not read; list the dates in EXDATE")
        if "DTSTART" not in component:
            raise InputError("it has no DTSTART")
        first = _in_range(self._moment(component["DTSTART"].dt, component["DTSTART"]))
        days, seconds = self._length(component, first)

        def period(start: dt.datetime) -> Period:
            return round(start.timestamp()), round((start + dt.timedelta(days=days)).timestamp()) + seconds

        periods = dict([period(first)])
        event.recurs = replaced is None and ("RRULE" in component or "RDATE" in component)
        if event.recurs:
            periods.update(map(period, self._by_rules(event, component, first)))
            for value, holder in _dates(component, "RDATE"):
                own = isinstance(value, tuple)
                start, end = self._period(value, holder) if own else period(self._at(value, holder, first))
                periods[start] = end
        excluded = list(_dates(component, "EXDATE"))
        moments = {self._at(value, holder, first).timestamp() for value, holder in excluded}
        whole_days = {value for value, _ in excluded if not isinstance(value, dt.datetime)}
        event.periods = sorted(
            (start, end)
            for start, end in periods.items()
            if start not in moments
            and dt.datetime.fromtimestamp(start, first.tzinfo).date() not in whole_days
        )
        for start, end in event.periods:
            if end <= start:
                raise InputError("it does not end after it starts")
            _in_range(dt.datetime.fromtimestamp(start, dt.UTC))
            _in_range(dt.datetime.fromtimestamp(end, dt.UTC))

    def _by_rules(self, event: Event, component: Any, first: dt.datetime) -> Iterator[dt.datetime]:
        from trackwindow.importers.sheets.calendars.recurrence import starts_of

        for rule in _all(component, "RRULE"):
            for start in starts_of(rule, first, self._horizon):
                self._steps += 1
                if self._steps > MAX_STEPS:
                    return
                if start > self._horizon:
                    event.cut = True
                else:
                    yield start

    def _length(self, component: Any, first: dt.datetime) -> tuple[int, int]:
        """The event's length: days on the clock, and then seconds."""
        all_day = not isinstance(component["DTSTART"].dt, dt.datetime)
        if "DTEND" in component:
            end = self._moment(component["DTEND"].dt, component["DTEND"])
            if all_day and not isinstance(component["DTEND"].dt, dt.datetime):
                # Some programs give a single day the same end as start.
                return (end.date() - first.date()).days or 1, 0
            return 0, round(end.timestamp() - first.timestamp())
        if "DURATION" in component:
            length = component["DURATION"].dt
            return (
                (0, round(length.total_seconds())) if _EXACT in component else (length.days, length.seconds)
            )
        if all_day:
            return 1, 0
        raise InputError("it has neither DTEND nor DURATION")

    def _period(self, value: tuple[dt.datetime, dt.datetime | dt.timedelta], holder: Any) -> Period:
        start, end = round(self._moment(value[0], holder).timestamp()), value[1]
        if isinstance(end, dt.timedelta):
            return start, start + round(end.total_seconds())
        return start, round(self._moment(end, holder).timestamp())

    def _at(self, value: dt.date, holder: Any, first: dt.datetime) -> dt.datetime:
        """An RDATE or EXDATE. What it does not say, it shares with the event's start."""
        if not isinstance(value, dt.datetime):
            return dt.datetime.combine(value, first.timetz())
        has_zone = value.tzinfo or "TZID" in holder.params
        return self._moment(value, holder) if has_zone else value.replace(tzinfo=first.tzinfo)

    def _moment(self, value: dt.date, holder: Any) -> dt.datetime:
        if not isinstance(value, dt.datetime):
            return dt.datetime.combine(value, dt.time(), self._zone)
        if value.tzinfo is None and "TZID" in holder.params:
            raise InputError(f"unknown time zone {quote(str(holder.params['TZID']))}")
        return value if value.tzinfo else value.replace(tzinfo=self._floating)


def _in_range(moment: dt.datetime) -> dt.datetime:
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise InputError(f"{moment.date()} {OUT_OF_RANGE}")
    return moment


def _all(component: Any, name: str) -> list[Any]:
    value = component.get(name, [])
    return value if isinstance(value, list) else [value]


def _dates(component: Any, name: str) -> Iterator[tuple[Any, Any]]:
    return ((entry.dt, holder) for holder in _all(component, name) for entry in holder.dts)


def _text(value: Any) -> str:
    if isinstance(value, list):
        return "\n".join(map(_text, value))
    if hasattr(value, "cats"):
        return "\n".join(map(str, value.cats))
    return str(int(value)) if isinstance(value, int) else str(value) if isinstance(value, str) else ""


def _reconciled(events: list[Event]) -> list[Event]:
    """The events once each has only its latest version, and changed occurrences have left their series."""
    versions: dict[tuple[str, int | None], list[Event]] = defaultdict(list)
    for event in events:
        if uid := event.properties.get("UID"):
            versions[uid, event.replaces].append(event)
    for same in versions.values():
        latest = max(map(_sequence, same))
        for event in same:
            event.superseded = _sequence(event) < latest
    for (uid, replaces), changes in versions.items():
        for series in versions.get((uid, None), ()) if replaces is not None else ():
            if not series.superseded:
                _apply([change for change in changes if not change.superseded], series)
    return events


def _apply(changes: list[Event], series: Event) -> None:
    for change in changes:
        if change.fault == _ONWARDS:
            series.fault = f"event {change.number} changes it from some date on, which is not read"
        series.periods = [period for period in series.periods if period[0] != change.replaces]
        change.properties = series.properties | change.properties
        if series.properties.get("STATUS", "").upper() == "CANCELLED":
            change.properties["STATUS"] = "CANCELLED"


def _sequence(event: Event) -> int:
    text = event.properties.get("SEQUENCE", "")
    return int(text) if text.isdecimal() else 0
