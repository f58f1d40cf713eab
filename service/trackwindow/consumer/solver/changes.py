"""The differences between a day's last plan and its next, as events."""

import datetime as dt
from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from typing import Any

from msgspec.structs import asdict, replace

from trackwindow.consumer.solver.task import DayTask
from trackwindow.consumer.store.periods import period_of
from trackwindow.consumer.validity import legs_by_train, slot_key
from trackwindow_contracts import (
    AmendmentDeclined,
    Cancellation,
    Gap,
    Plan,
    Rejection,
    RoutesChanged,
    Span,
    Timetable,
    Window,
    WindowAssigned,
    WindowRejected,
    WindowReleased,
)

Change = WindowReleased | WindowRejected | WindowAssigned | AmendmentDeclined | RoutesChanged
# How the planner says that a series with a count may yet be granted.
_MORE_DAYS = "still to come"
_UNDECIDED_IN_HASTE = ("time_limit", "after")


class PlanChanges:
    """A comparison of `old`, the last plan as it was published, with `plan`, the next as it will be."""

    def __init__(
        self,
        day: DayTask,
        old: Plan | None,
        plan: Plan,
        open_series: Container[str],
        declined: Sequence[AmendmentDeclined] = (),
    ) -> None:
        self._declined = declined
        self.old, self.footprint, self._open_series = old, day.footprint, open_series
        before = day.published.requests if day.published else {}
        after = {stored.request.id: stored for stored in day.requests}
        # The requests behind the old windows and the new.
        self.requests = (day.published.asked if day.published else {}) | {
            name: stored.request for name, stored in after.items()
        }
        kept = {name for name in before if name in after and after[name].since == before[name].since}
        self._series = {name for name, one in self.requests.items() if one.series and name not in after}
        self._gone = [name for name in before if name not in kept]
        unaltered = {name for name in kept if after[name].stamp == before[name].stamp}
        told = (old.rejected if old.final else day.published.told) if old and day.published else []
        self._told = {one.request: _without_wording(one) for one in told if one.request in unaltered}
        self._windows = {w.request: w for w in (old.windows if old else ()) if w.request in kept}
        granted = {window.request for window in plan.windows}
        self._lost = {name: window for name, window in self._windows.items() if name not in granted}
        self.plan = replace(plan, rejected=[self._with_revoked(entry) for entry in plan.rejected])

    def _with_revoked(self, rejection: Rejection) -> Rejection:
        window = self._lost.get(rejection.request)
        return replace(rejection, revoked=window and Span(start=window.start, end=window.end))

    @property
    def differs(self) -> bool:
        """Whether the day needs a revision.

        No event here tells that a series was granted on another day, or that fewer of its days are to come.
        """
        before, after = (
            {one.request: one.message for one in plan.rejected if one.request in self._open_series}
            for plan in (self.old or self.plan, self.plan)
        )
        old, plan = self.old or self.plan, self.plan
        return (
            any(self.events())
            or before != after
            or not old.final
            or _surroundings(old) != _surroundings(plan)
        )

    def _released(self) -> Iterator[tuple[str, dt.date | None]]:
        """The requests and occurrences that the day has given up without rejecting them."""
        old = self.old
        answers: list[Rejection | Window] = [*old.rejected, *old.windows] if old else []
        # A day that had neither for a series with a count has nothing to release.
        occurrences = {answer.request: answer.occurrence for answer in answers}
        for name in self._gone:
            if name in occurrences:
                # Without an occurrence, the event would end a series that goes on.
                goes_on = name in self._open_series and name in self._series
                yield name, self.plan.date if goes_on else occurrences[name]
        rejected = {entry.request for entry in self.plan.rejected}
        yield from ((name, window.occurrence) for name, window in self._lost.items() if name not in rejected)

    def events(self) -> Iterator[Change]:
        """The revision's events except the plan itself. Those that free tracks come before assignments."""
        plan = self.plan
        day: dict[str, Any] = {"network": plan.network, "date": plan.date, "revision": plan.revision}
        for name, occurrence in self._released():
            yield WindowReleased(**day, request=name, occurrence=occurrence)
        yield from (WindowRejected(**asdict(rejection) | day) for rejection in self._to_tell())
        for window in plan.windows:
            if not _same(window, self._windows.get(window.request)):
                yield WindowAssigned(**asdict(window) | day)
        yield from self._declined
        if routes := self._routes_changed:
            yield routes

    def _to_tell(self) -> Iterator[Rejection]:
        """A plan that is not final has no causes to tell, and leaves what is undecided to the next one."""
        for rejection in self.plan.rejected:
            told = self._told.get(rejection.request)
            if self.plan.final:
                is_news = told != _without_wording(rejection)
            else:
                is_decided = rejection.reason not in _UNDECIDED_IN_HASTE
                is_news = bool(rejection.revoked) or (
                    is_decided and (not told or told.reason != rejection.reason)
                )
            if is_news:
                yield rejection

    @property
    def told(self) -> list[Rejection]:
        """What was last told of each rejection. A final plan says that itself."""
        told = self._told | {one.request: _without_wording(one) for one in self._to_tell()}
        return (
            []
            if self.plan.final
            else [told[one.request] for one in self.plan.rejected if one.request in told]
        )

    @cached_property
    def _routes_changed(self) -> RoutesChanged | None:
        plan, old = self.plan, self.old
        old_routes = {route.train: route.legs for route in (old.routes if old else ())}
        old_cancelled = {entry.train: _gist(entry) for entry in (old.cancelled if old else ())}
        routes = [route for route in plan.routes if old_routes.get(route.train) != route.legs]
        cancelled = [entry for entry in plan.cancelled if old_cancelled.get(entry.train) != _gist(entry)]
        trains = {train for train, _ in legs_by_train(plan)}
        removed = [train for train in (*old_routes, *old_cancelled) if train not in trains]
        if old and not (routes or cancelled or removed):
            return None
        return RoutesChanged(
            network=plan.network,
            date=plan.date,
            revision=plan.revision,
            routes=routes,
            cancelled=cancelled,
            removed=removed,
        )

    def moments(self, timetable: Timetable) -> Iterator[int]:
        """When each leg, gap and window that is added, dropped or altered would take effect."""
        trains = dict(legs_by_train(self.plan))
        if self.old:
            old_trains = dict(legs_by_train(self.old))
            for train in [train for train, legs in trains.items() if old_trains.get(train) == legs]:
                del trains[train], old_trains[train]
            before = {(train, slot_key(leg)) for train, legs in old_trains.items() for leg in legs}
        else:
            slots = {slot.id: slot for slot in timetable.slots}
            before = {(t.id, slot_key(slots[name])) for t in timetable.trains for name in t.planned or ()}
        after = {(train, slot_key(leg)) for train, legs in trains.items() for leg in legs}
        yield from (departure for _, (*_, (departure, _)) in before ^ after)
        gaps = (_gaps(self.old) if self.old else set()) ^ _gaps(self.plan)
        yield from (int(gap.departure.timestamp()) for _, gap in gaps if gap.departure)
        windows = {window.request: window for window in self.plan.windows}
        for name in windows.keys() | self._windows.keys():
            old, new = self._windows.get(name), windows.get(name)
            if old and new and _same(replace(old, end=new.end), new):
                if old.end != new.end:
                    yield min(period_of(old)[1], period_of(new)[1])
            else:
                yield from (period_of(window)[0] for window in (old, new) if window)


def _surroundings(plan: Plan) -> tuple[object, ...]:
    return plan.other_windows, plan.closures, plan.warnings


def _gist(entry: Cancellation) -> Cancellation:
    """A cancellation apart from its wording."""
    return replace(entry, message="")


def _gaps(plan: Plan) -> set[tuple[str, Gap]]:
    return {(entry.train, entry.gap) for entry in plan.cancelled if entry.gap}


def _same(window: Window, other: Window | None) -> bool:
    return other is not None and _substance(window) == _substance(other)


def _substance(window: Window) -> tuple[object, ...]:
    """A window apart from whether it is confirmed."""
    return period_of(window), set(window.tracks), set(window.stations), set(window.holds)


def _without_wording(rejection: Rejection) -> Rejection:
    """A rejection apart from its wording, which may name the time of day, except that days are to come."""
    message = _MORE_DAYS if _MORE_DAYS in rejection.message else ""
    return replace(rejection, message=message, revoked=None, cut_short=False)
