"""A quote, or the grid of a sweep, for a terminal."""

from trackwindow.cli.output.layout import MOST_ROWS, document, some, table
from trackwindow.report.clock import duration
from trackwindow.report.quote_wording import trains_in_the_way, verdict, works_in_the_way
from trackwindow.report.sweep import Cell, Sweep

_MOST_NAMES = 8


def sweep_text(sweep: Sweep) -> str:
    day = sweep.timetable
    heading = [f"Quote for {day.network}, {day.date} ({day.timezone}): {sweep.subject}"]
    heading += filter(None, [sweep.basis])
    if len(sweep.cells) == 1:
        (cell,) = sweep.cells
        heading += ["", f"{sweep.title(cell)}: {verdict(cell.answer)}"]
        sections = sweep.details(cell)
    else:
        heading += ["", *_grid(sweep)]
        sections = {
            "Cheapest starts": _cheapest(sweep),
            "What it would take": _in_the_way(sweep),
            "Not quoted": _not_quoted(sweep),
        }
    return document(heading, {title: _bounded(lines) for title, lines in sections.items()})


def _bounded(lines: list[str]) -> list[str]:
    more = len(lines) - MOST_ROWS
    return lines[:MOST_ROWS] + ([f"Not listed: {more}. See --html or --json."] if more > 0 else [])


def _grid(sweep: Sweep) -> list[str]:
    """With several durations there is room for each cell's gravest cost only."""
    is_wide = len(sweep.durations) > 1

    def text(cell: Cell) -> str:
        return (cell.brief[0] if is_wide else ", ".join(cell.brief)) + (" ?" if cell.is_unproven else "")

    rows = [[sweep.clock.time(row[0].earliest_start), *map(text, row)] for row in sweep.rows]
    legend = ["? is not proven; a longer time limit may find better."]
    grid = table([["start", *map(duration, sweep.durations)], *rows])
    return grid + (legend if any(cell.is_unproven for cell in sweep.cells) else [])


def _cheapest(sweep: Sweep) -> list[str]:
    rows = [
        [
            duration(minutes),
            some([sweep.clock.time(cell.earliest_start) for cell in cells], _MOST_NAMES),
            ", ".join(cells[0].brief),
        ]
        for minutes, cells in sweep.cheapest().items()
    ]
    return table(rows) if len(sweep.rows) > 1 else []


def _in_the_way(sweep: Sweep) -> list[str]:
    """Rejections that name nothing in the way come last, with one message for each reason."""
    rows, others = [], dict[str, list[Cell]]()
    for cell in sweep.cells:
        trains = some(list(map(sweep.naming.train, trains_in_the_way(cell.answer))), _MOST_NAMES)
        works = some(works_in_the_way(cell.answer), _MOST_NAMES)
        if named := [
            f"{kind}: {names}" for kind, names in (("trains", trains), ("requests", works)) if names
        ]:
            rows.append([sweep.title(cell), "; ".join(named)])
        elif cell.answer.rejected:
            others.setdefault(cell.answer.rejected[0].reason, []).append(cell)
    return table(rows) + [
        f"{some(list(map(sweep.title, cells)), 1)}: {cells[0].answer.rejected[0].message}"
        for cells in others.values()
    ]


def _not_quoted(sweep: Sweep) -> list[str]:
    titles: dict[str | None, list[str]] = {}
    for cell in sweep.cells:
        if cell.grade == "unknown":
            titles.setdefault(cell.answer.message, []).append(sweep.title(cell))
    return [f"{some(own, 1)}: {message}" for message, own in titles.items()]
