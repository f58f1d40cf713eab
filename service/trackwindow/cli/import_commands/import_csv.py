"""The `import-csv` command, which makes a timetable from spreadsheets."""

import datetime as dt
from pathlib import Path
from typing import get_args

import click
import msgspec

from trackwindow.cli.import_commands.shared import (
    criteria_option,
    date_option,
    encoding_option,
    margin_option,
    not_nan,
    output_option,
    write_timetable,
)
from trackwindow.cli.output.notes import note
from trackwindow.importers import read_timetable
from trackwindow.importers.sheets.times import DateOrder
from trackwindow.importers.text import read_file
from trackwindow_contracts import DEFAULT_CRITERIA, Criterion

_MINUTES = click.FloatRange(min=0)
_SOME_MINUTES = click.FloatRange(min=0, min_open=True)


@click.command("import-csv")
@click.argument("slots", type=click.Path(path_type=Path))
@click.argument("trains", type=click.Path(path_type=Path))
@click.option("--network", required=True, help="The network's id.")
@date_option
@click.option("--timezone", required=True, help="The IANA zone of the clock times, such as Europe/Warsaw.")
@click.option("--min-dwell", type=_MINUTES, default=0, metavar="MINUTES", help="Shortest stop between legs.")
@click.option("--max-dwell", type=_MINUTES, metavar="MINUTES", help="Longest stop between legs.")
@click.option("--max-legs", type=click.IntRange(min=1), metavar="N", help="Most legs in a route.")
@click.option(
    "--headway",
    type=_SOME_MINUTES,
    metavar="MINUTES",
    callback=not_nan,
    help="The gap between trains on one track. Trains with a max_delay need it.",
)
@click.option(
    "--step",
    type=_SOME_MINUTES,
    default=1,
    show_default=True,
    metavar="MINUTES",
    callback=not_nan,
    help="Timetabled trains are retimed by multiples of this.",
)
@click.option(
    "--shortest-stop",
    type=_MINUTES,
    metavar="MINUTES",
    callback=not_nan,
    help="Timetabled trains may cut a longer stop to this.  [default: as booked]",
)
@click.option(
    "--stations",
    type=click.Path(path_type=Path),
    help="A table with the columns station, turnback, crossover and capacity.",
)
@margin_option
@criteria_option(DEFAULT_CRITERIA)
@encoding_option
@click.option("--date-order", type=click.Choice(get_args(DateOrder)), help="How to read 03/04/2031.")
@output_option
def import_csv(
    slots: Path,
    trains: Path,
    network: str,
    date: dt.date,
    timezone: str,
    min_dwell: float,
    max_dwell: float | None,
    max_legs: int | None,
    headway: float | None,
    step: float,
    shortest_stop: float | None,
    stations: Path | None,
    margin_minutes: float,
    criteria: tuple[Criterion, ...],
    encoding: str | None,
    date_order: DateOrder | None,
    output: Path | None,
) -> None:
    """Make a timetable from tables of slots and trains: CSV files, workbooks, or one workbook twice."""
    timetable = read_timetable(
        read_file(slots),
        read_file(trains),
        network=network,
        date=date,
        timezone=timezone,
        sources=(str(slots), str(trains)),
        encoding=encoding,
        date_order=date_order,
        headway_minutes=headway,
        stations_raw=None if stations is None else read_file(stations),
        stations_source=str(stations),
    )
    timetable = msgspec.structs.replace(
        timetable,
        min_dwell_minutes=min_dwell,
        max_dwell_minutes=max_dwell,
        max_legs=max_legs,
        step_minutes=step,
        shortest_stop_minutes=shortest_stop,
        # The default itself is left out of the file, but an equal number is not.
        margin_minutes=margin_minutes or timetable.margin_minutes,
        criteria=criteria,
    )
    write_timetable(timetable, output)
    counts = {
        "train": len(timetable.trains),
        "slot": len(timetable.slots),
        "station": len(timetable.stations),
        "track": len(timetable.tracks),
    }
    note(", ".join(f"{count} {noun}{'s' * (count != 1)}" for noun, count in counts.items()) + ".")
    timetabled = sum(train.max_delay_minutes is not None for train in timetable.trains)
    if headway is not None:
        note(f"Timetabled trains: {timetabled or 'none'}. The headway is {headway:g} minutes.")
    if margin_minutes:
        note(f"Trains keep a margin of {margin_minutes:g} min before and after a window on their track.")
    if not timetabled and (step != 1 or shortest_stop is not None):
        note("Warning: --step and --shortest-stop have no effect, since no train is timetabled.")
    if any(train.may_turn for train in timetable.trains) and not any(s.turnback for s in timetable.stations):
        note("Warning: no train can be turned short, since no station is a turnback; see --stations.")
