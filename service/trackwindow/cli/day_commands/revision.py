"""What a revision does to the trains and to other windows, in a few lines."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import aclosing

from trackwindow.alterations import Run, runs_of
from trackwindow.cli.day_commands.sending import Exchange, Sending, command_line, data_of
from trackwindow.cli.output.layout import some
from trackwindow.notices import NOT_FINAL
from trackwindow.report.clock import Clock
from trackwindow_contracts import (
    Amendment,
    Command,
    CommandAccepted,
    Event,
    ImposedClosure,
    Plan,
    RoutesChanged,
    Timetable,
    WindowAssigned,
    WindowRejected,
)

_MOST_NAMES = 8
_WAYS = (
    *("stranded", "cancelled", "turned short", "diverted", "retimed", "rerouted"),
    *("running again", "as booked", "otherwise changed"),
)


async def tell_first_plans(
    exchange: Exchange,
    accepted: CommandAccepted,
    sending: Sending,
    clock: Clock,
    more: Sequence[dt.date] = (),
) -> None:
    """Print the first plan that reflects the command: of the date that its answer names, and of `more`."""
    if accepted.date is None or accepted.effect != "planning":
        return
    for date in sorted({accepted.date, *more}):
        async with aclosing(exchange.revisions(accepted.network, date)) as revisions:
            if events := await anext(revisions, None):
                sending.say(*await revision_lines(exchange, events, clock))


async def revision_lines(exchange: Exchange, events: list[Event], clock: Clock) -> list[str]:
    """A heading, and beneath it what has changed. An amended window is left to its own command."""
    (plan,) = data_of(events, Plan)
    timetable = await exchange.client.timetable(plan.network, plan.date)
    before = await exchange.client.revision(plan.network, plan.date, plan.revision - 1)
    lines = list(_warnings(plan, before, exchange.command))
    lines += _trains(data_of(events, RoutesChanged), before, timetable)
    lines += (
        f"Window now assigned: {one.request} {clock.span(one.start, one.end)}"
        for one in data_of(events, WindowAssigned)
        if not (isinstance(exchange.command, Amendment) and one.request == exchange.command.id)
    )
    lines += (f"Window lost: {one.request}" for one in data_of(events, WindowRejected) if one.revoked)
    lines += [] if plan.final else [f"{NOT_FINAL} It may run trains that this one does not."]
    lines.append(f"All of it: {command_line('show', plan.network, plan.date)}")
    heading = f"Plan for {plan.date}, revision {plan.revision}{'' if plan.final else ', not final'}:"
    return [heading, *(f"  {line}" for line in lines)]


def _warnings(plan: Plan, before: Plan | None, command: Command) -> Iterator[str]:
    """Those that are new, or are about the closure just imposed. Older ones would bury them."""
    old = {(one.kind, *one.requests, *one.trains) for one in before.warnings} if before else set()
    told = [
        one
        for one in plan.warnings
        if (one.kind, *one.requests, *one.trains) not in old
        or (isinstance(command, ImposedClosure) and command.id in one.requests)
    ]
    yield from (f"Warning: {one.message}" for one in told)
    if earlier := len(plan.warnings) - len(told):
        yield f"Earlier warnings: {earlier}"


def _trains(
    changes: Sequence[RoutesChanged], before: Plan | None, timetable: Timetable | None
) -> Iterator[str]:
    """The trains that differ from the revision before, each under the gravest thing that is new for it."""
    planned = {train.id: train.planned for train in timetable.trains} if timetable else {}
    old = {run.entry.train: run for run in _runs([before] if before else [], timetable)}
    ways: dict[str, list[str]] = {way: [] for way in _WAYS}
    ready = {train.id: train.ready.timestamp() for train in timetable.trains} if timetable else {}
    for run in sorted(_runs(changes, timetable), key=lambda run: ready.get(run.entry.train, 0)):
        ways[_way(run, old.get(run.entry.train), planned.get(run.entry.train))].append(run.label)
    for way, names in ways.items():
        if names:
            yield f"{way.capitalize()} ({len(names)}): {some(names, _MOST_NAMES)}"
    if not any(ways.values()):
        yield "No train changes."


def _runs(listed: Sequence[Plan | RoutesChanged], timetable: Timetable | None) -> list[Run]:
    return [
        run
        for one in listed
        for entries in (one.routes, one.cancelled)
        for run in runs_of(entries, timetable)
    ]


def _way(run: Run, old: Run | None, planned: list[str] | None) -> str:
    was = {leg.slot: leg for leg in old.entry.legs} if old else {}
    legs = run.entry.legs
    loses_legs = not was.keys() <= {leg.slot for leg in legs}
    if run.outcome != "running" and (old is None or old.outcome != run.outcome or loses_legs):
        return run.outcome
    if run.outcome == "running" and old and old.outcome != "running":
        return "running again"
    if any(
        run.is_on_other_track(leg) and (leg.slot not in was or was[leg.slot].track != leg.track)
        for leg in legs
    ):
        return "diverted"
    if any(leg.shift_minutes > (was[leg.slot].shift_minutes if leg.slot in was else 0) for leg in legs):
        return "retimed"
    if [leg.slot for leg in legs] == planned and not run.other_track and not run.latest_leg:
        return "as booked"
    return "rerouted" if run.outcome == "running" and not run.booked else "otherwise changed"
