"""The time axis that the page's views share, as JSON values. Times are seconds after its origin."""

import datetime as dt
from collections.abc import Iterable, Sequence

from trackwindow.report.blocks import Block
from trackwindow.report.clock import DAY, Clock, seconds
from trackwindow.report.works import Day
from trackwindow_contracts import Coverage, Span, coverage_of

Data = dict[str, object]


class TimeAxis:
    """The time of these days, from the start of the first one's coverage.

    Its extent, which is shown at first, holds the coverages, every route, window and alternative, and `more`.
    """

    def __init__(self, days: Sequence[Day], blocks: Sequence[Block], more: Iterable[Span] = ()) -> None:
        self._first = days[0].scenario
        self._covers = [coverage_of(day.scenario.timetable) for day in days]
        self._origin = seconds(self._covers[0].start)
        spans: list[Span | Coverage] = [*self._covers, *more]
        spans += [block.closed for block in blocks if block.closed and block.kind == "window"]
        spans += [span for block in blocks for span in block.alternatives]
        routes = [route.legs for day in days for route in day.plan.routes]
        routes += [entry.legs for day in days for entry in day.plan.cancelled]
        spans += [Span(start=legs[0].departure, end=legs[-1].arrival) for legs in routes if legs]
        times = [self.time(time) for span in spans for time in (span.start, span.end)]
        self._extent = min(times), max(times)

    def time(self, time: dt.datetime) -> int:
        return seconds(time) - self._origin

    def span(self, span: Span | Coverage | None) -> tuple[int, int] | None:
        return (self.time(span.start), self.time(span.end)) if span else None

    def spans_near(self, spans: Iterable[Span]) -> list[tuple[int, int]]:
        """Those that the reader can bring into view, which of a year's series are few."""
        start, end = self._reach()
        times = ((self.time(span.start), self.time(span.end)) for span in spans)
        return [span for span in times if span[1] >= start and span[0] <= end]

    def data(self, clock: Clock) -> Data:
        """The values that assets/clock.js reads."""
        scenario, (start, end) = self._first, self._reach()
        covers = [*self._covers, *(scenario.other_days.covers if scenario.other_days else [])]
        offsets = clock.offsets(self._origin + start, self._origin + end)
        return {
            "origin": self._origin,
            "date": scenario.timetable.date,
            "extent": self._extent,
            "offsets": [(since - self._origin, offset, name) for since, offset, name in offsets],
            "covers": [self.span(span) for span in covers],
            "now": scenario.now and self.time(scenario.now),
        }

    def _reach(self) -> tuple[int, int]:
        # The reader can move the chart beyond its extent, by less than a day.
        return self._extent[0] - DAY, self._extent[1] + DAY
