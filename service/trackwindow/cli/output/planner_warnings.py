"""The planner's warnings as readable lines on standard error."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from trackwindow.cli.output.notes import note
from trackwindow.cli.output.progress import clear_progress_line

_MOST_WARNINGS = 20


class _Printer(logging.Handler):
    """A handler that prints the first warnings with their fields, and counts all."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.count = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.count += 1
        if self.count > _MOST_WARNINGS:
            return
        try:
            clear_progress_line()
            note(_line(record))
        except Exception:
            # A malformed record or a closed standard error must not cost the plan.
            self.handleError(record)


@contextmanager
def planner_warnings() -> Iterator[None]:
    """Print the warnings that the planner logs within the block."""
    logger, printer = logging.getLogger("trackwindow.planning"), _Printer()
    logger.addHandler(printer)
    try:
        yield
    finally:
        logger.removeHandler(printer)
        if printer.count > _MOST_WARNINGS:
            note(f"Further warnings not shown: {printer.count - _MOST_WARNINGS}.")


def _line(record: logging.LogRecord) -> str:
    fields = getattr(record, "fields", {})
    details = ", ".join(f"{name}: {value}" for name, value in fields.items() if value is not None)
    return f"Warning: {record.getMessage()}" + (f" ({details})" if details else "")
