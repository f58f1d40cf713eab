"""Branching: ways to split a fractional solution's branch in two."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from trackwindow.planning.master.relaxation import INTEGRAL_VALUE
from trackwindow.planning.model.columns import Cost, RouteColumn, Support, WindowColumn
from trackwindow.planning.model.movements import SHIFT_RANGE, Band, Movements
from trackwindow.planning.pricing.restrictions import UNRESTRICTED, Branch, Restriction
from trackwindow.planning.pricing.space import SearchSpace


class Decision(NamedTuple):
    """A split in a form that can be applied again: on `dropped`, a `start`, an `end` or a `slot`."""

    owner: int
    kind: str
    values: tuple[int, ...]


# The decisions that lead to a branch, each with the side taken.
Path = tuple[tuple[Decision, int], ...]


class Traced(dict[int, Restriction]):
    """A branch with its path, if all decisions on it can be applied again."""

    def __init__(self, restrictions: Mapping[int, Restriction], path: Path | None) -> None:
        super().__init__(restrictions)
        self.path = path


def path_of(branch: Branch) -> Path | None:
    if isinstance(branch, Traced):
        return branch.path
    return None if branch else ()


def sides_of(
    space: SearchSpace, decision: Decision, restriction: Restriction
) -> tuple[Restriction, Restriction] | None:
    """The two restrictions that the decision makes of one, or None if it does not suit its owner."""
    owner, is_request, served = (
        decision.owner,
        decision.owner in space.windows,
        restriction.avoiding(Cost.DROPPED),
    )
    if restriction.only is not None or owner in space.problem.timetabled:
        return None
    match decision.kind, decision.values:
        case "dropped", ():
            return Restriction(only=space.empty[owner]), served
        case "slot", (slot,) if not is_request:
            return (
                restriction._replace(required_slots=restriction.required_slots | {slot}),
                restriction._replace(banned_slots=restriction.banned_slots | {slot}),
            )
        case "start", (middle,) if is_request:
            first, last = restriction.starts
            return restriction._replace(starts=(first, middle)), served._replace(starts=(middle + 1, last))
        # Branches live on into later levels, so ends are not split before the longer candidates exist.
        case "end", (middle,) if is_request and space.windows[owner].extended:
            first, last = restriction.ends
            return restriction._replace(ends=(first, middle)), served._replace(ends=(middle + 1, last))
    return None


class Split(NamedTuple):
    """Two restrictions of `owner` that leave out no plan. `value` of the solution obeys the first."""

    owner: int
    value: float
    sides: tuple[Restriction, Restriction]
    # What is branched on. Splits with the same variable share their pseudocosts.
    variable: Hashable
    decision: Decision | None = None

    @classmethod
    def by(cls, space: SearchSpace, decision: Decision, restriction: Restriction, value: float) -> "Split":
        sides = sides_of(space, decision, restriction)
        assert sides
        variable = decision if decision.kind == "slot" else decision[:2]
        return cls(decision.owner, value, sides, variable, decision)

    def children(self, branch: Branch) -> list[Branch]:
        """The lighter side's branch, then the heavier one's."""
        path = path_of(branch)
        return [
            Traced(
                {**branch, self.owner: self.sides[side]},
                (*path, (self.decision, side)) if path is not None and self.decision else None,
            )
            for side in ((1, 0) if self.value > 0.5 else (0, 1))
        ]

    @property
    def fractionality(self) -> float:
        return min(self.value, 1 - self.value)

    @property
    def heavier(self) -> Restriction:
        return self.sides[self.value <= 0.5]

    @property
    def lighter(self) -> Restriction:
        return self.sides[self.value > 0.5]


def fractional_owners(support: Support) -> dict[int, Support]:
    """The owners that use several columns, with those columns."""
    by_owner: dict[int, Support] = defaultdict(list)
    for column, value in support:
        if value < INTEGRAL_VALUE:
            by_owner[column.owner].append((column, value))
    return {owner: own for owner, own in by_owner.items() if len(own) > 1}


def splits(space: SearchSpace, support: Support, branch: Branch) -> tuple[list[Split], list[Split]]:
    """The most even split of each fractional owner, in two lists.

    The first has splits on counts, such as a cancellation, and on window times, which move the bound most.
    The second has those on a train's use of a slot.
    """
    major, minor = [], []
    for owner, own in fractional_owners(support).items():
        restriction = branch.get(owner, UNRESTRICTED)
        if owner in space.problem.timetabled:
            if split := _split_count(owner, own, restriction):
                major.append(split)
            elif split := _split_leg(space.problem.movements, owner, own, restriction):
                minor.append(split)
        elif empty := sum(value for column, value in own if column.empty):
            major.append(Split.by(space, Decision(owner, "dropped", ()), restriction, empty))
        elif split := _split_choice(space, owner, own, restriction):
            major.append(split)
        elif owner in space.windows:
            major.append(_split_window(space, owner, own, restriction))
        else:
            minor.append(_split_route(space, owner, own, restriction))
    return major, minor


def _split_choice(space: SearchSpace, owner: int, own: Support, restriction: Restriction) -> Split | None:
    values: dict[str | None, float] = defaultdict(float)
    for column, value in own:
        values[column.choice if isinstance(column, WindowColumn) else None] += value
    if len(values) < 2:
        return None
    choice, banned = min(values, key=lambda one: abs(values[one] - 0.5)), restriction.banned_choices
    others = frozenset(space.problem.request(owner).choices) - {choice}
    taking = restriction.avoiding(Cost.DROPPED)._replace(banned_choices=others)
    return Split(
        owner,
        values[choice],
        (taking, restriction._replace(banned_choices=banned | {choice})),
        (owner, "choice", choice),
    )


def _split_window(space: SearchSpace, owner: int, own: Support, restriction: Restriction) -> Split:
    columns = {c.window: (c, value) for c, value in own if isinstance(c, WindowColumn) and c.window}
    windows = [(window, value) for window, (_, value) in columns.items()]
    found = [
        (Decision(owner, kind, (middle,)), value)
        for side, kind in enumerate(("start", "end") if space.windows[owner].extended else ("start",))
        for middle, value in _cut_points([(window[side], value) for window, value in windows])
    ]
    if found:
        decision, value = min(found, key=lambda one: abs(one[1] - 0.5))
        return Split.by(space, decision, restriction, value)
    # What is left is the previous window, against the shortest one with its start.
    column, value = columns[max(columns)]
    sides = Restriction(only=column), restriction._replace(banned_window=column.window)
    return Split(owner, value, sides, (owner, "end"))


def _cut_points(times: list[tuple[int, float]]) -> Iterator[tuple[int, float]]:
    """The middle between each two neighbouring times, with the sum of the values before it."""
    for time, later in pairwise(sorted({time for time, _ in times})):
        yield (time + later) // 2, sum(value for other, value in times if other <= time)


def _split_route(space: SearchSpace, owner: int, own: Support, restriction: Restriction) -> Split:
    load: dict[int, float] = defaultdict(float)
    for column, value in own:
        for slot in column.slots if isinstance(column, RouteColumn) else ():
            load[slot] += value
    slot = min(load, key=lambda slot: abs(load[slot] - 0.5))
    return Split.by(space, Decision(owner, "slot", (slot,)), restriction, load[slot])


def _split_count(owner: int, own: Support, restriction: Restriction) -> Split | None:
    """Whether a timetabled train is cancelled, off plan, or changed: the first that is fractional."""
    for cost in (Cost.DROPPED, Cost.OFF_PLAN, Cost.CHANGED):
        if len({column.costs[cost] for column, _ in own}) > 1:
            paid = sum(value for column, value in own if column.costs[cost])
            return Split(
                owner, paid, (restriction.paying(cost), restriction.avoiding(cost)), (owner, cost.name)
            )
    return None


def _split_leg(movements: Movements, owner: int, own: Support, restriction: Restriction) -> Split | None:
    """The most even split on a timetabled train's leg: whether it is run, on which track, or how late."""
    copies: dict[int, dict[tuple[int, int], float]] = defaultdict(lambda: defaultdict(float))
    for column, value in own:
        for slot, choice, shift in map(
            movements.decode, column.slots if isinstance(column, RouteColumn) else ()
        ):
            copies[slot][choice, shift] += value
    total = sum(value for _, value in own)
    found: list[tuple[float, int, int | None, int]] = []
    for slot, used in copies.items():
        if sum(used.values()) < total * INTEGRAL_VALUE:
            found.append((sum(used.values()), slot, None, SHIFT_RANGE))
        if len(choices := {choice for choice, _ in used}) > 1:
            found += [
                (sum(v for (c, _), v in used.items() if c == choice), slot, choice, SHIFT_RANGE)
                for choice in choices
            ]
        shifts = [(shift, value) for (_, shift), value in used.items()]
        found += [(value, slot, None, middle) for middle, value in _cut_points(shifts)]
    if not found:
        return None
    value, slot, on, latest = min(found, key=lambda split: abs(split[0] - 0.5))
    tracks = range(len(movements.choices(slot)))
    inside = {Band(slot, track, 0, latest) for track in tracks if on in (None, track)}
    outside = {Band(slot, track, latest + 1 if on in (None, track) else 0, SHIFT_RANGE) for track in tracks}
    banned = restriction.banned_bands
    within = restriction._replace(
        banned_bands=banned | outside, required_legs=restriction.required_legs | {slot}
    )
    return Split(owner, value, (within, restriction._replace(banned_bands=banned | inside)), (owner, slot))
