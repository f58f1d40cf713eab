"""Tables and lists of bounded length, for a terminal."""

from collections.abc import Mapping, Sequence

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


def document(heading: Sequence[str], sections: Mapping[str, Sequence[str]]) -> str:
    """The heading, and each section that has lines under its title, with control characters spelt out."""
    lines = list(heading)
    for title, section in sections.items():
        if section:
            lines += ["", title, *(f"  {line}" for line in section)]
    return "\n".join(map(printable, lines))
