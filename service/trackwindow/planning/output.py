"""Turns a solution into plans, with ids, timestamps, totals and reasons."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from trackwindow.planning.explain.cancellations import CatalogueCauses
from trackwindow.planning.explain.rejections import explain_rejection
from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.explain.timetabled import TimetabledCauses
from trackwindow.planning.model.columns import UNIT, Cost, WindowColumn, cost_matrix
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.model.times import MINUTE, Interval
from trackwindow.planning.model.wording import Wording
from trackwindow.planning.timer import Timer
from trackwindow_contracts import (
    Cancellation,
    Gap,
    Leg,
    Plan,
    Rejection,
    Route,
    Stage,
    StationWorks,
    Totals,
    WarmStart,
    Window,
)


class PlanWriter:
    """Explains every cancellation and rejection once, and then writes each day's plan."""

    def __init__(self, solved: Solved, timer: Timer, *, in_haste: bool = False) -> None:
        """A plan made `in_haste` leaves the blockers and alternatives to the next one."""
        self._solved, self._problem = solved, solved.problem
        self._wordings = [Wording(day.timetable) for day in solved.problem.days]
        self._cancellations = self._explain_cancellations(timer)
        self._rejections = self._explain_rejections(timer.share(0) if in_haste else timer)

    def plan(self, index: int, stages: Sequence[Stage], warm_start: WarmStart) -> Plan:
        problem, solution = self._problem, self._solved.solution
        day = problem.days[index]
        trains = {train: demand for train, demand in enumerate(problem.trains) if demand.day == index}
        requests = {owner: demand for owner, demand in problem.numbered_requests() if demand.day == index}
        return Plan(
            network=day.timetable.network,
            date=day.timetable.date,
            revision=day.baseline.revision + 1 if day.baseline else 1,
            status="optimal" if all(stage.proven for stage in stages) else "feasible",
            windows=[
                self._window(demand, column, column.window)
                for demand, column in zip(problem.requests, solution.windows, strict=True)
                if demand.day == index and column.window and not demand.count
            ],
            rejected=list(self._rejections_of(index)),
            routes=[
                Route(train=demand.train.id, legs=self._legs(train))
                for train, demand in trains.items()
                if train not in self._cancellations
            ],
            cancelled=[self._cancellations[train] for train in trains if train in self._cancellations],
            totals=self._totals([*trains, *requests]),
            stages=list(stages),
            warm_start=warm_start,
        )

    def _rejections_of(self, day: int) -> Iterator[Rejection]:
        """Every day that lists a series with a count tells of its rejection, or of its own fault with it."""
        for owner, rejection in self._rejections.items():
            demand = self._problem.request(owner)
            days = demand.count.days if demand.count else {demand.day: None}
            if day != demand.day and (fault := days.get(day)):
                yield Rejection(request=demand.id, reason=fault.reason, message=fault.message)
            elif day in days:
                yield rejection

    def _window(self, demand: WindowDemand, column: WindowColumn, times: Interval) -> Window:
        works, moment = demand.works, self._wordings[demand.day].moment
        return Window(
            request=works.id,
            tracks=list(works.tracks),
            start=moment(times[0]),
            end=moment(times[1]),
            stations=[StationWorks(station=station, tracks=tracks) for station, tracks in works.stations],
            holds=sorted(works.holds(column.choice)),
            occurrence=works.occurrence,
            confirmed=demand.confirmed,
        )

    def _explain_cancellations(self, timer: Timer) -> dict[int, Cancellation]:
        cancelled = [route.owner for route in self._solved.solution.routes if route.costs[Cost.DROPPED]]
        timetabled = [train for train in cancelled if train in self._problem.timetabled]
        causes = TimetabledCauses(self._solved, self._wordings).of(timetabled) if timetabled else {}
        if catalogue := [train for train in cancelled if train not in causes]:
            causes |= CatalogueCauses(self._solved, self._wordings).of(catalogue, timer)
        trains = self._problem.trains
        return {
            train: Cancellation(
                train=trains[train].train.id,
                reason=reason,
                message=message,
                legs=self._legs(train),
                gap=self._gap(train),
            )
            for train, (reason, message) in causes.items()
        }

    def _explain_rejections(self, timer: Timer) -> dict[int, Rejection]:
        problem = self._problem
        rejected = [
            column.owner
            for column in self._solved.solution.windows
            if column.empty and not problem.request(column.owner).optional
        ]
        to_search = sum(problem.request(owner).refusal is None for owner in rejected)
        rejections = {}
        for owner in rejected:
            demand = problem.request(owner)
            # Nearly twice an even share, since most explanations end early.
            own_time = timer.share(min(1.0, 2 / (to_search + 1)))
            to_search -= demand.refusal is None
            rejections[owner] = explain_rejection(self._solved, owner, self._wordings[demand.day], own_time)
        return rejections

    def _totals(self, owners: Sequence[int]) -> Totals:
        costs = cost_matrix(self._solved.solution[owner] for owner in owners)
        minutes = (costs[costs[:, Cost.DROPPED] == 0].sum(axis=0) / UNIT).tolist()
        # The criterion counts a timetabled train from its booked departure, and the total as it runs.
        whole = (t for t in owners if t in self._problem.timetabled and t not in self._cancellations)
        leaving_late = sum(self._problem.movements.decode(self._slots_of(train)[0])[2] for train in whole)
        return Totals(
            time_on_network_minutes=minutes[Cost.TIME_ON_NETWORK] - leaving_late / MINUTE,
            running_time_minutes=minutes[Cost.RUNNING_TIME],
            window_minutes=minutes[Cost.WINDOW_LENGTH],
            delay_minutes=minutes[Cost.DELAY],
            changes=int(costs[:, Cost.CHANGED].sum()) // UNIT,
        )

    def _slots_of(self, train: int) -> Slots:
        """All of the train's legs, run or not, in the order of its route."""
        demand, slots = self._problem.trains[train], self._solved.solution.routes[train].slots
        if demand.retiming and demand.run:
            return tuple(leg for leg in demand.retiming.legs(slots) if leg is not None)
        return demand.run + slots

    def _gap(self, train: int) -> Gap | None:
        retiming, table = self._problem.trains[train].retiming, self._problem.table
        if retiming is None or not self._slots_of(train):
            return None
        legs = retiming.legs(self._solved.solution.routes[train].slots)
        lost = [slot for slot, leg in zip(retiming.planned, legs, strict=True) if leg is None]
        moment = self._wordings[table.days[lost[0]]].moment
        return Gap(
            from_=table.given[lost[0]].from_,
            to=table.given[lost[-1]].to,
            departure=moment(table.departures[lost[0]]),
            arrival=moment(table.arrivals[lost[-1]]),
        )

    @cached_property
    def _twin_ids(self) -> list[dict[tuple[str, str], str]]:
        problem, table = self._problem, self._problem.table
        uses: list[list[tuple[str, str]]] = [[] for _ in problem.days]
        for demand, route in zip(problem.trains, self._solved.solution.routes, strict=True):
            uses[demand.day] += [
                (demand.train.id, table.given[z].id) for z in route.slots if z in table.shared
            ]
        return [twins.handed_out(own) for twins, own in zip(problem.twins, uses, strict=True)]

    def _legs(self, train: int) -> list[Leg]:
        """The same list as in the last plan, if the route is the same."""
        problem, slots = self._problem, self._slots_of(train)
        key = problem.trains[train].day, problem.trains[train].train.id
        if problem.table.shared:
            return self._new_legs(train)
        if key not in problem.written or problem.written[key][0] != slots:
            problem.written[key] = slots, self._new_legs(train)
        return problem.written[key][1]

    def _new_legs(self, train: int) -> list[Leg]:
        table, movements = self._problem.table, self._problem.movements
        legs = []
        name = self._problem.trains[train].train.id
        for number in self._slots_of(train):
            slot, choice, shift = (number, 0, 0) if number < len(table) else movements.decode(number)
            given, moment = table.given[slot], self._wordings[table.days[slot]].moment
            legs.append(
                Leg(
                    slot=self._twin_ids[table.days[slot]][name, given.id]
                    if slot in table.shared
                    else given.id,
                    track=movements.choices(slot)[choice] if choice else given.track,
                    from_=given.from_,
                    to=given.to,
                    departure=moment(table.departures[slot] + shift),
                    arrival=moment(table.arrivals[slot] + shift),
                    shift_minutes=shift / MINUTE,
                )
            )
        return legs
