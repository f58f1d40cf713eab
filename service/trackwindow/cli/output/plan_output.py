"""The output of a plan as a summary, JSON, a chart page or files for other programs, and its options."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from trackwindow.cli.files import write_bytes
from trackwindow.cli.options.groups import option_group
from trackwindow_contracts import InputError, Plan, Scenario, Timetable

if TYPE_CHECKING:
    from trackwindow.report.programme import Programme

_FILE = click.Path(dir_okay=False, readable=False, path_type=Path)
_OPTIONS = (
    click.option("--json", "as_json", is_flag=True, help="Print the plan as JSON, and nothing else."),
    click.option("--all-routes", is_flag=True, help="List every train, bus and night in the summary."),
    click.option("--html", type=_FILE, help="Write a page with the works and a time-distance chart."),
    click.option(
        "--corridor",
        multiple=True,
        metavar="STATION",
        help="A station along the chart, by id or name. Give two or more; those between are filled in.",
    ),
    click.option("--windows-csv", type=_FILE, help="Write the windows and rejections as CSV."),
    click.option("--routes-csv", type=_FILE, help="Write the routes and cancellations as CSV."),
    click.option("--buses-csv", type=_FILE, help="Write the replacement buses and their stops as CSV."),
    click.option("--ics", type=_FILE, help="Write the windows as iCalendar, or update that file."),
    click.option("--xlsx", type=_FILE, help="Write the windows, changed trains and buses as a workbook."),
)


@dataclass(frozen=True, kw_only=True)
class PlanOutput:
    """The forms in which the user asked for the plan. Each imports its libraries only when it is used."""

    as_json: bool = False
    all_routes: bool = False
    html: Path | None = None
    corridor: tuple[str, ...] = ()
    windows_csv: Path | None = None
    routes_csv: Path | None = None
    buses_csv: Path | None = None
    ics: Path | None = None
    xlsx: Path | None = None

    @property
    def files(self) -> list[Path | None]:
        return [self.html, self.windows_csv, self.routes_csv, self.buses_csv, self.ics, self.xlsx]

    def check_corridor(self, timetable: Timetable) -> None:
        """Refuse a misspelt station before the time for planning is spent."""
        if self.html and self.corridor:
            from trackwindow.report.corridors import Corridors

            Corridors(timetable, []).add_named(self.corridor)

    def write(
        self, scenario: Scenario, plan: Plan, previous: Plan | None = None, left_out: str | None = None
    ) -> None:
        """Print the plan, then write the files, so that a failed write does not lose the plan."""
        try:
            if self.as_json:
                click.echo(msgspec.json.encode(plan))
            else:
                from trackwindow.cli.output.summary import summary

                click.echo(summary(scenario, plan, previous, self.all_routes, left_out))
        finally:
            # A reader such as `head` may close the pipe early; the files are still wanted.
            self._write_files(scenario, plan, previous)

    def check_for_range(self) -> None:
        """Refuse what only one day's plan can give."""
        if self.corridor or self.routes_csv:
            raise InputError(
                f"{'--corridor' if self.corridor else '--routes-csv'} is for one day; leave out --until"
            )

    def write_programme(self, programme: "Programme") -> None:
        """As `write`, for a range of dates. With `as_json`, each plan is a line."""
        from trackwindow.cli.output.programme_text import programme_text
        from trackwindow.importers.sheets.export import buses_csv, joined, windows_csv
        from trackwindow.report.programme_page import render_programme

        days = programme.days
        try:
            if self.as_json:
                click.echo(b"\n".join(msgspec.json.encode(day.plan) for day in days))
            else:
                click.echo(programme_text(programme, self.all_routes))
        finally:
            if self.windows_csv:
                _write_csv(
                    self.windows_csv,
                    windows_csv(*(day.plan for day in days), timetables=programme.timetables),
                )
            if self.buses_csv:
                _write_csv(
                    self.buses_csv, joined([buses_csv(day.plan, day.scenario.timetable) for day in days])
                )
            self._write_exports(programme)
            if self.html:
                write_bytes(self.html, render_programme(programme).encode())

    def _write_files(self, scenario: Scenario, plan: Plan, previous: Plan | None) -> None:
        if self.windows_csv or self.routes_csv or self.buses_csv:
            from trackwindow.importers import buses_csv, routes_csv, windows_csv

            for path, export in (
                (self.windows_csv, partial(windows_csv, plan, timetables=[scenario.timetable])),
                (self.routes_csv, partial(routes_csv, plan, scenario.timetable)),
                (self.buses_csv, partial(buses_csv, plan, scenario.timetable)),
            ):
                if path:
                    _write_csv(path, export())
        if self.ics or self.xlsx:
            from trackwindow.report.programme import Programme
            from trackwindow.report.works import Day

            days = [Day(scenario, plan)]
            self._write_exports(
                Programme(plan.date, plan.date, days, previous=[previous] if previous else [])
            )
        if self.html:
            from trackwindow.report import render_page

            write_bytes(self.html, render_page(scenario, plan, previous, self.corridor or None).encode())

    def _write_exports(self, programme: "Programme") -> None:
        from trackwindow.cli.output.export_files import write_calendar, write_workbook

        if self.ics:
            write_calendar(self.ics, programme)
        if self.xlsx:
            write_workbook(self.xlsx, programme)


def _write_csv(path: Path, table: str) -> None:
    # The byte-order mark is how Excel tells UTF-8.
    write_bytes(path, table.encode("utf-8-sig"))


output_options = option_group(PlanOutput, "output", _OPTIONS)
