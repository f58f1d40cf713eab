"""The common form of the rules that keep two windows apart in time."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

from trackwindow.planning.model.columns import Column, WindowColumn
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import FOREVER, Interval, overlap
from trackwindow.planning.model.works import Works
from trackwindow.planning.rules.placement import Placement
from trackwindow.planning.rules.prices import WindowTerm
from trackwindow.planning.rules.rule import VIOLATION, Row, Rule
from trackwindow.planning.rules.schedule import Schedule
from trackwindow.planning.rules.usage import Usage


class Separation(NamedTuple):
    """One window starts `after` seconds after the other ends, or ends `before` seconds before it starts.

    `FOREVER` rules a side out. With `choice` or `other_choice`, it applies only if they choose those.
    """

    after: int
    before: int
    choice: str | None = None
    other_choice: str | None = None

    def reversed(self) -> "Separation":
        return Separation(self.before, self.after, self.other_choice, self.choice)

    def barred_by(self, other: Interval) -> Interval:
        return other[0] - self.before, other[1] + self.after


class _Pair(NamedTuple):
    """Two requests, and what the first must keep from the second."""

    owner: int
    other: int
    apart: Separation

    def rows(self, usage: Usage) -> list[Row]:
        """One for each two of their windows that are too close."""
        apart = self.apart
        own, theirs = (
            usage.windows_with(self.owner, apart.choice),
            usage.windows_with(self.other, apart.other_choice),
        )
        return [
            self._row(w[1], v[1]) for (w, _), (v, _) in product(own, theirs) if overlap(w, apart.barred_by(v))
        ]

    def centred(self, row: Row, usage: Usage) -> Row:
        """A row over the same windows that halves their overlap. One at its edge is evaded by a second."""
        own, theirs = (
            [c.window for c, _ in usage.window_columns if c.window and term.of(c)] for term in row.windows
        )
        own_end = min(end for _, end in own) + max(start for start, _ in theirs) - self.apart.before + 1
        their_end = min(end for _, end in theirs) + max(start for start, _ in own) - self.apart.after + 1
        return self._row(own_end // 2, their_end // 2)

    def _row(self, own_end: int, their_end: int) -> Row:
        """The row of the windows that last until these ends, and start too early for the other's."""
        after, before, choice, other_choice = self.apart
        own = WindowTerm(self.owner, choice=choice)
        theirs = WindowTerm(self.other, choice=other_choice)
        if after < FOREVER:
            own, theirs = (
                own._replace(starts_before=their_end + after),
                theirs._replace(ends_after=their_end - 1),
            )
        if before < FOREVER:
            own, theirs = (
                own._replace(ends_after=own_end - 1),
                theirs._replace(starts_before=own_end + before),
            )
        return Row(frozenset(), windows=(own, theirs))


class WindowPairRule(Rule):
    """A rule that some pairs of windows keep a `Separation`.

    For each such pair p, q, and each two sets of their windows of which every two are too close:
        sum of p's windows in its set + sum of q's windows in its set <= 1
    """

    @abstractmethod
    def topics(self, works: Works) -> Iterable[Hashable]:
        """Two works have a separation only if they share one of these."""

    @abstractmethod
    def separations(self, works: Works, other: Works) -> Iterable[Separation]:
        """What the window of `works` must keep from that of `other`."""

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        for pair in self._pairs_in(usage):
            if rows := pair.rows(usage):
                most = max(rows, key=lambda row: usage.of_windows(row.windows))
                if usage.of_windows(most.windows) > 1 + VIOLATION:
                    yield pair.centred(most, usage)

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        return (row for pair in self._pairs_in(usage) for row in pair.rows(usage))

    def constrain(self, schedule: Schedule) -> None:
        for owner, one in schedule.windows.items():
            for other, apart in self._partners.get(owner, ()):
                if other > owner and (two := schedule.windows.get(other)):
                    options = []
                    if apart.after < FOREVER:
                        options.append(
                            schedule.condition(
                                (owner, other, apart.after), one.start >= two.end + apart.after
                            )
                        )
                    if apart.before < FOREVER:
                        options.append(
                            schedule.condition(
                                (other, owner, apart.before), two.start >= one.end + apart.before
                            )
                        )
                    schedule.either(
                        options, when=[one.granted_with[apart.choice], two.granted_with[apart.other_choice]]
                    )

    def conflicts(self, placed: Placement, column: Column) -> Iterator[int]:
        if isinstance(column, WindowColumn) and column.window:
            barred = self._barred(placed, column.owner, column.choice)
            yield from (other for other, times in barred if overlap(column.window, times))

    def times_barred_by(self, placed: Placement, owner: int, choice: str | None) -> list[Interval]:
        return [times for _, times in self._barred(placed, owner, choice)]

    def times_barred_by_fixed(self, demand: WindowDemand, choice: str | None) -> Iterator[Interval]:
        for fixed in {
            id(one): one for topic in self.topics(demand.works) for one in self._fixed.get(topic, ())
        }.values():
            if fixed.works.key != demand.works.key:
                for apart in self.separations(demand.works, fixed.works):
                    if apart.choice in (None, choice):
                        # A begun window has its crew already, so it needs no transfer to grow.
                        grows = demand.pinned and apart.after < FOREVER
                        yield (apart._replace(after=0) if grows else apart).barred_by(fixed.times)

    def rivals(self, owner: int) -> Iterable[int]:
        return (other for other, _ in self._partners.get(owner, ()))

    def _barred(self, placed: Placement, owner: int, choice: str | None) -> Iterator[tuple[int, Interval]]:
        for other, apart in self._partners.get(owner, ()):
            column = placed.columns.get(other)
            if not (isinstance(column, WindowColumn) and column.window):
                continue
            if apart.choice in (None, choice) and apart.other_choice in (None, column.choice):
                yield other, apart.barred_by(column.window)

    def _pairs_in(self, usage: Usage) -> Iterator[_Pair]:
        for owner in usage.windows:
            for other, apart in self._partners.get(owner, ()):
                if other > owner and other in usage.windows:
                    yield _Pair(owner, other, apart)

    @cached_property
    def _fixed(self) -> dict[Hashable, list[FixedClosure]]:
        by_topic = defaultdict(list)
        for fixed in self.problem.fixed_closures:
            for topic in self.topics(fixed.works) if fixed.request else ():
                by_topic[topic].append(fixed)
        return by_topic

    @cached_property
    def _partners(self) -> dict[int, list[tuple[int, Separation]]]:
        """For each request, the others that it could come too close to. Two pinned windows are facts."""
        demands = {owner: demand for owner, demand in self.problem.numbered_requests() if demand.intervals}
        hulls = {
            owner: (demand.intervals[0][0], demand.intervals[-1][1]) for owner, demand in demands.items()
        }
        by_topic = defaultdict(list)
        for owner, demand in demands.items():
            for topic in dict.fromkeys(self.topics(demand.works)):
                by_topic[topic].append(owner)
        partners = defaultdict(list)
        for owner, other in sorted(
            {pair for owners in by_topic.values() for pair in combinations(owners, 2)}
        ):
            if not (demands[owner].pinned and demands[other].pinned):
                for apart in self.separations(demands[owner].works, demands[other].works):
                    if overlap(hulls[owner], apart.barred_by(hulls[other])):
                        partners[owner].append((other, apart))
                        partners[other].append((owner, apart.reversed()))
        return dict(partners)
