"""The effect of publishing a timetable, which must not alter what has run or uncover a closed track."""

from collections.abc import Sequence

from msgspec.structs import replace

from trackwindow.consumer.following import closed_in, followed
from trackwindow.consumer.intake.state import (
    Decision,
    TimetableState,
    name_of,
)
from trackwindow.consumer.store.records import Published, StoredClosure, TimetableOutline, ends_of
from trackwindow.consumer.validity import admits, legs_by_train, legs_that_stand, missing_legs, slot_id
from trackwindow_contracts import (
    InputError,
    Leg,
    Plan,
    Slot,
    StationWorks,
    Timetable,
    Track,
    Worksite,
)
from trackwindow_contracts.errors import quote
from trackwindow_contracts.times import at_offset, zone_named


def decide_timetable(timetable: Timetable, state: TimetableState, stamp: str) -> Decision:
    """Replace the day's timetable, unless the new one alters what has already run."""
    if state.stored == timetable:
        return Decision(network=timetable.network, date=timetable.date)
    if state.stored is not None:
        _refuse_changed_past(state.stored, timetable, state.plan, state.now)
        _refuse_displaced_occurrences(timetable, state)
        if state.requests or state.closures:
            _refuse_lost_places(state.stored, timetable, state)
    outline = replace(TimetableOutline.of(timetable, stamp), former_ends=_former_ends(timetable, state))
    return Decision(
        network=timetable.network,
        date=timetable.date,
        changed_days={timetable.date: True},
        timetable=(timetable, outline),
        keep_until=(timetable.date, outline.footprint.extent[1]),
        may_invalidate_solve=True,
    )


def _former_ends(new: Timetable, state: TimetableState) -> list[dict[str, tuple[str, str]]]:
    """A timetable may be replaced before any plan has recorded where a closure's tracks lie in it."""
    former = state.outline.former_ends if state.outline else []
    if state.stored is None or not state.closures or (source := ends_of(state.stored)) in former:
        return former
    closed = (closed_in(source, one.closure.tracks, one.closure.stations) for one in state.closures)
    return former if set[str]().union(*closed) <= ends_of(new).keys() else [*former, source]


def _refuse_displaced_occurrences(timetable: Timetable, state: TimetableState) -> None:
    """Another zone moves an occurrence's clock times, which must not leave a pinned window outside them."""
    for stored, window in state.series:
        if confirmed := stored.confirmed:
            window = replace(window, start=confirmed.start, end=confirmed.end)
        if confirmed and confirmed.amended:
            continue
        pinned = confirmed or window.start.timestamp() < state.now
        if pinned and not admits(stored.request, window, stored.request, timetable.timezone):
            raise InputError(
                f"data.timezone: {name_of(stored.request, timetable.date)} is confirmed or has begun, "
                f"and its window would lie outside its clock times in {timetable.timezone}"
            )


def _refuse_changed_past(old: Timetable, new: Timetable, plan: Plan | None, now: int) -> None:
    departed = _departed_legs(old, plan, now)
    for train, positions in missing_legs(new, departed).items():
        leg = departed[train][positions[0]]
        leaves = _leaves(leg, old)
        if all(other.id != train for other in new.trains):
            raise InputError(f"data.trains: train {quote(train)} is missing, but its run {leaves} stands")
        if _lacks_only_the_track(new, train, leg):
            raise InputError(
                f"data.tracks: track {quote(leg.track)} is altered or missing, "
                f"but train {quote(train)} has already run on it, or is about to, {leaves}"
            )
        raise InputError(
            f"data.slots: slot {quote(slot_id(leg))} is altered or missing, "
            f"but train {quote(train)} has already run it, or is about to, {leaves}"
        )
    _refuse_trains_set_back(old, new, departed)


def _lacks_only_the_track(timetable: Timetable, train: str, leg: Leg | Slot) -> bool:
    """Whether the leg's slot is still there, as when it ran on the track beside its booked one."""
    with_track = replace(timetable, tracks=[Track(id=leg.track, between=(leg.from_, leg.to))])
    return bool(missing_legs(timetable, {train: [leg]})) and not missing_legs(with_track, {train: [leg]})


