"""The starts that a recurrence rule gives, on the clock of its event."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Any

from dateutil.rrule import rrulestr  # type: ignore[import-untyped]

from trackwindow_contracts import InputError
from trackwindow_contracts.errors import quote

_FREQUENCIES = ("DAILY", "WEEKLY", "MONTHLY", "YEARLY")
_MOST_TIMES_A_DAY = 24
# The calendar repeats after this many years, weekdays included.
_CYCLE_YEARS = 400


def starts_of(rule: Mapping[str, Any], first: dt.datetime, horizon: dt.datetime) -> Iterator[dt.datetime]:
    """The rule's starts after `first`, which counts as one. The last may be the first beyond `horizon`."""
    if not isinstance(rule, Mapping) or not rule.get("FREQ"):
        raise InputError("the RRULE cannot be read")
    parts = {name: values if isinstance(values, list) else [values] for name, values in rule.items()}
    times = len(parts.get("BYHOUR", [0])) * len(parts.get("BYMINUTE", [0])) * len(parts.get("BYSECOND", [0]))
    if str(parts["FREQ"][0]).upper() not in _FREQUENCIES or times > _MOST_TIMES_A_DAY:
        raise InputError(f"a rule may repeat daily or less often, at up to {_MOST_TIMES_A_DAY} times of day")
    if any(int(value) < 1 for name in ("INTERVAL", "COUNT") for value in parts.get(name, ())):
        raise InputError("the RRULE's INTERVAL and COUNT must be 1 or more")
    left = int(parts.pop("COUNT")[0]) - 1 if "COUNT" in parts else None
    until = _until(parts.pop("UNTIL")[0], first) if "UNTIL" in parts else None
    text = ";".join(f"{name}={','.join(map(str, values))}" for name, values in parts.items())
    # dateutil searches up to the year 9999 for a day that never comes, so the search starts near that.
    shift = (dt.MAXYEAR - max(first.year, horizon.year) - 1) // _CYCLE_YEARS * _CYCLE_YEARS
    try:
        for shifted in rrulestr(text, dtstart=first.replace(year=first.year + shift, tzinfo=None)):
            start = shifted.replace(year=shifted.year - shift, tzinfo=first.tzinfo)
            if left == 0 or (until is not None and start.timestamp() > until.timestamp()):
                return
            if start > first:
                yield start
                left = None if left is None else left - 1
            if start > horizon:
                return
    except (ValueError, TypeError, IndexError) as error:
        raise InputError(f"the RRULE {quote(text)} cannot be used: {quote(str(error))}") from None


def _until(value: dt.date, first: dt.datetime) -> dt.datetime:
    moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time(23, 59, 59))
    moment = moment.replace(year=9000) if moment.year > 9000 else moment
    return moment if moment.tzinfo else moment.replace(tzinfo=first.tzinfo)
