"""The after rule: works in sequence."""

from collections.abc import Container, Hashable, Iterable, Iterator
from functools import cached_property

from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.times import FOREVER
from trackwindow.planning.model.works import Works
from trackwindow.planning.rules.prices import WindowTerm
from trackwindow.planning.rules.rule import VIOLATION, Row
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.usage import Usage
from trackwindow.planning.rules.window_pairs import Separation, WindowPairRule


class After(WindowPairRule):
    """A window exists only if each request that it comes after is granted whole, and starts once they end.

    Besides the rows for pairs, for each request q and each p that it requires:
        sum of q's windows <= sum of p's windows
    """

    name = "after"

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return any(works.after for works in problem.all_works())

    def topics(self, works: Works) -> Iterable[Hashable]:
        return (works.id, *sorted(works.after))

    def separations(self, works: Works, other: Works) -> Iterator[Separation]:
        if works.comes_after(other):
            yield Separation(0, FOREVER)
        if other.comes_after(works):
            yield Separation(FOREVER, 0)

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        yield from super().violated_rows(usage)
        yield from (row for row in self._grant_rows() if usage.of_windows(row.windows) > VIOLATION)

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        yield from super().rows_over(usage)
        yield from self._grant_rows()

    def constrain(self, schedule: Schedule) -> None:
        super().constrain(schedule)
        for later, earlier in self._requirements:
            schedule.either([schedule.granted(earlier)], when=[schedule.granted(later)])

    def unsupported(self, granted: Container[int]) -> Iterable[int]:
        return [later for later, earlier in self._requirements if later in granted and earlier not in granted]

    def companions(self, owner: int) -> Iterable[int]:
        return [other for pair in self._requirements if owner in pair for other in pair]

    def _grant_rows(self) -> Iterator[Row]:
        for later, earlier in self._requirements:
            yield Row(frozenset(), windows=(WindowTerm(later), WindowTerm(earlier, coefficient=-1)), rhs=0)

    @cached_property
    def _requirements(self) -> list[tuple[int, int]]:
        """Each request with each of those in this problem that it requires."""
        owner_of = self.problem.owner_of
        return [
            (owner, owner_of[key])
            for owner, demand in self.problem.numbered_requests()
            for key in demand.requires
            if demand.intervals and key in owner_of
        ]
