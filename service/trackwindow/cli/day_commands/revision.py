"""What a revision does to the trains and to other windows, in a few lines."""

import datetime as dt
from collections.abc import Iterator, Sequence
from contextlib import aclosing

from trackwindow.alterations import Run, runs_of
from trackwindow.cli.day_commands.sending import Exchange, Sending, command_line, data_of
from trackwindow.cli.output.layout import some
from trackwindow.report.clock import Clock
from trackwindow_contracts import (
    Cancellation,
    CommandAccepted,
    Event,
    Plan,
    Route,
    RoutesChanged,
    Timetable,
    WindowAssigned,
    WindowRejected,
)

_MOST_NAMES = 8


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


async def revision_lines(
    exchange: Exchange, events: list[Event], clock: Clock, known: str | None = None
) -> list[str]:
    """`known` is a request whose own outcome has been told."""
    (plan,) = data_of(events, Plan)
    timetable = await exchange.client.timetable(plan.network, plan.date)
    lines = [f"Warning: {warning.message}" for warning in plan.warnings]
    lines += _trains(data_of(events, RoutesChanged), timetable)
    lines += (
        f"Window now assigned: {one.request} {clock.span(one.start, one.end)}"
        for one in data_of(events, WindowAssigned)
        if one.request != known
    )
    lines += (f"Window lost: {one.request}" for one in data_of(events, WindowRejected) if one.revoked)
    lines.append(f"All of it: {command_line('show', plan.network, plan.date)}")
    heading = f"Plan for {plan.date}, revision {plan.revision}{'' if plan.final else ', not final'}:"
    return [heading, *(f"  {line}" for line in lines)]


def _trains(changes: Sequence[RoutesChanged], timetable: Timetable | None) -> Iterator[str]:
    """The trains that differ from the revision before, each under the gravest thing that happens to it."""
    planned = {train.id: train.planned for train in timetable.trains} if timetable else {}
    entries: list[Route | Cancellation] = [route for one in changes for route in one.routes]
    runs = runs_of([*entries, *(entry for one in changes for entry in one.cancelled)], timetable)
    ways: dict[str, list[str]] = {
        way: []
        for way in ("stranded", "cancelled", "turned short", "diverted", "retimed", "rerouted", "as booked")
    }
    for run in runs:
        ways[_way(run, planned.get(run.entry.train))].append(run.label)
    for way, names in ways.items():
        if names:
            yield f"{way.capitalize()} ({len(names)}): {some(names, _MOST_NAMES)}"
    if not runs:
        yield "No train changes."


def _way(run: Run, planned: list[str] | None) -> str:
    if run.outcome != "running":
        return run.outcome
    if run.other_track:
        return "diverted"
    if run.latest_leg:
        return "retimed"
    return "as booked" if [leg.slot for leg in run.entry.legs] == planned else "rerouted"
