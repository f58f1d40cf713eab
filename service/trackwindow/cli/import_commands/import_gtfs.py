"""The `import-gtfs` command, which makes a timetable from a GTFS feed."""

import datetime as dt
import math
import re
from pathlib import Path
from typing import Any

import click

from trackwindow.cli.import_commands.shared import (
    criteria_option,
    date_option,
    encoding_option,
    output_option,
    write_timetable,
)
from trackwindow.importers import gtfs
from trackwindow_contracts.errors import printable

_DEFAULT = gtfs.Options()
_MOST_DAYS = 31
_LONGEST_HEADWAY_MINUTES = 120
_LONGEST_DELAY_MINUTES = 1440
_MOST_RETIMINGS = 30


def _route_types(_context: click.Context, _option: click.Parameter, text: str | None) -> frozenset[int]:
    if text is None:
        return _DEFAULT.route_types
    types: set[int] = set()
    for item in text.split(","):
        found = re.fullmatch(r"(\d{1,4})(?:-(\d{1,4}))?", item.strip())
        if found is None:
            raise click.BadParameter("write numbers and ranges, such as 1,2,400-405")
        types.update(range(int(found[1]), int(found[2] or found[1]) + 1))
    return frozenset(types)


def _not_nan(_context: click.Context, _option: click.Parameter, minutes: float) -> float:
    if math.isnan(minutes):
        raise click.BadParameter("must be a number")
    return minutes


@click.command("import-gtfs")
@click.argument("feed", type=click.Path(exists=True, path_type=Path))
@date_option
@click.option(
    "--days",
    type=click.IntRange(1, _MOST_DAYS),
    default=_DEFAULT.days,
    metavar="N",
    help="Import this many service days as one timetable.",
)
@click.option("--network", help="The network's id.  [default: the agency's name]")
@click.option(
    "--layout",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A CSV file with the columns from, to, tracks and via: single track, and the way an express takes.",
)
@click.option(
    "--headway",
    "headway_minutes",
    type=click.FloatRange(0, _LONGEST_HEADWAY_MINUTES, min_open=True),
    default=_DEFAULT.headway_minutes,
    show_default=True,
    metavar="MINUTES",
    callback=_not_nan,
    help="The gap that spare slots keep from the trips and from each other.",
)
@click.option(
    "--max-delay",
    "max_delay_minutes",
    type=click.FloatRange(0, _LONGEST_DELAY_MINUTES),
    default=_DEFAULT.max_delay_minutes,
    show_default=True,
    metavar="MINUTES",
    callback=_not_nan,
    help="How late a spare slot may be.",
)
@click.option(
    "--retimings",
    type=click.IntRange(0, _MOST_RETIMINGS),
    default=_DEFAULT.retimings,
    show_default=True,
    metavar="N",
    help="Later paths for each trip, spread evenly up to the greatest delay.",
)
@click.option(
    "--route-types",
    metavar="LIST",
    callback=_route_types,
    help="The values of route_type to import.  [default: 2,100-109,111-117,300]",
)
@click.option(
    "--all-stations",
    is_flag=True,
    help="Keep the stations served only on other days, so that every day has the same tracks.",
)
@criteria_option(_DEFAULT.criteria)
@encoding_option
@output_option
def import_gtfs(feed: Path, date: dt.date, output: Path | None, **options: Any) -> None:
    """Make a timetable from a GTFS feed, a zip or a folder.

    The timetable goes to standard output; a summary with the assumptions made goes to standard error.
    """
    imported = gtfs.import_gtfs(feed, date, gtfs.Options(**options))
    write_timetable(imported.timetable, output)
    for line in imported.summary:
        click.echo(printable(line), err=True)
