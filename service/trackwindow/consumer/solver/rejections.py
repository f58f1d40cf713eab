"""The one day under which a series with a count is rejected. The planner rejects it on each of its days."""

from collections import defaultdict

from msgspec.structs import replace

from trackwindow.consumer.series import count_of
from trackwindow.consumer.solver.task import DayTask, Task
from trackwindow_contracts import Plan, Rejection


def with_single_rejections(task: Task, plans: list[Plan]) -> list[Plan]:
    """The plans, of which at most one rejects each such series."""
    counted = {one.request.id for day in task.days for one in day.requests if count_of(one.request)}
    rejecting = defaultdict(list)
    for day, plan in zip(task.days, plans, strict=True):
        for entry in plan.rejected:
            if entry.request in task.open_series:
                rejecting[entry.request].append((_rank(entry.request, day, plan), plan.date))
    chosen = {name: min(days)[1] for name, days in rejecting.items()}
    return [
        replace(
            plan,
            rejected=[
                _with_days_left_out(entry, task.open_series.get(entry.request, 0))
                for entry in plan.rejected
                if entry.request not in counted or chosen.get(entry.request) == plan.date
            ],
        )
        for plan in plans
    ]


def _rank(name: str, day: DayTask, plan: Plan) -> int:
    """The rejection stays where it is. A new one goes where it revokes a window, if it does."""
    if day.published is None:
        return 2
    if name in day.published.unplaced:
        return 0
    revokes = name in day.published.windows and all(window.request != name for window in plan.windows)
    return 1 if revokes else 2


def _with_days_left_out(rejection: Rejection, days: int) -> Rejection:
    if not days:
        return rejection
    note = (
        f"Its days are too many to plan at once; those with a timetable but left out of this solve: {days}."
    )
    return replace(rejection, message=f"{rejection.message} {note}")
