"""A seeded generator of works as planners order them: by the night, in stations, with crews and in sequence.

| kind | of 60 | asks for |
|---|---|---|
| nightly | 8 | Every night of two to four weekdays |
| any night | 29 | One night of its week |
| split | 5 | Two or three nights of its week |
| station track | 4 | One of a station's tracks, on any night |
| station closure | 4 | A whole station, on any night |
| follow-up | 10 | Any night after an earlier any-night job or follow-up, on the same tracks |

With `daytime`, five of the any-night jobs instead take one track of a double line for hours of one day.
"""

import datetime as dt
import random
from collections import Counter, defaultdict
from typing import get_args

from msgspec.structs import replace

from testbed.days import DATE
from testbed.passenger import make_passenger_day, with_closures
from trackwindow_contracts.scenario import (
    Coverage,
    Priority,
    Request,
    Scenario,
    Series,
    Timetable,
    Weekday,
    Worksite,
)
from trackwindow_contracts.series import occurrences_of

__all__ = ["with_crews", "works_week"]

SHAPE, CREWS, MARGIN_MINUTES = "suburban", 8, 2
KINDS = {
    "any night": 29,
    "follow-up": 10,
    "nightly": 8,
    "split": 5,
    "station track": 4,
    "station closure": 4,
}
KINDS_WITH_DAYTIME = {**KINDS, "any night": 24, "daytime": 5}
PRIORITIES: dict[Priority, int] = {"emergency": 1, "high": 9, "normal": 40, "low": 10}
TRANSFER_MINUTES = (0, 15, 30, 45)
NIGHTS = (("22:00", "05:30"), ("22:30", "05:00"), ("23:00", "05:30"), ("23:30", "05:00"))
# The last trains arrive at about 00:30 and the first leave at 05:00, so the longest jobs move some.
NIGHT_MINUTES = (90, 90, 120, 120, 120, 150, 180, 180, 240, 300)
CHOICE_SHARE, OWN_STAFF_SHARE, SOLE_USE_SHARE, WHOLE_SECTION_SHARE = 0.25, 0.15, 0.15, 0.3
_FIRST_TRAINS = dt.timedelta(hours=5)
_DAY = dt.timedelta(days=1)


def with_crews(scenario: Scenario, crews: int, seed: int) -> Scenario:
    """The day with its requests shared evenly among that many crews. A quarter may take either of two."""
    roster = _Roster(crews, random.Random(f"crews/{seed}"))
    return replace(scenario, requests=[roster.staff(request, windows=1) for request in scenario.requests])


def works_week(seed: int, days: int = 7, *, daytime: bool = False) -> list[Scenario]:
    """Consecutive suburban days from a Monday, with 60 works a week and 8 crews, for `plan_days`.

    As in the service, a series is listed by each day on which it has an occurrence. Whole weeks are the same
    whatever follows them, except that the last night ends when the next day's first trains leave.
    """
    if days < 1:
        raise ValueError(f"a week of works needs at least one day, not {days}")
    dates = [DATE + offset * _DAY for offset in range(days)]
    known_until = _midnight(dates[-1]) + _DAY + _FIRST_TRAINS
    restricted = make_passenger_day(SHAPE, seed, restricted=True).timetable
    works = [
        work
        for first in range(0, days, 7)
        for work in _Week(restricted, dates[first : first + 7], known_until, seed).works(
            KINDS_WITH_DAYTIME if daytime else KINDS
        )
    ]
    worksites = {site.station for work in works for site in work.stations if site.tracks}
    capacities = {station.id: station.capacity for station in restricted.stations if station.id in worksites}
    scenarios = []
    for date in dates:
        timetable = make_passenger_day(SHAPE, seed, date=date).timetable
        timetable = replace(
            timetable,
            stations=[replace(one, capacity=capacities.get(one.id)) for one in timetable.stations],
            covers=Coverage(start=_midnight(date), end=known_until) if date == dates[-1] else None,
            margin_minutes=MARGIN_MINUTES,
            window_step_minutes=1,
        )
        requests = [replace(work, date=date) for work in works if date in _dates_of(work)]
        scenarios.append(Scenario(timetable=timetable, requests=requests, own_occurrences_only=True))
    return scenarios


