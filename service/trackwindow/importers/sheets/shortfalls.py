"""Warnings about a series that has fewer nights than its row seems to expect."""

import datetime as dt
from collections.abc import Iterator

from msgspec.structs import replace

from trackwindow.importers.sheets.weekdays import WEEKDAYS
from trackwindow_contracts import Request
from trackwindow_contracts.series import occurrences_of


def shortfalls(request: Request, zone: dt.tzinfo) -> Iterator[str]:
    """What the row's author should know. The plan rejects such a request, so that the others go on."""
    if (series := request.series) is None:
        return
    usable = occurrences_of(request, zone)
    periods = occurrences_of(replace(request, duration_minutes=1 / 60), zone)
    if periods and not usable:
        yield (
            f"{request.duration_minutes:g} minutes do not fit between {series.from_} and {series.until}, "
            "so the request will be rejected; the duration is that of one night"
        )
    elif not usable:
        yield "none of these weekdays lies between the dates, so the request will be rejected"
    elif len(usable) < (series.count or 0):
        yield f"{series.count} nights are asked for, but the dates hold {len(usable)}, so it will be rejected"
    for date, (start, end) in periods.items():
        offsets = {dt.datetime.fromtimestamp(moment, zone).utcoffset() for moment in (start - 3600, end)}
        if usable and date not in usable and len(offsets) > 1:
            yield (
                f"the night of {WEEKDAYS[date.weekday()].title()} {date} is left out: "
                "the clocks change, and it is too short for the duration"
            )
