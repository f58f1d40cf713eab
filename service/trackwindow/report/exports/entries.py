"""The entries of a calendar: windows, imposed closures, and those of either that are lost."""

import datetime as dt
import json
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

from trackwindow.report.clock import Clock, duration, seconds
from trackwindow.report.closures import closed_period
from trackwindow.report.impact import effects
from trackwindow.report.programme import Programme
from trackwindow.report.works_wording import taken
from trackwindow_contracts import ClosureInForce, Plan, Request, StationWorks, Window, coverage_of
from trackwindow_contracts.errors import printable

Status = Literal["CONFIRMED", "TENTATIVE", "CANCELLED"]
STATUSES: tuple[Status, ...] = get_args(Status)

# Every UID derives from this. Changing it would double each entry in every subscriber's calendar.
_UID_SPACE = uuid.UUID("6f1d2c0e-5b7a-4c39-9e84-2a7d3b91c5f6")
# Some calendars draw every status alike, so the title says it too.
_AROUND_NAME: dict[Status, tuple[str, str]] = {
    "CONFIRMED": ("", ""),
    "TENTATIVE": ("", " (not confirmed)"),
    "CANCELLED": ("CANCELLED: ", ""),
}
_LEAST_OPEN_END = dt.timedelta(days=1)
_LOST = "This no longer stands, and does not keep trains off the track."


@dataclass(frozen=True, kw_only=True)
class Entry:
    """One event. `date` is that of the plan that decides it."""

    uid: str
    date: dt.date
    sequence: int
    status: Status
    name: str
    start: dt.datetime
    end: dt.datetime
    location: str
    lines: Sequence[str] = ()

    @property
    def title(self) -> str:
        return self.name.join(_AROUND_NAME[self.status])

    def cancelled(self, *why: str) -> "Entry":
        return replace(self, status="CANCELLED", lines=[_LOST, *why])


def name_in(title: str, status: Status) -> str:
    before, after = _AROUND_NAME[status]
    return title.removeprefix(before).removesuffix(after)


def entries_of(programme: Programme, earlier: Sequence[Entry] = ()) -> list[Entry]:
    """The entries by their start. `earlier` are those of the calendar that these replace.

    A plan remembers a lost window for one revision at most. The earlier entries keep it cancelled after
    that, and keep its sequence rising where the revision does not, as between two runs of `solve`.
    """
    entries = {entry.uid: entry for entry in _Entries(programme).all()}
    dates = {day.plan.date for day in programme.days}
    for old in earlier:
        if old.uid not in entries and old.date in dates:
            entries[old.uid] = old if old.status == "CANCELLED" else old.cancelled()
        if new := entries.get(old.uid):
            has_changed = _substance(new) != _substance(old)
            entries[old.uid] = replace(new, sequence=max(new.sequence, old.sequence + has_changed))
    return sorted(entries.values(), key=lambda entry: (seconds(entry.start), entry.uid))


def _substance(entry: Entry) -> tuple[object, ...]:
    return entry.status, printable(entry.location), seconds(entry.start), seconds(entry.end)


