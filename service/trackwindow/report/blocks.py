"""The blocks of the page: windows, rejected and unplanned requests, and imposed and fixed closures."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from trackwindow.notices import Notices, key_of
from trackwindow.report.clock import seconds
from trackwindow.report.closures import as_window
from trackwindow.report.impact import Affected, Impact
from trackwindow.report.works import Day, Work, folded
from trackwindow_contracts import (
    Closure,
    ClosureInForce,
    Rejection,
    Request,
    Span,
    StationWorks,
    Window,
    Worksite,
)

Kind = Literal["window", "rejected", "waiting", "elsewhere", "closure", "imposed", "other-day"]


@dataclass(frozen=True)
class Block:
    """A window, a request without one or a closure, as the page draws it and its side panel lists it.

    `closed` is when the tracks are closed, `periods` are where that was asked for, and `was` is the previous
    plan's window if that differs. `rejections` are one or, of a series, several that say the same. A request
    that no plan here mentions is `waiting`, or `elsewhere` if it may take other days. An `imposed` closure
    without an end is `closed` until well after the page's last day.
    """

    kind: Kind
    label: str
    tracks: Sequence[str]
    stations: Sequence[StationWorks | Worksite] = ()
    closed: Span | None = None
    periods: Sequence[Span] = ()
    was: Span | None = None
    work: Work | None = None
    window: Window | None = None
    rejections: Sequence[Rejection] = ()
    affected: Sequence[Affected] = ()
    tags: Sequence[str] = ()
    imposed: ClosureInForce | None = None

    @property
    def is_open_ended(self) -> bool:
        return self.imposed is not None and self.imposed.end is None

    @property
    def request(self) -> Request | None:
        return self.work.request if self.work else None

    @property
    def rejection(self) -> Rejection | None:
        return self.rejections[0] if self.rejections else None

    @property
    def alternatives(self) -> list[Span]:
        return list(dict.fromkeys(span for one in self.rejections for span in one.alternatives))

    @property
    def holds(self) -> list[str]:
        return self.window.holds if self.window else []

    @property
    def confirmed(self) -> bool:
        return self.window is not None and self.window.confirmed


def blocks_of(days: Sequence[Day], works: Sequence[Work], impact: Impact) -> list[Block]:
    """All blocks, a request's of one kind together.

    Imposed closures and then rejections lead, as in the lists.
    """
    notices = Notices.of([day.plan for day in days])
    earlier = [window for day in days if day.previous for window in day.previous.windows]
    rejected = {one.request: None for day in days for one in day.plan.rejected}
    by_id = {work.id: work for work in works}
    # A series that is granted in part is less pressing than a request with nothing.
    most_pressing_first = sorted(rejected, key=lambda name: bool(by_id[name].windows))
    shared_with_other_days = any(day.scenario.own_occurrences_only for day in days)
    return [
        *(_imposed_block(closure, days, impact) for closure in notices.closures),
        *(block for name in most_pressing_first for block in _rejection_blocks(by_id[name], earlier)),
        *(block for work in works for block in _window_blocks(work, earlier, days[0], impact)),
        *(
            Block(
                "elsewhere" if work.count and shared_with_other_days else "waiting",
                work.id,
                work.request.tracks,
                work.request.stations,
                periods=work.periods_of(None),
                work=work,
            )
            for work in works
            if work.request and not work.windows and not work.rejections
        ),
        *(_other_day_block(window, impact) for window in notices.other_windows),
        *_closure_blocks(days, notices),
    ]


def _imposed_block(closure: ClosureInForce, days: Sequence[Day], impact: Impact) -> Block:
    return Block(
        "imposed",
        closure.id,
        closure.tracks,
        closure.stations,
        _span(as_window(closure, days)),
        affected=impact.of(closure),
        imposed=closure,
    )


def _other_day_block(window: Window, impact: Impact) -> Block:
    return Block(
        "other-day",
        window.request,
        window.tracks,
        window.stations,
        _span(window),
        window=window,
        affected=impact.of(window),
        tags=["confirmed"] * window.confirmed,
    )


def _rejection_blocks(work: Work, earlier: Sequence[Window]) -> Iterator[Block]:
    request, gone = work.request, _gone(work, earlier)
    for group in folded(work.rejections):
        dates = [one.occurrence for one in group]
        old = next((window for window in gone if None in dates or window.occurrence in dates), None)
        revoked = group[0].revoked or (_span(old) if old else None)
        yield Block(
            "rejected",
            work.id,
            request.tracks if request else [],
            request.stations if request else [],
            periods=[period for date in dates for period in work.periods_of(date)],
            was=revoked,
            work=work,
            rejections=group,
            tags=[group[0].reason.replace("_", " "), *(["revoked"] if revoked else [])],
        )


def _window_blocks(work: Work, earlier: Sequence[Window], day: Day, impact: Impact) -> Iterator[Block]:
    old_windows = {window.occurrence: window for window in earlier if window.request == work.id}
    # A series with a count can move to another night.
    vacated = iter(_gone(work, earlier) if work.count else [])
    now = day.scenario.now
    for window in work.windows:
        old = old_windows.get(window.occurrence) or next(vacated, None)
        tags = {
            "confirmed": window.confirmed,
            "amended": window in work.amended,
            "begun": now is not None and seconds(window.start) < seconds(now),
            "new": day.previous is not None and old is None,
            "changed": old is not None and (_extent(old), old.holds) != (_extent(window), window.holds),
        }
        yield Block(
            "window",
            work.id,
            window.tracks,
            window.stations,
            closed=_span(window),
            periods=work.periods_of(window.occurrence),
            was=_span(old) if old and _extent(old) != _extent(window) else None,
            work=work,
            window=window,
            affected=impact.of(window),
            tags=[tag for tag, applies in tags.items() if applies],
        )


def _closure_blocks(days: Sequence[Day], notices: Notices) -> Iterator[Block]:
    """The timetables' closures, other days' closures, and those of their windows that no plan lists."""
    listed = set(map(key_of, notices.other_windows))
    closures = [closure for day in days for closure in day.scenario.timetable.closures]
    for closure in {(*one.tracks, _span(one)): one for one in closures}.values():
        yield Block("closure", "Closure", closure.tracks, closed=_span(closure))
    for other_days in (day.scenario.other_days for day in days if day.scenario.other_days):
        for closure in other_days.closures:
            yield Block("closure", "Closure", closure.tracks, closed=_span(closure), tags=["other day"])
        for one in (one for one in other_days.windows if key_of(one) not in listed):
            yield Block(
                "closure", one.request, one.tracks, one.stations, _span(one), window=one, tags=["other day"]
            )


def _gone(work: Work, earlier: Sequence[Window]) -> list[Window]:
    """Its windows of the previous plan whose occurrences now have none."""
    granted = {window.occurrence for window in work.windows}
    return [one for one in earlier if one.request == work.id and one.occurrence not in granted]


def _span(closed: Window | Closure) -> Span:
    return Span(start=closed.start, end=closed.end)


def _extent(window: Window) -> tuple[set[str], set[StationWorks], int, int]:
    return set(window.tracks), set(window.stations), seconds(window.start), seconds(window.end)
