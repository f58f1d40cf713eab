"""The planner's log records on their way from the solver to the service's log and metrics."""

import logging
import math
import numbers
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import msgspec

PLANNER_LOGGER = "trackwindow.planning"
# The limits for one solve. They are separate so that progress cannot crowd out a warning.
MOST_PROGRESS_RECORDS = 200
MOST_WARNINGS = 50
_MOST_FIELDS = 30
_LONGEST_TEXT = 1000
_LARGEST_EXACT_NUMBER = 2**53

Scalar = str | int | float | bool | None


class PlannerRecord(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """One log record of the planner, reduced to values that JSON can hold."""

    log_level: int
    message: str
    fields: dict[str, Scalar]
    incident: str | None


class OmittedRecords(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """The number of a solve's records beyond the limits, and the incidents among them by kind."""

    count: int
    incidents: dict[str, int]


LogMessage = PlannerRecord | OmittedRecords


class _Forwarder(logging.Handler):
    """A handler that sends each record at once, so that it survives a crash, and counts those left out."""

    def __init__(self, send: Callable[[LogMessage], None]) -> None:
        super().__init__()
        self._send = send
        self._room = {"progress": MOST_PROGRESS_RECORDS, "warnings": MOST_WARNINGS}
        self.omitted = 0
        self.omitted_incidents: Counter[str] = Counter()

    def emit(self, record: logging.LogRecord) -> None:
        try:
            self._forward(record)
        except Exception:
            # A malformed record must not fail the solve.
            self.handleError(record)

    def _forward(self, record: logging.LogRecord) -> None:
        fields = getattr(record, "fields", {})
        is_warning = record.levelno >= logging.WARNING
        incident = _text(fields["incident"]) if is_warning and fields.get("incident") else None
        quota = "warnings" if is_warning else "progress"
        if not self._room[quota]:
            self.omitted += 1
            self.omitted_incidents.update([incident] if incident else [])
            return
        self._room[quota] -= 1
        self._send(
            PlannerRecord(
                log_level=record.levelno,
                message=_text(record.getMessage()),
                fields={_text(name): _scalar(fields[name]) for name in list(fields)[:_MOST_FIELDS]},
                incident=incident,
            )
        )


@contextmanager
def forwarding(send: Callable[[LogMessage], None], log_level: int) -> Iterator[None]:
    """Pass the planner's records of one solve to `send`. Warnings always pass, for the metrics."""
    logger, forwarder = logging.getLogger(PLANNER_LOGGER), _Forwarder(send)
    logger.setLevel(min(log_level, logging.WARNING))
    logger.addHandler(forwarder)
    try:
        yield
    finally:
        logger.removeHandler(forwarder)
        if forwarder.omitted:
            send(OmittedRecords(count=forwarder.omitted, incidents=dict(forwarder.omitted_incidents)))


def _scalar(value: object) -> Scalar:
    """NumPy's numbers become Python's, and what JSON cannot hold becomes text."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, numbers.Integral):
        return int(value) if abs(int(value)) <= _LARGEST_EXACT_NUMBER else _text(value)
    if isinstance(value, numbers.Real) and math.isfinite(value):
        return float(value)
    return _text(value)


def _text(value: object) -> str:
    return str(value)[:_LONGEST_TEXT].encode(errors="backslashreplace").decode()
