"""The transaction that stores a solve's revisions, publishes their events and ends the job."""

import datetime as dt
from dataclasses import dataclass

from trackwindow.consumer.context import Context
from trackwindow.consumer.deadlines import routine_deadline
from trackwindow.consumer.jobs import staleness
from trackwindow.consumer.jobs.follow_up import days_to_follow_up, days_to_refresh
from trackwindow.consumer.jobs.grouping import Group
from trackwindow.consumer.jobs.queue import Job, Lease
from trackwindow.consumer.jobs.snapshot import DayState, Snapshot
from trackwindow.consumer.solver.task import Revision, Solved
from trackwindow.consumer.store.keys import NetworkKeys, day_member
from trackwindow.consumer.store.records import StoredRequest, dump
from trackwindow.consumer.store.store import Transaction


@dataclass(frozen=True)
class Commit:
    """A finished solve on its way to Redis. With `again`, the group's first day gets one more solve."""

    context: Context
    lease: Lease
    snapshot: Snapshot
    group: Group
    solved: Solved
    again: bool

    @property
    def _keys(self) -> NetworkKeys:
        return self.context.store.keys.of(self.snapshot.network)

    def stale_cause(self, job: Job, latest: Snapshot) -> str | None:
        """Why the plans must not be published, now that the state is `latest`."""
        group, solved = self.group, self.solved
        if staleness.timetable_replaced(group, latest):
            return "timetable"
        if staleness.closure_imposed(group, latest):
            return "closure"
        if staleness.amendment_replaced(solved, self.snapshot, latest):
            return "request"
        if staleness.confirmation_contradicted(solved, latest):
            return "confirmation"
        # Only once, or a requester who keeps changing its mind would starve the others.
        if not (job.discards or group.urgent) and staleness.assigns_outdated_request(solved, latest):
            return "request"
        return None

    async def transaction(self, latest: Snapshot) -> Transaction:
        keys, solved, transaction = self._keys, self.solved, self.lease.transaction()
        transaction.expect(keys.state, "fixed", latest.fixed)
        if solved.first_change is not None:
            # Redis checks the deadline, since this process may freeze between here and there.
            time_ms = await self.context.store.time_ms()
            left_ms = round((solved.first_change - self.context.clock()) * 1000)
            transaction.add("deadline", keys.state, time_ms + left_ms)
        for revision in solved.revisions:
            self._add_revision(transaction, revision)
        for name, stored in self._amended_requests().items():
            transaction.expect(keys.requests, name, self.snapshot.stored_form(name))
            transaction.add("HSET", keys.requests, name, dump(stored))
        transaction.add("HSET", keys.state, "now", solved.now, "plans", self.lease.entry)
        transaction.add("HDEL", keys.failed, *map(str, self.group.dates))
        self._update_due_days(transaction)
        self.lease.end(transaction, Job(network=self.snapshot.network))
        return transaction

    def _add_revision(self, transaction: Transaction, revision: Revision) -> None:
        keys, network = self._keys, self.snapshot.network
        transaction.rotate(keys.plan(revision.date), keys.plan_before(revision.date), revision.plan)
        transaction.add("HSET", keys.published, str(revision.date), dump(revision.published))
        if revision.memory:
            transaction.add("SET", keys.memory(revision.date), revision.memory)
        elif revision.memory is not None:
            transaction.add("DEL", keys.memory(revision.date))
        if ends := [int(w.end.timestamp()) for w in revision.published.windows.values() if w.occurrence]:
            # Intake cannot know how far an occurrence reaches beyond its date.
            member = day_member(network, revision.date)
            transaction.add("ZADD", self.context.store.keys.days, "XX", "GT", max(ends), member)
        for payload in revision.events:
            clock, asof = self.context.clock(), self.snapshot.last
            transaction.publish(payload.in_envelope(clock, network, asof, commit=self.lease.entry))

    def _amended_requests(self) -> dict[str, StoredRequest]:
        """The records of the requests whose amendments are answered, as they are from here on."""
        records: dict[str, StoredRequest] = {}
        for revision in self.solved.revisions:
            for name, granted in revision.amended.items():
                stored, date = records.get(name, self.snapshot.requests[name]), revision.date
                times = stored.amendments[date]
                records[name] = (
                    stored.with_amended_times(date, times) if granted else stored.without_amendment(date)
                )
        return records

    def _update_due_days(self, transaction: Transaction) -> None:
        keys, snapshot, group = self._keys, self.snapshot, self.group
        clock, now = self.context.clock(), self.context.now(self.solved.now)
        to_search = self._days_to_search()
        unfinished = {revision.date for revision in self.solved.revisions if not revision.published.final}
        for date in set(group.dates) - to_search:
            transaction.clear_due(keys, date, snapshot.changed.get(date, ""), snapshot.read_at_ms)
            transaction.settle(keys, date, snapshot.changed.get(date, ""))
        for date in to_search:
            transaction.add("HSET", keys.unsettled, str(date), snapshot.last)
        due = to_search | unfinished | days_to_refresh(snapshot, group, self.solved, clock)
        for date in due:
            transaction.add("HSETNX", keys.due, str(date), snapshot.read_at_ms)
        # Commands since the snapshot have brought their own deadlines.
        deadlines = [
            self._next_deadline(day, clock, now)
            for date, day in snapshot.days.items()
            if date in due or (day.due and day not in group.days)
        ]
        if deadlines:
            transaction.add("HSET", keys.state, "deadline", min(deadlines))
        else:
            transaction.add("HDEL", keys.state, "deadline")

    def _next_deadline(self, day: DayState, clock: float, now: int) -> int:
        if day not in self.group.days:
            return day.deadline(clock, now)
        return day.deadline_of_requests(now) if self.group.urgent else routine_deadline(day.date, now)

    def _days_to_search(self) -> set[dt.date]:
        """The days that need another solve whatever comes."""
        group, solved = self.group, self.solved
        dates = set[dt.date]()
        if group.urgent:
            dates |= {day.date for day in group.days if any(one.amendments for one in day.requests.values())}
        if self.again:
            dates.add(group.first.date)
        return dates | (group.still_due if solved.searched else set()) | days_to_follow_up(group, solved)