class _Roster:
    """Gives each request to the crew that has the fewest windows so far."""

    def __init__(self, crews: int, rng: random.Random) -> None:
        if crews < 1:
            raise ValueError(f"there must be at least one crew, not {crews}")
        self._windows = Counter({f"crew-{number}": 0 for number in range(1, crews + 1)})
        self._rng = rng

    def staff(self, request: Request, windows: int) -> Request:
        rng = self._rng
        first, *others = sorted(self._windows, key=lambda crew: (self._windows[crew], rng.random()))
        self._windows[first] += windows
        request = replace(request, transfer_minutes=rng.choice(TRANSFER_MINUTES))
        if others and rng.random() < CHOICE_SHARE:
            return replace(request, needs=[], needs_one_of=sorted([first, rng.choice(others)]))
        return replace(request, needs=[first], needs_one_of=[])


class _Week:
    """The works of up to seven days. `timetable` is a restricted day, which has station capacities."""

    def __init__(
        self, timetable: Timetable, dates: list[dt.date], known_until: dt.datetime, seed: int
    ) -> None:
        self._timetable, self._dates = timetable, dates
        self._end = min(_midnight(dates[-1]) + 1.5 * _DAY, known_until)
        self._rng = random.Random(f"works/{seed}/{dates[0]}")
        self._sections: dict[frozenset[str], list[str]] = defaultdict(list)
        for track in timetable.tracks:
            self._sections[frozenset(track.between)].append(track.id)
        # The jobs that nothing follows yet, each with the length of its chain.
        self._chain_ends: list[tuple[Request, int]] = []

    def works(self, kinds: dict[str, int]) -> list[Request]:
        rng, works = self._rng, []
        roster = _Roster(CREWS, rng)
        # Each kind is spread evenly over the list, so that a part of a week has them in proportion.
        spread = sorted(((at + 0.5) / count, kind) for kind, count in kinds.items() for at in range(count))
        for number, (_, kind) in enumerate(spread[: round(len(spread) * len(self._dates) / 7)], start=1):
            work = self._work(f"{self._dates[0]:%m%d}-{number:02}", kind)
            work = replace(work, description=kind, sole_use=rng.random() < SOLE_USE_SHARE)
            if rng.random() >= OWN_STAFF_SHARE:
                work = roster.staff(work, (work.series and work.series.count) or len(_dates_of(work)))
            works.append(work)
        return works

    def _work(self, name: str, kind: str) -> Request:
        rng, job = self._rng, self._any_night(name)
        assert job.series is not None
        if kind == "nightly":
            weekdays = [get_args(Weekday)[date.weekday()] for date in self._dates]
            chosen = sorted(rng.sample(weekdays, min(rng.randint(2, 4), len(weekdays))), key=weekdays.index)
            return replace(job, series=replace(job.series, count=None, weekdays=chosen))
        if kind == "split":
            return replace(job, series=replace(job.series, count=min(rng.randint(2, 3), len(self._dates))))
        if kind == "daytime":
            return replace(self._daytime(), id=name, priority=job.priority)
        if kind.startswith("station"):
            station = rng.choice([one.id for one in self._timetable.stations if one.capacity])
            site = Worksite(station=station, tracks=1 if kind == "station track" else None)
            return replace(job, tracks=[], stations=[site])
        length = 1
        if kind == "follow-up" and self._chain_ends:
            before, length = self._chain_ends.pop()
            job = replace(job, tracks=before.tracks, priority=before.priority, after=[before.id])
            length += 1
        if length < min(3, len(self._dates) + 1):
            self._chain_ends.insert(len(self._chain_ends) if length > 1 else 0, (job, length))
        return job

    def _any_night(self, name: str) -> Request:
        rng = self._rng
        tracks = rng.choice(list(self._sections.values()))
        opens, closes = rng.choice(NIGHTS)
        return Request(
            id=name,
            network=self._timetable.network,
            date=self._dates[0],
            tracks=tracks if rng.random() < WHOLE_SECTION_SHARE else [rng.choice(tracks)],
            duration_minutes=rng.choice(NIGHT_MINUTES),
            earliest_start=_midnight(self._dates[0]) + _DAY / 2,
            latest_end=self._end,
            priority=rng.choices(list(PRIORITIES), list(PRIORITIES.values()))[0],
            series=Series(from_=opens, until=closes, count=1),
        )

    def _daytime(self) -> Request:
        day = Scenario(timetable=replace(self._timetable, date=self._rng.choice(self._dates)), requests=[])
        return with_closures(day, 1, self._rng.randrange(10**6)).requests[0]


def _dates_of(work: Request) -> list[dt.date]:
    return list(occurrences_of(work, dt.UTC)) if work.series else [work.date]


def _midnight(date: dt.date) -> dt.datetime:
    return dt.datetime.combine(date, dt.time(), dt.UTC)
