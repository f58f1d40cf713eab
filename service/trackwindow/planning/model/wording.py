"""Times, durations, places and lists, worded for messages."""

import datetime as dt
from collections.abc import Iterable, Sequence
from zoneinfo import ZoneInfo

from trackwindow.naming import Naming
from trackwindow.planning.model.times import FOREVER, HOUR, MINUTE, Interval
from trackwindow.planning.model.works import Key, Works
from trackwindow_contracts import Priority, Scenario, Span, Timetable

MOST_NAMED = 8

# How a message begins that says why something is undecided, by the stage's `unproven_reason`.
SEARCH_ENDED = {
    "time_limit": "The time ran out",
    "stopped": "The search was stopped",
    "early": "This early answer went out",
    "lp_failure": "The LP solver failed",
    "too_many_windows": "The search met too many possible windows",
    "bound_discarded": "The search lost its proof to numerical trouble",
    "search_limit": "The search reached its limits",
}

IF_UNSAFE_NOW = "A request waits for traffic; to stop it at once, send closure.imposed."


class Wording(Naming):
    """Times, places and trains in one timetable's zone and names. The timetable's own date goes unsaid."""

    def __init__(self, timetable: Timetable) -> None:
        super().__init__(timetable)
        self._zone, self._date = ZoneInfo(timetable.timezone), timetable.date
        self._moments: dict[int, dt.datetime] = {}

    def moment(self, instant: int) -> dt.datetime:
        """The local time with a fixed offset; with a named zone, Python would compare by the wall clock."""
        if instant not in self._moments:
            local = dt.datetime.fromtimestamp(instant, self._zone)
            self._moments[instant] = local.replace(
                tzinfo=dt.timezone(local.utcoffset() or dt.timedelta()), fold=0
            )
        return self._moments[instant]

    def span(self, interval: Interval) -> Span:
        return Span(start=self.moment(interval[0]), end=self.moment(interval[1]))

    def clock(self, instant: int) -> str:
        time, date = self._local(instant)
        return time + self._on(date)

    def hours(self, interval: Interval) -> str:
        """An interval as text. Across midnight both ends carry their date, or 27 hours could read as 3."""
        if interval[1] == FOREVER:
            return f"from {self.clock(interval[0])} until it is lifted"
        (start, first_date), (end, last_date) = map(self._local, interval)
        if (end, (last_date - first_date).days) == ("00:00", 1):
            end, last_date = "24:00", first_date
        if first_date != last_date:
            return f"{start} on {first_date} to {end} on {last_date}"
        return (f"{start} to {end}" if " " in start + end else f"{start}-{end}") + self._on(first_date)

    def _local(self, instant: int) -> tuple[str, dt.date]:
        local = dt.datetime.fromtimestamp(instant, self._zone)
        time = local.strftime("%H:%M:%S" if local.second else "%H:%M")
        happens_twice = local.utcoffset() != local.replace(fold=1 - local.fold).utcoffset()
        return f"{time} {local.tzname()}" if happens_twice else time, local.date()

    def _on(self, date: dt.date) -> str:
        return "" if date == self._date else f" on {date}"

    def line(self, tracks: Sequence[str]) -> str:
        """Tracks within a sentence: 'Alder - Birch, track 1' or, without names, 'track 4-5/1'."""
        nameless = self.nameless(tracks)
        return "; ".join([*self.stretches(tracks), *([named("track", nameless)] if nameless else [])])


def emergency_hint(priority: Priority, scenario: Scenario) -> list[str]:
    """The last sentence of a rejection, for someone who may have meant to stop the traffic."""
    return [IF_UNSAFE_NOW] if priority == "emergency" and scenario.now else []


def length(seconds: int) -> str:
    """A duration, such as '1 h 30 min'."""
    hours, rest = divmod(seconds, HOUR)
    minutes = f"{round(rest / MINUTE, 2):g} min"
    return minutes if not hours else f"{hours} h {minutes}" if rest else f"{hours} h"


def named(noun: str, names: Iterable[str]) -> str:
    """A noun with names: 'train 7', 'trains 7 and 9', or the first few and how many more."""
    listed = list(dict.fromkeys(names))
    if len(listed) == 1:
        return f"{noun} {listed[0]}"
    if len(listed) > MOST_NAMED:
        listed[MOST_NAMED - 1 :] = [f"{len(listed) - MOST_NAMED + 1} more"]
    return f"{noun}s {', '.join(listed[:-1])} and {listed[-1]}"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def request_name(key: Key) -> str:
    """A request's id, with the date if it is an occurrence."""
    return key[0] if key[1] is None else f"{key[0]} of {key[1]}"


def place_text(works: Works, wording: Wording) -> str:
    """What the works close. The tracks to a closed station go unsaid."""
    sites = [
        wording.whole_station(at) if size is None else f"{size} of the tracks in {wording.station(at)}"
        for at, size in works.stations
    ]
    closed = {at for at, size in works.stations if size is None}
    tracks = [track for track in works.tracks if closed.isdisjoint(wording.ends_of(track))]
    return " and ".join([wording.line(tracks), *sites] if tracks else sites)


def closure_text(works: Works, times: Interval, wording: Wording) -> str:
    """A closure or a window with its place and hours."""
    what = f"the window of request {works.id}" if works.id else "the closure"
    if works.imposed:
        what, times = f"closure {works.imposed.id}", works.imposed.times
    return f"{what} ({place_text(works, wording)}, {wording.hours(times)})"
