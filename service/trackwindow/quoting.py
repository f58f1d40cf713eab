"""The cost of a request, read from the plans with it and without it.

The service and the `quote` command make those plans each in their own way, and share this comparison.
"""

import datetime as dt
from collections.abc import Iterator, Sequence

import msgspec
from msgspec.structs import replace

from trackwindow_contracts import (
    AffectedTrain,
    AffectedWindow,
    Cancellation,
    ComparedPlan,
    Impact,
    Plan,
    QuoteAnswered,
    Request,
    Route,
    Span,
    Window,
)

_RUNNING, _TURNED_SHORT, _CANCELLED = range(3)
# A window's request and its occurrence, and the date of its plan.
_WindowKey = tuple[str, dt.date | None, dt.date]


class QuotedDay(msgspec.Struct, frozen=True, kw_only=True):
    """A day's `last` plan, and the two that would follow it: `plain` without the request, `quoted` with."""

    basis: ComparedPlan
    last: Plan
    plain: Plan
    quoted: Plan


def answer_of(request: Request, days: Sequence[QuotedDay]) -> QuoteAnswered:
    name = request.id
    return QuoteAnswered(
        network=request.network,
        request=name,
        windows=[one for day in days for one in day.quoted.windows if one.request == name],
        rejected=[one for day in days for one in day.quoted.rejected if one.request == name],
        impact=impact_of(name, days),
        outcome="quoted",
        warnings=[one for day in days for one in day.quoted.warnings if one not in day.plain.warnings],
    )


def no_quote(request: Request, outcome: str, message: str) -> QuoteAnswered:
    """The answer that says why the cost is not known."""
    return QuoteAnswered(
        network=request.network,
        request=request.id,
        windows=[],
        rejected=[],
        impact=None,
        outcome=outcome,
        message=message,
    )


def impact_of(name: str, days: Sequence[QuotedDay]) -> Impact:
    if not holds_a_window(name, days):
        # Whatever differs is then the search's own doing.
        days = [replace(day, plain=day.quoted) for day in days]
    trains: dict[str, list[AffectedTrain]] = {
        kind: [] for kind in ("cancelled", "turned_short", "changed", "restored")
    }
    for kind, train in (found for day in days for found in _affected_trains(day)):
        trains[kind].append(train)
    windows = list(_affected_windows(name, days))
    delay = sum(day.quoted.totals.delay_minutes - day.plain.totals.delay_minutes for day in days)
    return Impact(
        cancelled=trains["cancelled"],
        turned_short=trains["turned_short"],
        changed=trains["changed"],
        restored=trains["restored"],
        added_delay_minutes=round(delay, 3),
        moved_windows=[one for one in windows if one.before and one.after],
        lost_windows=[one for one in windows if not one.after],
        gained_windows=[one for one in windows if not one.before],
        proven=all(plan.status == "optimal" for day in days for plan in (day.plain, day.quoted)),
        compared_with=[day.basis for day in days],
    )


def holds_a_window(name: str, days: Sequence[QuotedDay]) -> bool:
    """Whether the request has a window in any of the plans. One that has none costs nothing."""
    plans = (plan for day in days for plan in (day.last, day.plain, day.quoted))
    return any(window.request == name for plan in plans for window in plan.windows)


def changes_nothing(impact: Impact) -> bool:
    return impact == Impact(proven=impact.proven, compared_with=impact.compared_with)


def _entries(plan: Plan) -> dict[str, Route | Cancellation]:
    entries: list[Route | Cancellation] = [*plan.routes, *plan.cancelled]
    return {entry.train: entry for entry in entries}


def _loss(entry: Route | Cancellation) -> int:
    if isinstance(entry, Route):
        return _RUNNING
    return _TURNED_SHORT if entry.gap and entry.reason != "stranded" else _CANCELLED


def _affected_trains(day: QuotedDay) -> Iterator[tuple[str, AffectedTrain]]:
    last, plain = _entries(day.last), _entries(day.plain)
    for name, new in _entries(day.quoted).items():
        old, train = plain[name], AffectedTrain(train=name, date=day.quoted.date)
        if isinstance(new, Cancellation) and _loss(new) == _TURNED_SHORT:
            train = replace(train, gap=new.gap)
        if _loss(new) > _loss(old):
            yield "cancelled" if _loss(new) == _CANCELLED else "turned_short", train
        elif _loss(new) < _loss(old):
            yield "restored", train
        # A train that stays as it is has not changed, even if a plain solve would have changed it.
        elif new.legs != old.legs and not (name in last and last[name].legs == new.legs):
            if isinstance(new, Route):
                seconds = new.legs[-1].arrival.timestamp() - old.legs[-1].arrival.timestamp()
                train = replace(train, later_minutes=round(seconds / 60, 3))
            yield "changed", train


def _spans(name: str, plans: Sequence[Plan]) -> dict[_WindowKey, Span]:
    """The other requests' windows."""
    windows: list[tuple[Window, dt.date]] = [(one, plan.date) for plan in plans for one in plan.windows]
    return {
        (one.request, one.occurrence, date): Span(start=one.start, end=one.end)
        for one, date in windows
        if one.request != name
    }


def _affected_windows(name: str, days: Sequence[QuotedDay]) -> Iterator[AffectedWindow]:
    last, plain = _spans(name, [day.last for day in days]), _spans(name, [day.plain for day in days])
    quoted = _spans(name, [day.quoted for day in days])
    rejected = {(one.request, one.occurrence) for day in days for one in day.quoted.rejected}
    gained = [key for key in quoted if key not in plain]
    for key, before in plain.items():
        request, occurrence, date = key
        after = quoted.get(key)
        other = next((one for one in gained if one[0] == request), None)
        if other and after is None and (request, occurrence) not in rejected:
            # A series with a count goes to another of its days.
            gained.remove(other)
            after = quoted[other]
        if after is None or after not in (before, last.get(key)):
            yield AffectedWindow(
                request=request, date=date, occurrence=occurrence, before=before, after=after
            )
    for key in gained:
        yield AffectedWindow(request=key[0], occurrence=key[1], date=key[2], after=quoted[key])
