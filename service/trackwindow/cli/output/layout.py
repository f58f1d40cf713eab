"""Tables and lists of bounded length, for a terminal."""

from collections.abc import Sequence

from trackwindow_contracts.errors import printable

MOST_ROWS = 25


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def short_table(rows: Sequence[Sequence[str]], most: int | None) -> list[str]:
    """A table of the first `most` rows, and a count of the rest."""
    shown = rows[:most]
    return table(shown) + not_listed(len(rows) - len(shown))


def not_listed(count: int) -> list[str]:
    return [f"Not listed: {count}. See --all-routes."] if count else []


def some(items: Sequence[str], most: int | None, unit: str = "") -> str:
    """As in `a, b and 3 more`."""
    shown = items[:most]
    return ", ".join(shown) + (
        f" and {len(items) - len(shown)} more{unit}" if len(shown) < len(items) else ""
    )


def counted(count: int, one: str, several: str) -> str:
    return f"{count} {one if count == 1 else several}"
