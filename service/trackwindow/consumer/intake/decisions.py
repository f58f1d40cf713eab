"""The effect of each command on the stored state, as pure functions over plain data.

loading.py reads what a decision needs, and unit_of_work.py stores what it returns. A refusal is an
InputError. `stamp` is always the stream entry id of the command.
"""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from msgspec.structs import replace

from trackwindow.consumer.store.records import Period, StoredRequest, TimetableOutline, period_of
from trackwindow.consumer.validity import admits, legs_by_train, legs_that_stand, missing_legs, slot_id
from trackwindow_contracts import (
    CommandAccepted,
    Confirmation,
    InputError,
    Leg,
    Plan,
    Request,
    Slot,
    Timetable,
    Track,
    Window,
    Withdrawal,
)
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_REQUESTS
from trackwindow_contracts.times import at_offset, zone_named

RequestCommand = Request | Confirmation | Withdrawal


@dataclass(frozen=True, kw_only=True)
class RequestState:
    """What is stored about the request that a command names, and about its old and its new date.

    `timezones` has an entry for each of those dates that has a timetable, and `counts` gives their numbers
    of requests. `window` (the one assigned) and `now` are loaded only if `needs_window` says so.
    """

    stored: StoredRequest | None = None
    withdrawn_from: dt.date | None = None
    timezones: Mapping[dt.date, str] = field(default_factory=dict)
    counts: Mapping[dt.date, int] = field(default_factory=dict)
    window: Window | None = None
    now: int = 0


@dataclass(frozen=True, kw_only=True)
class TimetableState:
    """What is stored for the day of a published timetable. `plan` is loaded only if the timetables differ."""

    now: int
    stored: Timetable | None = None
    plan: Plan | None = None


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What an accepted command changes. With the defaults it changes nothing."""

    network: str
    date: dt.date
    # The changed days, each with whether it has a timetable and so is due to be planned.
    changed_days: Mapping[dt.date, bool] = field(default_factory=dict)
    request: StoredRequest | None = None
    withdrawn_id: str | None = None
    counts: Mapping[dt.date, int] = field(default_factory=dict)
    timetable: tuple[Timetable, TimetableOutline] | None = None
    # The retention period of `date` starts no earlier than this, in Unix seconds.
    keep_until: float | None = None
    # Whether a plan that is being made must be checked against this change before it is published.
    may_invalidate_solve: bool = False

    @property
    def answer(self) -> CommandAccepted:
        if self.date not in self.changed_days:
            return CommandAccepted(network=self.network, date=self.date)
        effect = "planning" if self.changed_days[self.date] else "waiting"
        return CommandAccepted(network=self.network, date=self.date, effect=effect)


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
        return _confirm(command, state)
    return _withdraw(command, state)


def decide_timetable(timetable: Timetable, state: TimetableState, stamp: str) -> Decision:
    """Replace the day's timetable, unless the new one alters what has already run."""
    if state.stored == timetable:
        return Decision(network=timetable.network, date=timetable.date)
    if state.stored is not None:
        _refuse_changed_past(state.stored, timetable, state.plan, state.now)
    outline = TimetableOutline.of(timetable, stamp)
    return Decision(
        network=timetable.network,
        date=timetable.date,
        changed_days={timetable.date: True},
        timetable=(timetable, outline),
        keep_until=outline.footprint.extent[1],
        may_invalidate_solve=True,
    )


def _submit(request: Request, state: RequestState, stamp: str) -> Decision:
    stored, counts = state.stored, {}
    if stored is not None:
        if stored.request == request:
            return Decision(network=request.network, date=request.date)
        _refuse_if_confirmed_or_begun(stored, state)
    if stored is not None and stored.request.date == request.date:
        since = stored.since
    else:
        if state.counts.get(request.date, 0) >= MAX_REQUESTS:
            raise InputError(f"data.date: {request.date} already has the limit of {MAX_REQUESTS:,} requests")
        since, counts = stamp, _count(state, request.date, +1)
        if stored is not None:
            counts |= _count(state, stored.request.date, -1)
    return Decision(
        network=request.network,
        date=request.date,
        changed_days=_changed(state, request.date, *counts),
        request=StoredRequest(request=request, since=since, stamp=stamp),
        counts=counts,
        keep_until=request.latest_end.timestamp(),
    )


