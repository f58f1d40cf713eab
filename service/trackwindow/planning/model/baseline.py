"""Each train's baseline: the legs that it has run, and the route that would count as no change."""

from bisect import bisect_left
from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

from trackwindow.planning.model.days import published_legs
from trackwindow.planning.model.movements import Movements
from trackwindow.planning.model.slots import Slots, SlotTable
from trackwindow.planning.model.times import instant, interval, seconds
from trackwindow_contracts import InputError, Leg, Plan, Train

# By day and train: the slots of the route that was last written into a plan, and its legs there.
WrittenRoutes = dict[tuple[int, str], tuple[Slots, list[Leg]]]


class TrainBaseline(NamedTuple):
    """One train's baseline, split at `now`.

    `ahead` has, for each remaining leg, the slots that count as no change: its own or, if it was renamed,
    any with the same track and times. It is empty for a cancellation, and None if every choice is a change.
    """

    run: Slots
    ahead: tuple[Slots, ...] | None


def planned_baseline(table: SlotTable, planned: Slots, now: int) -> TrainBaseline:
    """The baseline of a day without a previous plan."""
    run = tuple(slot for slot in planned if table.departures[slot] < now)
    return TrainBaseline(run, tuple((slot,) for slot in planned[len(run) :]) if planned else None)


class PublishedBaselines:
    """The day's previous plan, with each leg matched to today's slot: by id, or else by track and times."""

    def __init__(
        self, table: SlotTable, movements: Movements, day: int, previous: Plan, written: WrittenRoutes
    ) -> None:
        self._written = written
        self._movements = movements
        self._table, self._day = table, day
        self._legs = published_legs(previous)
        self._cancelled = {entry.train for entry in previous.cancelled}

    @cached_property
    def _by_id(self) -> dict[str, int]:
        known, legs = self._table.by_id[self._day], (leg for legs in self._legs.values() for leg in legs)
        return {z.slot: known[z.slot] for z in legs if z.slot in known and self._matches(known[z.slot], z)}

    @cached_property
    def _claimed(self) -> set[int]:
        return set(self._by_id.values())

    def of(self, train: Train, planned: Slots, now: int) -> TrainBaseline:
        if train.id not in self._legs:
            return TrainBaseline((), None)
        slots, legs = self._written.get((self._day, train.id), ((), []))
        if legs is self._legs[train.id] and train.id not in self._cancelled:
            # This very list was written from this table, so nothing needs to be looked up.
            departed = bisect_left(legs, now, key=lambda leg: instant(leg.departure))
            return TrainBaseline(slots[:departed], tuple(zip(slots[departed:])))
        if train.max_delay_minutes is not None:
            return self._retimed(train, planned, now)
        legs = self._legs[train.id]
        run = tuple(self._claim(train, leg) for leg in legs if instant(leg.departure) < now)
        ahead = tuple(self._equivalents(leg) for leg in legs if instant(leg.departure) >= now)
        arrived = bool(run) and self._table.given[run[-1]].to == train.destination
        # The same legs may now have the other outcome: the destination has moved, or they were a short turn.
        same_outcome = (bool(ahead) or arrived) != (train.id in self._cancelled)
        return TrainBaseline(run, ahead if all(ahead) and same_outcome else None)

    def _retimed(self, train: Train, planned: Slots, now: int) -> TrainBaseline:
        legs, remaining = self._legs[train.id], list(planned)
        run, ahead = [], []
        for leg in legs:
            is_run = instant(leg.departure) < now
            number = self._copy_for(leg, remaining, seconds(leg.shift_minutes))
            if number is None and not is_run:
                number = self._copy_for(leg, remaining, None)
            if number is not None:
                del remaining[: remaining.index(number % len(self._table)) + 1]
            if not is_run:
                ahead.append(() if number is None else (number,))
            elif number is None:
                raise _altered(train, leg)
            else:
                run.append(number)
        same_outcome = (len(legs) < len(planned)) == (train.id in self._cancelled)
        return TrainBaseline(tuple(run), tuple(ahead) if all(ahead) and same_outcome else None)

    def _copy_for(self, leg: Leg, slots: Iterable[int], shift: int | None) -> int | None:
        """The copy of the first of `slots` that has the leg's track and times, with that or any shift."""
        table, (departure, arrival) = self._table, interval(leg.departure, leg.arrival)
        for slot in slots:
            late, choices = departure - table.departures[slot], self._movements.choices(slot)
            same_run = table.given[slot].from_ == leg.from_ and table.arrivals[slot] + late == arrival
            if same_run and leg.track in choices and late >= 0 and shift in (late, None):
                return self._movements.number(slot, choices.index(leg.track), late)
        return None

    def _equivalents(self, leg: Leg) -> Slots:
        if leg.slot in self._by_id:
            return (self._by_id[leg.slot],)
        near = self._table.during([leg.track], interval(leg.departure, leg.arrival))
        return tuple(slot for slot in near.tolist() if self._matches(slot, leg))

    def _claim(self, train: Train, leg: Leg) -> int:
        """The slot of a leg already run. No two such legs get the same one."""
        if leg.slot in self._by_id:
            return self._by_id[leg.slot]
        slot = next((slot for slot in self._equivalents(leg) if slot not in self._claimed), None)
        if slot is None:
            raise _altered(train, leg)
        self._claimed.add(slot)
        return slot

    def _matches(self, slot: int, leg: Leg) -> bool:
        given = self._table.given[slot]
        return (
            self._table.days[slot] == self._day
            and not self._movements.reserved[slot]
            and (given.track, given.from_, given.to) == (leg.track, leg.from_, leg.to)
            and self._table.times(slot) == interval(leg.departure, leg.arrival)
        )


def _altered(train: Train, leg: Leg) -> InputError:
    return InputError(
        f"timetable.slots: train {train.id!r} has already run slot {leg.slot!r} of the "
        "previous plan, and the timetable alters or drops that slot"
    )
