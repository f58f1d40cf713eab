"""The options by which `solve` and `check` are given a day's files."""

from dataclasses import dataclass

import click
from msgspec.structs import replace

from trackwindow.cli import files
from trackwindow.cli.options.groups import Command, option_group
from trackwindow.cli.options.works_list import ListReading, list_options
from trackwindow_contracts import InputError, Plan, Scenario, decode_day, decode_plan, validate_scenario
from trackwindow_contracts.errors import quote

_OPTIONS = (
    click.argument("scenario"),
    click.option(
        "--previous",
        metavar="PLAN",
        help="The same day's last plan (the baseline for changes), or an earlier day's (a warm start only).",
    ),
    click.option(
        "--requests", metavar="FILE", help="Works as CSV, a workbook or iCalendar, added to the scenario's."
    ),
)


@dataclass(frozen=True, kw_only=True)
class DayFiles:
    """The files that together make a day to plan."""

    scenario: str
    previous: str | None
    requests: str | None
    reading: ListReading

    @property
    def paths(self) -> list[str | None]:
        return [self.scenario, self.previous, self.requests, self.reading.mapping]

    def read(self) -> tuple[Scenario, Plan | None, str | None]:
        """The scenario, the previous plan, and a sentence on the works list's rows that are left out."""
        scenario, left_out = files.read(self.scenario, decode_day), None
        if self.requests is not None:
            scenario, left_out = self._with_requests(scenario, self.requests)
        return scenario, None if self.previous is None else read_plan(self.previous, scenario), left_out

    def _with_requests(self, scenario: Scenario, path: str) -> tuple[Scenario, str | None]:
        source = files.name_of(path)
        added, left_out = self.reading.requests(path, scenario.timetable, others=scenario.requests)
        if twice := {one.id for one in added} & {one.id for one in scenario.requests}:
            raise InputError(
                f"{source}: request {quote(min(twice))} is also in {files.name_of(self.scenario)}"
            )
        scenario = replace(scenario, requests=[*scenario.requests, *added])
        try:
            validate_scenario(scenario)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None
        return scenario, left_out


def read_plan(path: str, scenario: Scenario) -> Plan:
    return files.read(path, lambda raw: decode_plan(raw, scenario.timetable.timezone))


def day_options(command: Command) -> Command:
    """Add the options, and pass their values as DayFiles in the argument `day`."""
    return option_group(DayFiles, "day", (*_OPTIONS, list_options))(command)
