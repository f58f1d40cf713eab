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
    write_file,
)
from trackwindow.cli.output.notes import note
from trackwindow.importers import gtfs


@click.command("import")
@feed_options(
    layout="A CSV file of what the feed lacks: tracks, ways, headways, turnbacks, crossovers and capacities.",
    headway="The gap that a moved train keeps from others on its track.",
    max_delay="How late a train may run.",
)
@click.option(
    "--write-layout",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the layout file that was assumed, most doubtful rows first, to correct and keep.",
)
@click.option(
    "--night-ends",
    type=click.DateTime(["%H:%M"]),
    default=f"{gtfs.FeedOptions().night_ends:%H:%M}",
    show_default=True,
    metavar="HH:MM",
    help="Cover the night after the date until this time.",
)
@margin_option
@click.option("--retimings", type=RETIMINGS, metavar="N", help="Has no effect here; it is for import-gtfs.")
@criteria_option(gtfs.FeedOptions().criteria)
@encoding_option
@output_option
def import_feed(
    feed: Path,
    date: dt.date,
    output: Path | None,
    write_layout: Path | None,
    night_ends: dt.datetime,
    retimings: int | None,
    **options: Any,
) -> None:
    """Make a timetable from a GTFS feed, a zip or a folder.

    Its trains can be retimed by the minute, sent over another track and turned short.

    The timetable goes to standard output; a summary with the assumptions made goes to standard error.
    """
    others = (path for path in (feed, output, options["layout"]) if path)
    if write_layout and any(write_layout.resolve() == path.resolve() for path in others):
        raise click.BadParameter("would overwrite another file of this command", param_hint="--write-layout")
    imported = gtfs.import_feed(feed, date, gtfs.FeedOptions(night_ends=night_ends.time(), **options))
    if write_layout:
        # With the byte-order mark, Excel reads the names right.
        write_file(write_layout, imported.layout.encode("utf-8-sig"))
    write_imported(imported, output)
    note(
        f"The assumed layout is in {write_layout}. To settle a row, correct it or empty its cell `assumed`, "
        "and import with --layout."
        if write_layout
        else "--write-layout FILE lists all that was assumed of the network, to correct and keep."
    )
    if retimings is not None:
        note("Warning: --retimings has no effect, since a train may take any whole minute up to --max-delay.")
