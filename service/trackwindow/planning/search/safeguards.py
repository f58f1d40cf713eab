"""What must hold of a plan whose search was cut short."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

from trackwindow.planning.heuristics.greedy import Greedy
from trackwindow.planning.heuristics.incumbent import Incumbent
from trackwindow.planning.heuristics.warm_start import previous_windows
from trackwindow.planning.incidents import log_incident
from trackwindow.planning.model.columns import Cost, Solution, window_column
from trackwindow.planning.model.order import rank, score_of
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import Interval, merged, overlap
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.search.bounds import Bounds
from trackwindow.planning.timer import Timer

# A greedy pass may overrun the time limit by this much, since without it trains stay cancelled.
GREEDY_GRACE_SECONDS = 0.3
# The slots that trains could use are listed for this many at a time, which bounds memory.
TRAINS_PER_BATCH = 64


@dataclass(frozen=True)
class Safeguards:
    """Corrects an unproven plan, so that the lack of a proof does no lasting harm.

    An earlier grant is lost only with a proof. And no new window may cost a train of higher rank its run
    without one, since its requester could confirm it before the next plan.
    """

    space: SearchSpace
    bounds: Bounds
    timer: Timer

    def apply(self, solution: Solution) -> Solution:
        # Restoring a grant displaces trains, so it comes first.
        solution = self._restore_grants(solution)
        solution = self._restore_grants(self._reroute_without_new_windows(solution))
        return self._withhold_new_windows(solution)

    def _unproven_drops(self, solution: Solution, *, of_grants: bool) -> list[int]:
        """The earlier grants, or else the trains, that are dropped on a level that is not proven."""
        order, trains = self.bounds.order, len(self.space.problem.trains)
        return [
            owner
            for level, proven in zip(order, self.bounds.proven(score_of(order, solution)), strict=True)
            if level.cost in (Cost.DROPPED, Cost.LOST_TIME) and not proven and level.keeps_grants == of_grants
            for owner in level.owners.tolist()
            if (of_grants or owner < trains)
            and (
                self.space.is_avoidable_drop(solution[owner])
                or (level.cost is Cost.LOST_TIME and solution[owner].costs[Cost.LOST_TIME])
            )
        ]

    def _restore_grants(self, solution: Solution) -> Solution:
        """A grant that comes back displaces trains and the windows below it, but no other earlier grant."""
        problem, tried = self.space.problem, set[int]()
        while lost := set(self._unproven_drops(solution, of_grants=True)) - tried:
            tried |= lost
            series = {owner for one in lost for owner in problem.open_occurrences(one)}
            restored = [column for column in previous_windows(problem) if column.owner in lost | series]
            windows = sorted(
                [*solution.windows, *restored],
                key=lambda c: (
                    rank(problem, c.owner),
                    not self._had_grant(c.owner),
                    not problem.request(c.owner).unchanged,
                ),
            )
            solution = Greedy(self.space, [*windows, *solution.routes]).route_the_rest(self._grace())
            for owner in sorted(owner for owner in lost if solution.window(owner)):
                message = "an earlier grant stays, since its loss is not proven necessary"
                log_incident("grant_restored", message, request=problem.request(owner).id)
        return solution

    def _had_grant(self, owner: int) -> bool:
        """For an occurrence of a series with a count: whether the series had one."""
        problem, demand = self.space.problem, self.space.problem.request(owner)
        return (
            problem.request(problem.owner_of[demand.id, None]) if demand.optional else demand
        ).previous is not None

    def _new_requests_below(self, train_rank: int) -> list[int]:
        problem = self.space.problem
        return [
            owner
            for owner, demand in problem.numbered_requests()
            if rank(problem, owner) > train_rank and not (self._had_grant(owner) or demand.pinned)
        ]

    def _reroute_without_new_windows(self, solution: Solution) -> Solution:
        """One more greedy pass for the undecided trains, in which the new windows below them give way."""
        if not (undecided := self._unproven_drops(solution, of_grants=False)):
            return solution
        new = set(self._new_requests_below(min(rank(self.space.problem, train) for train in undecided)))
        best = Incumbent(self.space.formulation, self.bounds.order, solution)
        rest = [column for column in solution if column.owner not in new]
        best.offer(Greedy(self.space, rest).route_the_rest(self._grace()))
        return best.solution

    def _withhold_new_windows(self, solution: Solution) -> Solution:
        problem = self.space.problem
        by_rank = defaultdict(list)
        for train in self._unproven_drops(solution, of_grants=False):
            by_rank[rank(problem, train)].append(train)
        for train_rank, trains in sorted(by_rank.items()):
            new = [owner for owner in self._new_requests_below(train_rank) if solution.window(owner)]
            withheld = self._possibly_in_the_way(solution, new, trains)
            for owner in withheld:
                message = "a new window is withheld, since it may be in the way of an undecided train"
                log_incident("window_withheld", message, request=problem.request(owner).id)
            solution = self.space.formulation.supported(
                solution.replaced(self.space.empty[o] for o in withheld)
            )
        return solution

    def _possibly_in_the_way(
        self, solution: Solution, requests: Sequence[int], trains: list[int]
    ) -> list[int]:
        """Those of `requests` whose windows close a slot that running `trains` could come to need.

        That is any slot on a route of theirs, or of a train that might have to make way for them, and so on.
        """
        if not requests or self.space.problem.timetabled or self.space.problem.capacities.stations:
            return self._near_any_train(solution, requests, trains)
        formulation, problem, timer = self.space.formulation, self.space.problem, self._grace()
        excluders = defaultdict(list)
        for column in solution:
            for slot in formulation.slots_excluded_by(column):
                excluders[slot].append(column.owner)
        involved, waiting, needed = set(trains), list(trains), set[int]()
        while waiting and not involved.issuperset(requests):
            if timer.left() <= 0:
                return [
                    o for o in requests if problem.usable[formulation.slots_excluded_by(solution[o])].any()
                ]
            batch, waiting = waiting[:TRAINS_PER_BATCH], waiting[TRAINS_PER_BATCH:]
            slots = set(self.space.graphs.possible_slots(batch).tolist()) - needed
            needed |= slots
            found = {owner for slot in slots for owner in excluders.get(slot, ())} - involved
            for owner in [owner for owner in found if owner >= len(problem.trains)]:
                found |= self._displaced_by_moving(owner, excluders) - involved
            involved |= found
            waiting += sorted(owner for owner in found if owner < len(problem.trains))
        return [owner for owner in requests if owner in involved]

    def _near_any_train(self, solution: Solution, requests: Sequence[int], trains: list[int]) -> list[int]:
        """Delays spread too far to trace, so a window is safe only if it can meet no train at all.

        They do not outlast a time without traffic, though, so other days' trains do not count.
        """
        problem, formulation = self.space.problem, self.space.formulation
        has_catalogue = len(problem.timetabled) < len(problem.trains)
        involved = set(problem.timetabled) if has_catalogue else _in_the_same_hours(problem, trains)

        def is_near(owner: int, window: Interval) -> bool:
            demand = replace(problem.request(owner), intervals=(window,))
            return (
                any(
                    problem.options_on.train_of[slot] in involved
                    for slot in problem.options_on.near_works(demand)
                )
                or (has_catalogue and bool(demand.works.stations))
                or bool(
                    has_catalogue
                    and self.space.graphs.usable[formulation.slots_excluded_by(solution[owner])].any()
                )
            )

        return [owner for owner in requests if (window := solution.window(owner)) and is_near(owner, window)]

    def _displaced_by_moving(self, owner: int, excluders: dict[int, list[int]]) -> set[int]:
        """The trains that might have to make way if a request's window moved."""
        problem = self.space.problem
        anywhere = (window_column(problem, owner, interval) for interval in problem.request(owner).intervals)
        slots = (slot for column in anywhere for slot in self.space.formulation.slots_excluded_by(column))
        return {other for slot in slots for other in excluders.get(slot, ()) if other < len(problem.trains)}

    def _grace(self) -> Timer:
        return self.timer.with_grace(GREEDY_GRACE_SECONDS)


def _in_the_same_hours(problem: Problem, trains: Sequence[int]) -> set[int]:
    """The timetabled trains that no break in all traffic parts from one of these."""
    table, headway = problem.table, problem.movements.longest_headway
    hours = {
        train: (
            table.departures[one.planned[0]],
            table.arrivals[one.planned[-1]] + one.max_delay + headway + 1,
        )
        for train, one in problem.timetabled.items()
    }
    spells = [spell for spell in merged(hours.values()) if any(overlap(spell, hours[t]) for t in trains)]
    return {train for train, times in hours.items() if any(overlap(spell, times) for spell in spells)}
