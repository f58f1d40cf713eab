"""The effect of imposing and of lifting a closure."""

import datetime as dt
from collections.abc import Iterator

from msgspec.structs import asdict, replace

from trackwindow.consumer.deadlines import AT_ONCE
from trackwindow.consumer.intake.doubts import doubt_about_places
from trackwindow.consumer.intake.state import ClosureState, Decision
from trackwindow.consumer.store.periods import Period, overlap, padded
from trackwindow.consumer.store.records import StoredClosure
from trackwindow_contracts import ImposedClosure, InputError, KnownClosure, Lifting
from trackwindow_contracts.errors import quote, suggestion
from trackwindow_contracts.limits import MAX_IMPOSED_CLOSURES


def decide_closure_command(command: ImposedClosure | Lifting, state: ClosureState, stamp: str) -> Decision:
    """Impose, replace or lift a closure."""
    return _lift(command, state, stamp) if isinstance(command, Lifting) else _impose(command, state, stamp)


def _impose(command: ImposedClosure, state: ClosureState, stamp: str) -> Decision:
    old, clock = state.stored, dt.datetime.fromtimestamp(state.clock, dt.UTC)
    if old is None and len(state.ids) >= MAX_IMPOSED_CLOSURES:
        raise InputError(f"data.id: the network already has the limit of {MAX_IMPOSED_CLOSURES:,} closures")
    in_force = old and old.period[0] <= state.clock < old.period[1]
    start = command.start or (old.closure.start if old and in_force else None) or clock
    if command.end is not None and command.end < start:
        raise InputError(f"data.end: {command.end.isoformat()} is before the start, {start.isoformat()}")
    closure = KnownClosure(**asdict(replace(command, start=start)), since=clock)
    new = StoredClosure(closure=closure, imposed=stamp, stamp=stamp)
    doubt = doubt_about_places(command.network, command.tracks, command.stations, list(state.days.values()))
    if old and replace(old.closure, since=clock) == closure:
        return Decision(
            network=command.network, date=min(_days(state, old.period), default=None), doubt=doubt
        )
    dates = {*_days(state, new.period), *(_days(state, old.period) if old else ())}
    if not dates and not doubt and new.period[1] > state.clock:
        doubt = "no timetable reaches into its time yet; it binds those that are published"
    return _decision(new, dates, doubt, AT_ONCE)


def _lift(command: Lifting, state: ClosureState, stamp: str) -> Decision:
    if (old := state.stored) is None:
        hint = suggestion(command.id, state.ids)
        raise InputError(
            f"data.id: network {quote(command.network)} has no closure {quote(command.id)}{hint}"
        )
    start, end = old.period
    if end <= state.clock:
        return Decision(network=command.network, date=None)
    clock = dt.datetime.fromtimestamp(state.clock, dt.UTC)
    # One that has not begun closes nothing.
    ended = replace(old.closure, start=clock if start > state.clock else old.closure.start, end=clock)
    return _decision(replace(old, closure=ended, stamp=stamp), set(_days(state, old.period)), None, None)


def _decision(
    stored: StoredClosure, dates: set[dt.date], doubt: str | None, deadline: int | None
) -> Decision:
    return Decision(
        network=stored.closure.network,
        date=min(dates, default=None),
        changed_days=dict.fromkeys(dates, True),
        closure=stored,
        doubt=doubt,
        deadline=deadline,
        may_invalidate_solve=True,
    )


def _days(state: ClosureState, period: Period) -> Iterator[dt.date]:
    """The days that reach into the period, and are not over."""
    for date, footprint in state.days.items():
        if footprint.extent[1] > state.clock and overlap(padded(period, footprint.margin), footprint.extent):
            yield date
