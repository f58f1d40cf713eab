"""What a plan says of its surroundings: imposed closures, other days' windows, and warnings."""

from collections.abc import Iterator, Sequence

from msgspec.structs import replace

from trackwindow.planning.explain.warnings import warnings_of
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.imposed import impositions
from trackwindow.planning.model.times import FOREVER, interval, merged, overlap, seconds
from trackwindow.planning.model.wording import Wording
from trackwindow_contracts import ClosureInForce, Plan, StationWorks, Window


def with_surroundings(days: Sequence[PlanningDay], plans: Sequence[Plan]) -> list[Plan]:
    """The plans of days that were planned together, each with what reaches into it."""
    dated = [replace(window, date=plan.date) for plan in plans for window in plan.windows]
    return [
        with_other_windows(day, plan, [*day.others.windows, *(w for w in dated if w.date != plan.date)])
        for day, plan in zip(days, plans, strict=True)
    ]


def with_other_windows(day: PlanningDay, plan: Plan, windows: Sequence[Window]) -> Plan:
    """The plan with those of other days' `windows` that reach into its hours, and all that follows."""
    covers, moment = day.covers, Wording(day.timetable).moment
    hours = [interval(covers.start, covers.end), day.hours_of_traffic] if windows else []
    reaching = [
        replace(window, start=moment(times[0]), end=moment(times[1]))
        for window in windows
        if any(overlap(times := interval(window.start, window.end), one) for one in hours)
    ]
    reaching.sort(key=lambda window: (window.start, window.request))
    plan = replace(plan, other_windows=reaching, closures=list(_closures_in_force(day)))
    return replace(plan, warnings=warnings_of(day, plan))


def _closures_in_force(day: PlanningDay) -> Iterator[ClosureInForce]:
    if not day.scenario.imposed:
        return
    covers, margin = day.covers, seconds(day.timetable.margin_minutes)
    hours = merged([interval(covers.start, covers.end), day.hours_of_traffic])
    moment = Wording(day.timetable).moment
    for closure, works, (start, end), _ in impositions(day):
        if overlap((start - margin, end + margin), (hours[0][0], hours[-1][1])):
            yield ClosureInForce(
                id=closure.id,
                tracks=list(works.tracks),
                start=moment(start),
                end=moment(end) if end < FOREVER else None,
                stations=[StationWorks(station=station, tracks=tracks) for station, tracks in works.stations],
                description=closure.description,
            )
