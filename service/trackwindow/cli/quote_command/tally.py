"""The answers of a sweep as they come in, with its deadline and its progress on standard error."""

import sys
import time
from collections.abc import Callable, Sequence

import click

from trackwindow.cli.output.notes import note
from trackwindow.cli.output.progress import clear_progress_line
from trackwindow.quoting import no_quote
from trackwindow.report.sweep import Cell
from trackwindow_contracts import InputError, QuoteAnswered, Request, validate_request

# Where standard error is no terminal, progress is a line this often.
_SECONDS_BETWEEN_NOTES = 10


class Tally:
    """The requests to quote, and the answers so far by each one's index. A lone invalid one is bad input."""

    def __init__(self, requests: Sequence[Request], timeout: float, interrupted: Callable[[], bool]) -> None:
        self.requests, self.interrupted, self._timeout = requests, interrupted, timeout
        self._began = self._noted_at = time.monotonic()
        self._answers: dict[int, QuoteAnswered] = {}
        for index, request in enumerate(requests):
            try:
                validate_request(request)
            except InputError as error:
                self._answers[index] = no_quote(request, "refused", str(error))
        if not self.open:
            raise InputError(f"the request: {self._answers[0].message}")

    @property
    def open(self) -> list[int]:
        return [index for index in range(len(self.requests)) if index not in self._answers]

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted() else max(0.0, self._began + self._timeout - time.monotonic())

    def add(self, index: int, answer: QuoteAnswered) -> None:
        self._answers[index] = answer
        self.show_progress()

    def show_progress(self) -> None:
        now = time.monotonic()
        line = f"Quoted {len(self._answers)} of {len(self.requests)} in {now - self._began:.0f} s"
        if sys.stderr.isatty():
            clear_progress_line()
            click.echo(f"{line} (Ctrl-C: those so far)", err=True, nl=False)
        elif now - self._noted_at >= _SECONDS_BETWEEN_NOTES:
            self._noted_at = now
            note(f"{line}.")

    def cells(self) -> list[Cell]:
        clear_progress_line()
        late = "Interrupted." if self.interrupted() else f"No answer within --timeout, {self._timeout:g} s."
        return [
            Cell(
                earliest_start=request.earliest_start,
                latest_end=request.latest_end,
                duration_minutes=request.duration_minutes,
                answer=self._answers.get(index) or no_quote(request, "expired", late),
            )
            for index, request in enumerate(self.requests)
        ]
