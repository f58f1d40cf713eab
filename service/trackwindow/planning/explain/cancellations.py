"""Why a catalogue train does not arrive."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from trackwindow.planning.explain.reachability import may_arrive
from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.incidents import OutOfTimeError
from trackwindow.planning.model.arrays import Mask, ints
from trackwindow.planning.model.columns import Cost, route_column
from trackwindow.planning.model.fixed import FixedClosure, in_station
from trackwindow.planning.model.order import RANKS, rank
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.model.wording import SEARCH_ENDED, Wording, closure_text, length, named
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.routes import Router
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.timer import Timer

# What a slot costs a closest route: in the past, of the kind to avoid first, and of the kind to avoid next.
PAST_PRICE, FIRST_PRICE, SECOND_PRICE = 1e8, 1e4, 1.0
# Graphs are built for this many trains at a time, so that a deadline spares those already explained.
TRAINS_PER_BATCH = 128
# How long past the deadline causes may be sought: by the quick proof, and then in graphs.
QUICK_GRACE_SECONDS, GRACE_SECONDS = 1.0, 0.3


class Cause(NamedTuple):
    """A cancellation's `reason` and `message`."""

    reason: str
    message: str


class CatalogueCauses:
    """Finds each cancelled train's closest route on an open, empty railway, and names what is in its way."""

    def __init__(self, solved: Solved, wordings: Sequence[Wording]) -> None:
        self._solved, self._wordings = solved, wordings
        problem = self._problem = solved.problem
        formulation = solved.space.formulation
        self._closures_at: dict[int, list[FixedClosure]] = defaultdict(list)
        # For each slot, the highest rank of what closes it. Fixed closures outrank everything.
        self._closed_by_rank = np.full(len(problem.table), FOREVER)
        for closure, its_rank in self._closures():
            slots = formulation.slots_excluded_by(closure)
            self._closed_by_rank[slots] = np.minimum(self._closed_by_rank[slots], its_rank)
            for slot in slots:
                self._closures_at[slot].append(closure)
        self._closed = self._closed_by_rank < FOREVER
        self._holder: dict[int, str | None] = {}
        for leg in (leg for on_track in problem.fixed_legs.values() for leg in on_track):
            self._holder.update(dict.fromkeys(formulation.slots_excluded_by(leg), leg.train))
        for demand, route in zip(problem.trains, solved.solution.routes, strict=True):
            self._holder.update(dict.fromkeys(formulation.slots_excluded_by(route), demand.train.id))
        self._held = np.zeros(len(problem.table), dtype=np.bool_)
        self._held[list(self._holder)] = True

    def of(self, trains: Sequence[int], timer: Timer) -> dict[int, Cause]:
        ended = SEARCH_ENDED[self._solved.unproven_reason]
        undecided = Cause("time_limit", f"{ended} before a route was found for it.")
        causes: dict[int, Cause | None] = {}
        with suppress(OutOfTimeError):
            causes.update(self._shut_out(trains, timer.with_grace(QUICK_GRACE_SECONDS)))
            rest = [train for train in trains if train not in causes]
            causes.update(self._causes(rest, timer.with_grace(GRACE_SECONDS)))
        return {train: self._with_stranding(train, causes.get(train) or undecided) for train in trains}

    def _closures(self) -> Iterator[tuple[FixedClosure, int]]:
        yield from ((closure, -1) for closure in self._problem.fixed_closures)
        for owner, demand in self._problem.numbered_requests():
            if window := self._solved.solution.window(owner):
                yield FixedClosure(demand.works, window, demand.margin), rank(self._problem, owner)

    def _shut_out(self, trains: Sequence[int], timer: Timer) -> Iterator[tuple[int, Cause]]:
        """The quick case: closures or higher windows block the train's baseline and every way around."""
        problem = self._problem
        open_to = {its_rank: self._closed_by_rank >= its_rank for its_rank in range(len(RANKS))}
        for train in trains:
            timer.check()
            demand, open_slots = problem.trains[train], open_to[rank(problem, train)]
            planned = (problem.table.by_id[demand.day][slot] for slot in demand.train.planned or ())
            for route in (tuple(twins[0] for twins in demand.baseline or ()), tuple(planned)):
                if demand.allows(problem.table, route) and not problem.past[list(route)].any():
                    if not open_slots[list(route)].all() and not may_arrive(
                        problem.table, demand, open_slots
                    ):
                        yield train, self._blocked(train, route)
                    break

    def _causes(self, trains: Sequence[int], timer: Timer) -> Iterator[tuple[int, Cause | None]]:
        problem = self._problem
        no_graphs = RouteGraphs(problem, np.ones(len(problem.table), dtype=np.bool_), self._solved.tuning)
        for first in range(0, len(trains), TRAINS_PER_BATCH):
            batch, graphs = trains[first : first + TRAINS_PER_BATCH], no_graphs.copy()
            graphs.widen(ints(batch), timer, np.full(len(batch), FOREVER))
            least_held = self._router(graphs, self._held, self._closed)
            least_closed = self._router(graphs, self._closed, self._held)
            least_outranked = {
                its_rank: self._router(graphs, self._closed_by_rank < its_rank, self._closed)
                for its_rank in {rank(problem, train) for train in batch}
            }
            for train in batch:
                timer.check()
                if not (route := least_held.cheapest(train, timer)) or problem.past[list(route)].any():
                    yield (
                        train,
                        self._without_route(train, route or ()),
                    )
                elif self._solved.decided[train] or self._solved.space.unservable[train]:
                    yield train, self._proven_cause(train, route, least_closed.cheapest(train, timer) or ())
                else:
                    route = least_outranked[rank(problem, train)].cheapest(train, timer) or ()
                    yield train, self._cause_without_proof(train, route)

    def _router(self, graphs: RouteGraphs, avoid_first: Mask, avoid_next: Mask) -> Router:
        problem = self._problem
        prices = Prices(problem, np.zeros((problem.owners, len(Cost))))
        prices.slot_price[:] = (
            PAST_PRICE * problem.past + FIRST_PRICE * avoid_first + SECOND_PRICE * avoid_next
        )
        return Router(problem, graphs, prices)

    def _without_route(self, train: int, missed: Slots) -> Cause:
        """The cause for a train that has no route, unless it is the `missed` one, which has left."""
        demand = self._problem.trains[train]
        for route in (tuple(twins[0] for twins in demand.baseline or ()), missed):
            if any(one.works.imposed for slot in route for one in self._closures_at.get(slot, ())):
                return self._blocked(train, route)
        return self._in_the_past(train) if missed or demand.held else self._no_route(train)

    def _no_route(self, train: int) -> Cause:
        demand, wording = self._problem.trains[train], self._wording(train)
        way = f"to {wording.station(demand.train.destination)} within {length(demand.max_travel)}"
        if demand.run:
            return Cause("no_route", f"No chain of slots leads on {way} of its departure.")
        origin, leaving = (
            wording.station(demand.train.origin),
            wording.hours((demand.earliest, demand.latest)),
        )
        return Cause("no_route", f"No chain of slots leads from {origin} {way}, leaving {leaving}.")

    def _in_the_past(self, train: int) -> Cause:
        now = self._wording(train).clock(self._problem.trains[train].now)
        return Cause("in_the_past", f"Each of its routes needs a slot that leaves before {now}.")

    def _cause_without_proof(self, train: int, least_outranked: Slots) -> Cause | None:
        """If every route crosses a closure or a window of higher rank, no search could have run the train."""
        blocked = (self._closed_by_rank[list(least_outranked)] < rank(self._problem, train)).any()
        return self._blocked(train, least_outranked) if blocked else None

    def _proven_cause(self, train: int, least_held: Slots, least_closed: Slots) -> Cause:
        if self._is_closed(least_held) and not self._held[list(least_held)].any():
            return self._blocked(train, least_held)
        if self._is_closed(least_closed):
            return self._blocked(train, least_closed)
        baseline = tuple(twins[0] for twins in self._problem.trains[train].baseline or ())
        if self._is_closed(baseline):
            return self._blocked(train, baseline, " The ways around are taken by other trains.")
        holders = [holder for slot in least_closed if (holder := self._holder.get(slot))]
        if not self._held[list(least_closed)].any() and self._problem.capacities.stations:
            return self._at_full_station(train, least_closed)
        by = named("train", map(self._wording(train).train, holders)) if holders else "another day's trains"
        return Cause("capacity", f"Every route needs a slot that is taken; the closest is held by {by}.")

    def _at_full_station(self, train: int, route: Slots) -> Cause:
        column = route_column(self._problem, train, route)
        blockers = self._occupancy.blockers(column)
        works = [
            closure
            for closure, _ in self._closures()
            if any(in_station(closure, stop) for stop in column.stops)
        ]
        if works:
            causes = " and ".join(
                closure_text(closure.works, closure.times, self._wording(train)) for closure in works
            )
            return Cause("window", f"Its closest route finds no room in a station beside {causes}.")
        others = [self._solved.train_name(other) for other in blockers]
        beside = f" beside {named('train', others)}" if others else ""
        return Cause("capacity", f"Its closest route finds no room in a station{beside}.")

    @cached_property
    def _occupancy(self) -> Occupancy:
        return Occupancy(self._solved.space.formulation, self._solved.solution.routes)

    def _is_closed(self, route: Slots) -> bool:
        return bool(self._closed[list(route)].any())

    def _blocked(self, train: int, route: Slots, more: str = "") -> Cause:
        closures = {
            (c.works.key, c.times): c for slot in route for c in self._closures_at.get(slot, ())
        }.values()
        causes = " and ".join(
            closure_text(closure.works, closure.times, self._wording(train)) for closure in closures
        )
        reason = "window" if any(closure.request for closure in closures) else "closure"
        return Cause(reason, f"Its way is blocked by {causes}.{more}")

    def _with_stranding(self, train: int, cause: Cause) -> Cause:
        if not (run := self._problem.trains[train].run):
            return cause
        table, wording = self._problem.table, self._wording(train)
        where = f"{wording.station(table.given[run[-1]].to)} from {wording.clock(table.arrivals[run[-1]])}"
        return Cause("stranded", f"Stranded at {where}. {cause.message}")

    def _wording(self, train: int) -> Wording:
        return self._wordings[self._problem.trains[train].day]
