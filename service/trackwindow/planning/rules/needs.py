"""The needs rule: crews, machines and tokens."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise

from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.works import Works
from trackwindow.planning.rules.prices import WindowTerm
from trackwindow.planning.rules.rule import VIOLATION, Row
from trackwindow.planning.rules.usage import Usage
from trackwindow.planning.rules.window_pairs import Separation, WindowPairRule


class Needs(WindowPairRule):
    """Of two windows that hold the same name, one starts at least its own transfer after the other ends.

    Besides the rows for pairs, for each name and second:
        sum of the windows that hold it then, each counted from the start of its transfer <= 1
    """

    name = "needs"

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return any(demand.works.needs or demand.works.choices for demand in problem.requests)

    def topics(self, works: Works) -> Iterable[Hashable]:
        return (*sorted(works.needs), *works.choices)

    def separations(self, works: Works, other: Works) -> Iterable[Separation]:
        if not works.needs.isdisjoint(other.needs):
            return [Separation(works.transfer, other.transfer)]
        shared = sorted({*works.needs, *works.choices} & {*other.needs, *other.choices})
        return [
            Separation(works.transfer, other.transfer, _chosen(works, name), _chosen(other, name))
            for name in shared
        ]

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        yield from super().violated_rows(usage)
        users = defaultdict(list)
        for owner, demand in self.problem.numbered_requests():
            for name in (
                {*demand.works.needs, *demand.works.choices} if demand.intervals and not demand.pinned else ()
            ):
                users[name].append((owner, demand.works))
        for name, holders in sorted(users.items()):
            held = [
                (start - works.transfer, end, value)
                for owner, works in holders
                for (start, end), value in usage.windows_with(owner, _chosen(works, name))
            ]
            edges = (
                sorted({time for start, end, _ in held for time in (start, end)}) if len(holders) > 2 else []
            )
            loads = [sum(value for start, end, value in held if start <= edge < end) for edge in edges]
            for place, (first, last) in enumerate(pairwise(edges)):
                if loads[place] > 1 + VIOLATION and loads[place] >= max(loads[max(0, place - 1) : place + 2]):
                    yield _holders_at((first + last - 1) // 2, name, holders)


def _holders_at(second: int, name: str, holders: list[tuple[int, Works]]) -> Row:
    terms = (
        WindowTerm(owner, second + works.transfer + 1, second, choice=_chosen(works, name))
        for owner, works in holders
    )
    return Row(frozenset(), windows=tuple(terms))


def _chosen(works: Works, name: str) -> str | None:
    """The choice by which the works hold the name, or None if they always do."""
    return None if name in works.needs else name
