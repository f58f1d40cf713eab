"""The effect of each command on the stored state, as pure functions over plain data.

loading.py reads what a decision needs, and unit_of_work.py stores what it returns. A refusal is an
InputError. `stamp` is always the stream entry id of the command.
"""

import datetime as dt
from collections.abc import Sequence

from msgspec.structs import replace

from trackwindow.consumer.intake.affected_days import changed_days, days_of_successors, first_day, listed_days
from trackwindow.consumer.intake.confirming import decide_confirmation
from trackwindow.consumer.intake.state import (
    Decision,
    RequestCommand,
    RequestState,
    TimetableState,
    name_of,
    named_request,
)
from trackwindow.consumer.series import count_of
from trackwindow.consumer.store.records import StoredRequest, TimetableOutline, period_of
from trackwindow.consumer.validity import admits, legs_by_train, legs_that_stand, missing_legs, slot_id
from trackwindow_contracts import (
    Confirmation,
    InputError,
    Leg,
    Plan,
    Request,
    Slot,
    Timetable,
    Track,
    Withdrawal,
)
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_REQUESTS
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import at_offset, zone_named


def needs_window(command: RequestCommand, stored: StoredRequest) -> bool:
    """Whether the decision depends on the window that the last plan assigned to the stored request."""
    if stored.confirmed is not None or isinstance(command, Withdrawal):
        return False
    return command != stored.request


def decide_request_command(command: RequestCommand, state: RequestState, stamp: str) -> Decision:
    """Submit, confirm or withdraw a request."""
    if isinstance(command, Request):
        return _submit(command, state, stamp)
    if isinstance(command, Confirmation):
        return decide_confirmation(command, state)
    return _withdraw(command, state)


def decide_timetable(timetable: Timetable, state: TimetableState, stamp: str) -> Decision:
    """Replace the day's timetable, unless the new one alters what has already run."""
    if state.stored == timetable:
        return Decision(network=timetable.network, date=timetable.date)
    if state.stored is not None:
        _refuse_changed_past(state.stored, timetable, state.plan, state.now)
        _refuse_displaced_occurrences(timetable, state)
    outline = TimetableOutline.of(timetable, stamp)
    return Decision(
        network=timetable.network,
        date=timetable.date,
        changed_days={timetable.date: True},
        timetable=(timetable, outline),
        keep_until=(timetable.date, outline.footprint.extent[1]),
        may_invalidate_solve=True,
    )


def _submit(request: Request, state: RequestState, stamp: str) -> Decision:
    old, new = state.stored, StoredRequest(request=request, since=stamp, stamp=stamp)
    if old is not None:
        restored = old.restored | dict.fromkeys(old.withdrawn, stamp)
        if old.request == request:
            if not old.withdrawn:
                return Decision(network=request.network, date=first_day(old, state))
            return _change_occurrences(replace(old, withdrawn=[], restored=restored), old.withdrawn, state)
        _refuse_if_confirmed_or_begun(old, state)
        if old.request.series and request.series:
            new = replace(new, since=old.since, restored=restored)
        elif not (old.request.series or request.series) and old.request.date == request.date:
            new = replace(new, since=old.since)
    counts = {}
    if new.since == stamp:
        _refuse_if_full(request, state)
        counts = _counts(state, added=request, removed=old.request if old else None)
    return Decision(
        network=request.network,
        date=first_day(new, state),
        changed_days=changed_days(state, old, new),
        dependent_days=days_of_successors(state),
        request=new,
        counts=counts,
        keep_until=(request.date, request.latest_end.timestamp()),
    )


def _refuse_if_full(request: Request, state: RequestState) -> None:
    """A series counts on every day, since its days may not be known yet."""
    series = sum(links.series for name, links in state.links.items() if name != request.id)
    date = request.date
    if request.series:
        date = max(state.counts, key=state.counts.__getitem__, default=date)
    if state.counts.get(date, 0) + series >= MAX_REQUESTS:
        raise InputError(f"data.date: {date} already has the limit of {MAX_REQUESTS:,} requests")


