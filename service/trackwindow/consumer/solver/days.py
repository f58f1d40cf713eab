"""The days of a task, decoded, and the revisions that their new plans make."""

import datetime as dt
from dataclasses import dataclass
from typing import TypeVar

from msgspec import UNSET
from msgspec.structs import replace

from trackwindow.consumer.events import Payload
from trackwindow.consumer.following import stand_ins
from trackwindow.consumer.series import count_of
from trackwindow.consumer.solver.baseline import (
    lost_legs,
    without_departed,
    without_void_windows,
)
from trackwindow.consumer.solver.changes import PlanChanges
from trackwindow.consumer.solver.fixed_days import FixedDays
from trackwindow.consumer.solver.task import DayTask, Revision
from trackwindow.consumer.solver.unmatched import DayTraffic
from trackwindow.consumer.store.records import Published, Version, load, packed
from trackwindow.consumer.validity import has_works_rules, legs_by_train
from trackwindow.planning.cache import Cache
from trackwindow_contracts import (
    Leg,
    OtherDays,
    Plan,
    RoutesChanged,
    Scenario,
    Timetable,
    WindowAssigned,
    WindowRejected,
)

T = TypeVar("T")


@dataclass
class DayToPlan:
    """A day of the task, decoded. `old` is its last plan, and `start` what the planner gets in its place."""

    task: DayTask
    timetable: Timetable
    old: Plan | None
    start: Plan | None
    lost: dict[str, list[int]]
    orphans: list[Leg]

    @classmethod
    def of(cls, task: DayTask, cache: Cache) -> "DayToPlan":
        timetable = _decoded(task.timetable, Timetable, cache)
        previous = _decoded(task.previous, Plan, cache) if task.previous else None
        if previous and task.memory:
            previous = replace(previous, memory=task.memory.decode(errors="replace"))
        if previous is None or task.published is None:
            return cls(task, timetable, None, previous, {}, [])
        republished = task.published.footprint.stamp != task.footprint.stamp
        lost = lost_legs(previous, timetable) if republished else {}
        return cls(task, timetable, previous, previous, lost, list(task.published.orphans))

    @property
    def is_owed_a_revision(self) -> bool:
        """Whether the record of what it was planned from must change, even if its plan does not."""
        task, published = self.task, self.task.published
        followed = {one.request: one.also_closed for one in task.followed}
        return (
            task.outdated
            or not published
            or (published.closures, published.followed) != (task.heeded, followed)
        )

    def freeze_past(self, now: int) -> None:
        if self.old and self.task.published:
            start, orphans = without_departed(self.old, self.lost, now)
            self.start = without_void_windows(start, self.task, self.task.published, self.timetable, now)
            self.orphans += orphans
            # The record says where the tracks of one timetable lie, so older ids could not be followed later.
            names = stand_ins(self.task.published.footprint.ends or {}, self.task.footprint.ends or {})
            copies = [
                replace(leg, track=one) for leg in self.orphans for one in sorted(names.get(leg.track, ()))
            ]
            self.orphans += [leg for leg in dict.fromkeys(copies) if leg not in self.orphans]

    @property
    def traffic(self) -> DayTraffic:
        """What it occupies before it is planned."""
        footprint, orphans = self.task.footprint, OtherDays(legs=self.orphans)
        return DayTraffic(
            self.timetable.date, footprint.ends or {}, footprint.headways, self.timetable, orphans
        )

    def scenario(self, now: int, urgent_now: int, fixed: FixedDays, others: OtherDays) -> Scenario:
        if followed := list(fixed.followed(self.timetable.closures, self.task.footprint.ends or {})):
            others = replace(others, closures=others.closures + followed)
        return Scenario(
            timetable=fixed.tighten(self.timetable, self.task),
            requests=[stored.request for stored in self.task.requests],
            now=dt.datetime.fromtimestamp(now, dt.UTC),
            confirmed=[stored.confirmed for stored in self.task.requests if stored.confirmed],
            other_days=others,
            own_occurrences_only=True,
            imposed=self.task.closures,
            urgent_now=dt.datetime.fromtimestamp(urgent_now, dt.UTC),
            followed=self.task.followed,
        )


def revision_of(
    day: DayToPlan, changes: PlanChanges, amended: dict[str, bool], search: tuple[int, str], cache: Cache
) -> Revision:
    """`search` has the `search` and the `surroundings` for the record."""
    plan, events, memory = replace(changes.plan, memory=UNSET), list(changes.events()), changes.plan.memory
    published = Payload.of(plan)
    stored = packed(published.data)
    cache.put(Plan.__name__, (), stored, plan)
    rejected = [event for event in events if isinstance(event, WindowRejected)]
    # A leg that has run may be later than a republished timetable allows.
    retimed = [leg for _, legs in legs_by_train(plan) for leg in legs if leg.shift_minutes]
    followed = {one.request: one.also_closed for one in day.task.followed}
    requests = (one.request for one in day.task.requests)
    asked = {one.id: one for one in requests if has_works_rules(one) or one.id in followed}
    known = {(one.kind, *one.requests, *one.trains) for one in (day.old.warnings if day.old else ())}
    return Revision(
        date=plan.date,
        plan=stored,
        memory=None if day.old and memory == day.old.memory else memory or "",
        published=Published(
            revision=plan.revision,
            changed=day.task.changed,
            footprint=day.task.footprint.widened(day.orphans + retimed),
            requests={stored.request.id: Version(stored.since, stored.stamp) for stored in day.task.requests},
            windows={window.request: window for window in plan.windows},
            orphans=day.orphans,
            asked=asked,
            unplaced=[e.request for e in plan.rejected if e.request in asked and count_of(asked[e.request])],
            closures=day.task.heeded,
            followed=followed,
            final=plan.final,
            told=changes.told,
            search=search[0],
            surroundings=search[1],
        ),
        events=[*map(Payload.of, events), published],
        status=plan.status,
        assigned=[event.request for event in events if isinstance(event, WindowAssigned)],
        revoked=sum(event.revoked is not None for event in rejected),
        rejection_reasons=[event.reason for event in rejected],
        cancellation_reasons=[
            entry.reason for event in events if isinstance(event, RoutesChanged) for entry in event.cancelled
        ],
        warning_kinds=[
            one.kind for one in plan.warnings if (one.kind, *one.requests, *one.trains) not in known
        ],
        amended=amended,
    )


def _decoded(raw: bytes, kind: type[T], cache: Cache) -> T:
    return cache.get(kind.__name__, (), raw, lambda: load(raw, kind))
