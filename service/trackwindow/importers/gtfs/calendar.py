"""A feed's calendar: which services run on which dates."""

import datetime as dt
import itertools
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from trackwindow.importers.gtfs.tables import Tables, line_error
from trackwindow.importers.names import fold
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MOST_DAYS_SEARCHED = 400
_MOST_DAYS_COUNTED = 1500


@dataclass(frozen=True)
class _Weekly:
    """A row of calendar.txt: the weekdays on which a service runs between two dates."""

    service: str
    weekdays: frozenset[int]
    first: dt.date
    last: dt.date


class Calendar:
    """The contents of calendar.txt and calendar_dates.txt, for the `services` that rail trips use."""

    def __init__(self, tables: Tables, services: Collection[str]) -> None:
        if "calendar.txt" not in tables and "calendar_dates.txt" not in tables:
            raise InputError("the feed has neither calendar.txt nor calendar_dates.txt")
        self._weekly: list[_Weekly] = []
        self._added: dict[dt.date, set[str]] = defaultdict(set)
        self._removed: dict[dt.date, set[str]] = defaultdict(set)
        self.known: set[str] = set()
        self._unused: set[str] = set()
        self._read_weekly(tables, services)
        self._read_exceptions(tables, services)
        # Feeds often keep trips whose dates were cut away, but a misspelt id would lose today's trains.
        unused = {fold(service).rstrip("."): service for service in self._unused}
        for service in sorted(set(services) - self.known):
            if meant := unused.get(fold(service).rstrip(".")):
                raise InputError(f"trips.txt: service_id {quote(service)} is {quote(meant)} in the calendar")
        dates = [date for weekly in self._weekly if weekly.weekdays for date in (weekly.first, weekly.last)]
        dates += self._added
        if not dates:
            raise InputError("calendar.txt and calendar_dates.txt give the rail trips no date to run on")
        self.first, self.last = min(dates), max(dates)

    def services_on(self, date: dt.date) -> set[str]:
        """The services of one service day."""
        weekly = {
            each.service
            for each in self._weekly
            if each.first <= date <= each.last and date.weekday() in each.weekdays
        }
        return (weekly - self._removed.get(date, set())) | self._added.get(date, set())

    def days_of(self, service: str) -> int:
        """The service's days as bits, the lowest for the feed's first date. Very long feeds are cut short."""
        return self._days.get(service, 0)

    @cached_property
    def _days(self) -> dict[str, int]:
        days: dict[str, int] = defaultdict(int)
        for number in range(min((self.last - self.first).days + 1, _MOST_DAYS_COUNTED)):
            for service in self.services_on(self.first + dt.timedelta(days=number)):
                days[service] |= 1 << number
        return days

    def no_service(self, date: dt.date, running: Collection[str]) -> InputError:
        """The error for a date without trains, with the dates that would do: those of `running` services."""
        message = f"no rail service on {date:%A} {date}; the feed covers {self.first} to {self.last}"
        near: list[str] = []
        for step, start, end in ((-1, self.last, self.first), (1, self.first, self.last)):
            start = (max if step > 0 else min)(start, date + dt.timedelta(days=step))
            count = min((end - start).days * step + 1, _MOST_DAYS_SEARCHED)
            days = (start + dt.timedelta(days=step * number) for number in range(count))
            near += itertools.islice((str(d) for d in days if not self.services_on(d).isdisjoint(running)), 1)
        return InputError(message + (f", and the nearest service is on {' and '.join(near)}" if near else ""))

    def _read_weekly(self, tables: Tables, services: Collection[str]) -> None:
        table = "calendar.txt"
        columns = ("service_id", "start_date", "end_date", *_WEEKDAYS)
        for line, (service, first, last, *flags) in tables.rows(table, columns, may_lack=True):
            if service not in services:
                self._unused.add(service)
                continue
            for name, flag in zip(_WEEKDAYS, flags, strict=True):
                if flag.removesuffix(".0") not in ("0", "1"):
                    raise line_error(table, line, f"{name} is {quote(flag)}, not 0 or 1")
            weekdays = frozenset(day for day, flag in enumerate(flags) if flag[0] == "1")
            weekly = _Weekly(service, weekdays, _date(first, table, line), _date(last, table, line))
            if weekly.last < weekly.first:
                raise line_error(table, line, f"end_date {last} is before start_date {first}")
            self._weekly.append(weekly)
            self.known.add(service)

    def _read_exceptions(self, tables: Tables, services: Collection[str]) -> None:
        table = "calendar_dates.txt"
        changes = {"1": self._added, "2": self._removed}
        for line, (service, date, kind) in tables.rows(
            table, ("service_id", "date", "exception_type"), may_lack=True
        ):
            if service not in services:
                self._unused.add(service)
                continue
            if kind.removesuffix(".0") not in changes:
                raise line_error(table, line, f"exception_type is {quote(kind)}, not 1 or 2")
            changes[kind[0]][_date(date, table, line)].add(service)
            self.known.add(service)


def _date(text: str, table: str, line: int) -> dt.date:
    if found := re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)(?:\.0)?", text):
        try:
            return dt.date(*map(int, found.groups()))
        except ValueError:
            pass
    raise line_error(table, line, f"{quote(text)} is not a date written as YYYYMMDD")