def _refuse_if_confirmed_or_begun(stored: StoredRequest, state: RequestState) -> None:
    request, window = stored.request, state.window
    name, advice = f"data.id: request {quote(request.id)}", "to change it, withdraw it first"
    if stored.confirmed is not None:
        when = _local_times(state, request, period_of(stored.confirmed))
        raise InputError(f"{name} is confirmed for {when}; {advice}")
    # If an accepted change no longer admits the window, that window counts as withdrawn.
    if window is None or not admits(request, window.tracks, period_of(window)):
        return
    if window.start.timestamp() < state.now:
        when = _local_times(state, request, period_of(window))
        raise InputError(f"{name} has a window, {when}, that has begun or is about to; {advice}")


def _confirm(confirmation: Confirmation, state: RequestState) -> Decision:
    if (stored := state.stored) is None:
        raise _unknown_request(confirmation)
    request = stored.request
    if stored.confirmed is not None:
        if period_of(stored.confirmed) == period_of(confirmation):
            return Decision(network=request.network, date=request.date)
        when = _local_times(state, request, period_of(stored.confirmed))
        raise InputError(
            f"data.id: request {quote(request.id)} is already confirmed for {when}, which never moves again"
        )
    _refuse_unless_assigned(request, period_of(confirmation), state)
    return Decision(
        network=request.network,
        date=request.date,
        changed_days=_changed(state, request.date),
        request=replace(stored, confirmed=confirmation),
        may_invalidate_solve=True,
    )


def _refuse_unless_assigned(request: Request, wanted: Period, state: RequestState) -> None:
    """Only the assigned window can be confirmed, or a part of it that still satisfies the request."""
    name, window = f"request {quote(request.id)}", state.window
    if window is None:
        raise InputError(f"data.id: {name} has no assigned window to confirm")
    (start, end), (assigned_start, assigned_end) = wanted, period_of(window)
    if start < assigned_start or end > assigned_end:
        outside = "end" if assigned_start <= start <= assigned_end else "start"
        when = _local_times(state, request, period_of(window))
        raise InputError(f"data.{outside}: lies outside the window assigned to {name}, which is {when}")
    if end - start < round(request.duration_minutes * 60):
        raise InputError(
            f"data.end: leaves {(end - start) / 60:.10g} minutes, "
            f"less than the {request.duration_minutes:.10g} that {name} asked for"
        )
    if not admits(request, window.tracks, wanted):
        raise InputError(f"data.id: {name} has changed since that window was assigned; wait for the new one")


def _withdraw(withdrawal: Withdrawal, state: RequestState) -> Decision:
    if state.stored is None:
        # Withdrawing twice is harmless. A misspelt id is not: the tracks would stay closed.
        if state.withdrawn_from is None:
            raise _unknown_request(withdrawal)
        return Decision(network=withdrawal.network, date=state.withdrawn_from)
    date = state.stored.request.date
    return Decision(
        network=withdrawal.network,
        date=date,
        changed_days=_changed(state, date),
        withdrawn_id=withdrawal.id,
        counts=_count(state, date, -1),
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


def _changed(state: RequestState, *dates: dt.date) -> dict[dt.date, bool]:
    return {date: date in state.timezones for date in dates}


def _count(state: RequestState, date: dt.date, step: int) -> dict[dt.date, int]:
    return {date: max(0, state.counts.get(date, 0) + step)}


def _unknown_request(command: Confirmation | Withdrawal) -> InputError:
    return InputError(f"data.id: network {quote(command.network)} has no request {quote(command.id)}")


def _local_times(state: RequestState, request: Request, period: Period) -> str:
    timezone = state.timezones.get(request.date)
    zone = zone_named(timezone) if timezone else dt.UTC
    return " to ".join(at_offset(moment, zone).isoformat() for moment in period)
