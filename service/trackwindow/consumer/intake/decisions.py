"""The effect of each command about a request on the stored state, as pure functions over plain data.

loading.py reads what a decision needs, and unit_of_work.py stores what it returns. A refusal is an
InputError. `stamp` is always the stream entry id of the command.
"""

import datetime as dt

from msgspec.structs import replace

from trackwindow.consumer.deadlines import request_deadline
from trackwindow.consumer.intake.affected_days import changed_days, days_of_successors, first_day, listed_days
from trackwindow.consumer.intake.amending import decide_amendment
from trackwindow.consumer.intake.confirming import decide_confirmation
from trackwindow.consumer.intake.doubts import doubt_about_places, unknown_network
from trackwindow.consumer.intake.state import (
    Decision,
    RequestCommand,
    RequestState,
    name_of,
    named_request,
)
from trackwindow.consumer.series import count_of
from trackwindow.consumer.store.periods import period_of
from trackwindow.consumer.store.records import StoredRequest
from trackwindow.consumer.validity import admits
from trackwindow.consumer.waiting import past_rejection
from trackwindow_contracts import (
    Amendment,
    Confirmation,
    InputError,
    Request,
    Withdrawal,
)
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_REQUESTS
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import zone_named


def needs_window(command: RequestCommand, stored: StoredRequest) -> bool:
    """Whether the decision depends on the window that the last plan assigned to the stored request."""
    if stored.confirmed is not None or isinstance(command, Withdrawal):
        return False
    return command != stored.request


def decide_request_command(command: RequestCommand, state: RequestState, stamp: str) -> Decision:
    """Submit, confirm, amend or withdraw a request."""
    if isinstance(command, Request):
        return _submit(command, state, stamp)
    if isinstance(command, Confirmation):
        return decide_confirmation(command, state)
    if isinstance(command, Amendment):
        return decide_amendment(command, state)
    return _withdraw(command, state)


def _submit(request: Request, state: RequestState, stamp: str) -> Decision:
    old, new = state.stored, StoredRequest(request=request, since=stamp, stamp=stamp, now=state.earliest)
    if old is not None:
        restored = old.restored | dict.fromkeys(old.withdrawn, stamp)
        if old.request == request:
            if not old.withdrawn:
                return Decision(
                    network=request.network, date=first_day(old, state), doubt=_doubt(request, state)
                )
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
    days = listed_days(new, state)
    deadlines = (request_deadline(new.on(date), state.timezones[date]) for date in days)
    return Decision(
        network=request.network,
        date=first_day(new, state),
        deadline=min(filter(None, deadlines), default=None),
        doubt=_doubt(request, state),
        rejection=None if days else past_rejection(request, state.clock),
        changed_days=changed_days(state, old, new),
        dependent_days=days_of_successors(state),
        request=new,
        counts=counts,
        keep_until=(request.date, request.latest_end.timestamp()),
    )


def _doubt(request: Request, state: RequestState) -> str | None:
    if not state.network_is_known:
        return unknown_network(request.network)
    if state.footprint is None:
        return None
    return doubt_about_places(request.network, request.tracks, request.stations, [state.footprint])


def _refuse_if_full(request: Request, state: RequestState) -> None:
    """A series counts on every day, since its days may not be known yet."""
    series = sum(links.series for name, links in state.links.items() if name != request.id)
    date = request.date
    if request.series:
        date = max(state.counts, key=state.counts.__getitem__, default=date)
    if state.counts.get(date, 0) + series >= MAX_REQUESTS:
        raise InputError(f"data.date: {date} already has the limit of {MAX_REQUESTS:,} requests")


def _refuse_if_confirmed_or_begun(stored: StoredRequest, state: RequestState) -> None:
    request, advice = stored.request, "to change its times, send request.amended"
    if request.series:
        advice = "send request.amended for one occurrence, and submit further ones under another id"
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
                stored.without_amendment(date),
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


def _counts(
    state: RequestState, added: Request | None = None, removed: Request | None = None
) -> dict[dt.date, int]:
    """The new numbers of the days' requests, series apart."""
    counts: dict[dt.date, int] = {}
    for request, step in ((added, 1), (removed, -1)):
        if request is not None and request.series is None:
            counts[request.date] = max(0, state.counts.get(request.date, 0) + step)
    return counts
