"""What stands in a window's way, read off the plan without a search."""

from collections.abc import Iterator
from typing import NamedTuple

from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.heuristics.disturbance import Disturbance
from trackwindow.planning.model.order import rank
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import Interval, overlap
from trackwindow.planning.model.wording import Wording, length, named, request_name
from trackwindow.planning.model.works import Works
from trackwindow.planning.rules.occupancy import Occupancy

MOST_RIVALS_NAMED = 4


class Rival(NamedTuple):
    """Another request's window that takes room from this one, and how."""

    request: str
    fixed: bool
    how: str


class Rivals:
    """The windows that rank with a rejected request or above it, and the trains beside them."""

    def __init__(self, solved: Solved, owner: int, wording: Wording) -> None:
        self._solved, self._wording = solved, wording
        problem = solved.problem
        self._windows = [(one.works, one.times, True) for one in problem.fixed_closures if one.request]
        self._columns = []
        for column in solved.solution.windows:
            demand = problem.request(column.owner)
            senior = rank(problem, column.owner) <= rank(problem, owner)
            if column.window and senior and not (demand.pinned or demand.count):
                self._columns.append(column)
                works = demand.works.holding(demand.works.holds(column.choice))
                self._windows.append((works, column.window, False))
        self._windows.sort(key=lambda one: one[1])

    def of(self, demand: WindowDemand) -> list[Rival]:
        return [
            Rival(works.id, fixed, how)
            for works, times, fixed in self._windows
            for how in self._hindrances(demand, works, times)
        ]

    def text(self, owner: int) -> str:
        """What keeps one request or occurrence from having a window beside the plan, if anything."""
        solved, problem = self._solved, self._solved.problem
        demand, formulation = problem.request(owner), solved.space.formulation
        if not demand.intervals:
            return demand.fault.rstrip(".") or self._fixed_text(demand)
        traffic = solved.traffic
        free = Disturbance(problem, traffic, owner).quietest(Occupancy(formulation, self._columns))
        trains = traffic.blockers(min(free, key=lambda one: one[0])[1]) if free else []
        causes = [rival.how for rival in self.of(demand)]
        if trains:
            runs = "runs" if len(trains) == 1 else "run"
            names = named("train", map(solved.train_name, sorted(trains)))
            causes.insert(0, f"{names} {runs} even at its quietest time")
        return clauses(causes)

    def _fixed_text(self, demand: WindowDemand) -> str:
        problem = self._solved.problem
        on_tracks = (leg for track in demand.tracks for leg in problem.fixed_legs.get(track, ()))
        users = [leg.train for leg in on_tracks if overlap(leg.times, demand.closed(demand.span))]
        causes = [rival.how for rival in self.of(demand) if rival.fixed]
        if running := [self._wording.train(train) for train in users if train]:
            causes.append(f"{named('train', running)}, already on the track")
        if None in users:
            causes.append("legs published for another day or already run")
        stations = dict(demand.works.stations)
        if any(stop.station in stations and overlap(stop[1:], demand.span) for stop in problem.fixed_stops):
            causes.append("trains that stand in the station")
        if demand.grid and not causes:
            causes.append(f"windows start only at multiples of {demand.grid.step // 60} min")
        return clauses(causes)

    def _hindrances(self, demand: WindowDemand, other: Works, times: Interval) -> Iterator[str]:
        works, (first, last), wording = demand.works, demand.span, self._wording
        who, hours = f"request {request_name(other.key)}", wording.hours(times)
        if works.comes_after(other) and times[1] > first:
            yield f"{who} must come first and ends at {wording.clock(times[1])}"
        if other.comes_after(works) and times[0] < last:
            yield f"{who} must come after it and starts at {wording.clock(times[0])}"
        held = sorted(other.needs & {*works.needs, *works.choices})
        if held and overlap(times, (first - works.transfer, last + other.transfer)):
            transfer = f", plus {length(works.transfer)} to come from there" if works.transfer else ""
            transfer += f", plus {length(other.transfer)} to get there" if other.transfer else ""
            yield f"{who} holds {' and '.join(held)} ({hours}{transfer})"
        if overlap(times, demand.span):
            shared = [track for track in works.tracks if track in other.tracks]
            if shared and (works.sole_use or other.sole_use):
                use = "has sole use of" if other.sole_use else "also works on"
                yield f"{who} {use} {wording.line(shared)} ({hours})"
            taken = {at for at, size in other.stations if size}
            for station in (at for at, size in works.stations if size and at in taken):
                yield f"{who} takes tracks in {wording.station(station)} ({hours})"


def clauses(causes: list[str]) -> str:
    """The first few causes, and how many more there are."""
    more = len(causes) - MOST_RIVALS_NAMED
    return "; ".join(causes[:MOST_RIVALS_NAMED] + [f"and {more} more"] * (more > 0))
