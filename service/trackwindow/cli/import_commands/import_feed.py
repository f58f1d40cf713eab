"""The `import` command, which makes timetabled trains from a GTFS feed."""

import datetime as dt
from pathlib import Path
from typing import Any

import click

from trackwindow.cli.import_commands.feed_options import RETIMINGS, feed_options, write_imported
from trackwindow.cli.import_commands.shared import (
    criteria_option,
    encoding_option,
    margin_option,
    output_option,
)
from trackwindow.cli.output.notes import note
from trackwindow.importers import gtfs


@click.command("import")
@feed_options(
    layout="A CSV file of what the feed lacks: tracks, ways, headways, turnbacks, crossovers and capacities.",
    headway="The gap that a moved train keeps from others on its track.",
    max_delay="How late a train may run.",
)
@margin_option
@click.option("--retimings", type=RETIMINGS, metavar="N", help="Has no effect here; it is for import-gtfs.")
@criteria_option(gtfs.FeedOptions().criteria)
@encoding_option
@output_option
def import_feed(
    feed: Path, date: dt.date, output: Path | None, retimings: int | None, **options: Any
) -> None:
    """Make a timetable from a GTFS feed, a zip or a folder.

    Its trains can be retimed by the minute, sent over another track and turned short.

    The timetable goes to standard output; a summary with the assumptions made goes to standard error.
    """
    write_imported(gtfs.import_feed(feed, date, gtfs.FeedOptions(**options)), output)
    if retimings is not None:
        note("Warning: --retimings has no effect, since a train may take any whole minute up to --max-delay.")
