"""What the plans of one or more days answer to each request. A series has several answers."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from trackwindow.report.clock import seconds
from trackwindow_contracts import Plan, Rejection, Request, Scenario, Span, Window
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import at_offset, zone_named

# As the planner's messages write them.
_DATES = re.compile(r"( on| of)? \d{4}-\d\d-\d\d")
_REASONS_OF_TIME_ALONE = ("in_the_past", "outside_timetable")


@dataclass(frozen=True)
class Day:
    """A plan with its scenario. `previous` is the same day's plan before it."""

    scenario: Scenario
    plan: Plan
    previous: Plan | None = None


@dataclass(frozen=True)
class Work:
    """A request with its windows and rejections, each in order of time.

    `periods` are where its windows may lie: a series' occurrences by date, or else the span, under None.
    A stored plan can be older than the requests: then the `request` or the answers may be missing.
    The `amended` windows have their times from an amendment, and may lie outside the periods.
    """

    id: str
    request: Request | None
    periods: dict[dt.date | None, Span]
    windows: list[Window]
    rejections: list[Rejection]
    amended: Sequence[Window] = ()

    @property
    def is_series(self) -> bool:
        answers: list[Window | Rejection] = [*self.windows, *self.rejections]
        return bool(self.request and self.request.series) or any(answer.occurrence for answer in answers)

    @property
    def count(self) -> int | None:
        """How many occurrences a series wants, unless it wants all."""
        return self.request.series.count if self.request and self.request.series else None

    def periods_of(self, occurrence: dt.date | None) -> list[Span]:
        """The periods that an answer is about. One without an occurrence is about all."""
        return [period for date, period in self.periods.items() if occurrence in (None, date)]


def works_of(days: Sequence[Day], waiting: Iterable[Request] = ()) -> list[Work]:
    """Those with windows by their first, then the rejected, then the rest. `waiting` have no timetable."""
    zone = zone_named(days[0].scenario.timetable.timezone)
    requests = {one.id: one for one in [*waiting, *(one for day in days for one in day.scenario.requests)]}
    confirmations = [one for day in days for one in day.scenario.confirmed]
    confirmed = {(one.id, one.occurrence) for one in confirmations}
    amended = {(one.id, seconds(one.start), seconds(one.end)) for one in confirmations if one.amended}
    windows: dict[str, list[Window]] = defaultdict(list)
    for window in sorted(
        (one for day in days for one in day.plan.windows), key=lambda one: seconds(one.start)
    ):
        # A plan from before the confirmation does not have the mark.
        is_confirmed = window.confirmed or (window.request, window.occurrence) in confirmed
        windows[window.request].append(replace(window, confirmed=is_confirmed))
    rejections: dict[str, dict[dt.date, Rejection]] = defaultdict(dict)
    for rejection in (one for day in days for one in day.plan.rejected):
        # Each of its days may reject a series with a count.
        own, date = rejections[rejection.request], rejection.occurrence or dt.date.min
        if date not in own or rejection.revoked:
            own[date] = rejection
    return [
        Work(
            name,
            requests.get(name),
            _periods(requests[name], zone) if name in requests else {},
            windows[name],
            [rejection for _, rejection in sorted(rejections[name].items())],
            [one for one in windows[name] if (name, seconds(one.start), seconds(one.end)) in amended],
        )
        for name in dict.fromkeys([*windows, *rejections, *requests])
    ]


def folded(rejections: Iterable[Rejection]) -> list[list[Rejection]]:
    """One request's rejections in groups that say the same, but for their dates."""
    groups: dict[Hashable, list[Rejection]] = defaultdict(list)
    for one in rejections:
        words = "" if one.reason in _REASONS_OF_TIME_ALONE else _DATES.sub("", one.message)
        groups[one.reason, words, tuple(one.blocking_requests), one.revoked].append(one)
    return list(groups.values())


@dataclass(frozen=True)
class Grants:
    """How many of the `answered` requests are granted `whole`, and how many series only `in_part`."""

    whole: int
    in_part: int
    answered: int

    @classmethod
    def of(cls, with_windows: Iterable[str], with_rejections: Iterable[str]) -> "Grants":
        granted, rejected = set(with_windows), set(with_rejections)
        return cls(len(granted - rejected), len(granted & rejected), len(granted | rejected))

    @classmethod
    def among(cls, works: Sequence[Work]) -> "Grants":
        return cls.of((one.id for one in works if one.windows), (one.id for one in works if one.rejections))

    def text(self, noun: str = "") -> str:
        """As in `9 of 12, and 2 in part`, with the noun after the 12."""
        return f"{self.whole} of {self.answered}{noun}" + (
            f", and {self.in_part} in part" * bool(self.in_part)
        )


def _periods(request: Request, zone: dt.tzinfo) -> dict[dt.date | None, Span]:
    if request.series is None:
        return {None: Span(start=request.earliest_start, end=request.latest_end)}
    return {
        date: Span(start=at_offset(start, zone), end=at_offset(end, zone))
        for date, (start, end) in occurrences_of(request, zone).items()
    }
