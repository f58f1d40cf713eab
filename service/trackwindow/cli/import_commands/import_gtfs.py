"""The `import-gtfs` command, which makes a catalogue of slots from a GTFS feed."""

import datetime as dt
from pathlib import Path
from typing import Any

import click

from trackwindow.cli.import_commands.feed_options import RETIMINGS, feed_options, write_imported
from trackwindow.cli.import_commands.shared import criteria_option, encoding_option, output_option
from trackwindow.cli.output.notes import note
from trackwindow.importers import gtfs

_DEFAULT = gtfs.Options()


@click.command("import-gtfs", short_help="Make a catalogue of slots from a GTFS feed; see `import`.")
@feed_options(
    layout="A CSV file with the columns from, to, tracks and via: single track, and an express's way.",
    headway="The gap that spare slots keep from the trips and from each other.",
    max_delay="How late a spare slot may be.",
)
@click.option(
    "--retimings",
    type=RETIMINGS,
    default=_DEFAULT.retimings,
    show_default=True,
    metavar="N",
    help="Later paths for each trip, spread evenly up to the greatest delay.",
)
@criteria_option(_DEFAULT.criteria)
@encoding_option
@output_option
def import_gtfs(feed: Path, date: dt.date, output: Path | None, **options: Any) -> None:
    """Make a timetable with a catalogue of spare slots from a GTFS feed, a zip or a folder.

    Prefer `trackwindow import`, which takes the same flags. Its trains can be retimed by the minute and
    turned short, so fewer are cancelled.

    The timetable goes to standard output; a summary with the assumptions made goes to standard error.
    """
    write_imported(gtfs.import_gtfs(feed, date, gtfs.Options(**options)), output)
    note(
        "These trains can use only the slots listed. With `trackwindow import`, which takes the same flags, "
        "they can be retimed by the minute and turned short."
    )
