"""Quotes for one job at several starts and durations, and what the terminal and the page say of each."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import msgspec

from trackwindow.naming import Naming
from trackwindow.report.clock import Clock, duration
from trackwindow.report.quote_wording import is_proven, trains_in_the_way, works_in_the_way
from trackwindow.report.works_wording import counted
from trackwindow_contracts import AffectedTrain, AffectedWindow, QuoteAnswered, Rejection, Span, Timetable

Grade = Literal["free", "changes", "losses", "rejected", "unknown"]


class Cell(msgspec.Struct, frozen=True, kw_only=True):
    """The quote for one start and one duration."""

    earliest_start: dt.datetime
    latest_end: dt.datetime
    duration_minutes: float
    answer: QuoteAnswered

    @property
    def grade(self) -> Grade:
        if (impact := self.answer.impact) is None:
            return "unknown"
        if self.answer.rejected:
            return "rejected"
        if impact.cancelled or impact.turned_short or impact.lost_windows:
            return "losses"
        is_changed = impact.changed or impact.moved_windows or impact.added_delay_minutes > 0
        return "changes" if is_changed else "free"

    @property
    def is_unproven(self) -> bool:
        return self.answer.impact is not None and not is_proven(self.answer)

    @property
    def trains(self) -> int:
        """The number of trains that its grade is about."""
        if (impact := self.answer.impact) is None:
            return 0
        if self.answer.rejected:
            return len(trains_in_the_way(self.answer))
        return len(impact.cancelled) + len(impact.turned_short) or len(impact.changed)

    @property
    def cost(self) -> tuple[float, ...]:
        """A key that sorts the cheapest of the granted cells first."""
        impact = self.answer.impact
        assert impact is not None
        losses = len(impact.lost_windows), len(impact.cancelled + impact.turned_short), len(impact.cancelled)
        changes = len(impact.changed) + len(impact.moved_windows)
        return *losses, impact.added_delay_minutes, changes

    @property
    def brief(self) -> list[str]:
        """Its cost in phrases short enough for a grid."""
        answer = self.answer
        if (impact := answer.impact) is None:
            return [answer.outcome.replace("_", " ")]
        if answer.rejected:
            trains, works = len(trains_in_the_way(answer)), len(works_in_the_way(answer))
            needs = [counted(n, noun, f"{noun}s") for n, noun in ((trains, "train"), (works, "request")) if n]
            head = f"{len(answer.rejected)} rejected" if answer.windows else "no"
            return [f"{head}: {', '.join(needs) or answer.rejected[0].reason.replace('_', ' ')}"]
        lost, moved = len(impact.lost_windows), len(impact.moved_windows)
        phrases = [
            impact.cancelled and f"{len(impact.cancelled)} cancelled",
            impact.turned_short and f"{len(impact.turned_short)} turned",
            lost and f"{counted(lost, 'window', 'windows')} lost",
            impact.changed and f"{len(impact.changed)} changed",
            impact.added_delay_minutes > 0 and f"+{impact.added_delay_minutes:g} min",
            moved and f"{counted(moved, 'window', 'windows')} moved",
        ]
        return [phrase for phrase in phrases if isinstance(phrase, str)] or ["free"]


@dataclass(frozen=True)
class Sweep:
    """The cells by start and then by duration. `subject` says what would be closed."""

    timetable: Timetable
    subject: str
    cells: Sequence[Cell]

    @cached_property
    def clock(self) -> Clock:
        return Clock(self.timetable.timezone, self.timetable.date)

    @cached_property
    def durations(self) -> list[float]:
        return sorted({cell.duration_minutes for cell in self.cells})

    @property
    def rows(self) -> list[Sequence[Cell]]:
        width = len(self.durations)
        return [self.cells[first : first + width] for first in range(0, len(self.cells), width)]

    def title(self, cell: Cell) -> str:
        span = self.clock.span(cell.earliest_start, cell.latest_end)
        is_exact = (cell.latest_end - cell.earliest_start).total_seconds() == round(
            cell.duration_minutes * 60
        )
        return f"{duration(cell.duration_minutes)}{',' if is_exact else ' within'} {span}"

    def cheapest(self) -> dict[float, list[Cell]]:
        """For each duration that is granted at some start, the cells that cost least."""
        found = {}
        for minutes in self.durations:
            cells = [one for one in self.cells if one.duration_minutes == minutes]
            if granted := [one for one in cells if one.grade not in ("rejected", "unknown")]:
                least = min(one.cost for one in granted)
                found[minutes] = [one for one in granted if one.cost == least]
        return found

    @property
    def basis(self) -> str | None:
        """Which plans the quotes start from. A day that changed meanwhile is named twice."""
        plans = {one for cell in self.cells if cell.answer.impact for one in cell.answer.impact.compared_with}
        named = [
            (f"revision {one.revision}" if one.revision else "a first plan")
            + f" of {one.date}"
            + (" and the commands since" if one.pending and one.revision else "")
            for one in sorted(plans, key=lambda one: (one.date, one.revision, one.pending))
        ]
        return f"Compared with {', '.join(named)}." if named else None

    def details(self, cell: Cell) -> dict[str, list[str]]:
        """Lines about the cell under their titles, leaving out the empty ones."""
        answer = cell.answer
        windows = [
            self.clock.span(one.start, one.end) + (f", holds {', '.join(one.holds)}" if one.holds else "")
            for one in answer.windows
        ]
        sections = {"Windows": windows, "Rejected": [line for r in answer.rejected for line in self._why(r)]}
        if impact := answer.impact:
            sections |= {
                "Trains cancelled": list(map(self._train, impact.cancelled)),
                "Trains turned short": list(map(self._train, impact.turned_short)),
                "Windows lost": list(map(self._window, impact.lost_windows)),
                "Trains changed": list(map(self._train, impact.changed)),
                "Windows moved": list(map(self._window, impact.moved_windows)),
                "Trains restored": list(map(self._train, impact.restored)),
                "Windows gained": list(map(self._window, impact.gained_windows)),
                "Warnings": [*filter(None, [answer.message]), *(one.message for one in answer.warnings)],
            }
        return {title: lines for title, lines in sections.items() if lines}

    @cached_property
    def naming(self) -> Naming:
        return Naming(self.timetable)

    def _why(self, rejection: Rejection) -> list[str]:
        offers = [self.clock.span(one.start, one.end) for one in rejection.alternatives]
        lists = {
            "Trains in the way": list(map(self.naming.train, rejection.blocking_trains)),
            "Requests in the way": rejection.blocking_requests,
            "Would fit": offers,
        }
        when = f"{self.clock.date(rejection.occurrence)}: " if rejection.occurrence else ""
        return [
            when + rejection.message,
            *(f"{title}: {', '.join(one)}" for title, one in lists.items() if one),
        ]

    def _train(self, train: AffectedTrain) -> str:
        is_own = train.date == self.timetable.date
        text = self.naming.train(train.train) if is_own else f"{train.train} of {self.clock.date(train.date)}"
        if gap := train.gap:
            here, there = map(self.naming.station, (gap.from_, gap.to))
            return f"{text} does not run from {here} to {there}"
        if minutes := train.later_minutes:
            return f"{text} arrives {duration(minutes)} {'later' if minutes > 0 else 'earlier'}"
        return text

    def _window(self, window: AffectedWindow) -> str:
        spans: list[Span] = list(filter(None, [window.before, window.after]))
        return f"{window.request}: {' becomes '.join(self.clock.span(one.start, one.end) for one in spans)}"
