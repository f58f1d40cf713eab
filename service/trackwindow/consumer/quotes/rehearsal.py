"""The making of a quote: the request is submitted to a private copy of its network, and planned there.

Intake's own decision and the jobs' own attempts run on the copy, so a quote cannot drift from what they do.
"""

import asyncio
import datetime as dt
from dataclasses import replace as with_fields

from msgspec.structs import asdict, replace

from trackwindow.consumer.context import Context
from trackwindow.consumer.intake.decisions import decide_request_command
from trackwindow.consumer.intake.loading import load_request_state
from trackwindow.consumer.intake.state import Decision
from trackwindow.consumer.intake.unit_of_work import UnitOfWork
from trackwindow.consumer.jobs.attempt import Attempt
from trackwindow.consumer.jobs.queue import Lease
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.quotes.private_copy import PrivateCopy
from trackwindow.consumer.solver.process import SolverProcess
from trackwindow.consumer.store.records import DamageError, FormatError, Published, load
from trackwindow.quoting import QuotedDay, answer_of, changes_nothing, holds_a_window, impact_of, no_quote
from trackwindow_contracts import ComparedPlan, InputError, Plan, QuoteAnswered, Rejection, Request
from trackwindow_contracts.series import occurrences_of
from trackwindow_contracts.times import zone_named


class _PlanningFailedError(Exception):
    """An error for a day that the quote needs, and that could not be planned."""


class Rehearsal:
    """One quote in the making. `context` must have metrics of its own, since nothing here really happens.

    `asof` stamps the network's last command that the quote reflects.
    """

    def __init__(self, context: Context, solver: SolverProcess, request: Request) -> None:
        self._context, self._solver, self._request = context, solver, request
        self._keys = context.store.keys.of(request.network)
        self._attempts = 0
        self.asof: str | None = None

    async def run(self) -> QuoteAnswered:
        try:
            return await self._quote()
        except FormatError:
            raise
        except (_PlanningFailedError, DamageError) as error:
            return no_quote(self._request, "failed", str(error))
        except InputError as error:
            return no_quote(self._request, "refused", str(error))

    async def _quote(self) -> QuoteAnswered:
        request = self._request
        last = await PrivateCopy.of(self._context.store, request.network)
        stored = await self._snapshot(last)
        self.asof = stored.last or None
        # The commands before the quote will have been planned by the time that anyone acts on it.
        await self._plan_due_days(last)
        quoted = last.fork()
        decision = await self._submit(quoted)
        await self._plan_due_days(quoted, must_succeed=True)
        before, after = await self._snapshot(last), await self._snapshot(quoted)
        revised = [date for date, day in after.days.items() if day.published != before.days[date].published]
        dates = sorted({*revised, *(date for date, day in after.days.items() if request.id in day.requests)})
        if not dates:
            return self._without_timetable(decision)

        days = [await self._day(date, stored, before, last, quoted) for date in dates]
        if len(revised) > 0 and await asyncio.to_thread(self._needs_plain_solve, days, before):
            plain = last.fork()
            await self._mark_due(plain, revised)
            await self._plan_due_days(plain, must_succeed=True)
            days = [replace(day, plain=await self._plan(plain, day.basis.date) or day.plain) for day in days]
        answer = await asyncio.to_thread(answer_of, request, days)
        notes = [decision.doubt, self._days_to_come(after)]
        return replace(answer, message=" ".join(filter(None, notes)) or None)

    async def _snapshot(self, copy: PrivateCopy) -> Snapshot:
        return await Snapshot.read(copy, self._request.network)

    async def _stamp(self, copy: PrivateCopy) -> str:
        """An entry id later than that of any command so far."""
        return f"{await copy.time_ms() + 1}-0"

    async def _submit(self, copy: PrivateCopy) -> Decision:
        work, stamp = UnitOfWork(with_fields(self._context, store=copy)), await self._stamp(copy)
        decision = decide_request_command(self._request, await load_request_state(work, self._request), stamp)
        await work.apply(decision, stamp)
        work.flush()
        await copy.commit(work.transaction)
        return decision

    async def _mark_due(self, copy: PrivateCopy, dates: list[dt.date]) -> None:
        """As a command would that changes nothing on these days, but has them searched."""
        work, stamp = UnitOfWork(with_fields(self._context, store=copy)), await self._stamp(copy)
        decision = Decision(network=self._request.network, date=None, dependent_days=frozenset(dates))
        await work.apply(decision, stamp)
        work.flush()
        await copy.commit(work.transaction)

    async def _plan_due_days(self, copy: PrivateCopy, must_succeed: bool = False) -> None:
        context, never = with_fields(self._context, store=copy), asyncio.Event()
        while (snapshot := await self._snapshot(copy)).due:
            self._attempts += 1
            lease = Lease(copy, f"0-{self._attempts}", "quote")
            await Attempt(context, lease, copy.job, snapshot).run(self._solver, never)
            if must_succeed and copy.failures:
                raise _PlanningFailedError(copy.failures[0].reason)
            # Nothing on the copy waits, so an attempt may never have let the rest of the replica run.
            await asyncio.sleep(0)

    async def _plan(self, copy: PrivateCopy, date: dt.date) -> Plan | None:
        raw = await copy.get(self._keys.plan(date))
        return await asyncio.to_thread(load, raw, Plan) if raw else None

    async def _day(
        self, date: dt.date, stored: Snapshot, before: Snapshot, last: PrivateCopy, quoted: PrivateCopy
    ) -> QuotedDay:
        """The day's plans, with its last one for the plain one."""
        if (plan := await self._plan(quoted, date)) is None:
            raise _PlanningFailedError(f"planning {date} has failed, so it has no plan")
        published, old = stored.days[date].published, await self._plan(last, date) or plan
        basis = ComparedPlan(
            date=date, revision=_revision(published), pending=before.days[date].published != published
        )
        return QuotedDay(basis=basis, last=old, plain=old, quoted=plan)

    def _needs_plain_solve(self, days: list[QuotedDay], before: Snapshot) -> bool:
        """Whether some of what differs from the last plans might have come about without the request."""
        name = self._request.id
        if any(before.days[day.basis.date].failed for day in days):
            return True
        impact = impact_of(name, days)
        return holds_a_window(name, days) and not (impact.proven and changes_nothing(impact))

    def _without_timetable(self, decision: Decision) -> QuoteAnswered:
        request = self._request
        if decision.rejection:
            fields = asdict(decision.rejection)
            rejection = Rejection(**{name: fields[name] for name in Rejection.__struct_fields__})
            return replace(answer_of(request, []), rejected=[rejection])
        when = "any day of the series" if request.series else str(request.date)
        message = f"No timetable has been published for {when}, so the request would wait for one."
        return no_quote(request, "no_timetable", " ".join(filter(None, [message, decision.doubt])))

    def _days_to_come(self, snapshot: Snapshot) -> str | None:
        zone = zone_named(next(iter(snapshot.days.values())).outline.timezone)
        waiting = occurrences_of(self._request, zone).keys() - snapshot.days.keys()
        return f"Occurrences without a timetable, and so not quoted: {len(waiting)}." if waiting else None


def _revision(published: Published | None) -> int:
    return published.revision if published else 0
