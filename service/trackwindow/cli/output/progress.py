"""The progress line that a terminal shows while the planner runs."""

import math
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from trackwindow.planning import Progress

_REDRAW_SECONDS = 0.1
_CLEAR_LINE = "\r\x1b[K"


@contextmanager
def progress_line() -> Iterator[Callable[["Progress"], None] | None]:
    """Yield a function that redraws one line on standard error, or None if that is no terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from trackwindow.cli.output.summary import format_gap, format_value

    drawn_at, drawn_stage = -math.inf, ""

    def draw(progress: "Progress") -> None:
        nonlocal drawn_at, drawn_stage
        if progress.stage == drawn_stage and progress.seconds < drawn_at + _REDRAW_SECONDS:
            return
        drawn_at, drawn_stage = progress.seconds, progress.stage
        line = (
            f"{progress.seconds:5.1f} s  {progress.stage}  {format_value(progress.value)}  "
            f"gap {format_gap(progress.value, progress.bound)}  (Ctrl-C: best plan so far)"
        )
        _write(_CLEAR_LINE + line[: shutil.get_terminal_size().columns - 1])

    try:
        yield draw
    finally:
        clear_progress_line()


def clear_progress_line() -> None:
    """Erase the line, so that other text can take its place. The next progress draws it again."""
    if sys.stderr.isatty():
        _write(_CLEAR_LINE)


def _write(text: str) -> None:
    sys.stderr.write(text)
    sys.stderr.flush()