def _departed_legs(timetable: Timetable, plan: Plan | None, now: int) -> dict[str, list[Leg | Slot]]:
    """Each train's baseline legs that depart before `now`."""
    trains = _baseline(timetable, plan)
    # The plan may be older than the timetable. Legs that this one already lacks cannot be asked of the next.
    for train, positions in missing_legs(timetable, trains).items():
        trains[train] = trains[train][: legs_that_stand(trains[train], positions, now)]
    return {train: [leg for leg in legs if leg.departure.timestamp() < now] for train, legs in trains.items()}


def _baseline(timetable: Timetable, plan: Plan | None) -> dict[str, Sequence[Leg | Slot]]:
    if plan is not None:
        return dict(legs_by_train(plan))
    slots = {slot.id: slot for slot in timetable.slots}
    return {train.id: [slots[name] for name in train.planned or ()] for train in timetable.trains}


def _refuse_trains_set_back(old: Timetable, new: Timetable, departed: dict[str, list[Leg | Slot]]) -> None:
    """A train cannot be taken back to its origin, though the slots that it has run are still there."""
    before = {train.id: train for train in old.trains}
    old_slots, new_slots = ({slot.id: slot for slot in one.slots} for one in (old, new))
    for index, train in enumerate(new.trains):
        if (
            not departed.get(train.id)
            or (was := before.get(train.id)) is None
            or train.max_delay_minutes is not None
        ):
            continue
        first, last = departed[train.id][0], departed[train.id][-1]
        booked = new_slots[train.planned[0]].departure if train.planned else None
        was_booked = old_slots[was.planned[0]].departure if was.planned else None
        if train.ready > max(first.departure, was.ready):
            field, says = "ready", f"is {train.ready.isoformat()}"
        elif train.origin not in (first.from_, was.origin):
            field, says = "origin", f"is {quote(train.origin)}"
        elif booked and was_booked and booked > last.departure and was_booked <= first.departure < booked:
            field, says = "planned", f"starts at {booked.isoformat()}"
        else:
            continue
        raise InputError(
            f"data.trains[{index}].{field} (train {quote(train.id)}): {says}, "
            f"but the train has already left, or is about to, {_leaves(first, old)}"
        )


def _leaves(leg: Leg | Slot, timetable: Timetable) -> str:
    left = at_offset(leg.departure.timestamp(), zone_named(timetable.timezone)).isoformat()
    return f"from {quote(leg.from_)} at {left}"


def drops_places(old: Timetable, new: Timetable) -> bool:
    """Whether a track or a station has gone or is named otherwise."""
    stations = {station.id for station in new.stations}
    return not ends_of(old).items() <= ends_of(new).items() or any(s.id not in stations for s in old.stations)


def _refuse_lost_places(old: Timetable, new: Timetable, state: TimetableState) -> None:
    """What is closed for a crew or by a closure must be followed into the new timetable."""
    published, source, target = state.published, ends_of(old), ends_of(new)
    closed: list[tuple[str, Sequence[str], Sequence[Worksite | StationWorks]]] = [
        (f"closure {quote(one.closure.id)} is imposed", _tracks_of(one, published), one.closure.stations)
        for one in state.closures
        if one.period[1] > state.clock
    ]
    for name, window in published.windows.items() if published else ():
        stored = state.requests.get(name)
        pinned = stored and (stored.confirmation_on(new.date) or window.start.timestamp() < state.now)
        if pinned and window.end.timestamp() > state.clock:
            closed.append(
                (
                    f"the window of request {quote(name)} is confirmed or has begun",
                    window.tracks,
                    window.stations,
                )
            )
    gone = {station.id for station in old.stations} - {station.id for station in new.stations}
    # A plan of the first release does not say where its tracks lie.
    is_traceable = published is None or published.footprint.ends is not None
    for what, tracks, sites in closed:
        if station := next((site.station for site in sites if site.tracks and site.station in gone), None):
            raise InputError(
                f"data.stations: station {quote(station)} is missing, but {what} there; keep its id"
            )
        own = closed_in(source, tracks, sites)
        lost = sorted(track for track in own if set(target.get(track, ())) != set(source[track]))
        if lost and (not is_traceable or followed(own, source, target) is None):
            raise InputError(
                f"data.tracks: track {quote(lost[0])} is missing and cannot be followed, but {what} on it; "
                "keep its id and those of its stations"
            )


def _tracks_of(stored: StoredClosure, published: Published | None) -> list[str]:
    heeded = published.closures.get(stored.closure.id) if published else None
    return [*stored.closure.tracks, *(heeded.also_closed if heeded else ())]
