"""The series rule, for a series with a count."""

from collections.abc import Container, Iterable, Iterator
from functools import cached_property

from trackwindow.planning.model.columns import Column
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.prices import WindowTerm
from trackwindow.planning.rules.rule import VIOLATION, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.usage import Usage


class Series(Rule):
    """Exactly as many occurrences get a window as are wanted, or none does.

    For each series s:    sum of its occurrences' windows = wanted * (s is granted)
    and, to tighten that, each occurrence's windows <= (s is granted)
    """

    name = "series"

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return any(demand.count for demand in problem.requests)

    def violated_rows(self, usage: Usage) -> Iterable[Row]:
        return [row for row in self.rows_over(usage) if usage.of_windows(row.windows) > VIOLATION]

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        for series, (wanted, occurrences) in self._groups.items():
            for sign in (1, -1):
                terms = (WindowTerm(owner, coefficient=sign) for owner in occurrences)
                yield Row(
                    frozenset(), windows=(*terms, WindowTerm(series, coefficient=-sign * wanted)), rhs=0
                )
            for owner in occurrences if wanted > 1 else ():
                yield Row(frozenset(), windows=(WindowTerm(owner), WindowTerm(series, coefficient=-1)), rhs=0)

    def constrain(self, schedule: Schedule) -> None:
        for series, (wanted, occurrences) in self._groups.items():
            schedule.exactly(
                wanted, list(map(schedule.granted, occurrences)), or_none_unless=schedule.granted(series)
            )

    def conflicts(self, placed: Placement, column: Column) -> Iterable[int]:
        """No one window breaks the rule; `unsupported` judges them together."""
        return ()

    def unsupported(self, granted: Container[int]) -> Iterator[int]:
        for series, (wanted, occurrences) in self._groups.items():
            chosen = [owner for owner in occurrences if owner in granted]
            if len(chosen) != wanted * (series in granted):
                yield from (series, *chosen)

    def companions(self, owner: int) -> Iterable[int]:
        groups = ((series, *occurrences) for series, (_, occurrences) in self._groups.items())
        return next((group for group in groups if owner in group), ())

    @cached_property
    def _groups(self) -> dict[int, tuple[int, list[int]]]:
        """For each series: how many windows it wants, and its occurrences that can have one."""
        return {
            series: (demand.count.wanted, self.problem.open_occurrences(series))
            for series, demand in self.problem.numbered_requests()
            if demand.count
        }
