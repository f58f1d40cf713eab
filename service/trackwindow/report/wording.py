"""What a plan does to a timetabled train, in words for the summary and the chart page."""

import datetime as dt
from collections.abc import Sequence

from trackwindow.alterations import Bus, Run
from trackwindow.naming import Naming
from trackwindow.report.clock import Clock, duration
from trackwindow_contracts import Leg, Timetable, coverage_of
from trackwindow_contracts.times import zone_named

# A day's last trains run into the next morning, which does not make that a day of the timetable.
_OVERHANG = dt.timedelta(hours=18)


def last_date(timetable: Timetable) -> dt.date:
    """The last date that it covers. That is its own, unless it is a timetable of several days."""
    end = coverage_of(timetable).end.astimezone(zone_named(timetable.timezone))
    return max(timetable.date, (end - _OVERHANG).date())


class Wording(Naming):
    """Sentences about runs, with names and local times. Each is empty where it does not apply."""

    def __init__(self, timetable: Timetable, *more: Timetable, dated: bool = False) -> None:
        super().__init__(timetable, *more)
        self.clock = Clock(timetable.timezone, timetable.date, dated or last_date(timetable) > timetable.date)

    def lateness(self, run: Run) -> str:
        """Where the train starts to be late, where it is latest, and how it ends."""
        latest, legs = run.latest_leg, run.entry.legs
        if latest is None:
            return ""
        late = [index for index, leg in enumerate(legs) if leg.shift_minutes]
        first, last = legs[late[0]], legs[late[-1]]
        leaves = " and ".join(
            f"{self.station(leg.from_)} {duration(leg.shift_minutes)} late"
            for leg in ([first] if first is latest else [first, latest])
        )
        if last is legs[-1]:
            return f"Leaves {leaves}; reaches {self.station(last.to)} {duration(last.shift_minutes)} late."
        return f"Leaves {leaves}; on time from {self.station(legs[late[-1] + 1].from_)}."

    def other_track(self, run: Run) -> str:
        stretches = run.other_track
        return f"On the other track {self._stretches(stretches)}." if stretches else ""

    def parts(self, run: Run) -> str:
        """What a train that is turned short still runs."""
        return f"Runs {self._stretches(run.parts)}." if run.outcome == "turned short" else ""

    def bus(self, run: Run) -> str:
        bus = run.bus
        if bus is None:
            return ""
        return f"Bus from {self.station(bus.from_)} to {self.station(bus.to)}, {self.times(bus)}."

    def times(self, bus: Bus) -> str:
        if bus.departure is None or bus.arrival is None:
            return "times not known"
        return self.clock.span(bus.departure, bus.arrival)

    def _stretches(self, stretches: Sequence[Sequence[Leg]]) -> str:
        return " and ".join(
            f"from {self.station(legs[0].from_)} to {self.station(legs[-1].to)}" for legs in stretches
        )
