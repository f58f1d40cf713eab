"""The validation of timetabled trains, which are retimed instead of picking slots from a catalogue."""

from trackwindow_contracts import limits
from trackwindow_contracts.errors import quote
from trackwindow_contracts.fields import Place
from trackwindow_contracts.scenario import Timetable, Train
from trackwindow_contracts.times import coverage_of


def validate_timetabled_trains(top: Place, timetable: Timetable) -> None:
    """Check that each has a planned route of its own, and that every track has a headway."""
    timetabled = []
    for index, train in enumerate(timetable.trains):
        if train.max_delay_minutes is not None:
            timetabled.append(train)
            if train.planned is None:
                _place(top, index, train).refuse(
                    "planned", "is missing; a train with max_delay_minutes needs it"
                )
        elif train.may_turn:
            _place(top, index, train).refuse(
                "may_turn", "is only for a timetabled train; add max_delay_minutes"
            )
    if timetabled:
        _headways(top, timetable, timetabled[0])
        _own_slots(top, timetable)
        _number_of_shifts(top, timetable, max(train.max_delay_minutes or 0 for train in timetabled))


def _place(top: Place, index: int, train: Train) -> Place:
    return top.item("trains", index, "train", train.id)


def _headways(top: Place, timetable: Timetable, example: Train) -> None:
    why = f"must be above 0, since train {quote(example.id)} has max_delay_minutes"
    for index, track in enumerate(timetable.tracks):
        if track.headway_minutes is None:
            if not round((timetable.headway_minutes or 0) * 60):
                top.refuse("headway_minutes", f"{why} and track {quote(track.id)} has no headway of its own")
        elif not round(track.headway_minutes * 60):
            top.item("tracks", index, "track", track.id).refuse("headway_minutes", why)


def _own_slots(top: Place, timetable: Timetable) -> None:
    first_user: dict[str, Train] = {}
    for index, train in enumerate(timetable.trains):
        for position, slot in enumerate(train.planned or ()):
            other = first_user.setdefault(slot, train)
            if other is not train and (train.max_delay_minutes, other.max_delay_minutes) != (None, None):
                _place(top, index, train).refuse(
                    f"planned[{position}]",
                    f"slot {quote(slot)} is also planned for train {quote(other.id)}, "
                    "but a timetabled train's slots are its own",
                )


def _number_of_shifts(top: Place, timetable: Timetable, longest_delay: float) -> None:
    if longest_delay / timetable.step_minutes <= limits.MAX_SHIFTS:
        return
    covers = coverage_of(timetable)
    first = min(slot.departure.timestamp() for slot in timetable.slots)
    if (
        shifts := min(longest_delay, (covers.end.timestamp() - first) / 60) / timetable.step_minutes
    ) > limits.MAX_SHIFTS:
        top.refuse(
            "step_minutes",
            f"gives a leg {shifts:,.0f} possible shifts within max_delay_minutes; "
            f"the limit is {limits.MAX_SHIFTS:,}",
        )
