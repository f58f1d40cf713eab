"""The `import-csv` command, which makes a timetable from two spreadsheets."""

import datetime as dt
from pathlib import Path
from typing import get_args

import click
import msgspec

from trackwindow.cli.import_commands.shared import (
    criteria_option,
    date_option,
    encoding_option,
    output_option,
    write_timetable,
)
from trackwindow.importers import read_timetable
from trackwindow.importers.sheets.times import DateOrder
from trackwindow.importers.text import read_file
from trackwindow_contracts import DEFAULT_CRITERIA, Criterion

_MINUTES = click.FloatRange(min=0)


@click.command("import-csv")
@click.argument("slots", type=click.Path(path_type=Path))
@click.argument("trains", type=click.Path(path_type=Path))
@click.option("--network", required=True, help="The network's id.")
@date_option
@click.option("--timezone", required=True, help="The IANA zone of the clock times, such as Europe/Warsaw.")
@click.option("--min-dwell", type=_MINUTES, default=0, metavar="MINUTES", help="Shortest stop between legs.")
@click.option("--max-dwell", type=_MINUTES, metavar="MINUTES", help="Longest stop between legs.")
@click.option("--max-legs", type=click.IntRange(min=1), metavar="N", help="Most legs in a route.")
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
    criteria: tuple[Criterion, ...],
    encoding: str | None,
    date_order: DateOrder | None,
    output: Path | None,
) -> None:
    """Make a timetable from CSV tables of slots and trains."""
    timetable = read_timetable(
        read_file(slots),
        read_file(trains),
        network=network,
        date=date,
        timezone=timezone,
        sources=(str(slots), str(trains)),
        encoding=encoding,
        date_order=date_order,
    )
    timetable = msgspec.structs.replace(
        timetable,
        min_dwell_minutes=min_dwell,
        max_dwell_minutes=max_dwell,
        max_legs=max_legs,
        criteria=criteria,
    )
    write_timetable(timetable, output)
    click.echo(
        f"{len(timetable.trains)} trains, {len(timetable.slots)} slots, "
        f"{len(timetable.stations)} stations, {len(timetable.tracks)} tracks.",
        err=True,
    )
