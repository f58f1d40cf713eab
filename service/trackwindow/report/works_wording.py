"""What a request asks for and what a window takes, in words for the terminal and the page."""

import datetime as dt
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import get_args

from trackwindow.naming import Naming
from trackwindow.report.clock import Clock, duration
from trackwindow.report.works import Work
from trackwindow_contracts import Rejection, Request, Series, StationWorks, Worksite
from trackwindow_contracts.scenario import Weekday
from trackwindow_contracts.series import parse_clock

_WEEKDAYS = get_args(Weekday)
_MOST_RUNS_OF_DATES = 4
_NIGHT = r"On \d{4}-\d\d-\d\d: "
_NEXT_LINE = re.compile(rf"(?<=\.) (?={_NIGHT}|It would fit |The search )")
_REASONS = {
    "time_limit": ["undecided in time", "undecided"],
    "after": ["earlier work has no window", "sequence"],
}
# A period that starts in the evening or the small hours is called a night.
_DAYTIME = (dt.time(5), dt.time(18))


def counted(count: int, one: str, several: str) -> str:
    return f"{count} {one if count == 1 else several}"


def station_work(site: StationWorks | Worksite, naming: Naming) -> str:
    if site.tracks is None:
        return f"closes {naming.whole_station(site.station)}"
    return f"takes {counted(site.tracks, 'track', 'tracks')} at {naming.station(site.station)}"


def taken(tracks: Sequence[str], stations: Sequence[StationWorks | Worksite], naming: Naming) -> str:
    """As in `takes 1 track at Birch and closes Alder - Birch, track 1`."""
    phrases = [station_work(site, naming) for site in stations]
    return " and ".join([*phrases, *([f"closes {naming.tracks(tracks)}"] if tracks else [])])


def needed(request: Request) -> str:
    """Its crews and machines, and the time that they take to get there. Empty if it needs none."""
    names = " and ".join(filter(None, [", ".join(request.needs), " or ".join(request.needs_one_of)]))
    transfer = f", {duration(request.transfer_minutes)} to get there" if request.transfer_minutes else ""
    return names and names + transfer


def unit_of(work: Work) -> str:
    """What one occurrence of a series is called."""
    if work.request is None or work.request.series is None:
        return "date"
    opens, closes = parse_clock(work.request.series.from_), parse_clock(work.request.series.until)
    return "day" if _DAYTIME[0] <= opens < _DAYTIME[1] and not dt.time() < closes < opens else "night"


def occurrences(work: Work, count: int) -> str:
    return counted(count, unit_of(work), f"{unit_of(work)}s")


def how_often(work: Work) -> str:
    """As in `every night` or `any 3 nights`. Empty unless it is a series."""
    if work.request is None or work.request.series is None:
        return ""
    if work.count is None:
        return _weekdays(work.request.series, f" {unit_of(work)}s") or f"every {unit_of(work)}"
    return f"any {unit_of(work)}" if work.count == 1 else f"any {occurrences(work, work.count)}"


def asked(work: Work, clock: Clock) -> str:
    """As in `4 h any night, within 22:00 - 05:30, Mon 3 Mar - Sun 9 Mar`."""
    if (request := work.request) is None:
        return ""
    length = duration(request.duration_minutes)
    if request.max_duration_minutes is not None:
        length += f" (at most {duration(request.max_duration_minutes)})"
    span = clock.span(request.earliest_start, request.latest_end)
    if (series := request.series) is None:
        return f"{length} within {span}"
    if found := [date for date in work.periods if date]:
        span = clock.dates(found[0], found[-1])
    weekdays = _weekdays(series) if work.count else ""
    hours = f"within {series.from_.strip()} \N{EN DASH} {series.until.strip()}"
    return ", ".join(filter(None, [f"{length} {how_often(work)}", weekdays, hours, span]))


def message_lines(rejection: Rejection, with_nights: bool = True) -> list[str]:
    """Its message, with a line for each night that it goes through, or without those."""
    message = rejection.message
    opening, *lines = _NEXT_LINE.split(message) if re.search(_NIGHT, message) else [message]
    return [opening, *(line for line in lines if with_nights or not re.match(_NIGHT, line))]


def obstacles(rejection: Rejection) -> list[str]:
    """Its reason in a few words, and in fewer. `traffic` also stands for other works, which are named."""
    if rejection.reason == "traffic" and rejection.blocking_requests and not rejection.blocking_trains:
        first, *more = rejection.blocking_requests
        return [f"blocked by {first}" + (f" +{len(more)}" if more else ""), "blocked"]
    return _REASONS.get(rejection.reason, [rejection.reason.replace("_", " ")])


def dates_of(work: Work, rejections: Iterable[Rejection], clock: Clock) -> str:
    """The dates of these rejections, with neighbouring occurrences as ranges. Empty if they have none."""
    dates = [one.occurrence for one in rejections if one.occurrence]
    places = {date: place for place, date in enumerate(work.periods)}
    runs = list(_runs([(places.get(date, date.toordinal()), date) for date in dates]))
    texts = [clock.dates(run[0], run[-1]) for run in runs]
    if len(texts) > _MOST_RUNS_OF_DATES:
        texts[_MOST_RUNS_OF_DATES - 1 : -1] = ["..."]
    return ", ".join(texts) + (f" ({occurrences(work, len(dates))})" if len(dates) > 1 else "")


def _runs(numbered: Sequence[tuple[int, dt.date]]) -> Iterator[list[dt.date]]:
    run: list[dt.date] = []
    for index, (number, date) in enumerate(numbered):
        run.append(date)
        if index + 1 == len(numbered) or numbered[index + 1][0] != number + 1:
            yield run
            run = []


def _weekdays(series: Series, suffix: str = "") -> str:
    """Empty for all seven."""
    places = sorted({_WEEKDAYS.index(day) for day in series.weekdays})
    names = [_WEEKDAYS[place].capitalize() for place in places]
    if len(names) in (0, len(_WEEKDAYS)):
        return ""
    is_range = len(names) > 2 and places[-1] - places[0] + 1 == len(names)
    return (f"{names[0]} to {names[-1]}" if is_range else ", ".join(names)) + suffix
