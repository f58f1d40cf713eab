"""Why a timetabled train is cancelled, turned short or stranded."""

from collections.abc import Sequence

from trackwindow.planning.explain.cancellations import Cause
from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.heuristics.insertion import Inserter
from trackwindow.planning.model.columns import Cost
from trackwindow.planning.model.fixed import FixedClosure, in_station
from trackwindow.planning.model.order import rank
from trackwindow.planning.model.retiming import Legs, Retiming, last_legs
from trackwindow.planning.model.stations import stops_between
from trackwindow.planning.model.times import overlap
from trackwindow.planning.model.wording import SEARCH_ENDED, Wording, closure_text, length, named
from trackwindow.planning.rules.occupancy import Occupancy


class TimetabledCauses:
    """Names the closures on each cancelled train's way, and the trains that leave it no room."""

    def __init__(self, solved: Solved, wordings: Sequence[Wording]) -> None:
        self._solved, self._wordings = solved, wordings
        problem = self._problem = solved.problem
        formulation, windows = solved.space.formulation, solved.solution.windows
        self._inserter = Inserter(solved.space)
        self._closures = [*problem.fixed_closures]
        self._closures += [
            FixedClosure(demand.works, column.window, demand.margin)
            for demand, column in zip(problem.requests, windows, strict=True)
            if column.window and not demand.pinned
        ]
        self._routes = Occupancy(formulation, solved.solution.routes)
        self._windows = Occupancy(formulation, windows)
        self._higher_windows = {
            own: Occupancy(formulation, [window for window in windows if rank(problem, window.owner) < own])
            for own in {rank(problem, train) for train in problem.timetabled}
        }

    def of(self, trains: Sequence[int]) -> dict[int, Cause]:
        return {train: self._with_outcome(train, self._cause(train)) for train in trains}

    def _cause(self, train: int) -> Cause:
        problem, solved, wording = self._problem, self._solved, self._wording(train)
        retiming = problem.timetabled[train]
        closures = self._closures_on_its_way(train, retiming)
        reason = "window" if any(closure.request for closure in closures) else "closure"
        closed = " and ".join(closure_text(closure.works, closure.times, wording) for closure in closures)
        within = f"within its {length(retiming.max_delay)} of delay"
        open_route = self._inserter.best_retimed(train, self._windows)
        if open_route.costs[Cost.DROPPED]:
            shut_out = self._inserter.best_retimed(train, self._higher_windows[rank(problem, train)])
            if solved.decided[train] or shut_out.costs[Cost.DROPPED]:
                return (
                    Cause(reason, f"Its way is blocked by {closed}.")
                    if closures
                    else self._alone(train, within)
                )
        if not solved.decided[train]:
            past = f" past {closed}" if closures else ""
            return Cause(
                "time_limit", f"{SEARCH_ENDED[solved.unproven_reason]} before a way{past} was found for it."
            )
        others = [solved.train_name(other) for other in self._routes.blockers(open_route)]
        taken = f"its earliest path is taken by {named('train', others)}" if others else "every path is taken"
        if closures:
            return Cause(reason, f"There is no room {within} beside {closed}: {taken}.")
        return Cause("capacity", f"There is no room {within}: {taken}.")

    def _alone(self, train: int, within: str) -> Cause:
        """The cause for a train that cannot run whole although nothing is closed on its way."""
        retiming, wording = self._problem.timetabled[train], self._wording(train)
        now, departures = retiming.settings.now, self._problem.table.departures
        if any(departures[slot] + retiming.max_delay < now for slot in retiming.open_slots):
            return Cause(
                "in_the_past", f"It cannot make up for the time until {wording.clock(now)} {within}."
            )
        return Cause(
            "capacity", f"There is no room {within} beside the legs already run and other days' trains."
        )

    def _closures_on_its_way(self, train: int, retiming: Retiming) -> list[FixedClosure]:
        """Those at its stops or on a section that it leaves out: as booked, or else within its delay."""
        legs = retiming.legs(self._solved.solution.routes[train].slots)
        lost = [leg for slot, _, leg in retiming.options if legs[retiming.position[slot]] is None]
        stops = stops_between(self._problem.movements, retiming.planned, self._problem.capacities.stations)

        def met(delay: int) -> list[FixedClosure]:
            return [
                closure
                for closure in self._closures
                if any(
                    z.track in closure.tracks and overlap((z.departure, z.arrival + delay), closure.closed)
                    for z in lost
                )
                or any(in_station(closure, stop._replace(departure=stop.departure + delay)) for stop in stops)
            ]

        booked, later = met(0), met(retiming.max_delay)
        return [one for one in later if one in booked or one.works.imposed] if booked else later

    def _with_outcome(self, train: int, cause: Cause) -> Cause:
        retiming, table, wording = self._problem.timetabled[train], self._problem.table, self._wording(train)
        legs: Legs = retiming.legs(self._solved.solution.routes[train].slots)
        lost = [slot for slot, leg in zip(retiming.planned, legs, strict=True) if leg is None]
        if len(lost) == len(legs):
            return cause
        if retiming.is_short_turn(legs):
            start, end = (
                wording.station(one) for one in (table.given[lost[0]].from_, table.given[lost[-1]].to)
            )
            booked = wording.hours((table.departures[lost[0]], table.arrivals[lost[-1]]))
            return Cause(
                cause.reason,
                f"Turned short: it does not run from {start} to {end}, booked {booked}. {cause.message}",
            )
        if (last := next(last_legs(legs))) == legs[-1]:
            return Cause("stranded", cause.message)
        slot = self._problem.movements.decode(last)[0]
        arrival = self._problem.movements.of(last).arrival
        where = f"{wording.station(table.given[slot].to)} from {wording.clock(arrival)}"
        return Cause("stranded", f"Stranded at {where}. {cause.message}")

    def _wording(self, train: int) -> Wording:
        return self._wordings[self._problem.trains[train].day]
