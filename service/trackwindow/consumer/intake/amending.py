"""The effect of an amendment: less time is stored at once, and more time waits for a solve."""

import datetime as dt

from msgspec.structs import replace

from trackwindow.consumer.deadlines import amendment_deadlines
from trackwindow.consumer.intake.affected_days import days_of_successors
from trackwindow.consumer.intake.state import Decision, RequestState, name_of, named_request
from trackwindow.consumer.store.periods import period_of
from trackwindow.consumer.store.records import StoredRequest
from trackwindow.consumer.validity import admits
from trackwindow_contracts import Amendment, Confirmation, InputError
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_MINUTES


def decide_amendment(command: Amendment, state: RequestState) -> Decision:
    """Either way the window is confirmed from here on, so that it stands whatever the answer."""
    stored = named_request(command, state)
    if stored.request.series and command.occurrence is None:
        raise InputError(f"data.occurrence: is missing; request {quote(command.id)} is a series")
    date = command.occurrence or stored.request.date
    standing = _standing(stored, date, state)
    wished = replace(standing, start=command.start or standing.start, end=command.end, amended=True)
    _refuse_bad_times(wished, standing, stored, date, state)
    (start, end), (old_start, old_end) = period_of(wished), period_of(standing)
    changed = stored.without_amendment(date).with_confirmation(date, standing)
    if start < old_start or end > old_end:
        changed = replace(changed, amendments=changed.amendments | {date: wished})
    elif (start, end) != (old_start, old_end):
        changed = stored.with_amended_times(date, wished)
    if changed == stored:
        return Decision(network=command.network, date=date)
    return Decision(
        network=command.network,
        date=date,
        changed_days={date: True},
        dependent_days=days_of_successors(state),
        request=changed,
        keep_until=(date, end),
        deadline=min(amendment_deadlines(changed), default=None),
        may_invalidate_solve=True,
    )


def _standing(stored: StoredRequest, date: dt.date, state: RequestState) -> Confirmation:
    request, window = stored.request, state.windows.get(date)
    if date in state.timezones and (confirmed := stored.confirmation_on(date)):
        return confirmed
    if window is None or not admits(request, window, state.asked.get(date), state.timezones[date]):
        raise InputError(
            f"data.id: {name_of(request, date)} has no window to amend; submit it with new times"
        )
    if window.start.timestamp() >= state.now:
        raise InputError(
            f"data.id: the window of {name_of(request, date)} is not confirmed and has not begun; "
            "confirm it first, or submit the request again with new times"
        )
    return Confirmation(
        network=request.network,
        id=request.id,
        start=window.start,
        end=window.end,
        occurrence=window.occurrence,
        holds=window.holds,
    )


def _refuse_bad_times(
    wished: Confirmation, standing: Confirmation, stored: StoredRequest, date: dt.date, state: RequestState
) -> None:
    (start, end), (old_start, _) = period_of(wished), period_of(standing)
    window = f"the window of {name_of(stored.request, date)}, {state.local_times(date, period_of(standing))}"
    if start != old_start and old_start < state.clock:
        raise InputError(f"data.start: {window}, has begun and keeps its start; leave it out")
    if end <= start:
        raise InputError(f"data.end: leaves no time of {window}")
    if end - start > MAX_MINUTES * 60:
        raise InputError(f"data.end: is more than {MAX_MINUTES:,} minutes after the start")
