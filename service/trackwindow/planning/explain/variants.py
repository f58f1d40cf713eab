"""The variants of a solved problem in which one rejected request outranks whatever is below it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.columns import Column
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.order import rank
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import Interval
from trackwindow.planning.model.works import Works
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.timer import Timer


class Variants:
    """Builds them. Granted requests of its rank or above, and pinned ones, are the request's *seniors*."""

    def __init__(self, solved: Solved, owner: int) -> None:
        self._solved, self._owner = solved, owner
        problem, solution = solved.problem, solved.solution
        self.seniors = [
            other
            for other, demand in problem.numbered_requests()
            if solution.window(other)
            and not demand.optional
            and (demand.pinned or rank(problem, other) <= rank(problem, owner))
        ]
        self.movable = [other for other in self.seniors if not problem.request(other).pinned]
        self._moving = [*self.movable, *(o for one in self.movable for o in problem.open_occurrences(one))]
        self._with_room = {*self.seniors, *self._moving, owner, *problem.open_occurrences(owner)}

    def planned_windows(self) -> list[Column]:
        """The plan's senior windows that may move."""
        return [self._solved.solution[other] for other in self._moving]

    def with_demands(self, own: Mapping[int, WindowDemand]) -> SearchSpace:
        """The variant in which the request, or its occurrences, ask for something else."""
        whole = self._solved.space
        problem = replace(whole.problem, requests=self._requests_with(own))
        formulation = whole.formulation.for_problem(problem)
        space = SearchSpace(formulation, whole.graphs.copy(), whole.shift_tables.for_formulation(formulation))
        space.mark_routeless(train for train in range(len(problem.trains)) if whole.unservable[train])
        return space

    def with_closures_optional(self, closures: Sequence[FixedClosure], timer: Timer) -> SearchSpace:
        """The variant in which each fixed closure is a request for exactly its own time."""
        whole = self._solved.space
        pinned = {demand.works.key for demand in whole.problem.requests if demand.pinned}
        requests = [
            replace(demand, pinned=None, intervals=())
            if demand.pinned
            else replace(demand, requires=tuple(key for key in demand.requires if key not in pinned))
            for demand in self._requests_with({})
        ]
        requests += [self._as_request(closure) for closure in closures]
        problem = replace(whole.problem, requests=requests, fixed_closures=())
        problem = replace(problem, usable=whole.formulation.with_fixed_of(problem).usable_slots())
        graphs = RouteGraphs(problem, problem.usable, self._solved.tuning)
        with suppress(OutOfTimeError):
            graphs.build(timer)
        return SearchSpace(whole.formulation.with_fixed_of(problem), graphs)

    def within(self, demand: WindowDemand, span: Interval) -> WindowDemand:
        """The demand with all the room that what is fixed leaves it in another span."""
        covered = tuple(self._solved.problem.covered(demand, span, demand.duration))
        anew = replace(demand, intervals=covered, barred_for={}, baseline=None)
        return self._solved.space.formulation.clear_of_fixed(anew)

    def _requests_with(self, own: Mapping[int, WindowDemand]) -> list[WindowDemand]:
        requests = []
        for other, demand in self._solved.problem.numbered_requests():
            if other in own:
                demand = own[other]
            elif demand.pinned and (window := self._solved.solution.window(other)):
                # A begun window that this plan has grown cannot shrink again.
                demand = replace(demand, pinned=window, duration=window[1] - window[0])
            elif other not in self._with_room:
                demand = replace(demand, intervals=())
            requests.append(demand)
        return requests

    def _as_request(self, closure: FixedClosure) -> WindowDemand:
        """It only keeps trains out: the others' intervals already allow for its crews and its sequence."""
        duration = closure.times[1] - closure.times[0]
        return WindowDemand(
            works=Works("", tracks=closure.tracks, stations=closure.works.stations),
            priority="emergency",
            day=self._solved.problem.request(self._owner).day,
            duration=duration,
            max_duration=duration,
            span=closure.times,
            margin=closure.margin,
            intervals=(closure.times,),
        )
