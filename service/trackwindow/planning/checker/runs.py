"""A leg with its times in seconds, and all the legs of one train."""

from collections.abc import Iterator
from itertools import pairwise

import msgspec

from trackwindow_contracts import Leg, Slot, Train
from trackwindow_contracts.errors import quote


class Run(msgspec.Struct, gc=False):
    """One train on one track. A `settled` run has left before `now` or belongs to another day.

    `shift` is how much later than its slot the leg says it is. It is `as_booked` if it runs some train's
    planned slot unmoved. `ran_as` is the slot id that the baseline gave a leg already run; the slot may
    since have been renamed.
    """

    track: str
    from_: str
    to: str
    departure: float
    arrival: float
    slot: str
    train: str | None
    shift: float = 0
    settled: bool = False
    as_booked: bool = False
    ran_as: str | None = None

    @property
    def way(self) -> tuple[str, str, str, float, float]:
        """Its track, stations and times, which identify it even under another slot id."""
        return self.track, self.from_, self.to, self.departure, self.arrival

    def __str__(self) -> str:
        user = "another day's train" if self.train is None else f"train {quote(self.train)}"
        return f"slot {quote(self.slot)} of {user}"


def run_of(leg: Leg | Slot, train: str | None, settled: bool = False, as_booked: bool = False) -> Run:
    # A shift that is no finite number must reach the rules, so it is rounded as a float.
    slot, shift = (leg.slot, leg.shift_minutes * 60) if isinstance(leg, Leg) else (leg.id, 0)
    departure, arrival = leg.departure.timestamp(), leg.arrival.timestamp()
    shift = shift and round(shift, 0)
    return Run(leg.track, leg.from_, leg.to, departure, arrival, slot, train, shift, settled, as_booked)


class Outcome(msgspec.Struct):
    """One train's legs in the plan, whether it is cancelled, and the legs it had run before `now`.

    Only a timetabled train has `booked`, its planned slots, and `places`, the index among them of each
    of its legs. `places` is None if the legs are not planned ones in their order.
    """

    train: Train
    runs: list[Run]
    cancelled: bool
    already_run: list[Run]
    booked: list[Run]
    places: list[int] | None

    @property
    def timetabled(self) -> bool:
        return bool(self.booked)

    def stops(self) -> Iterator[tuple[Run, Run]]:
        """Each two legs that follow each other at a station. The gap of a short turn is no stop."""
        if self.places is None:
            return ((before, run) for before, run in pairwise(self.runs) if before.to == run.from_)
        if not self.cancelled and len(self.places) == len(self.booked):
            return pairwise(self.runs)
        pairs = zip(pairwise(self.runs), pairwise(self.places), strict=True)
        return (runs for runs, (before, place) in pairs if place == before + 1)

    def left_out(self) -> list[int]:
        """The places of the planned slots that a timetabled train does not run."""
        return sorted(set(range(len(self.booked))).difference(self.places or ()))

    def __str__(self) -> str:
        return f"train {quote(self.train.id)}"


def places_of(runs: list[Run], planned: list[str]) -> list[int] | None:
    """The index of each leg's slot in `planned`, unless one is not there or is out of order."""
    slots = [run.slot for run in runs]
    if slots == planned:
        return list(range(len(planned)))
    index = {slot: place for place, slot in enumerate(planned)}
    places = [index.get(slot, -1) for slot in slots]
    return places if all(before < place for before, place in pairwise([-1, *places])) else None
