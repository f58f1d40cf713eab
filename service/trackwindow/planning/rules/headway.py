"""The headway rule, as clique rows."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, count

import numpy as np

from trackwindow.planning.model.arrays import Ints
from trackwindow.planning.model.columns import Column, RouteColumn
from trackwindow.planning.model.fixed import FixedLeg
from trackwindow.planning.model.movements import NO_HEADWAY, Band, Movement, MovementArrays
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.retiming import Retiming
from trackwindow.planning.rules.placement import Placement, TrackTraffic
from trackwindow.planning.rules.rule import VIOLATION, Obstacle, Row, Rule
from trackwindow.planning.rules.schedule import Schedule, ScheduledLeg
from trackwindow.planning.rules.usage import Usage


class Headway(Rule):
    """Two legs on a track keep its headway, unless both run as booked.

    Running the same way, one departs and arrives at least a headway after the other. Running opposite ways,
    one departs at least a headway after the other arrives. Between two days, the larger headway counts.

    For each set of slots of which every two are too close, or are copies of one leg:
        sum of the routes over those slots <= 1
    """

    name = "headway"

    @classmethod
    def applies_to(cls, problem: Problem) -> bool:
        return problem.movements.longest_headway != NO_HEADWAY

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        # The slots that catalogue trains may pick, in place of their owners.
        self._catalogue: dict[str, TrackTraffic] = defaultdict(lambda: TrackTraffic([]))
        for slot in np.flatnonzero(~problem.movements.reserved).tolist():
            movement = problem.movements.of(slot)
            self._catalogue[movement.track].add(movement, slot)

    def violated_rows(self, usage: Usage) -> Iterator[Row]:
        """Grows a clique greedily from each slot in use that is too close to another."""
        numbers, loads = usage.used_slots.tolist(), usage.used_loads.tolist()
        slots = usage.movements.slot.tolist()
        neighbours: dict[int, set[int]] = defaultdict(set)
        for one, other in _pairs_too_close(usage.movements, self.problem.movements.longest_headway):
            neighbours[one].add(other)
            neighbours[other].add(one)
        cliques = set()
        for seed, near in neighbours.items():
            clique, candidates = [seed], near
            while candidates:
                clique.append(max(candidates, key=lambda index: (loads[index], -index)))
                candidates = candidates & neighbours[clique[-1]]
            if (
                sum([loads[index] for index in clique]) > 1 + VIOLATION
                and len({slots[i] for i in clique}) > 1
            ):
                cliques.add(tuple(sorted(clique)))
        return (self._maximal_row([numbers[index] for index in clique]) for clique in sorted(cliques))

    def rows_over(self, usage: Usage) -> Iterator[Row]:
        numbers = usage.used_slots.tolist()
        for one, other in _pairs_too_close(usage.movements, self.problem.movements.longest_headway):
            yield self._maximal_row([numbers[one], numbers[other]])

    def constrain(self, schedule: Schedule) -> None:
        margin = self.problem.movements.longest_headway
        for legs in schedule.legs_on.values():
            legs = sorted(legs, key=lambda leg: leg.movement.departure)
            for index, leg in enumerate(legs):
                latest = leg.movement.arrival + leg.longest_shift + margin
                for other in legs[index + 1 :]:
                    if other.movement.departure >= latest:
                        break
                    _keep_apart(schedule, leg, other)

    def conflicts(self, placed: Placement, column: Column) -> Iterator[int]:
        if not isinstance(column, RouteColumn):
            return
        margin, traffic = self.problem.movements.longest_headway, placed.traffic_on
        legs = list(map(self.problem.movements.of, column.slots))
        for leg in legs if placed.may_have_legs else ():
            for other, owner in traffic[leg.track].around(leg.departure - margin, leg.arrival + margin):
                if not (leg.booked and other.booked) and _too_close(leg, other):
                    yield owner
        if len({leg.track for leg in legs}) < len(legs) and any(
            one.track == other.track and _too_close(one, other) for one, other in combinations(legs, 2)
        ):
            yield column.owner

    def slots_excluded_by(self, obstacle: Obstacle) -> Iterable[int]:
        if not self._catalogue:
            return ()
        if isinstance(obstacle, RouteColumn):
            return [
                slot for number in obstacle.slots for slot in self._near(self.problem.movements.of(number))
            ]
        return self._near(obstacle.movement) if isinstance(obstacle, FixedLeg) else ()

    def bands_barred_by(self, placed: Placement, retiming: Retiming) -> Iterator[Band]:
        traffic, margin = placed.traffic_on, self.problem.movements.longest_headway
        for slot, choice, leg in retiming.options if placed.may_have_legs else ():
            latest = leg.arrival + retiming.max_delay + margin
            for other, _ in traffic[leg.track].around(leg.departure - margin, latest):
                least, most = _shifts_too_close(leg, other)
                if most >= 0:
                    yield Band(slot, choice, max(least, leg.booked and other.booked), most)

    def _near(self, leg: Movement) -> list[int]:
        margin = self.problem.movements.longest_headway
        around = self._catalogue[leg.track].around(leg.departure - margin, leg.arrival + margin)
        return [slot for other, slot in around if _too_close(leg, other)]

    def _maximal_row(self, numbers: list[int]) -> Row:
        """The row of a clique, extended by every further shift and slot that keeps it a clique."""
        movements, options = self.problem.movements, self.problem.options_on
        members: dict[int, _Member] = {}
        for number in numbers:
            slot, choice, shift = movements.decode(number)
            member = members.setdefault(slot, _Member(self.problem, slot, choice, shift))
            member.least, member.most = min(member.least, shift), max(member.most, shift)
        clique = list(members.values())
        for member in clique:
            member.least = member.range_beside(clique)[0]
        for member in clique:
            member.most = member.range_beside(clique)[1]
        first = clique[0]
        start, end = first.leg.departure + first.most, first.leg.arrival + first.least
        margin, track = movements.longest_headway, first.leg.track
        nearby = [(slot, 0) for _, slot in self._catalogue[track].around(start - margin, end + margin)]
        nearby += options.near(track, start - margin, end + margin)
        for slot, choice in nearby:
            if slot not in members:
                member = _Member(self.problem, slot, choice, 0)
                member.least, member.most = member.range_beside(clique)
                if member.least <= member.most:
                    clique.append(member)
        return Row(
            frozenset(member.slot for member in clique if not member.retimed),
            bands=tuple(sorted(Band(m.slot, m.choice, m.least, m.most) for m in clique if m.retimed)),
        )


class _Member:
    """One leg in a clique, with its range of shifts. A catalogue slot has only the shift 0."""

    __slots__ = ("choice", "least", "leg", "longest", "most", "retimed", "slot", "step")

    def __init__(self, problem: Problem, slot: int, choice: int, shift: int) -> None:
        self.slot, self.choice, self.least, self.most = slot, choice, shift, shift
        self.leg = problem.movements.of(problem.movements.number(slot, choice, 0))
        retiming = problem.options_on.retiming_of.get(slot)
        self.retimed = retiming is not None
        self.step, self.longest = (retiming.settings.step, retiming.max_delay) if retiming else (1, 0)

    def range_beside(self, clique: list["_Member"]) -> tuple[int, int]:
        """The shifts at which this leg is too close to every shift of every other member."""
        low, high, leg = 0, self.longest, self.leg
        for other in clique:
            if other is not self:
                least, most = _shifts_too_close(leg, other.leg)
                both_booked = leg.booked and other.leg.booked and not other.least
                low, high = max(low, least + other.most, both_booked), min(high, most + other.least)
                if low > high:
                    break
        return low + -low % self.step, high - high % self.step


def _shifts_too_close(leg: Movement, other: Movement) -> tuple[int, int]:
    """The least and the most by which `leg` can be shifted and be within the headway of `other`."""
    departure, arrival, _, from_, _, headway = leg
    if other.headway > headway:
        headway = other.headway
    if headway == NO_HEADWAY:
        return 0, -1
    if from_ != other.from_:
        return other.departure - headway - arrival + 1, other.arrival + headway - departure - 1
    first, last = other.departure - departure, other.arrival - arrival
    return (
        (first - headway + 1, last + headway - 1)
        if first < last
        else (last - headway + 1, first + headway - 1)
    )


def _keep_apart(schedule: Schedule, leg: ScheduledLeg, other: ScheduledLeg) -> None:
    least, most = _shifts_too_close(leg.movement, other.movement)
    if least > min(most, leg.longest_shift) or most < -other.longest_shift:
        return
    lead, pair = leg.shift - other.shift, (leg.slot, other.slot)
    options = []
    if least > -other.longest_shift:
        options.append(schedule.condition((*pair, "ahead", least), lead < least))
    if most < leg.longest_shift:
        options.append(schedule.condition((*pair, "behind", most), lead > most))
    both = [leg.taken, other.taken]
    if least <= 0 <= most and leg.movement.booked and other.movement.booked:
        for slot in pair:
            schedule.either([*options, schedule.as_booked[slot]], when=both)
    else:
        schedule.either(options, when=both)


def _too_close(leg: Movement, other: Movement) -> bool:
    least, most = _shifts_too_close(leg, other)
    return least <= 0 <= most and not (leg.booked and other.booked)


def _pairs_too_close(legs: MovementArrays, margin: int) -> Iterator[tuple[int, int]]:
    """`_too_close` for all pairs at once, as indices. Copies of one leg on a track count as too close."""
    order: Ints = np.lexsort((legs.departure, legs.track))
    slot, departure, arrival, track, from_, booked, headway = (array[order] for array in legs)
    first = np.arange(len(order))
    for distance in count(1):
        first = first[first + distance < len(order)]
        second = first + distance
        within_reach = (track[first] == track[second]) & (departure[second] < arrival[first] + 2 * margin + 1)
        first, second = first[within_reach], second[within_reach]
        if not len(first):
            return
        lead = departure[second] - departure[first]
        arrival_lead = arrival[second] - arrival[first]
        same_way = np.maximum(np.minimum(lead, arrival_lead), np.minimum(-lead, -arrival_lead))
        lead = np.where(from_[first] == from_[second], same_way, departure[second] - arrival[first])
        needed = np.maximum(headway[first], headway[second])
        close = (lead < needed) & (needed != NO_HEADWAY) & ~(booked[first] & booked[second])
        close |= slot[first] == slot[second]
        yield from zip(order[first[close]].tolist(), order[second[close]].tolist(), strict=True)
