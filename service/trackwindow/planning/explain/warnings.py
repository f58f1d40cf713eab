"""A plan's warnings: what it cannot mend, and what it had to assume."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from trackwindow.planning.explain.doubts import doubts_of
from trackwindow.planning.model.days import PlanningDay, published_legs
from trackwindow.planning.model.imposed import impositions
from trackwindow.planning.model.times import FOREVER, Interval, instant, interval, overlap
from trackwindow.planning.model.wording import IF_UNSAFE_NOW, Wording, closure_text, named
from trackwindow.planning.model.works import Works, published_works
from trackwindow_contracts import Plan, PlanWarning, Window
from trackwindow_contracts.published import parts_of


class _Closed(NamedTuple):
    """A window or an imposed closure, with its id."""

    name: str
    works: Works
    times: Interval

    @classmethod
    def of(cls, window: Window) -> "_Closed":
        return cls(window.request, published_works(window, None), interval(window.start, window.end))


def warnings_of(day: PlanningDay, plan: Plan) -> list[PlanWarning]:
    """The most pressing come first."""
    found = _Warnings(day, plan)
    return [
        *found.trains_inside(),
        *found.stranded_at_works(),
        *found.unknown_places(),
        *found.followed_tracks(),
        *found.waiting_emergencies(),
        *doubts_of(day, plan),
    ]


class _Warnings:
    """One method for each kind."""

    def __init__(self, day: PlanningDay, plan: Plan) -> None:
        self._day, self._plan, self._wording = day, plan, Wording(day.timetable)
        self._tracks = {track.id for track in day.timetable.tracks}
        listed = {closure.id for closure in plan.closures}
        self._imposed = [one for one in impositions(day) if one.closure.id in listed]
        self._closed = [_Closed(one.closure.id, one.works, one.times) for one in impositions(day)]
        self._closed += map(_Closed.of, (*plan.windows, *plan.other_windows))
        watched = {track for one in self._closed for track in one.works.tracks}
        self._legs_on: dict[str, list[tuple[Interval, str]]] = defaultdict(list)
        for train, legs in published_legs(plan).items() if watched else ():
            for leg in legs:
                if leg.track in watched:
                    self._legs_on[leg.track].append((interval(leg.departure, leg.arrival), train))

    def trains_inside(self) -> Iterator[PlanWarning]:
        """Only a leg that had left when the track was closed can be there.

        The warning stands until the closure is over and a plan has given it.
        """
        baseline = self._day.baseline
        known = (
            {closure.id for closure in baseline.closures} | {w.request for w in baseline.windows}
            if baseline
            else ()
        )
        for one in (
            one for one in self._closed if one.times[1] > self._day.urgent_now or one.name not in known
        ):
            for track in one.works.tracks:
                for times, train in sorted(self._legs_on.get(track, ())):
                    if overlap(times, one.times):
                        yield PlanWarning(
                            kind="train_in_closure" if one.works.imposed else "train_in_window",
                            message=f"Train {self._wording.train(train)} had already left: "
                            f"its run on {self._wording.line([track])}, "
                            f"{self._wording.hours(times)}, falls within {self._text(one)}.",
                            requests=[one.name],
                            trains=[train],
                        )

    def stranded_at_works(self) -> Iterator[PlanWarning]:
        destinations = {train.id: train.destination for train in self._day.timetable.trains}
        for entry in (entry for entry in self._plan.cancelled if entry.reason == "stranded"):
            for last in (part[-1] for part in parts_of(None, entry.legs)):
                since = instant(last.arrival)
                for one in self._closed if last.to != destinations[entry.train] else ():
                    if last.to in dict(one.works.stations) and since < one.times[1]:
                        yield PlanWarning(
                            kind="stranded_at_works",
                            message=f"Train {self._wording.train(entry.train)} is stranded at "
                            f"{self._wording.station(last.to)} from {self._wording.clock(since)}, "
                            f"and may still be there during {self._text(one)}.",
                            requests=[one.name],
                            trains=[entry.train],
                        )

    def unknown_places(self) -> Iterator[PlanWarning]:
        capacities = {station.id: station.capacity for station in self._day.timetable.stations}
        for one in self._imposed:
            closure, lacking = one.closure, []
            if not closure.also_closed:
                lacking = [f"track {track}" for track in closure.tracks if track not in self._tracks]
            for site in closure.stations:
                if site.station not in capacities and not closure.also_closed:
                    lacking.append(f"station {site.station}")
                elif site.tracks and capacities.get(site.station) is None:
                    lacking.append(f"capacity for {self._wording.whole_station(site.station)}")
            yield from self._unknown(_Closed(closure.id, one.works, one.times), lacking)
        for window in (*self._plan.windows, *self._plan.other_windows):
            if self._tracks.isdisjoint(window.tracks):
                yield from self._unknown(_Closed.of(window), [f"track {track}" for track in window.tracks])

    def followed_tracks(self) -> Iterator[PlanWarning]:
        granted = {window.request for window in self._plan.windows}
        followed = [
            *(
                (f"closure {one.closure.id}", one.closure.id, one.closure.also_closed)
                for one in self._imposed
            ),
            *(
                (f"the window of request {one.request}", one.request, one.also_closed)
                for one in self._day.scenario.followed
                if one.request in granted
            ),
        ]
        for what, name, tracks in followed:
            if tracks:
                yield PlanWarning(
                    kind="track_followed",
                    message=f"The timetables do not name their tracks alike, so {what} also closes "
                    f"{self._wording.line(tracks)}, which may be the same line.",
                    requests=[name],
                )

    def waiting_emergencies(self) -> Iterator[PlanWarning]:
        day = self._day
        emergencies = {one.id: one for one in day.scenario.requests if one.priority == "emergency"}
        for window in self._plan.windows if day.now > -FOREVER else ():
            request, start = emergencies.get(window.request), instant(window.start)
            if request and not request.series and instant(request.earliest_start) < day.now <= start:
                wait = max(instant(request.earliest_start), day.urgent_now), start
                legs = sorted(leg for track in window.tracks for leg in self._legs_on.get(track, ()))
                if trains := list(dict.fromkeys(train for times, train in legs if overlap(times, wait))):
                    yield PlanWarning(
                        kind="emergency_waits",
                        message=f"Emergency {request.id} gets its window at {self._wording.clock(start)}, "
                        f"after {named('train', map(self._wording.train, trains))}. {IF_UNSAFE_NOW}",
                        requests=[request.id],
                        trains=trains,
                    )

    def _unknown(self, one: _Closed, lacking: Iterable[str]) -> Iterator[PlanWarning]:
        if listed := " and no ".join(lacking):
            yield PlanWarning(
                kind="unknown_track",
                message=f"This day's timetable has no {listed}. If that is a mistake, its trains are not "
                f"kept out of {self._text(one)}.",
                requests=[one.name],
            )

    def _text(self, one: _Closed) -> str:
        return closure_text(one.works, one.times, self._wording)
