"""The faults of a request that need no search, and that hold for all its occurrences."""

from collections.abc import Mapping
from typing import NamedTuple, get_args

from trackwindow.planning.model.times import interval, seconds
from trackwindow.planning.model.wording import Wording, counted, length, named
from trackwindow_contracts import Priority, Request, Timetable

PRIORITIES = get_args(Priority)


class Fault(NamedTuple):
    """A rejection's reason, and its message unless the reason says enough."""

    reason: str
    message: str = ""


class RequestFaults:
    """Tests requests against one timetable and all requests that are known."""

    def __init__(self, timetable: Timetable, known: Mapping[str, Request]) -> None:
        self._known, self._wording = known, Wording(timetable)
        self._tracks = {track.id for track in timetable.tracks}
        self._capacities = {station.id: station.capacity for station in timetable.stations}

    def of(self, request: Request, occurrences: int) -> Fault | None:
        duration = seconds(request.duration_minutes)
        span = interval(request.earliest_start, request.latest_end)
        if (longest := seconds(request.max_duration_minutes)) < duration:
            return Fault(
                "invalid", f"max_duration_minutes allows {length(longest)}, less than {length(duration)}."
            )
        if span[1] - span[0] < duration:
            return Fault(
                "invalid",
                f"The span {self._wording.hours(span)} is shorter than the {length(duration)} asked for.",
            )
        if (
            message := self._in_sequence(request)
            or self._in_stations(request)
            or _in_series(request, occurrences)
        ):
            return Fault("invalid", message)
        if unknown := [track for track in request.tracks if track not in self._tracks]:
            return Fault("unknown_track", f"The timetable has no {named('track', unknown)}.")
        if unknown := [site.station for site in request.stations if site.station not in self._capacities]:
            return Fault("unknown_station", f"The timetable has no {named('station', unknown)}.")
        if unknown := [name for name in request.after if name not in self._known]:
            return Fault("unknown_request", f"It comes after {named('request', unknown)}, not known yet.")
        return None

    def _in_sequence(self, request: Request) -> str | None:
        if cycle := self._cycle_through(request):
            return f"Its sequence is a cycle: {' after '.join(cycle)}."
        for earlier in filter(None, map(self._known.get, request.after)):
            if PRIORITIES.index(earlier.priority) > PRIORITIES.index(request.priority):
                return (
                    f"It has priority {request.priority} and comes after request {earlier.id}, "
                    f"whose priority is only {earlier.priority}."
                )
        return None

    def _cycle_through(self, request: Request) -> list[str] | None:
        paths, seen = [[request.id]], set()
        for path in paths:
            for name in self._known[path[-1]].after:
                if name == request.id:
                    return [*path, name]
                if name in self._known and name not in seen:
                    seen.add(name)
                    paths.append([*path, name])
        return None

    def _in_stations(self, request: Request) -> str | None:
        if request.stations and not seconds(request.duration_minutes):
            return "Work in a station needs a duration above 0."
        for site in request.stations:
            if site.tracks is not None and site.station in self._capacities:
                taken = f"It takes {site.tracks} of the tracks of {self._wording.whole_station(site.station)}"
                if (capacity := self._capacities[site.station]) is None:
                    return f"{taken}, but the timetable gives that station no capacity."
                if site.tracks > capacity:
                    return f"{taken}, which has only {capacity}."
        return None


def _in_series(request: Request, occurrences: int) -> str | None:
    if request.series is None or occurrences >= (request.series.count or 1):
        return None
    if not occurrences:
        return "None of the series' periods within the span is as long as the duration."
    return (
        f"The series wants {request.series.count} windows, but the span has {counted(occurrences, 'period')}."
    )
