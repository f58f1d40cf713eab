"""The `solve` command, which plans one timetable from files."""

import math
import time

import click

from trackwindow.cli.file_commands.interrupt import stop_on_interrupt
from trackwindow.cli.files import check_paths
from trackwindow.cli.options.day import DayFiles, day_options
from trackwindow.cli.output.plan_output import PlanOutput, output_options
from trackwindow.cli.output.planner_warnings import planner_warnings
from trackwindow.cli.output.progress import progress_line

_DEFAULT_TIME_LIMIT = 60


def _seconds(_context: click.Context, _option: click.Parameter, value: float) -> float:
    if not 0 <= value < math.inf:
        advice = "; the limit must be finite, so give a long one such as 86400" if value == math.inf else ""
        raise click.BadParameter(f"{value:g} is not a number of seconds from 0 up{advice}")
    return value


@click.command()
@day_options
@click.option(
    "--time-limit",
    type=float,
    default=_DEFAULT_TIME_LIMIT,
    show_default=True,
    metavar="SECONDS",
    callback=_seconds,
    help="Give the best plan so far after this long, reading included.",
)
@output_options
def solve(day: DayFiles, time_limit: float, output: PlanOutput) -> None:
    """Plan the windows and routes of one timetable, which may cover several days.

    SCENARIO is a JSON file with a scenario or a bare timetable, gzipped or not, or - for standard input.
    Ctrl-C gives the best plan so far.
    """
    deadline = time.monotonic() + time_limit
    check_paths(day.paths, output.files)
    scenario, previous, left_out = day.read()
    output.check_corridor(scenario.timetable)
    with stop_on_interrupt() as interrupted:
        # NumPy and SCIP load only now, so that help and refusals come at once.
        from trackwindow.planning import Limits, WrongPlanError, plan

        with planner_warnings(), progress_line() as draw:
            seconds = max(0.0, deadline - time.monotonic())
            limits = Limits(seconds=seconds, should_stop=interrupted, on_progress=draw)
            try:
                best = plan(scenario, previous, limits)
            except WrongPlanError as error:
                raise click.ClickException(f"{error}\nThis is a fault in trackwindow.") from None
        output.write(scenario, best, previous, left_out)
