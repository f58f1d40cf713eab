"""The warnings for a plan that rests on what its timetable only assumes."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from trackwindow.planning.model.days import PlanningDay, published_legs
from trackwindow.planning.model.imposed import impositions
from trackwindow.planning.model.times import Interval, instant, interval, overlap
from trackwindow.planning.model.wording import MOST_NAMED, Wording, closure_text, named
from trackwindow.planning.model.works import Works, published_works
from trackwindow_contracts import Leg, Plan, PlanWarning, UncertainWay

_Closed = tuple[Works, Interval]


def doubts_of(day: PlanningDay, plan: Plan) -> Iterator[PlanWarning]:
    """The warnings about every window and closure that the day's trains have to keep out of."""
    timetable = day.timetable
    listed = timetable.uncertain_ways or timetable.unknown_traffic or timetable.couplings
    if not listed and not any(track.assumed for track in timetable.tracks):
        return
    doubts = _Doubts(day, plan)
    windows = (*plan.windows, *plan.other_windows, *day.others.windows)
    closed: list[_Closed] = [
        *((one.works, one.times) for one in impositions(day)),
        *((published_works(one, None), interval(one.start, one.end)) for one in windows),
        *((Works("", tracks=tuple(one.tracks)), interval(one.start, one.end)) for one in timetable.closures),
    ]
    once = {(_id_of(works), works.tracks, times): (works, times) for works, times in closed}.values()
    for kind in (doubts.uncertain_way, doubts.unknown_traffic, doubts.assumed_track):
        for works, times in once:
            yield from kind(works, times)
    yield from doubts.broken_couplings()


def _id_of(works: Works) -> str:
    """The id of a request or an imposed closure. A timetable's own closure has none."""
    return works.imposed.id if works.imposed else works.id


class _Doubts:
    """One method for each kind of warning."""

    def __init__(self, day: PlanningDay, plan: Plan) -> None:
        self._timetable, self._wording = day.timetable, Wording(day.timetable)
        self._legs = published_legs(plan)
        self._assumed: dict[frozenset[str], list[str]] = defaultdict(list)
        for track in day.timetable.tracks:
            if track.assumed:
                self._assumed[frozenset(track.between)].append(track.id)

    @cached_property
    def _legs_on(self) -> dict[str, list[tuple[str, Leg]]]:
        on_track = defaultdict(list)
        for train, legs in self._legs.items():
            for leg in legs:
                on_track[leg.track].append((train, leg))
        return on_track

    def uncertain_way(self, works: Works, times: Interval) -> Iterator[PlanWarning]:
        closed = set(works.tracks)
        ways = (way for way in self._timetable.uncertain_ways if not closed.isdisjoint(way.may_use))
        passing = [
            (train, legs)
            for way in ways
            for train, legs in self._passages(way)
            if overlap(interval(legs[0].departure, legs[-1].arrival), times)
        ]
        if passing:
            passing.sort(key=lambda passage: instant(passage[1][0].departure))
            stretches = dict.fromkeys(self._stretch(legs[0].from_, legs[-1].to) for _, legs in passing)
            trains = [train for train, _ in passing]
            yield self._warning(
                "uncertain_way",
                f"{self._trains(trains)} may run through {closure_text(works, times, self._wording)}: "
                f"the timetable is not sure of the way on the {named('link', stretches)}. "
                "Check the real line, and settle the way in the layout file.",
                works,
                trains,
            )

    def unknown_traffic(self, works: Works, times: Interval) -> Iterator[PlanWarning]:
        closed = set(works.tracks)
        if missing := {
            one.description: None
            for one in self._timetable.unknown_traffic
            if overlap(interval(one.start, one.end), times) and not closed.isdisjoint(one.tracks)
        }:
            causes = "; ".join(list(missing)[:MOST_NAMED]) + (
                "; and more" if len(missing) > MOST_NAMED else ""
            )
            yield self._warning(
                "unknown_traffic",
                f"The traffic in {closure_text(works, times, self._wording)} is not fully known: "
                f"{causes}. Check what runs there then.",
                works,
                [],
            )

    def assumed_track(self, works: Works, times: Interval) -> Iterator[PlanWarning]:
        sections = dict.fromkeys(frozenset(self._wording.ends_of(track)) for track in works.tracks)
        beside = [t for ends in sections for t in self._assumed.get(ends, ()) if t not in works.tracks]
        passing = [
            (train, leg)
            for track in beside
            for train, leg in self._legs_on.get(track, ())
            if overlap(interval(leg.departure, leg.arrival), times)
        ]
        if passing:
            passing.sort(key=lambda passage: instant(passage[1].departure))
            trains = [train for train, _ in passing]
            yield self._warning(
                "assumed_track",
                f"{self._trains(trains)} would pass {closure_text(works, times, self._wording)} on a second "
                "track that is only assumed. If the line is single, that is through the works. "
                "Check it, and give the number of tracks in the layout file.",
                works,
                trains,
            )

    def broken_couplings(self) -> Iterator[PlanWarning]:
        """The planner moves each portion by itself, so one may leave before the train that brings it."""
        for coupling in self._timetable.couplings:
            station, pair = coupling.station, [coupling.arriving, coupling.departing]
            arrivals = [instant(leg.arrival) for leg in self._legs.get(pair[0], ()) if leg.to == station]
            leaves = [instant(leg.departure) for leg in self._legs.get(pair[1], ()) if leg.from_ == station]
            if leaves and not (arrivals and arrivals[0] <= leaves[-1]):
                fate = f"arrives at {self._wording.clock(arrivals[0])}" if arrivals else "does not get there"
                yield PlanWarning(
                    kind="broken_coupling",
                    message=f"Train {self._wording.train(pair[1])} leaves "
                    f"{self._wording.station(station)} at {self._wording.clock(leaves[-1])} "
                    f"with coaches from train {self._wording.train(pair[0])}, "
                    f"which {fate}. If it waits, it runs outside this plan.",
                    trains=pair,
                )

    def _passages(self, way: UncertainWay) -> Iterator[tuple[str, Sequence[Leg]]]:
        """Each unbroken run of a train over the way's tracks."""
        tracks = set(way.tracks)
        trains = way.trains or dict.fromkeys(
            t for track in way.tracks for t, _ in self._legs_on.get(track, ())
        )
        for train in trains:
            run: list[Leg] = []
            for leg in self._legs.get(train, ()):
                if leg.track in tracks:
                    run.append(leg)
                elif run:
                    yield train, run
                    run = []
            if run:
                yield train, run

    def _stretch(self, *ends: str) -> str:
        return " - ".join(sorted(map(self._wording.station, ends)))

    def _trains(self, trains: Iterable[str]) -> str:
        return named("Train", map(self._wording.train, trains))

    @staticmethod
    def _warning(kind: str, message: str, works: Works, trains: list[str]) -> PlanWarning:
        requests = [name] if (name := _id_of(works)) else []
        return PlanWarning(kind=kind, message=message, requests=requests, trains=list(dict.fromkeys(trains)))
