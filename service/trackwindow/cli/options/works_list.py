"""The options that say how to read a works list."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import click

from trackwindow.cli import files
from trackwindow.cli.options.groups import option_group
from trackwindow_contracts import Request, Timetable

_OPTIONS = (
    click.option(
        "--mapping", metavar="TOML", help="A file that translates a works list's headings and values."
    ),
    click.option(
        "--column",
        "columns",
        multiple=True,
        metavar="COLUMN=HEADING",
        help='Read a column under another heading, as in "from=Point A".',
    ),
    click.option(
        "--value",
        "values",
        multiple=True,
        metavar="COLUMN:THEIRS=OURS",
        help='Read a value as another, as in "status:X=cancelled".',
    ),
    click.option(
        "--sheet", "sheets", multiple=True, metavar="NAME", help="A workbook's sheet, or * for all."
    ),
    click.option("--skip-bad-rows", is_flag=True, help="Plan a list's good rows, and name the others."),
    click.option("--encoding", metavar="NAME", help="Of a spreadsheet with no byte-order mark."),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy"]), help="How a spreadsheet means 03/04/2031."
    ),
)


@dataclass(frozen=True, kw_only=True)
class ListReading:
    """The way to read a works list."""

    mapping: str | None
    columns: tuple[str, ...]
    values: tuple[str, ...]
    sheets: tuple[str, ...]
    skip_bad_rows: bool
    encoding: str | None
    date_order: Literal["dmy", "mdy"] | None

    def requests(
        self, path: str, timetable: Timetable, *, own_dates: bool = False, others: Sequence[Request] = ()
    ) -> tuple[list[Request], str | None]:
        """The list's requests, and a sentence on the rows that gave none, if there are any."""
        from trackwindow.importers import LeftOut, SheetMapping, read_mapping, read_requests

        mapping, left_out = SheetMapping(), LeftOut()
        if self.mapping is not None:
            mapping = read_mapping(files.read_bytes(self.mapping), files.name_of(self.mapping))
        requests = read_requests(
            files.read_bytes(path),
            timetable,
            source=files.name_of(path),
            encoding=self.encoding,
            date_order=self.date_order,
            own_dates=own_dates,
            others=others,
            mapping=mapping.with_options(self.columns, self.values, self.sheets),
            skip_bad_rows=self.skip_bad_rows,
            left_out=left_out,
        )
        return requests, left_out.sentence()


list_options = option_group(ListReading, "reading", _OPTIONS)
