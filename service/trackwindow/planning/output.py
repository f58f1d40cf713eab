"""Turns a solution into plans, with ids, timestamps, totals and reasons."""

from collections.abc import Sequence

from trackwindow.planning.explain.cancellations import CancellationCauses
from trackwindow.planning.explain.rejections import explain_rejection
from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.explain.wording import Wording
from trackwindow.planning.model.columns import UNIT, Cost, cost_matrix
from trackwindow.planning.model.slots import Slots
from trackwindow.planning.timer import Timer
from trackwindow_contracts import Cancellation, Leg, Plan, Rejection, Route, Stage, Totals, WarmStart, Window


class PlanWriter:
    """Explains every cancellation and rejection once, and then writes each day's plan."""

    def __init__(self, solved: Solved, timer: Timer) -> None:
        self._solved, self._problem = solved, solved.problem
        self._wordings = [Wording(day.timetable) for day in solved.problem.days]
        self._cancellations = self._explain_cancellations(timer)
        self._rejections = self._explain_rejections(timer)

    def plan(self, index: int, stages: Sequence[Stage], warm_start: WarmStart) -> Plan:
        problem, solution, wording = self._problem, self._solved.solution, self._wordings[index]
        day = problem.days[index]
        trains = {train: demand for train, demand in enumerate(problem.trains) if demand.day == index}
        requests = {owner: demand for owner, demand in problem.numbered_requests() if demand.day == index}
        return Plan(
            network=day.timetable.network,
            date=day.timetable.date,
            revision=day.baseline.revision + 1 if day.baseline else 1,
            status="optimal" if all(stage.proven for stage in stages) else "feasible",
            windows=[
                Window(
                    request=demand.id,
                    tracks=list(demand.tracks),
                    start=wording.moment(window[0]),
                    end=wording.moment(window[1]),
                )
                for owner, demand in requests.items()
                if (window := solution.window(owner))
            ],
            rejected=[self._rejections[owner] for owner in requests if owner in self._rejections],
            routes=[
                Route(train=demand.train.id, legs=self._legs(demand.run + solution.routes[train].slots))
                for train, demand in trains.items()
                if train not in self._cancellations
            ],
            cancelled=[self._cancellations[train] for train in trains if train in self._cancellations],
            totals=self._totals([*trains, *requests]),
            stages=list(stages),
            warm_start=warm_start,
        )

    def _explain_cancellations(self, timer: Timer) -> dict[int, Cancellation]:
        cancelled = [route.owner for route in self._solved.solution.routes if route.costs[Cost.DROPPED]]
        causes = CancellationCauses(self._solved, self._wordings).of(cancelled, timer) if cancelled else {}
        trains = self._problem.trains
        return {
            train: Cancellation(
                train=trains[train].train.id,
                reason=reason,
                message=message,
                legs=self._legs(trains[train].run),
            )
            for train, (reason, message) in causes.items()
        }

    def _explain_rejections(self, timer: Timer) -> dict[int, Rejection]:
        problem = self._problem
        rejected = [column.owner for column in self._solved.solution.windows if column.empty]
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
        return Totals(
            time_on_network_minutes=minutes[Cost.TIME_ON_NETWORK],
            running_time_minutes=minutes[Cost.RUNNING_TIME],
            window_minutes=minutes[Cost.WINDOW_LENGTH],
            delay_minutes=minutes[Cost.DELAY],
            changes=int(costs[:, Cost.CHANGED].sum()) // UNIT,
        )

    def _legs(self, slots: Slots) -> list[Leg]:
        table = self._problem.table
        legs = []
        for slot in slots:
            given, wording = table.given[slot], self._wordings[table.days[slot]]
            departure, arrival = map(wording.moment, table.times(slot))
            legs.append(
                Leg(
                    slot=given.id,
                    track=given.track,
                    from_=given.from_,
                    to=given.to,
                    departure=departure,
                    arrival=arrival,
                )
            )
        return legs
