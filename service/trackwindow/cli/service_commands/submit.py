"""The `submit` command, which sends timetables and requests to the service."""

import sys
from collections import defaultdict
from typing import TYPE_CHECKING

import click
import msgspec
from msgspec.structs import replace

from trackwindow.cli.files import check_paths, is_works_list
from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.options.works_list import ListReading, list_options
from trackwindow.cli.output.event_lines import event_line
from trackwindow.cli.output.notes import note
from trackwindow.cli.output.plan_output import PlanOutput
from trackwindow.cli.service_commands.command_reader import CommandReader, OutgoingCommand, RequestSheet
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow.consumer.store.keys import entry_position
from trackwindow.consumer.task_cancellation import within
from trackwindow_contracts import (
    EVENT_TYPES,
    Amendment,
    AmendmentDeclined,
    CommandAccepted,
    Event,
    InputError,
    Request,
    Timetable,
    WindowRejected,
    validate_request,
)
from trackwindow_contracts.errors import quote
from trackwindow_contracts.fields import text_fault
from trackwindow_contracts.times import parse_date

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

_DEFAULT_TIMEOUT = 300
_LONGEST_TIMEOUT = 10**6


@click.command()
@click.argument("paths", metavar="[FILE]...", nargs=-1)
@click.option(
    "--requests", metavar="FILE", help="Works as CSV, a workbook or iCalendar. A FILE named so is one too."
)
@click.option("--network", help="The network of a spreadsheet's requests, if there are several.")
@click.option("--date", help="The day whose timetable explains a spreadsheet, if there are several.")
@list_options
@click.option("--source", default="trackwindow-cli", show_default=True, help="Of the commands made here.")
@click.option("--wait", is_flag=True, help="Wait for the answers, then for the plans, and print them.")
@click.option(
    "--timeout",
    type=click.IntRange(1, _LONGEST_TIMEOUT),
    default=_DEFAULT_TIMEOUT,
    show_default=True,
    help="Seconds to wait.",
)
@click.option("--json", "as_json", is_flag=True, help="With --wait, print each plan as a line of JSON.")
@settings_options(Connection)
def submit(
    connection: Connection,
    paths: tuple[str, ...],
    requests: str | None,
    network: str | None,
    date: str | None,
    reading: ListReading,
    source: str,
    wait: bool,
    timeout: int,
    as_json: bool,
) -> None:
    """Send timetables, requests and other commands to the service.

    A FILE holds a scenario, a timetable, a request, or commands as CloudEvents: one, a list, or one a line.
    With --wait, the exit status is 2 if a command is refused, and 1 if an amendment is declined or an
    answer or a plan fails to come.
    """
    if not paths and not requests:
        raise click.UsageError("Name a FILE, or - for standard input.")
    if fault := text_fault(source):
        raise InputError(f"--source: {fault}")
    check_paths([*paths, requests, reading.mapping])
    day = None if date is None else parse_date(date)
    sheets = [path for path in paths if is_works_list(path)]

    async def send(client: "Client") -> int:
        reader = CommandReader(client, source)
        for path in paths:
            if path not in sheets:
                await reader.add_file(path)
        for path in filter(None, [*sheets, requests]):
            await reader.add_sheet(RequestSheet(path=path, network=network, date=day, reading=reading))
        if not reader.items:
            raise InputError("there is no command to send")
        after = await client.end_of_events()
        sent = {await client.send(item.event): item for item in reader.items}
        note(f"Commands sent to {client.store.keys.commands}: {len(sent)}.")
        if not wait:
            return _warn_of_refusals(reader.items)
        try:
            return await within(timeout, _await_outcome(client, sent, after, PlanOutput(as_json=as_json)))
        except TimeoutError:
            raise click.ClickException(
                f"not finished after {timeout} s; the commands stay in the stream. "
                "Is `trackwindow serve` running?"
            ) from None

    sys.exit(with_client(connection, send))


def _warn_of_refusals(items: list[OutgoingCommand]) -> int:
    """Name the requests that the service will refuse, and return the exit status.

    A scenario or a spreadsheet may hold a request whose span is too short. The others are still sent.
    """
    status = 0
    for item in items:
        try:
            if isinstance(item.command, Request):
                validate_request(item.command)
        except InputError as error:
            note(f"The service will refuse {item.label}: {error}")
            status = 2
    return status


def _without_early_warning(answer: Event) -> Event:
    """That a network or a track is not known says nothing while its timetable is still to follow."""
    if EVENT_TYPES[answer.type] is not CommandAccepted:
        return answer
    accepted = msgspec.json.decode(answer.data, type=CommandAccepted)
    if accepted.effect != "waiting":
        return answer
    return replace(answer, data=msgspec.Raw(msgspec.json.encode(replace(accepted, message=None))))


async def _tell_what_no_plan_lists(client: "Client", sent: dict[str, OutgoingCommand], after: str) -> int:
    """Print declined amendments, and rejections on dates without a plan. Return the exit status."""
    commands = [item.command for item in sent.values()]
    names = {(one.network, one.id) for one in commands if isinstance(one, Request | Amendment)}
    status = 0
    async for _, event in client.events_since(after):
        if (kind := EVENT_TYPES.get(event.type)) in (AmendmentDeclined, WindowRejected):
            data = msgspec.json.decode(event.data)
            if (data["network"], data["request"]) in names and (
                kind is AmendmentDeclined or not data["revision"]
            ):
                note(event_line(event, timezone=await client.timezone(data["network"])))
                status = 1 if kind is AmendmentDeclined else status
    return status


async def _await_outcome(
    client: "Client", sent: dict[str, OutgoingCommand], after: str, output: PlanOutput
) -> int:
    answers, days, status = await client.answers(list(sent), after), set(), 0
    submitted: dict[str, set[str]] = defaultdict(set)
    last_timetables = {
        one.command.network: entry for entry, one in sent.items() if isinstance(one.command, Timetable)
    }
    for entry, item in sent.items():
        if (answer := answers.get(entry)) is None:
            note(f"The {item.label} repeats an earlier command's source and id, so it has no effect.")
            continue
        network = item.command.network
        if entry_position(entry) < entry_position(last_timetables.get(network, "0")):
            answer = _without_early_warning(answer)
        note(event_line(answer, item.label, timezone=await client.timezone(network)))
        if EVENT_TYPES[answer.type] is not CommandAccepted:
            status = 2
        elif (accepted := msgspec.json.decode(answer.data, type=CommandAccepted)).date:
            days.add((accepted.network, accepted.date))
            submitted[accepted.network] |= {item.command.id} if isinstance(item.command, Request) else set()
    # An answer names one date, but a series has many, and a predecessor changes its successors' days.
    for network, names in submitted.items():
        days |= {(network, date) for date in await client.days_concerned(network, sent, names)}
    # One day's solve may revise another, so nothing is printed until all are planned.
    planned = {day: await client.wait_for_plan(*day) for day in sorted(days)}
    status = max(status, await _tell_what_no_plan_lists(client, sent, after))
    for network, date in planned:
        day = await client.day(network, date)
        if planned[network, date] and day and day.plan:
            output.write(day.scenario, day.plan, day.previous)
        elif day:
            note(f"Planning {quote(network)} for {date} failed; see `trackwindow dead-letters list`.")
            status = status or 1
    for network, names in submitted.items():
        for name, dates in (await client.occurrences_waiting(network, names)).items():
            when = f"{dates[0]}" if len(dates) == 1 else f"{len(dates)} days from {dates[0]} to {dates[-1]}"
            note(f"Series {quote(name)} has no timetable yet for {when}.")
    return status