class _Entries:
    """What the plans themselves say."""

    def __init__(self, programme: Programme) -> None:
        self._programme, self._words = programme, programme.words
        self._clock = Clock(programme.timezone, programme.dates[0], dated=True)
        self._requests = {work.id: work.request for work in programme.works}
        # A confirmation can be newer than its plan.
        self._confirmed = {
            (one.request, one.occurrence) for work in programme.works for one in work.windows if one.confirmed
        }

    def all(self) -> Iterator[Entry]:
        """Of those with one UID, the last holds."""
        programme = self._programme
        for day in programme.days:
            yield from self._lost(day.plan, programme.previous.get(day.plan.date))
        for window in programme.notices.other_windows:
            # Its own plan's revision is not known, and that plan's calendar must win over this one.
            yield self._window(window, window.date or self._clock.local(window.start).date(), 0)
        for closure in programme.notices.closures:
            plans = [
                day.plan for day in programme.days if closure.id in (one.id for one in day.plan.closures)
            ]
            yield self._closure(closure, max(plans, key=lambda plan: plan.revision))
        for plan in (day.plan for day in programme.days):
            for window in plan.windows:
                entry = self._window(window, plan.date, plan.revision)
                yield replace(entry, lines=[*entry.lines, self._source(plan)])

    def _lost(self, plan: Plan, previous: Plan | None) -> Iterator[Entry]:
        """All that the revision before had. What still stands is then replaced."""
        had = {(one.request, one.occurrence): one for one in previous.windows} if previous else {}
        for one in plan.rejected:
            if one.revoked and (one.request, one.occurrence) not in had:
                request = self._requests.get(one.request)
                had[one.request, one.occurrence] = Window(
                    request=one.request,
                    tracks=request.tracks if request else [],
                    stations=[
                        StationWorks(station=site.station, tracks=site.tracks)
                        for site in (request.stations if request else [])
                    ],
                    start=one.revoked.start,
                    end=one.revoked.end,
                    occurrence=one.occurrence,
                )
        reasons = {(one.request, one.occurrence): one.message for one in plan.rejected}
        for key, window in had.items():
            why = reasons.get(key) or reasons.get((window.request, None))
            entry = self._window(window, plan.date, plan.revision)
            yield entry.cancelled(*filter(None, [why]), self._source(plan))
        for closure in previous.closures if previous else ():
            yield self._closure(closure, plan, stands=False)

    def _window(self, window: Window, date: dt.date, sequence: int) -> Entry:
        request = self._requests.get(window.request)
        is_confirmed = window.confirmed or (window.request, window.occurrence) in self._confirmed
        length = duration((seconds(window.end) - seconds(window.start)) / 60)
        return Entry(
            uid=self._uid("window", window.request, str(window.occurrence or date)),
            date=date,
            sequence=sequence,
            status="CONFIRMED" if is_confirmed else "TENTATIVE",
            name=f"{window.request}: {self._programme.sites.of(window.tracks, window.stations).name}",
            start=window.start,
            end=window.end,
            location=self._place(window),
            lines=[
                *self._about(window, request),
                f"{self._clock.span(window.start, window.end)} ({self._programme.timezone}), {length}.",
                "Confirmed." if is_confirmed else "Not confirmed: a later revision may move or revoke it.",
                *([f"Holds {', '.join(window.holds)}."] if window.holds else []),
                *self._consequences(window, window.request),
            ],
        )

    def _closure(self, closure: ClosureInForce, plan: Plan, stands: bool = True) -> Entry:
        covered = max((coverage_of(one).end for one in self._programme.timetables), key=seconds)
        site = self._programme.sites.of(closure.tracks, closure.stations).name
        entry = Entry(
            uid=self._uid("closure", closure.id, str(self._clock.local(closure.start).date())),
            date=plan.date,
            sequence=plan.revision,
            status="CONFIRMED",
            name=f"Closure {closure.id}: {site}{'' if closure.end else ', until reopened'}",
            start=closure.start,
            # An event without an end would be drawn as an instant.
            end=closure.end or max(covered, closure.start + _LEAST_OPEN_END, key=seconds),
            location=self._place(closure),
        )
        if not stands:
            return entry.cancelled(self._source(plan))
        lines = [
            *self._about(closure, closure),
            f"Imposed: {closed_period(closure, self._clock)} ({self._programme.timezone}).",
            *self._consequences(closure, closure.id),
            self._source(plan),
        ]
        return replace(entry, lines=lines)

    def _uid(self, *key: str) -> str:
        return str(uuid.uuid5(_UID_SPACE, json.dumps([self._programme.network, *key])))

    def _place(self, closed: Window | ClosureInForce) -> str:
        stations = [self._words.station(site.station) for site in closed.stations]
        return "; ".join(filter(None, [*stations, self._words.tracks(closed.tracks)]))

    def _about(self, closed: Window | ClosureInForce, asked: Request | ClosureInForce | None) -> list[str]:
        description = asked.description.splitlines() if asked and asked.description else []
        return [*description, f"It {taken(closed.tracks, closed.stations, self._words)}."]

    def _consequences(self, closed: Window | ClosureInForce, name: str) -> Iterator[str]:
        for warning in self._programme.notices.warnings:
            if name in warning.requests:
                yield f"Warning: {warning.message}"
        if trains := self._programme.impact.of(closed):
            yield f"Trains: {effects(trains)}."

    def _source(self, plan: Plan) -> str:
        state = "" if plan.final else ", not final"
        return f"{plan.network}, plan of {plan.date}, revision {plan.revision}{state}."
