"""Turns the days' requests into demands: one for each request or occurrence, and one for each count."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from zoneinfo import ZoneInfo

from trackwindow.planning.model.days import PlanningDay, margin_during
from trackwindow.planning.model.request_faults import Fault, RequestFaults
from trackwindow.planning.model.requests import NO_TIME, Count, WindowDemand, covered_parts
from trackwindow.planning.model.start_grid import StartGrid
from trackwindow.planning.model.times import Interval, interval, seconds
from trackwindow.planning.model.works import Key, Works, published_works, works_of
from trackwindow_contracts import Confirmation, InputError, Request, Window
from trackwindow_contracts.errors import quote
from trackwindow_contracts.series import occurrences_of


def read_requests(days: Sequence[PlanningDay], coverage: Sequence[Interval]) -> list[WindowDemand]:
    """Their intervals do not yet allow for fixed traffic; the rules cut that out."""
    return _Reader(days, coverage).demands()


class _Reader:
    """Reads all days together, since a series or a sequence may span them."""

    def __init__(self, days: Sequence[PlanningDay], coverage: Sequence[Interval]) -> None:
        self._days, self._coverage = days, coverage
        self._known = {request.id: request for day in days for request in day.others.requests}
        self._known |= {request.id: request for day in days for request in day.scenario.requests}
        self._elsewhere = {(one.request, one.occurrence) for day in days for one in day.others.windows}
        self._occurrences = cache(self._find_occurrences)

    def demands(self) -> list[WindowDemand]:
        demands: dict[Key, WindowDemand] = {}
        counted: dict[str, dict[int, Fault | None]] = defaultdict(dict)
        for index, day in enumerate(self._days):
            reader = _DayReader(self._days, index, self._coverage)
            day_faults = RequestFaults(day.timetable, self._known)
            for request in day.scenario.requests:
                fault = day_faults.of(request, len(self._occurrences(request.id)))
                demands |= {
                    one.works.key: one
                    for one in reader.demands(request, self._occurrences(request.id), fault)
                }
                if request.series and request.series.count:
                    counted[request.id][index] = fault
            reader.refuse_lost_windows(demands)
        for name, days in counted.items():
            demands |= self._with_count(self._known[name], days, demands)
        return [self._with_predecessors(demand, demands) for demand in demands.values()]

    def _find_occurrences(self, name: str) -> dict[dt.date, Interval]:
        return occurrences_of(self._known[name], ZoneInfo(self._days[0].timetable.timezone))

    def _with_count(
        self, request: Request, days: dict[int, Fault | None], demands: dict[Key, WindowDemand]
    ) -> dict[Key, WindowDemand]:
        """The demand for a series with a count, and its occurrences if they can have no window."""
        # A fault that holds only in some days' timetables costs the series only those days.
        day = next((day for day, fault in days.items() if not fault), min(days))
        fault, now, duration = days[day], self._days[day].now, seconds(request.duration_minutes)
        periods = {(request.id, date): period for date, period in self._occurrences(request.id).items()}
        own = [demands[key] for key in periods if key in demands]
        settled = {one.works.key for one in own if one.pinned} | {
            key for key in self._elsewhere if key[0] == request.id
        }
        wanted = ((request.series and request.series.count) or 0) - len(settled)
        to_come = [
            k for k, (start, end) in periods.items() if k not in settled and end - max(start, now) >= duration
        ]
        unpinned = [one for one in own if not one.pinned]
        waiting = sum(key not in demands or demands[key].refusal == "outside_timetable" for key in to_come)
        usable = sum(key in demands and not demands[key].refusal for key in to_come)
        if not fault and usable < wanted:
            fault = Fault("in_the_past" if len(to_come) < wanted else "outside_timetable")
        before = [one for one in own if one.previous]
        series = WindowDemand(
            works=Works(request.id),
            priority=request.priority,
            day=day,
            duration=0,
            max_duration=0,
            span=NO_TIME,
            intervals=(NO_TIME,),
            previous=NO_TIME if before else None,
            baseline=NO_TIME if before and all(one.unchanged for one in before) else None,
            count=Count(max(0, wanted), tuple(one.works.key for one in unpinned), days, waiting),
        )
        if wanted <= 0:
            series = replace(series, pinned=NO_TIME)
        elif fault:
            series = replace(series, intervals=(), refusal=fault.reason, fault=fault.message)
        else:
            return {series.works.key: series}
        return {series.works.key: series} | {one.works.key: replace(one, intervals=()) for one in unpinned}

    def _with_predecessors(self, demand: WindowDemand, demands: dict[Key, WindowDemand]) -> WindowDemand:
        """A predecessor that is neither among the demands nor granted by another day leaves it no room."""
        if demand.pinned or demand.refusal or not demand.works.after:
            return demand
        names = sorted(demand.works.after)
        required = [
            key
            for name in names
            for key in self._granted_whole_with(demand.works, self._known[name], demands)
        ]
        return replace(
            demand,
            requires=tuple(required),
            intervals=demand.intervals if demands.keys() >= set(required) else (),
        )

    def _granted_whole_with(
        self, later: Works, request: Request, demands: dict[Key, WindowDemand]
    ) -> list[Key]:
        """What has yet to be granted of a request, for it to be granted whole."""
        series, whole = request.series, (request.id, None)
        if series and series.count:
            elsewhere = sum(name == request.id for name, _ in self._elsewhere)
            return [whole] if whole in demands or elsewhere < series.count else []
        dates: Sequence[dt.date | None] = [*self._occurrences(request.id)] or [None]
        if series and later.nightly:
            dates = [later.occurrence]
        return [
            key
            for key in ((request.id, date) for date in dates)
            if key in demands or key not in self._elsewhere
        ]


class _DayReader:
    """Reads one day's requests beside its previous plan and confirmations."""

    def __init__(self, days: Sequence[PlanningDay], index: int, coverage: Sequence[Interval]) -> None:
        self._days, self._index, self._coverage = days, index, coverage
        day = self._day = days[index]
        self._published = {
            (one.request, one.occurrence): one for one in (day.baseline.windows if day.baseline else ())
        }
        self._confirmed = {(one.id, one.occurrence): one for one in day.scenario.confirmed}
        self._followed = {one.request: one.also_closed for one in day.scenario.followed}
        self._tracks = {track.id for track in day.timetable.tracks}
        step, zone = day.timetable.window_step_minutes, ZoneInfo(day.timetable.timezone)
        self._grid = None if step is None else StartGrid(seconds(step), zone, coverage)

    def demands(
        self, request: Request, occurrences: dict[dt.date, Interval], fault: Fault | None
    ) -> Iterator[WindowDemand]:
        spans: dict[dt.date | None, Interval] = dict(occurrences.items())
        if self._day.scenario.own_occurrences_only:
            spans = {date: period for date, period in spans.items() if date == self._day.timetable.date}
        if not occurrences and not (request.series and request.series.count):
            spans = {None: interval(request.earliest_start, request.latest_end)}
        works = works_of(request, None, self._day.timetable, self._followed.get(request.id, ()))
        for date, span in spans.items():
            demand = self._settled(self._demand(request, works._replace(occurrence=date), span), fault)
            if demand.pinned and demand.pinned[1] > self._day.now and request.id not in self._followed:
                self._refuse_lost_tracks(request)
            yield demand

    def _refuse_lost_tracks(self, request: Request) -> None:
        """Under another id, the track would be open to trains while the crew is on it."""
        if lost := next((track for track in request.tracks if track not in self._tracks), None):
            raise InputError(
                f"timetable.tracks: track {quote(lost)} is missing, but the window of request "
                f"{quote(request.id)} on it is confirmed or has begun; keep its id, or list it in followed"
            )

    def refuse_lost_windows(self, demands: dict[Key, WindowDemand]) -> None:
        """A request that has turned into another series, or into none, must not drop a window under way."""
        requests, now = {request.id: request for request in self._day.scenario.requests}, self._day.now
        for (name, date), window in self._published.items():
            start, end = interval(window.start, window.end)
            if (
                name in requests
                and start < now < end
                and ((name, date) not in demands or demands[name, date].count)
            ):
                series = requests[name].series
                if series is None or date not in series.skip:
                    raise _no_longer_admitted(name)

    def _demand(self, request: Request, works: Works, span: Interval) -> WindowDemand:
        day, published = self._day, self._published.get(works.key)
        previous = interval(published.start, published.end) if published else None
        held = frozenset(published.holds if published else ())
        return WindowDemand(
            works=works,
            priority=request.priority,
            day=self._index,
            duration=seconds(request.duration_minutes),
            max_duration=seconds(request.max_duration_minutes),
            span=span,
            extendable="window_length" in day.timetable.criteria,
            counts_changes=day.baseline is not None,
            margin=margin_during(self._days, day, span),
            grid=self._grid,
            previous=previous,
            previous_holds=held,
            admits_holds=held in map(works.holds, works.choices or (None,)),
            baseline=previous if published and _same_place(published, works) else None,
            optional=bool(request.series and request.series.count),
        )

    def _settled(self, demand: WindowDemand, fault: Fault | None) -> WindowDemand:
        """The demand pinned, refused, or with the intervals in which the traffic is known."""
        now = self._day.now
        if confirmation := self._confirmed.get(demand.works.key):
            window = interval(confirmation.start, confirmation.end)
            return _pinned(demand, window, window[1], confirmation)
        if demand.previous and demand.previous[0] < now:
            return _pinned(demand, demand.previous, self._latest_end(demand, demand.previous), None)
        covered = covered_parts(self._coverage, now, demand.span, demand.duration)
        if not fault and not covered:
            past = demand.span[1] - max(demand.span[0], now) < demand.duration
            fault = Fault("in_the_past" if past else "outside_timetable")
        if fault:
            return replace(demand, refusal=fault.reason, fault=fault.message)
        return replace(demand, intervals=tuple(covered))

    def _latest_end(self, demand: WindowDemand, begun: Interval) -> int:
        (start, end), now = begun, self._day.now
        if not demand.admits_baseline or end - start > demand.max_duration:
            raise _no_longer_admitted(demand.id)
        if not (demand.extendable and end > now):
            return end
        onward = covered_parts(
            self._coverage, now, (end, min(demand.span[1], start + demand.max_duration)), 0
        )
        return next((last for first, last in onward if first == end), end)


def _same_place(window: Window, works: Works) -> bool:
    published = published_works(window, None)
    return (set(published.tracks), set(published.stations)) == (set(works.tracks), set(works.stations))


def _pinned(
    demand: WindowDemand, window: Interval, latest_end: int, confirmation: Confirmation | None
) -> WindowDemand:
    holds = demand.previous_holds if demand.admits_holds else demand.works.holds(demand.choices[0])
    return replace(
        demand,
        works=demand.works.holding(
            frozenset(confirmation.holds) if confirmation and confirmation.holds else holds
        ),
        pinned=window,
        confirmed=confirmation is not None,
        grid=None,
        duration=window[1] - window[0],
        max_duration=latest_end - window[0],
        intervals=((window[0], latest_end),),
    )


def _no_longer_admitted(name: str) -> InputError:
    return InputError(
        f"requests: the window of request {name!r} has begun, and the request no longer admits it; "
        "give the request as it was, or confirm the window's new times as amended"
    )
