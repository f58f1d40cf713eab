"""The export of a plan as two CSV tables, in which no text can act as a formula."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Sequence

from trackwindow_contracts import Leg, Plan

Cell = str | int | float | dt.datetime | None

# A spreadsheet set to another separator also begins a cell after a semicolon, a tab or a line break.
_FORMULA_START = re.compile('(^|[;\t\r\n])(?=[\\s"\ufeff\u200b]*[-=+@\uff1d\uff0b\uff0d\uff20])')
_WINDOW_COLUMNS = ("tracks", "start", "end", "minutes")
_LEG_COLUMNS = ("leg", "slot", "track", "from", "to", "departure", "arrival")


def windows_csv(plan: Plan) -> str:
    """A row for every request: its window, or why it has none."""
    rows: list[Sequence[Cell]] = []
    for window in plan.windows:
        minutes = (window.end.timestamp() - window.start.timestamp()) / 60
        rows.append((window.request, "granted", ", ".join(window.tracks), window.start, window.end, minutes))
    for rejection in plan.rejected:
        rows.append(
            (
                rejection.request,
                "rejected",
                *[None] * len(_WINDOW_COLUMNS),
                rejection.reason,
                rejection.message,
            )
        )
    return _csv(("request", "status", *_WINDOW_COLUMNS, "reason", "message"), rows)


def routes_csv(plan: Plan) -> str:
    """A row for every leg, and one for each cancelled train after the legs it has run."""
    rows: list[Sequence[Cell]] = []
    for route in plan.routes:
        rows += _leg_rows(route.train, "running", route.legs)
    for cancelled in plan.cancelled:
        rows += _leg_rows(cancelled.train, "already run", cancelled.legs)
        rows.append(
            (cancelled.train, "cancelled", *[None] * len(_LEG_COLUMNS), cancelled.reason, cancelled.message)
        )
    return _csv(("train", "status", *_LEG_COLUMNS, "reason", "message"), rows)


def _leg_rows(train: str, status: str, legs: Iterable[Leg]) -> list[Sequence[Cell]]:
    return [
        (train, status, number, leg.slot, leg.track, leg.from_, leg.to, leg.departure, leg.arrival)
        for number, leg in enumerate(legs, 1)
    ]


def _csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(header)
    writer.writerows([*map(_text, row), *[""] * (len(header) - len(row))] for row in rows)
    return out.getvalue()


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return _FORMULA_START.sub(r"\1'", cell)
    if isinstance(cell, dt.datetime):
        return cell.isoformat()
    return "" if cell is None else f"{cell:.2f}".rstrip("0").rstrip(".")
