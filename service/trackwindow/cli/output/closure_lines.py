"""A network's stored closures as a table for a terminal."""

from collections.abc import Iterable

from trackwindow.cli.output.layout import table
from trackwindow.naming import Naming
from trackwindow.report.clock import Clock
from trackwindow.report.closures import closed_period
from trackwindow.report.works_wording import taken
from trackwindow_contracts import ClosureInForce


def closure_lines(closures: Iterable[ClosureInForce], clock: Clock, naming: Naming) -> list[str]:
    """An indented row for each."""
    rows = [
        (one.id, closed_period(one, clock), taken(one.tracks, one.stations, naming), one.description or "")
        for one in closures
    ]
    return [f"  {row}" for row in table(rows)]
