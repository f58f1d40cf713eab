"""The `quote` command, which tells what a request would cost without submitting it."""

import datetime as dt
import math
import sys
from pathlib import Path

import click
import msgspec

from trackwindow.cli import files
from trackwindow.cli.day_commands.sending import typed_option
from trackwindow.cli.day_commands.typed_places import TypedPlaces
from trackwindow.cli.day_commands.typed_times import TypedTimes
from trackwindow.cli.file_commands.interrupt import stop_on_interrupt
from trackwindow.cli.options.day import read_plan
from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.output.planner_warnings import planner_warnings
from trackwindow.cli.quote_command.on_service import prepare, quote_on_service
from trackwindow.cli.quote_command.question import Question, question_options
from trackwindow.cli.quote_command.tally import Tally
from trackwindow.cli.quote_command.text import sweep_text
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow.report.sweep import Sweep
from trackwindow.report.sweep_page import render_sweep
from trackwindow_contracts import InputError, Request, Timetable, decode_day
from trackwindow_contracts.errors import printable
from trackwindow_contracts.times import zone_named


def _seconds(_context: click.Context, _option: click.Parameter, value: float) -> float:
    if not 0 < value < math.inf:
        raise click.BadParameter(f"{value:g} is not a number of seconds above 0")
    return value


@click.command()
@click.argument("words", metavar="[SCENARIO] [TRACK... | STATION STATION...]", nargs=-1)
@typed_option("--network", help="Ask the service about this network, in place of a SCENARIO.")
@typed_option("--date", type=click.DateTime(["%Y-%m-%d"]), help="With --network, the timetable that decides.")
@click.option("--previous", metavar="PLAN", help="With a SCENARIO, the plan that stands.")
@question_options
@click.option(
    "--time-limit", default=60.0, show_default=True, callback=_seconds, help="Seconds a solve, on files."
)
@click.option(
    "--timeout", default=300.0, show_default=True, callback=_seconds, help="Seconds for all quotes."
)
@click.option("--json", "as_json", is_flag=True, help="Print the answer, or a sweep's cells, as JSON.")
@click.option("--html", type=click.Path(dir_okay=False, path_type=Path), help="Draw the costs on a web page.")
@settings_options(Connection)
def quote(
    connection: Connection,
    words: tuple[str, ...],
    network: str | None,
    date: dt.datetime | None,
    previous: str | None,
    question: Question,
    time_limit: float,
    timeout: float,
    as_json: bool,
    html: Path | None,
) -> None:
    """Tell what a request would get and what it would cost. Nothing is changed or reserved.

    Name the tracks, or two stations for all tracks between them, or give a --request. Several values in
    --from or --for make a sweep, with the cost of each start and duration. Ctrl-C gives the quotes so far.

    \b
    trackwindow quote day.json Alder Birch --from 06:00..20:00 --for 1h..6h
    trackwindow quote --network north --date 2031-03-03 --request job.json
    """
    if network is None:
        if not words or date:
            raise click.UsageError("Give a SCENARIO file, or else --network; only that takes a --date.")
        files.check_paths([words[0], previous, question.path], [html])
        timetable, tally = _on_files(words[0], previous, words[1:], question, time_limit, timeout)
    else:
        if previous:
            raise click.UsageError("--previous is for a SCENARIO; the service has its own plans.")
        files.check_paths([question.path], [html])
        day = date.date() if date else None
        timetable, requests = with_client(connection, lambda one: prepare(one, network, day, words, question))
        with stop_on_interrupt() as interrupted:
            tally = Tally(requests, timeout, interrupted)
            with_client(connection, lambda client: quote_on_service(client, tally))

    cells = tally.cells()
    outcomes = {cell.answer.outcome for cell in cells}
    if outcomes == {"refused"}:
        raise InputError(f"refused: {printable(cells[0].answer.message or '')}")
    sweep = Sweep(timetable, _subject(tally.requests[0], timetable), cells)
    if as_json:
        click.echo(msgspec.json.encode(cells[0].answer if len(cells) == 1 else {"cells": cells}))
    else:
        click.echo(sweep_text(sweep))
    if html:
        files.write_bytes(html, render_sweep(sweep).encode())
    sys.exit(0 if outcomes <= {"quoted", "refused"} else 1)


def _on_files(
    path: str, previous: str | None, places: tuple[str, ...], question: Question, limit: float, timeout: float
) -> tuple[Timetable, Tally]:
    scenario = files.read(path, decode_day)
    timetable, last = scenario.timetable, read_plan(previous, scenario) if previous else None
    midnight = dt.datetime.combine(timetable.date, dt.time(), zone_named(timetable.timezone))
    times = TypedTimes(timetable.timezone, (scenario.now or midnight).timestamp())
    existing = {one.id: one for one in scenario.requests}
    base = question.from_file(timetable.timezone) or existing.get(question.name or "")
    with stop_on_interrupt() as interrupted, planner_warnings():
        tally = Tally(question.requests(base, places, timetable, existing, times), timeout, interrupted)
        # NumPy and SCIP load only now, so that help and refusals come at once.
        from trackwindow.cli.quote_command.on_files import quote_on_files
        from trackwindow.planning import WrongPlanError

        try:
            quote_on_files(scenario, last, tally, limit)
        except WrongPlanError as error:
            raise click.ClickException(f"{error}\nThis is a fault in trackwindow.") from None
    return timetable, tally


def _subject(request: Request, timetable: Timetable) -> str:
    finder = TypedPlaces(timetable)
    places = [
        finder.with_ends(request.tracks),
        *(finder.naming.whole_station(one.station) for one in request.stations),
    ]
    return f"{'; '.join(filter(None, places))}, at {request.priority} priority"
