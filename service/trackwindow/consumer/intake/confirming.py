"""The effect of a confirmation: of a request, of one occurrence, or of all that lie within a period."""

import datetime as dt

from msgspec.structs import replace

from trackwindow.consumer.intake.state import Decision, RequestState, name_of, named_request
from trackwindow.consumer.store.periods import Period, period_of
from trackwindow.consumer.store.records import StoredRequest
from trackwindow.consumer.validity import admits, has_new_rules
from trackwindow_contracts import Confirmation, InputError, Request, Window
from trackwindow_contracts.errors import quote


def decide_confirmation(command: Confirmation, state: RequestState) -> Decision:
    """Fix every window that the command means, or none of them."""
    stored = named_request(command, state)
    request, wanted = stored.request, _meant(command, stored, state)
    new = {}
    for date, confirmation in wanted.items():
        if (earlier := stored.confirmation_on(date)) is None:
            new[date] = _checked(confirmation, request, date, state)
        elif period_of(earlier) != period_of(confirmation):
            when = state.local_times(date, period_of(earlier))
            raise InputError(
                f"data.id: {name_of(request, date)} is already confirmed for {when}; "
                "to change its times, send request.amended"
            )
        else:
            _refuse_other_holds(confirmation, earlier.holds, name_of(request, date))
    if not new:
        return Decision(network=request.network, date=min(wanted))
    if request.series is None:
        stored = replace(stored, confirmed=new[request.date])
    else:
        stored = replace(stored, confirmations=stored.confirmations | new)
    return Decision(
        network=request.network,
        date=min(new),
        changed_days=dict.fromkeys(new, True),
        request=stored,
        may_invalidate_solve=True,
    )


def _meant(command: Confirmation, stored: StoredRequest, state: RequestState) -> dict[dt.date, Confirmation]:
    """A confirmation for each window that the command names, by the date of its plan."""
    if stored.request.series is None or command.occurrence is not None:
        return {command.occurrence or stored.request.date: command}
    windows: dict[dt.date, Window | Confirmation] = {**state.occurrences, **stored.confirmations}
    period = period_of(command)
    within = {
        date: replace(command, occurrence=date, start=window.start, end=window.end)
        for date, window in windows.items()
        if _lies_within(period_of(window), period)
    }
    # A part of one window can mean only that occurrence.
    around = {
        date: replace(command, occurrence=date)
        for date, window in windows.items()
        if _lies_within(period, period_of(window))
    }
    if not within and len(around) != 1:
        raise InputError(f"data.id: request {quote(command.id)} has no assigned window from start to end")
    return within or around


def _checked(
    confirmation: Confirmation, request: Request, date: dt.date, state: RequestState
) -> Confirmation:
    """The confirmation with what its window holds.

    Only the assigned window can be confirmed, or a part of it that still satisfies the request.
    """
    name, window = name_of(request, date), state.windows.get(date)
    if window is None:
        field = "occurrence" if request.series else "id"
        raise InputError(f"data.{field}: {name} has no assigned window to confirm")
    (start, end), (assigned_start, assigned_end) = period_of(confirmation), period_of(window)
    if start < assigned_start or end > assigned_end:
        outside = "end" if assigned_start <= start <= assigned_end else "start"
        when = state.local_times(date, period_of(window))
        raise InputError(f"data.{outside}: lies outside the window assigned to {name}, which is {when}")
    if end - start < round(request.duration_minutes * 60):
        raise InputError(
            f"data.end: leaves {(end - start) / 60:.10g} minutes, "
            f"less than the {request.duration_minutes:.10g} that {name} asked for"
        )
    part, asked = replace(window, start=confirmation.start, end=confirmation.end), state.asked.get(date)
    if not admits(request, part, asked, state.timezones[date]) or has_new_rules(request, asked):
        raise InputError(f"data.id: {name} has changed since that window was assigned; wait for the new one")
    _refuse_other_holds(confirmation, window.holds, name)
    return replace(confirmation, holds=window.holds)


def _refuse_other_holds(confirmation: Confirmation, holds: list[str], name: str) -> None:
    if confirmation.holds and set(confirmation.holds) != set(holds):
        held = ", ".join(map(quote, holds)) or "nothing"
        raise InputError(f"data.holds: the window of {name} holds {held}")


def _lies_within(inner: Period, outer: Period) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]
