"""The service's log on standard error, one line a record: JSON, or plain text on a terminal."""

import datetime as dt
import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from trackwindow.consumer.settings import Settings
from trackwindow_contracts.errors import printable

_logger = logging.getLogger("trackwindow")
_RECORD_FIELDS = ("time", "level", "message", "traceback")
_rehearsing = ContextVar("rehearsing", default=False)


def log(level: int, message: str, *, traceback: bool = False, **fields: object) -> None:
    """Log a record. `message` is fixed text; users' text goes in `fields`, such as network and command."""
    _write(level, message, fields, traceback)


def log_planner_record(level: int, message: str, fields: Mapping[str, object], **context: object) -> None:
    """Log a record of the planner. A field whose name the service already uses gets the prefix `planner_`."""
    taken = {*_RECORD_FIELDS, *context}
    own = {f"planner_{name}" if name in taken else name: value for name, value in fields.items()}
    _write(level, message, context | own)


@contextmanager
def rehearsing() -> Iterator[None]:
    """Mark this task's records as a quote's. None of it really happens, so only faults keep their level."""
    token = _rehearsing.set(True)
    try:
        yield
    finally:
        _rehearsing.reset(token)


def _write(level: int, message: str, fields: Mapping[str, object], traceback: bool = False) -> None:
    if _rehearsing.get():
        level, message = level if traceback or fields.get("trace") else logging.DEBUG, f"quote: {message}"
    _logger.log(level, message, exc_info=traceback, extra={"fields": fields})


class _Formatter(logging.Formatter):
    """A formatter of records as JSON or text, which removes passwords from libraries' messages."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self._without_secrets = settings.without_secrets
        self._as_json = settings.log_format == "json" or (
            settings.log_format == "auto" and not sys.stderr.isatty()
        )

    def format(self, record: logging.LogRecord) -> str:
        time = dt.datetime.fromtimestamp(record.created, dt.UTC)
        message = record.getMessage()
        if record.name != _logger.name:
            message = self._without_secrets(message)
        fields = {name: value for name, value in getattr(record, "fields", {}).items() if value is not None}
        trace = self._without_secrets(self.formatException(record.exc_info)) if record.exc_info else None
        if self._as_json:
            head = {"time": time.isoformat(timespec="milliseconds"), "level": record.levelname.lower()}
            line = head | {"message": message} | fields | ({"traceback": trace} if trace else {})
            return json.dumps(line, default=str)
        details = "".join(f" {name}={_as_word(str(value))}" for name, value in fields.items())
        lines = [f"{time.astimezone():%H:%M:%S} {record.levelname:<7} {message}{details}"]
        lines += [f"    {line}" for line in (trace or "").splitlines()]
        return "\n".join(map(printable, lines))


def _as_word(text: str) -> str:
    return json.dumps(text, ensure_ascii=False) if not text or " " in text or '"' in text else text


def configure_logs(settings: Settings) -> None:
    """Send all records to standard error, libraries' warnings in the same format as the service's own."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(_Formatter(settings))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    _logger.setLevel(settings.log_level.upper())
