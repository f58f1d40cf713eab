"""A neighbourhood of a plan: the smaller problem in which some trains and all windows are free."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trackwindow.planning.model.arrays import Ints, ints
from trackwindow.planning.model.columns import Solution
from trackwindow.planning.model.order import Level
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules.formulation import Formulation
from trackwindow.planning.rules.occupancy import Occupancy

# A neighbourhood grows in rings. Each has at least this many trains, and weighs this much less than the last.
SMALLEST_RING, RING_DECAY = 10, 3


def trains_around(space: SearchSpace, solution: Solution, seed: int, size: int) -> list[int]:
    """About `size` trains: those in the way of the owner `seed`, then those most in their way, and so on."""
    problem = space.problem
    nobody = len(problem.trains)
    user = np.full(len(problem.table), nobody)
    user[[slot for route in solution.routes for slot in route.slots]] = [
        route.owner for route in solution.routes for _ in route.slots
    ]
    if seed < nobody:
        chosen = [seed]
    else:
        demand = problem.request(seed)
        demands = [demand, *map(problem.request, problem.open_occurrences(seed))]
        slots = np.concatenate(
            [problem.table.during(d.tracks, (d.intervals[0][0], d.intervals[-1][1])) for d in demands]
        )
        chosen = [train for train in np.unique(user[slots]).tolist() if train != nobody]
    # For each train, the weighted share of the chosen trains' slots that it holds.
    in_the_way = np.zeros(nobody + 1)
    ring, weight = chosen, 1.0
    while ring and len(chosen) < size:
        for train in ring:
            wanted = space.graphs.slots_of(train)
            in_the_way += np.bincount(user[wanted], minlength=nobody + 1) * (weight / max(1, len(wanted)))
        in_the_way[[*chosen, nobody]] = 0
        ring_size = min(size - len(chosen), max(SMALLEST_RING, len(chosen)))
        ranked = np.argsort(-in_the_way, kind="stable")[:ring_size]
        ring = ranked[in_the_way[ranked] > 0].tolist()
        chosen, weight = chosen + ring, weight / RING_DECAY
    return sorted(chosen)


class Neighbourhood:
    """The problem of planning `trains` and all windows anew while the other trains keep their routes.

    Its owners are numbered afresh; `start` is the given solution in that numbering.
    """

    def __init__(self, whole: Formulation, solution: Solution, trains: Sequence[int]) -> None:
        self._solution = solution
        problem, free = whole.problem, set(trains)
        staying = [route for route in solution.routes if route.owner not in free]
        occupancy = Occupancy(whole, staying)
        part = replace(
            problem,
            trains=[problem.trains[train] for train in trains],
            requests=[occupancy.restricted(owner) for owner, _ in problem.numbered_requests()],
            usable=problem.usable & ~whole.excluded_mask(staying),
        )
        self.formulation = whole.for_problem(part, also_fixed=occupancy.placed)
        self._owners: Ints = ints([*trains, *range(len(problem.trains), problem.owners)])
        self.start = Solution.of(
            solution[owner]._replace(owner=number) for number, owner in enumerate(self._owners.tolist())
        )

    def level(self, whole: Level) -> Level:
        return replace(whole, owners=np.flatnonzero(np.isin(self._owners, whole.owners)), target=-FOREVER)

    def merged(self, part: Solution) -> Solution:
        """The whole solution, with the neighbourhood's owners as in `part`."""
        numbered = zip(self._owners.tolist(), part, strict=True)
        return self._solution.replaced(column._replace(owner=owner) for owner, column in numbered)
