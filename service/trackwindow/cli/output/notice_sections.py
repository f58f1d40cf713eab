"""The summary's sections on warnings, imposed closures and other days' windows. None is ever cut short."""

from collections.abc import Sequence

from trackwindow.cli.output.layout import table
from trackwindow.cli.output.works_sections import window_cells
from trackwindow.report.closures import closed_period
from trackwindow.report.impact import Impact, effects
from trackwindow.report.wording import Wording
from trackwindow.report.works_wording import taken
from trackwindow_contracts import ClosureInForce, PlanWarning, Window


def warnings(listed: Sequence[PlanWarning]) -> list[str]:
    return table([(one.kind, one.message) for one in listed])


def closures(listed: Sequence[ClosureInForce], words: Wording, impact: Impact) -> list[str]:
    rows = []
    for closure in listed:
        trains = (affected := impact.of(closure)) and f"trains: {effects(affected)}"
        notes = filter(None, [taken(closure.tracks, closure.stations, words), closure.description, trains])
        rows.append((closure.id, closed_period(closure, words.clock), "; ".join(map(str, notes))))
    return table(rows)


def other_windows(listed: Sequence[Window], words: Wording, impact: Impact) -> list[str]:
    rows = []
    for window in listed:
        what = taken(window.tracks, window.stations, words)
        plan = f"in the plan of {words.clock.date(window.date)}" if window.date else ""
        rows.append([window.request, *window_cells(window, words.clock, impact, what, plan)])
    return table(rows)
