"""The works of a range of dates, of which each has a plan of its own."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Sequence

from trackwindow.alterations import runs_of, tally
from trackwindow.notices import Notices
from trackwindow.report.impact import Impact
from trackwindow.report.wording import Wording
from trackwindow.report.works import Day, works_of
from trackwindow.report.worksites import Sites
from trackwindow_contracts import Plan, Request


class Programme:
    """The plans from `first` to `last`, of which there is at least one.

    `days` may include the dates on either side, whose trains can meet these dates' windows. `waiting` are
    requests for dates without a plan. `previous` are the revisions before these plans.
    """

    def __init__(
        self,
        first: dt.date,
        last: dt.date,
        days: Sequence[Day],
        waiting: Iterable[Request] = (),
        previous: Iterable[Plan] = (),
    ) -> None:
        self.dates = [first + dt.timedelta(days=offset) for offset in range((last - first).days + 1)]
        self.days = [day for day in days if first <= day.plan.date <= last]
        self.timetables = [day.scenario.timetable for day in self.days]
        self.network, self.timezone = self.timetables[0].network, self.timetables[0].timezone
        self.words = Wording(*self.timetables, dated=True)
        self.sites = Sites(self.timetables)
        self.works = works_of(self.days, waiting)
        self.notices = Notices.of([day.plan for day in self.days])
        self.impact = Impact(days)
        self.previous = {plan.date: plan for plan in previous if plan.network == self.network}

    @property
    def unplanned(self) -> list[dt.date]:
        planned = {day.plan.date for day in self.days}
        return [date for date in self.dates if date not in planned]

    @property
    def unproven(self) -> list[dt.date]:
        return [day.plan.date for day in self.days if day.plan.status != "optimal"]

    @property
    def not_final(self) -> list[dt.date]:
        return [day.plan.date for day in self.days if not day.plan.final]

    def trains(self) -> dict[str, int]:
        """How many trains of these dates are altered in each way that occurs."""
        counts: Counter[str] = Counter()
        for day in self.days:
            counts.update(tally(runs_of([*day.plan.routes, *day.plan.cancelled], day.scenario.timetable)))
        return {way: count for way, count in counts.items() if count}
