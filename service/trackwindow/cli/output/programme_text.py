"""The works of a range of dates as text: for each week, a table of worksites and one of crews."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from trackwindow.cli.output import notice_sections, works_sections
from trackwindow.cli.output.layout import document, some, table
from trackwindow.report.clock import Clock, duration, seconds
from trackwindow.report.impact import effects
from trackwindow.report.programme import Programme
from trackwindow.report.works import Grants, Work
from trackwindow_contracts import Window

_DAYS_PER_TABLE = 7
_MOST_DATES = 7
_MOST_NAMES = 4
_KEY = (
    "A time is a window's start, under the date on which its night begins: +1 is after midnight.",
    "* confirmed   ! affects trains   x rejected   . permitted, not used   ? no answer in these plans",
)


def programme_text(programme: Programme, everything: bool = False) -> str:
    """The text. Without `everything`, lists of trains and rejections are cut short."""
    clock, dates = programme.words.clock, programme.dates
    notices, words, impact = programme.notices, programme.words, programme.impact
    sections: dict[str, Sequence[str]] = {
        "Warnings": notice_sections.warnings(notices.warnings),
        "Imposed closures": notice_sections.closures(notices.closures, words, impact),
        "Windows of other days": notice_sections.other_windows(notices.other_windows, words, impact),
    }
    tables = {}
    for at in range(0, len(dates), _DAYS_PER_TABLE):
        week = dates[at : at + _DAYS_PER_TABLE]
        since = f" from {clock.date(week[0])}" if len(dates) > _DAYS_PER_TABLE else ""
        tables[f"Worksites{since}"] = _worksites(programme, week)
        tables[f"Crews and machines{since}"] = _crews(programme, week)
    sections |= {**tables, "Key": _KEY if any(tables.values()) else []}
    sections["Trains affected"] = table(list(_affected(programme, everything)))
    sections["Rejected requests"] = list(
        works_sections.rejections(programme.works, words, everything, with_nights=everything)
    )
    return document(list(_heading(programme)), sections)


def _heading(programme: Programme) -> Iterator[str]:
    dates, clock = programme.dates, programme.words.clock
    yield f"{programme.network}, {dates[0]:%a %Y-%m-%d} to {dates[-1]:%a %Y-%m-%d}"
    yield (
        f"Requests granted: {Grants.among(programme.works).text()}. "
        f"Windows: {sum(len(work.windows) for work in programme.works)}. Time zone: {programme.timezone}."
    )
    if trains := programme.trains():
        yield " ".join(f"{way.capitalize()}: {count}." for way, count in trains.items())
    for title, listed in (
        ("No plan", programme.unplanned),
        ("Not final", programme.not_final),
        ("Not proven best", programme.unproven),
    ):
        if listed:
            yield f"{title}: {some(list(map(clock.date, listed)), _MOST_DATES)}."


def _worksites(programme: Programme, week: Sequence[dt.date]) -> list[str]:
    rows, named = [], None
    sited = [(programme.sites.of_work(work), work) for work in programme.works]
    for site, work in sorted(sited, key=lambda pair: pair[0]):
        cells = _cells(programme, work)
        if not cells.keys().isdisjoint(week):
            length = duration(work.request.duration_minutes) if work.request else ""
            rows.append([site.name * (site != named), work.id, length, *(cells.get(day, "") for day in week)])
            named = site
    return table([["", "", "", *map(programme.words.clock.date, week)], *rows]) if rows else []


def _cells(programme: Programme, work: Work) -> dict[dt.date, str]:
    """What each date holds for the request."""
    clock, cells = programme.words.clock, {}
    rejected = {one.occurrence for one in work.rejections}
    for occurrence, period in work.periods.items():
        is_answered = bool(work.windows) and (work.count is not None or occurrence is None)
        sign = "x" if rejected & {None, occurrence} else "." if is_answered else "?"
        first, last = (
            clock.local(time).date() for time in (period.start, period.end - dt.timedelta(seconds=1))
        )
        within = [date for date in programme.dates if first <= date <= last]
        # A span outside these dates still needs a row, for its rejection.
        for date in [occurrence] if occurrence else within or programme.dates[:1]:
            cells[date] = sign
    for window in work.windows:
        date = _column(window, programme)
        cells[date] = _start(window, date, clock) + "!" * bool(programme.impact.of(window))
    return cells


def _crews(programme: Programme, week: Sequence[dt.date]) -> list[str]:
    clock = programme.words.clock
    jobs: dict[str, dict[dt.date, list[str]]] = defaultdict(lambda: defaultdict(list))
    for window in _windows(programme):
        if (date := _column(window, programme)) in week:
            for name in window.holds:
                jobs[name][date].append(f"{_start(window, date, clock)} {window.request}")
    rows = [
        ["" if line else name, *cells]
        for name, days in sorted(jobs.items())
        for line, cells in enumerate(zip_longest(*(days[date] for date in week), fillvalue=""))
    ]
    return table([["", *map(clock.date, week)], *rows]) if rows else []


def _affected(programme: Programme, everything: bool) -> Iterator[Sequence[str]]:
    for window in _windows(programme):
        if trains := programme.impact.of(window):
            names = some([train.run.label for train in trains], None if everything else _MOST_NAMES)
            yield (
                window.request,
                programme.words.clock.span(window.start, window.end),
                f"{effects(trains)}: {names}",
            )


def _windows(programme: Programme) -> list[Window]:
    return sorted(
        (one for work in programme.works for one in work.windows), key=lambda one: seconds(one.start)
    )


def _column(window: Window, programme: Programme) -> dt.date:
    date = window.occurrence or programme.words.clock.local(window.start).date()
    return max(programme.dates[0], min(date, programme.dates[-1]))


def _start(window: Window, column: dt.date, clock: Clock) -> str:
    start = clock.local(window.start)
    later = (start.date() - column).days
    return f"{start:%H:%M}" + (f"{later:+}" if later else "") + "*" * window.confirmed
