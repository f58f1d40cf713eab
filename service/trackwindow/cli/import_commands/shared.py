"""The options and the output that the import commands share."""

import datetime as dt
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click
import msgspec

from trackwindow.importers.sheets.cells import choice, items
from trackwindow_contracts import Criterion, InputError, Timetable, validate_timetable
from trackwindow_contracts.errors import printable
from trackwindow_contracts.limits import FIRST_YEAR, LAST_YEAR
from trackwindow_contracts.times import OUT_OF_RANGE

Command = TypeVar("Command", bound=Callable[..., Any])

_CRITERIA: dict[str, Criterion] = {name: name for name in get_args(Criterion)}
_LONGEST_MARGIN_MINUTES = 1440


def _date(_context: click.Context, _option: click.Parameter, moment: dt.datetime) -> dt.date:
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise click.BadParameter(f"{moment.date()} {OUT_OF_RANGE}")
    return moment.date()


def _criteria(_context: click.Context, _option: click.Parameter, text: str) -> tuple[Criterion, ...]:
    try:
        return tuple(choice(name, _CRITERIA) for name in items(text))
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def not_nan(_context: click.Context, _option: click.Parameter, minutes: float | None) -> float | None:
    """Refuse `nan`, which passes every range."""
    if minutes is not None and math.isnan(minutes):
        raise click.BadParameter("must be a number")
    return minutes


date_option = click.option(
    "--date",
    required=True,
    type=click.DateTime(["%Y-%m-%d", "%Y%m%d"]),
    metavar="YYYY-MM-DD",
    callback=_date,
    help="The timetable's date.",
)
encoding_option = click.option(
    "--encoding", metavar="NAME", help="Of files without a byte-order mark, such as windows-1250."
)
margin_option = click.option(
    "--margin",
    "margin_minutes",
    type=click.FloatRange(0, _LONGEST_MARGIN_MINUTES),
    default=0,
    show_default=True,
    metavar="MINUTES",
    callback=not_nan,
    help="The gap that trains keep before and after a window or closure on their track.",
)
output_option = click.option(
    "--output",
    "-o",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Write the timetable here, not to standard output.",
)


def criteria_option(default: tuple[Criterion, ...]) -> Callable[[Command], Command]:
    """`--criteria`, which gives the order of criteria."""
    return click.option(
        "--criteria",
        default=",".join(default),
        show_default=True,
        metavar="LIST",
        callback=_criteria,
        help="What makes a plan best, most important first.",
    )


def write_timetable(timetable: Timetable, output: Path | None) -> None:
    """Validate the timetable, and write it as JSON."""
    validate_timetable(timetable)
    encoded = msgspec.json.encode(timetable) + b"\n"
    if output is None:
        click.echo(encoded, nl=False)
    else:
        write_file(output, encoded)


def write_file(path: Path, content: bytes) -> None:
    """Write a file, or say why that fails."""
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{printable(str(path))}: {error.strerror}") from None
