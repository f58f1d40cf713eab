"""The argument, options and output that `import` and `import-gtfs` share."""

import re
from collections.abc import Callable
from pathlib import Path

import click

from trackwindow.cli.import_commands.shared import Command, date_option, not_nan, write_timetable
from trackwindow.cli.output.notes import note
from trackwindow.importers.gtfs import Imported
from trackwindow.importers.gtfs.layout import LONGEST_HEADWAY_MINUTES
from trackwindow.importers.gtfs.options import SharedOptions

RETIMINGS = click.IntRange(0, 30)

_DEFAULT = SharedOptions()
_MOST_DAYS = 31
_LONGEST_DELAY_MINUTES = 1440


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


def feed_options(*, layout: str, headway: str, max_delay: str) -> Callable[[Command], Command]:
    """The feed and what to take from it. The arguments are the help of the options of those names."""
    options: list[Callable[[Command], Command]] = [
        click.argument("feed", type=click.Path(exists=True, path_type=Path)),
        date_option,
        click.option(
            "--days",
            type=click.IntRange(1, _MOST_DAYS),
            default=_DEFAULT.days,
            metavar="N",
            help="Import this many service days as one timetable.",
        ),
        click.option("--network", help="The network's id.  [default: the operator's name]"),
        click.option(
            "--layout",
            type=click.Path(dir_okay=False, path_type=Path),
            help=layout,
        ),
        click.option(
            "--headway",
            "headway_minutes",
            type=click.FloatRange(0, LONGEST_HEADWAY_MINUTES, min_open=True),
            default=_DEFAULT.headway_minutes,
            show_default=True,
            metavar="MINUTES",
            callback=not_nan,
            help=headway,
        ),
        click.option(
            "--max-delay",
            "max_delay_minutes",
            type=click.FloatRange(0, _LONGEST_DELAY_MINUTES),
            default=_DEFAULT.max_delay_minutes,
            show_default=True,
            metavar="MINUTES",
            callback=not_nan,
            help=max_delay,
        ),
        click.option(
            "--route-types",
            metavar="LIST",
            callback=_route_types,
            help="The values of route_type to import.  [default: 2,100-109,111-117,300]",
        ),
        click.option(
            "--all-stations",
            is_flag=True,
            help="Keep the stations served only on other days, so that every day has the same tracks.",
        ),
        click.option(
            "--skip-bad-trips",
            is_flag=True,
            help="Leave out faulty trips and list them. Plans then warn where those may run.",
        ),
        click.option(
            "--timezone", metavar="ZONE", help="Read all times in this IANA zone, not the agencies'."
        ),
    ]

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def write_imported(imported: Imported, output: Path | None) -> None:
    """Write the timetable, and print the summary on standard error."""
    write_timetable(imported.timetable, output)
    for line in imported.summary:
        note(line)
