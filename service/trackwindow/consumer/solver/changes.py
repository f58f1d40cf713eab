"""What differs between a day's last plan and its next: the events, and the first moment affected."""

from collections.abc import Iterator
from typing import Any

from msgspec.structs import asdict, replace

from trackwindow.consumer.promises import legs_by_train, run_of
from trackwindow.consumer.solver.task import DayTask
from trackwindow.consumer.store.records import period_of
from trackwindow_contracts import (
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

Change = WindowReleased | WindowRejected | WindowAssigned | RoutesChanged


class Changes:
    """`old` is the last plan as it was published, and `plan` the next as it will be."""

    def __init__(self, day: DayTask, old: Plan | None, plan: Plan) -> None:
        self.old = old
        before = day.published.requests if day.published else {}
        after = {stored.request.id: stored for stored in day.requests}
        stayed = {name for name in before if name in after and after[name].since == before[name].since}
        self._released = [name for name in before if name not in stayed]
        self._unaltered = {name for name in stayed if after[name].stamp == before[name].stamp}
        self._windows = {w.request: w for w in (old.windows if old else ()) if w.request in stayed}
        self.plan = replace(plan, rejected=[self._with_revoked(entry) for entry in plan.rejected])

    def _with_revoked(self, rejection: Rejection) -> Rejection:
        window = self._windows.get(rejection.request)
        return replace(rejection, revoked=window and Span(start=window.start, end=window.end))

    def events(self) -> Iterator[Change]:
        """What frees tracks comes first, and trains are moved before a window is laid over their old legs."""
        plan = self.plan
        day: dict[str, Any] = {"network": plan.network, "date": plan.date, "revision": plan.revision}
        for name in self._released:
            yield WindowReleased(network=plan.network, date=plan.date, revision=plan.revision, request=name)
        known = {entry.request: _gist(entry) for entry in (self.old.rejected if self.old else ())}
        for rejection in plan.rejected:
            if rejection.request not in self._unaltered or known.get(rejection.request) != _gist(rejection):
                yield WindowRejected(**asdict(rejection) | day)
        for window in plan.windows:
            if not _same(window, self._windows.get(window.request)):
                yield WindowAssigned(**asdict(window) | day)
        if routes := self._routes_changed():
            yield routes

    def _routes_changed(self) -> RoutesChanged | None:
        plan, old = self.plan, self.old
        ran = {route.train: route.legs for route in (old.routes if old else ())}
        stood = {entry.train: (entry.reason, entry.legs) for entry in (old.cancelled if old else ())}
        routes = [route for route in plan.routes if ran.get(route.train) != route.legs]
        cancelled = [
            entry for entry in plan.cancelled if stood.get(entry.train) != (entry.reason, entry.legs)
        ]
        trains = {train for train, _ in legs_by_train(plan)}
        removed = [train for train in (*ran, *stood) if train not in trains]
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
        """When each leg and window that is added, dropped or altered would take effect."""
        if self.old:
            before = {(train, run_of(leg)) for train, legs in legs_by_train(self.old) for leg in legs}
        else:
            slots = {slot.id: slot for slot in timetable.slots}
            before = {(t.id, run_of(slots[name])) for t in timetable.trains for name in t.planned or ()}
        after = {(train, run_of(leg)) for train, legs in legs_by_train(self.plan) for leg in legs}
        yield from (departure for _, (*_, (departure, _)) in before ^ after)
        windows = {window.request: window for window in self.plan.windows}
        for name in windows.keys() | self._windows.keys():
            old, new = self._windows.get(name), windows.get(name)
            if old and new and (old.start, set(old.tracks)) == (new.start, set(new.tracks)):
                if old.end != new.end:
                    yield min(period_of(old)[1], period_of(new)[1])
            else:
                yield from (period_of(window)[0] for window in (old, new) if window)


def _same(window: Window, other: Window | None) -> bool:
    return other is not None and (period_of(window), set(window.tracks)) == (
        period_of(other),
        set(other.tracks),
    )


def _gist(rejection: Rejection) -> Rejection:
    """A rejection apart from its wording, which may name the time of day."""
    return replace(rejection, message="", revoked=None, cut_short=False)
