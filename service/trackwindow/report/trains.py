"""The comparison of each train's route with its baseline."""

import datetime as dt
from dataclasses import dataclass
from typing import Literal

from trackwindow.alterations import Run, runs_of
from trackwindow.report.clock import duration, seconds
from trackwindow_contracts import Cancellation, Leg, Plan, Slot, Timetable, Train

State = Literal["unchanged", "changed", "new", "cancelled"]
SlotKey = tuple[str, str, int, int]


@dataclass(frozen=True)
class ComparedTrain:
    """A train with its legs in the plan, its baseline legs, and a note on how they differ.

    `train` is None when a stored plan is older than the timetable, which has dropped the train.
    """

    run: Run
    train: Train | None
    state: State
    baseline: list[Leg]
    note: str = ""

    @property
    def id(self) -> str:
        return self.run.entry.train

    @property
    def legs(self) -> list[Leg]:
        return self.run.entry.legs

    @property
    def baseline_is_booked(self) -> bool:
        """Whether it is a timetabled train whose baseline adds nothing to its booked run."""
        booked = self.run.booked.values()
        return bool(booked) and list(map(slot_key, booked)) == list(map(slot_key, self.baseline))

    @property
    def departure(self) -> dt.datetime | None:
        """Its departure from its origin or, for a cancelled train, the one that it would have had."""
        if self.run.bus and self.train and self.run.bus.from_ == self.train.origin:
            return self.run.bus.departure or self.train.ready
        legs = self.legs or self.baseline
        return legs[0].departure if legs else self.train.ready if self.train else None


def slot_key(leg: Leg | Slot) -> SlotKey:
    """A slot's track, direction and times, which identify it even after it is renamed."""
    return leg.track, leg.from_, seconds(leg.departure), seconds(leg.arrival)


def leg_of(slot: Slot) -> Leg:
    return Leg(
        slot=slot.id,
        track=slot.track,
        from_=slot.from_,
        to=slot.to,
        departure=slot.departure,
        arrival=slot.arrival,
    )


def compare_trains(timetable: Timetable, plan: Plan, previous: Plan | None) -> list[ComparedTrain]:
    """The plan's trains by departure time.

    The baseline is `previous`, the same day's last plan, or without one the planned routes.
    """
    slots = {slot.id: slot for slot in timetable.slots}
    trains = {train.id: train for train in timetable.trains}
    old_routes = {route.train: route.legs for route in previous.routes} if previous else {}
    was_cancelled = {entry.train for entry in previous.cancelled} if previous else set()

    def planned(train_id: str) -> list[Leg]:
        train = trains.get(train_id)
        return [leg_of(slots[slot]) for slot in train.planned or []] if train else []

    def running(run: Run) -> ComparedTrain:
        train_id, legs = run.entry.train, run.entry.legs
        train = trains.get(train_id)
        if previous and train_id not in old_routes:
            if train_id in was_cancelled:
                return ComparedTrain(run, train, "changed", [], "Runs again; it was cancelled.")
            return ComparedTrain(run, train, "new", [], "New in this revision.")
        baseline = old_routes[train_id] if previous else planned(train_id)
        if not baseline or _same_slots(legs, baseline, slots):
            return ComparedTrain(run, train, "unchanged", [])
        return ComparedTrain(run, train, "changed", baseline, _difference(legs, baseline))

    def cancelled(run: Run, entry: Cancellation) -> ComparedTrain:
        lost = old_routes.get(entry.train) or planned(entry.train)
        return ComparedTrain(run, trains.get(entry.train), "cancelled", lost, entry.message)

    compared = [
        cancelled(run, run.entry) if isinstance(run.entry, Cancellation) else running(run)
        for run in runs_of([*plan.routes, *plan.cancelled], timetable)
    ]
    return sorted(compared, key=lambda train: seconds(train.departure) if train.departure else 0)


def dropped_run_legs(timetable: Timetable, previous: Plan | None, now: dt.datetime | None) -> list[Leg]:
    """Legs already run by trains that the timetable no longer has. They still occupy their tracks."""
    if previous is None or now is None:
        return []
    trains = {train.id for train in timetable.trains}
    routes = [(r.train, r.legs) for r in previous.routes] + [(c.train, c.legs) for c in previous.cancelled]
    legs = (leg for train, legs in routes if train not in trains for leg in legs)
    return [leg for leg in legs if seconds(leg.departure) < seconds(now)]


def _same_slots(legs: list[Leg], baseline: list[Leg], slots: dict[str, Slot]) -> bool:
    def same(leg: Leg, before: Leg) -> bool:
        renamed = before.slot not in slots or slot_key(slots[before.slot]) != slot_key(before)
        return slot_key(leg) == slot_key(before) and (leg.slot == before.slot or renamed)

    return len(legs) == len(baseline) and all(map(same, legs, baseline))


def _difference(legs: list[Leg], baseline: list[Leg]) -> str:
    parts = []
    if [leg.to for leg in legs] != [leg.to for leg in baseline]:
        parts.append("diverted")
    elif moved := sum(leg.track != before.track for leg, before in zip(legs, baseline, strict=True)):
        parts.append(f"on another track for {moved} {'leg' if moved == 1 else 'legs'}")
    for verb, time, before in (
        ("leaves", legs[0].departure, baseline[0].departure),
        ("arrives", legs[-1].arrival, baseline[-1].arrival),
    ):
        if shift := seconds(time) - seconds(before):
            parts.append(f"{verb} {duration(shift / 60)} {'later' if shift > 0 else 'earlier'}")
    return (", ".join(parts) or "other slots, with the same departure and arrival").capitalize() + "."
