"""How a plan alters its trains' booked runs: later legs, other tracks, gaps, and the buses for those.

The summary, the spreadsheets and the chart all read these facts. The timetable may be missing, or newer
than the plan; then only what the plan itself says is used.
"""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal
from zoneinfo import ZoneInfo

from trackwindow.naming import Naming
from trackwindow_contracts import Cancellation, Gap, Leg, Route, Slot, Timetable, Train
from trackwindow_contracts.published import parts_of

Outcome = Literal["running", "turned short", "stranded", "cancelled"]


@dataclass(frozen=True)
class Call:
    """A station on a bus's way, with the train's booked times there."""

    station: str
    arrival: dt.datetime | None
    departure: dt.datetime | None


@dataclass(frozen=True)
class Bus:
    """What a replacement bus must cover. `slots` are the booked ones, where the timetable has them."""

    from_: str
    to: str
    departure: dt.datetime | None
    arrival: dt.datetime | None
    between: Sequence[Call] = ()
    slots: Sequence[Slot] = ()

    @property
    def calls(self) -> list[Call]:
        return [Call(self.from_, None, self.departure), *self.between, Call(self.to, self.arrival, None)]


@dataclass(frozen=True)
class Run:
    """What one train does in a plan, beside what it was booked to do.

    `parts` are its legs in unbroken stretches. `booked` has a timetabled train's slots by id, in their order.
    `name` is the timetable's, and `label` what people call the train, which no other of its day shares.
    """

    entry: Route | Cancellation
    name: str | None
    label: str
    parts: Sequence[Sequence[Leg]]
    booked: dict[str, Slot]
    bus: Bus | None

    @property
    def outcome(self) -> Outcome:
        if isinstance(self.entry, Route):
            return "running"
        if self.entry.reason == "stranded":
            return "stranded"
        return "turned short" if self.entry.gap else "cancelled"

    @property
    def latest_leg(self) -> Leg | None:
        """The first of the legs that are latest, or None if the train is not retimed."""
        late = (leg for leg in self.entry.legs if leg.shift_minutes)
        return max(late, key=lambda leg: leg.shift_minutes, default=None)

    def is_on_other_track(self, leg: Leg) -> bool:
        return leg.slot in self.booked and leg.track != self.booked[leg.slot].track

    @property
    def other_track(self) -> list[list[Leg]]:
        """The unbroken stretches that it runs off its booked track."""
        stretches = (stretch for part in self.parts for stretch in groupby(part, self.is_on_other_track))
        return [list(legs) for is_off, legs in stretches if is_off]


def runs_of(entries: Iterable[Route | Cancellation], timetable: Timetable | None) -> list[Run]:
    """The run of each route and cancellation, in the same order."""
    trains = {train.id: train for train in timetable.trains} if timetable else {}
    slots = {slot.id: slot for slot in timetable.slots} if timetable else {}
    zone = ZoneInfo(timetable.timezone) if timetable else None
    naming, runs = Naming(timetable) if timetable else Naming(), []
    for entry in entries:
        train = trains.get(entry.train)
        booked = _booked(train, entry.legs, slots)
        parts = list(parts_of(train if booked else None, entry.legs))
        bus = _bus(entry, booked, zone) if isinstance(entry, Cancellation) else None
        runs.append(Run(entry, train.name if train else None, naming.train(entry.train), parts, booked, bus))
    return runs


def tally(runs: Sequence[Run]) -> dict[str, int]:
    """How many trains are altered in each way. One train may count in several."""
    return {
        "retimed": sum(run.latest_leg is not None for run in runs),
        "on the other track": sum(bool(run.other_track) for run in runs),
        **{
            outcome: sum(run.outcome == outcome for run in runs)
            for outcome in ("turned short", "stranded", "cancelled")
        },
    }


def buses_by_stretch(runs: Iterable[Run]) -> dict[tuple[str, str], list[tuple[Run, Bus]]]:
    """The buses between each two stations, with their trains. Stretches and buses come by departure."""
    buses = [(run, run.bus) for run in runs if run.bus]
    buses.sort(key=lambda pair: pair[1].departure.timestamp() if pair[1].departure else 0)
    stretches: dict[tuple[str, str], list[tuple[Run, Bus]]] = {}
    for run, bus in buses:
        stretches.setdefault((bus.from_, bus.to), []).append((run, bus))
    return stretches


def _booked(train: Train | None, legs: Sequence[Leg], slots: dict[str, Slot]) -> dict[str, Slot]:
    """Empty unless the train is timetabled, and is still booked as it was when these legs were planned."""
    if train is None or train.max_delay_minutes is None:
        return {}
    booked = {slot: slots[slot] for slot in train.planned or ()}

    def agrees(leg: Leg) -> bool:
        slot = booked.get(leg.slot)
        if slot is None or (slot.from_, slot.to) != (leg.from_, leg.to):
            return False
        return abs(leg.departure.timestamp() - slot.departure.timestamp() - leg.shift_minutes * 60) < 1

    return booked if all(map(agrees, legs)) else {}


def _bus(entry: Cancellation, booked: dict[str, Slot], zone: ZoneInfo | None) -> Bus | None:
    used, gap = {leg.slot for leg in entry.legs}, entry.gap
    for is_run, stretch in groupby(booked.values(), lambda slot: slot.id in used):
        slots = list(stretch)
        if not is_run and (gap is None or _is_gap(slots, gap)):
            arrivals = [slot.arrival.astimezone(zone) for slot in slots]
            departures = [slot.departure.astimezone(zone) for slot in slots]
            between = list(map(Call, (slot.to for slot in slots), arrivals, departures[1:]))
            return Bus(slots[0].from_, slots[-1].to, departures[0], arrivals[-1], between, slots)
    return Bus(gap.from_, gap.to, gap.departure, gap.arrival) if gap else None


def _is_gap(slots: Sequence[Slot], gap: Gap) -> bool:
    first, last = slots[0], slots[-1]
    times = (gap.departure, first.departure), (gap.arrival, last.arrival)
    return (first.from_, last.to) == (gap.from_, gap.to) and all(
        given is None or given.timestamp() == booked.timestamp() for given, booked in times
    )
