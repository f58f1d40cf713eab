"""The decision on amendments that ask for more time.

The days are planned with the window at its new times and, unless that costs nothing, with it at its old
ones. The amendment is granted if the first plan is no worse on the levels of its priority and above.
"""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from msgspec.structs import replace

from trackwindow.planning.explain.growth import Decline, fixed_obstacle
from trackwindow.planning.limits import Limits
from trackwindow.planning.model.days import PlanningDay, published_legs
from trackwindow.planning.model.order import RANKS
from trackwindow.planning.model.times import interval, overlap, seconds
from trackwindow.planning.model.wording import Wording, named
from trackwindow.planning.timer import Timer
from trackwindow_contracts import Confirmation, Plan, Scenario, Stage

Days = Sequence[tuple[Scenario, Plan | None]]
Planner = Callable[[Days, Limits], list[Plan]]
_SEARCHED = ("traffic", "time_limit", "after")


class Wish(NamedTuple):
    """New times for a confirmed window of the day with that index."""

    day: int
    confirmation: Confirmation


def plan_with_amendments(
    days: Days, wishes: Sequence[Wish], limits: Limits, planner: Planner
) -> tuple[list[Plan], list[Decline | None]]:
    """The plans, and for each wish why it is declined, or None. Each is decided on top of those before it."""
    if not wishes:
        return planner(days, limits), []
    timer, plans = Timer.start(limits), None
    answers: list[Decline | None] = []

    def plan(days: Days, solves_left: int) -> list[Plan]:
        return planner(days, dataclasses.replace(limits, seconds=timer.left() / solves_left))

    for left, wish in zip(range(len(wishes), 0, -1), wishes, strict=True):
        decline = fixed_obstacle([PlanningDay(*day) for day in days], wish.day, wish.confirmation)
        if decline is None:
            comparison, amended = _Comparison(days, wish), _with(days, wish)
            new = plan(amended, left + (plans is None))
            if any(comparison.losses(new)):
                plans = plans or plan(days, left)
                decline = comparison.decline(plans, new)
            if decline is None:
                days, plans = amended, new
        answers.append(decline and _worded(decline, days[wish.day][0], wish.confirmation))
    return plans or plan(days, 1), answers


def _is_for(confirmation: Confirmation, wished: Confirmation) -> bool:
    return (confirmation.id, confirmation.occurrence) == (wished.id, wished.occurrence)


def _with(days: Days, wish: Wish) -> Days:
    scenario, previous = days[wish.day]
    confirmed = [wish.confirmation if _is_for(one, wish.confirmation) else one for one in scenario.confirmed]
    return [*days[: wish.day], (replace(scenario, confirmed=confirmed), previous), *days[wish.day + 1 :]]


def _worded(decline: Decline, scenario: Scenario, wished: Confirmation) -> Decline:
    hours = Wording(scenario.timetable).hours
    old = next(one for one in scenario.confirmed if _is_for(one, wished))
    return decline._replace(
        message=f"The window cannot be {hours(interval(wished.start, wished.end))}: {decline.message}. "
        f"It stays {hours(interval(old.start, old.end))}. If the crew cannot leave, send closure.imposed."
    )


class _Comparison:
    """The comparison of plans on the levels that outrank one amendment, or rank with it."""

    def __init__(self, days: Days, wish: Wish) -> None:
        self._wish, self._scenarios = wish, [scenario for scenario, _ in days]
        self._priorities = {one.id: one.priority for day in self._scenarios for one in day.requests}
        self._priority = self._priorities[wish.confirmation.id]
        self._seniors = RANKS[: RANKS.index(self._priority) + 1]

    def losses(self, plans: Sequence[Plan]) -> tuple[dict[tuple[int, str], int], set[str]]:
        """The senior trains cancelled, by day and with their numbers of legs, and the requests denied."""
        trains: dict[tuple[int, str], int] = {}
        for index, (scenario, plan) in enumerate(zip(self._scenarios, plans, strict=True)):
            ranks = {t.id: "cancellable" if t.cancellable else "firm" for t in scenario.timetable.trains}
            trains |= {
                (index, c.train): len(c.legs) for c in plan.cancelled if ranks[c.train] in self._seniors
            }
        return trains, {
            entry.request
            for plan in plans
            for entry in plan.rejected
            if entry.reason in _SEARCHED and self._priorities[entry.request] in self._seniors
        }

    def decline(self, old: Sequence[Plan], new: Sequence[Plan]) -> Decline | None:
        old_values, old_bounds = self._scores(old[0].stages, 0)
        # The amendment is itself one more grant at its priority.
        new_values, new_bounds = self._scores(new[0].stages, 1)
        if new_values <= old_bounds or (new_values <= old_values and not any(self._displaced(old))):
            return None
        (trains_before, requests_before), (trains, requests) = self.losses(old), self.losses(new)
        worse = [key for key, legs in trains.items() if legs < trains_before.get(key, legs + 1)]
        lost = sorted(requests - requests_before)
        wordings = [Wording(scenario.timetable) for scenario in self._scenarios]
        names = [wordings[index].train(train) for index, train in worse]
        costs = [f"cancel {named('train', names)}"] if worse else []
        costs += [f"leave no room for {named('request', lost)}"] if lost else []
        cost, blocking = " and ".join(costs) or "cost more than it may", [train for _, train in worse]
        if new_bounds > old_values:
            return Decline("traffic", f"that would {cost}", blocking, lost)
        return Decline(
            "time_limit", f"the time ran out before it was clear that it would not {cost}", blocking, lost
        )

    def _scores(self, stages: Sequence[Stage], grants: int) -> tuple[list[float], list[float]]:
        """The values and the bounds of the senior levels, of which less is better."""
        values, bounds = [], []
        for stage in stages:
            rank, _, kind = ("cancellable_lost" if stage.name == "lost_minutes" else stage.name).partition(
                "_"
            )
            # Only the plan with the new times has a level for unchanged requests.
            if rank in self._seniors and kind != "unchanged":
                sign = 1 if kind in ("cancelled", "lost") else -1
                bonus = grants * (stage.name == f"{self._priority}_granted")
                values.append(sign * stage.value - bonus)
                bounds.append(sign * stage.bound - bonus)
        return values, bounds

    def _displaced(self, plans: Sequence[Plan]) -> Iterator[bool]:
        """For each leg on the window's tracks or at its stations, whether the new times are in its way."""
        wished = self._wish.confirmation
        key = wished.id, wished.occurrence
        window = next(w for w in plans[self._wish.day].windows if (w.request, w.occurrence) == key)
        margin = max(seconds(scenario.timetable.margin_minutes) for scenario in self._scenarios)
        (start, end), stations = (
            interval(wished.start, wished.end),
            {site.station for site in window.stations},
        )
        for leg in (leg for plan in plans for legs in published_legs(plan).values() for leg in legs):
            if leg.track in window.tracks or not stations.isdisjoint((leg.from_, leg.to)):
                yield overlap(interval(leg.departure, leg.arrival), (start - margin, end + margin))
