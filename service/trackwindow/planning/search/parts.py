"""Parts of a problem: some trains and requests by themselves, with all others left out.

Leaving owners out only relaxes the problem, so a bound on a part holds in every whole plan.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from trackwindow.planning.heuristics.fitting import Clash, clash_of
from trackwindow.planning.heuristics.working_plan import WorkingPlan
from trackwindow.planning.model.arrays import Ints
from trackwindow.planning.model.columns import Cost, RouteColumn
from trackwindow.planning.timer import Timer

TRAINS_PER_CLOCK_CHECK = 64


@dataclass(eq=False)
class Part:
    """Some owners, and what is proven about them."""

    owners: list[int]
    # No plan gives the part a score that is lexicographically less.
    bound: Ints
    # Why its last search ended without a proof.
    unproven_reason: str | None = None
    bounded_without_trains: bool = False


class Parts:
    """Divides the owners that fall short of their ideal into parts, and keeps the bounds.

    An owner's ideal is its best column with the network to itself. The first `given` levels are left aside.
    """

    def __init__(self, plan: WorkingPlan, given: int) -> None:
        self._plan, self._given, self._problem = plan, given, plan.space.problem
        # By owner and level: what no column beats there, and what none beats lexicographically.
        self._best_cases = np.zeros_like(plan.shares)
        for index, level in enumerate(plan.order):
            self._best_cases[level.owners, index] = (
                level.sign * plan.space.best_cases(level.cost)[level.owners]
            )
        self._ideal = self._best_cases.copy()
        self._best_alone: dict[int, RouteColumn] = {}
        self._part_of: dict[int, Part] = {}
        # The booked slots of the legs for which trains are known to compete.
        self.contested: set[int] = set()

    def find_ideals(self, timer: Timer) -> None:
        for train in self._problem.timetabled:
            if not train % TRAINS_PER_CLOCK_CHECK:
                timer.check()
            best = self._best_alone[train] = self._plan.inserter.best_alone(train)
            if best.costs[Cost.DROPPED]:
                self._plan.space.mark_routeless([train])
        self._ideal[list(self._best_alone)] = self._plan.shares_of(list(self._best_alone.values()))

    def ideal_of(self, owners: Sequence[int]) -> Ints:
        ideal: Ints = self._ideal[list(owners)].sum(axis=0)
        return ideal

    def add_proven(self, owners: list[int], bounds: Sequence[int]) -> None:
        """Makes a part of owners that are in none, with bounds on its first levels."""
        part = Part(owners, self.ideal_of(owners))
        self._part_of.update(dict.fromkeys(owners, part))
        self.raise_bound(part, bounds)
        for owner in (owner for owner in owners if owner >= len(self._problem.trains)):
            self.contested.update(self._problem.options_on.near_works(self._problem.request(owner)))

    def proven(self) -> list[Part]:
        return [part for part in dict.fromkeys(self._part_of.values()) if self.first_gap(part) is None]

    def troubled(self) -> list[int]:
        """The owners that are short of their ideal, unless their part is proven best."""
        short = (self._plan.shares != self._ideal)[:, self._given :].any(axis=1)
        proven = set(self.proven())
        return [owner for owner in np.flatnonzero(short).tolist() if self._part_of.get(owner) not in proven]

    def first_gap(self, part: Part) -> int | None:
        """The first level on which the part's plan is not at its bound."""
        gaps = np.flatnonzero((self._plan.shares[part.owners].sum(axis=0) != part.bound)[self._given :])
        return self._given + int(gaps[0]) if len(gaps) else None

    def unproven(self) -> list[Part]:
        """The smallest first. Every troubled owner gets a part, with those in the way of its ideal."""
        for owner in [owner for owner in self.troubled() if owner not in self._part_of]:
            self.take_in(self._first_clash(owner))
        return sorted(
            (part for part in dict.fromkeys(self._part_of.values()) if self.first_gap(part) is not None),
            key=lambda part: len(part.owners),
        )

    def of(self, owner: int) -> Part:
        return self._part_of[owner]

    def take_in(self, clash: Clash) -> bool:
        """Makes one part of the clash's owners and their parts, and says whether that changes anything.

        A request brings the requests that it is granted with, and every timetabled train that it could meet.
        """
        owners, slots, options = set(clash.owners), set(clash.slots), self._problem.options_on
        requests = [
            owner for owner in owners if owner >= len(self._problem.trains) and owner not in self._part_of
        ]
        for owner in requests:
            slots.update(options.near_works(self._problem.request(owner)))
            companions = self._plan.space.formulation.companions(owner) - owners
            owners |= companions
            requests += [other for other in companions if other not in self._part_of]
        owners.update(options.train_of[slot] for slot in slots)
        known = dict.fromkeys(self._part_of[owner] for owner in sorted(owners) if owner in self._part_of)
        fresh = [owner for owner in owners if owner not in self._part_of]
        changed = bool(fresh) or len(known) > 1 or not slots <= self.contested
        self.contested |= slots
        if fresh or len(known) > 1:
            bound = self._ideal[fresh].sum(axis=0) + sum(part.bound for part in known)
            joined = Part(sorted([*fresh, *(owner for part in known for owner in part.owners)]), bound)
            self._part_of.update(dict.fromkeys(joined.owners, joined))
        return changed

    def raise_bound(self, part: Part, bounds: Sequence[int]) -> None:
        """Takes bounds on the first levels, of which each holds for plans that are at those before it."""
        given, found = self._given, len(bounds)
        if list(bounds[given:]) > part.bound[given:found].tolist():
            # The old bounds on later levels held only for plans at the old bounds on these.
            part.bound[given:found] = bounds[given:]
            part.bound[found:] = self._best_cases[part.owners].sum(axis=0)[found:]

    def bound(self) -> list[int]:
        """A lexicographic lower bound on the whole plan's score."""
        alone = np.ones(len(self._ideal), dtype=np.bool_)
        alone[list(self._part_of)] = False
        bound = self._ideal[alone].sum(axis=0) + sum(part.bound for part in set(self._part_of.values()))
        return [*self._plan.score[: self._given], *bound[self._given :].tolist()]

    def _first_clash(self, owner: int) -> Clash:
        plan = self._plan
        if owner >= len(self._problem.trains):
            # A request that is rejected is likely to be so for its rivals.
            formulation, own = plan.space.formulation, (owner, *self._problem.open_occurrences(owner))
            rejected = plan.columns[owner].empty and not self._problem.request(owner).optional
            return Clash({owner, *(rival for one in own if rejected for rival in formulation.rivals(one))})
        if owner not in self._best_alone:
            return Clash({owner, *self._catalogue_owners()})
        with plan.without([owner]):
            return clash_of(plan, self._best_alone[owner])

    def _catalogue_owners(self) -> Iterator[int]:
        """Catalogue trains can go anywhere, so they and the requests on their slots are one part."""
        problem = self._problem
        yield from (train for train, demand in enumerate(problem.trains) if not demand.retiming)
        for owner, demand in problem.numbered_requests():
            if not problem.movements.reserved[problem.table.during(demand.tracks, demand.span)].all():
                yield owner
