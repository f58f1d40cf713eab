"""The writing of the calendar and the workbook. Each imports its library only when it is asked for."""

import datetime as dt
from pathlib import Path

from trackwindow.cli.files import read, write_bytes
from trackwindow.cli.output.notes import note
from trackwindow.report.programme import Programme
from trackwindow_contracts import InputError


def write_calendar(path: Path, programme: Programme) -> None:
    """Write the windows. A calendar that is already there is updated, so that its lost windows are told."""
    from trackwindow.report.exports.ical import calendar_file, read_entries

    earlier = []
    if path.is_file() and path.stat().st_size:
        try:
            earlier = read(
                str(path.absolute()), lambda raw: read_entries(raw, programme.network), expects_json=False
            )
        except InputError as error:
            note(f"Warning: {error}. It is replaced, and its events are not marked as cancelled.")
    write_bytes(path, calendar_file(programme, dt.datetime.now(dt.UTC), earlier))


def write_workbook(path: Path, programme: Programme) -> None:
    from trackwindow.report.exports.workbook import workbook_file

    write_bytes(path, workbook_file(programme))
