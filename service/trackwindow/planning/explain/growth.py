"""Whether something that no plan can move stands in the way of a confirmed window's new times."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from trackwindow.naming import Naming
from trackwindow.planning.model.days import PlanningDay, margin_during
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.problem import Problem, build_problem
from trackwindow.planning.model.requests import WindowDemand, covered_parts
from trackwindow.planning.model.stations import stops_between
from trackwindow.planning.model.times import FOREVER, Interval, interval, overlap
from trackwindow.planning.model.wording import Wording, closure_text, named
from trackwindow.planning.rules import formulate
from trackwindow_contracts import Confirmation


class Decline(NamedTuple):
    """Why an amendment is not granted."""

    reason: str
    message: str
    trains: Sequence[str] = ()
    requests: Sequence[str] = ()


def fixed_obstacle(days: Sequence[PlanningDay], index: int, wished: Confirmation) -> Decline | None:
    """A window may grow at its end even before `now`, since its crew is there; it starts nowhere else."""
    problem, wording = build_problem(days), Wording(days[index].timetable)
    standing = problem.request(problem.owner_of[wished.id, wished.occurrence])
    assert standing.pinned
    new, (start, end) = interval(wished.start, wished.end), standing.pinned
    demand = replace(standing, margin=margin_during(days, days[index], new))
    if start <= new[0] <= end:
        added, demand = (end, new[1]), replace(demand, intervals=((start, new[1]),))
    else:
        if new[0] < days[index].now:
            return Decline("in_the_past", f"nothing can start before {wording.clock(days[index].now)}")
        added, demand = new, replace(demand, pinned=None, intervals=(new,), duration=new[1] - new[0])
        others = [one for one in problem.fixed_closures if one.works.key != demand.works.key]
        problem = replace(problem, fixed_closures=others)
    if not covered_parts(problem.coverage, -FOREVER, added, added[1] - added[0]):
        return Decline("outside_timetable", f"the traffic is not known for all of {wording.hours(added)}")
    if _fits(problem, demand):
        return None
    bare = replace(problem, fixed_legs={}, fixed_stops=[], requests=[], trains=[])
    rivals = [one for one in problem.fixed_closures if _hinders(bare, one, demand)]
    if not rivals and not _fits(bare, demand):
        # Several works fill a station together.
        sites = {station for station, size in demand.works.stations if size}
        rivals = [
            one
            for one in problem.fixed_closures
            if sites & dict(one.works.stations).keys() and overlap(one.times, added)
        ]
    trains = _trains_under_way(problem, demand, added)
    naming = Naming(*(day.timetable for day in days), days[index].timetable)
    causes = [closure_text(one.works, one.times, wording) for one in rivals]
    if trains:
        causes.append(f"{named('train', map(naming.train, trains))}, too near to be changed")
    cause = " and ".join(causes) or "a train of another day"
    return Decline(
        "traffic", f"it would meet {cause}", trains, [one.request for one in rivals if one.request]
    )


def _fits(problem: Problem, demand: WindowDemand) -> bool:
    return formulate(replace(problem, requests=[demand])).problem.requests[0].intervals == demand.intervals


def _hinders(problem: Problem, closure: FixedClosure, demand: WindowDemand) -> bool:
    return closure.works.competes and not _fits(replace(problem, fixed_closures=[closure]), demand)


def _trains_under_way(problem: Problem, demand: WindowDemand, added: Interval) -> list[str]:
    legs = (leg for track in demand.tracks for leg in problem.fixed_legs.get(track, ()))
    trains = [leg.train for leg in legs if leg.train and overlap(leg.times, demand.closed(added))]
    stations = dict(demand.works.stations)
    for one in problem.trains if stations else ():
        run = one.retiming.legs(()) if one.retiming else one.run
        if any(overlap(stop[1:], added) for stop in stops_between(problem.movements, run, stations)):
            trains.append(one.train.id)
    return list(dict.fromkeys(trains))