def _refuse_if_confirmed_or_begun(stored: StoredRequest, state: RequestState) -> None:
    request, advice = stored.request, "to change it, withdraw it first"
    if request.series:
        advice = "to change the series, withdraw it first"
    for date in (request.date, *stored.confirmations):
        if confirmed := stored.confirmation_on(date):
            when = state.local_times(date, period_of(confirmed))
            raise InputError(f"data.id: {name_of(request, date)} is confirmed for {when}; {advice}")
    begun = {window.occurrence or request.date: window for window in stored.done} | {
        date: window
        for date, window in state.windows.items()
        if window.start.timestamp() < state.now
        # If an accepted change no longer admits the window, that window counts as withdrawn.
        and admits(request, window, state.asked.get(date), state.timezones[date])
    }
    for date, window in begun.items():
        when = state.local_times(date, period_of(window))
        raise InputError(
            f"data.id: {name_of(request, date)} has a window, {when}, that has begun or is about to; {advice}"
        )


def _withdraw(withdrawal: Withdrawal, state: RequestState) -> Decision:
    # Withdrawing twice is harmless. A misspelt id is not: the tracks would stay closed.
    if state.stored is None and state.withdrawn_from is not None:
        return Decision(network=withdrawal.network, date=withdrawal.occurrence or state.withdrawn_from)
    stored = named_request(withdrawal, state)
    if (date := withdrawal.occurrence) is not None:
        if date in stored.withdrawn:
            return Decision(network=withdrawal.network, date=date)
        remaining = occurrences_of(stored.wanted, _likely_zone(stored.request, date, state))
        if date not in remaining:
            raise InputError(f"data.occurrence: request {quote(withdrawal.id)} has no occurrence on {date}")
        if len(remaining) > 1:
            without = replace(
                stored,
                withdrawn=sorted([*stored.withdrawn, date]),
                confirmations={day: one for day, one in stored.confirmations.items() if day != date},
                done=[window for window in stored.done if window.occurrence != date],
            )
            return _change_occurrences(without, [date], state)
    return Decision(
        network=withdrawal.network,
        date=date or first_day(stored, state),
        changed_days=changed_days(state, stored),
        dependent_days=days_of_successors(state),
        withdrawn=stored.request,
        counts=_counts(state, removed=stored.request),
    )


def _likely_zone(request: Request, date: dt.date, state: RequestState) -> dt.tzinfo:
    """That of the nearest timetable or, in a network that has none yet, the request's own offset."""
    nearest = min(state.timezones, key=lambda other: abs(other - date), default=None)
    return zone_named(state.timezones[nearest]) if nearest else request.earliest_start.tzinfo or dt.UTC


def _change_occurrences(stored: StoredRequest, dates: list[dt.date], state: RequestState) -> Decision:
    """Store a series of which these occurrences have been withdrawn or restored."""
    planned = [date for date in dates if date in state.timezones]
    dependent = days_of_successors(state)
    if count_of(stored.request) and not planned:
        # Any one of its days has the whole series decided again.
        dependent |= set(listed_days(stored, state)[-1:])
    return Decision(
        network=stored.request.network,
        date=min(planned or dates),
        changed_days=dict.fromkeys(planned, True),
        dependent_days=dependent,
        request=stored,
    )


def _refuse_displaced_occurrences(timetable: Timetable, state: TimetableState) -> None:
    """Another zone moves an occurrence's clock times, which must not leave a pinned window outside them."""
    for stored, window in state.series:
        if confirmed := stored.confirmed:
            window = replace(window, start=confirmed.start, end=confirmed.end)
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
        left = at_offset(leg.departure.timestamp(), zone_named(old.timezone)).isoformat()
        leaves = f"from {quote(leg.from_)} at {left}"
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


def _counts(
    state: RequestState, added: Request | None = None, removed: Request | None = None
) -> dict[dt.date, int]:
    """The new numbers of the days' requests, series apart."""
    counts: dict[dt.date, int] = {}
    for request, step in ((added, 1), (removed, -1)):
        if request is not None and request.series is None:
            counts[request.date] = max(0, state.counts.get(request.date, 0) + step)
    return counts
