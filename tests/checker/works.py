"""Hand-made works on the line A - B - C, with times in minutes after midnight."""

import datetime as dt

from msgspec.structs import replace

from tests.checker.building import DATE, confirmation, covers, plan, request, scenario, window
from trackwindow_contracts import OtherDays, Rejection, Series

DAY = 1440


def date(night):
    return None if night is None else DATE + dt.timedelta(days=night)


def granted(name, start, end, night=None, tracks=("AB",), **fields):
    """With `night`, it is that day's occurrence, and the times count from that day's midnight."""
    later = DAY * (night or 0)
    return replace(window(start + later, end + later, name, tracks), occurrence=date(night), **fields)


def promised(one, **fields):
    times = {"start": one.start, "end": one.end}
    return replace(confirmation(0, 0), id=one.request, occurrence=one.occurrence, **times, **fields)


def refused(name, reason="traffic", night=None):
    return Rejection(request=name, reason=reason, message="", occurrence=date(night))


def answer(*entries):
    """A plan of windows and rejections."""
    rejected = [one for one in entries if isinstance(one, Rejection)]
    windows = [one for one in entries if one not in rejected]
    return replace(plan(windows=windows, status="feasible"), rejected=rejected)


def nightly(name, count=None, skip=(), weekdays=(), **fields):
    """An hour from 01:00 to 05:00 on three days, Monday to Wednesday."""
    series = Series(
        from_="01:00", until="05:00", count=count, skip=list(map(date, skip)), weekdays=list(weekdays)
    )
    return request(name, **{"latest": 3 * DAY} | fields, series=series)


def asking(*requests, own_only=False, **settings):
    """A scenario that covers three days."""
    made = scenario(requests=requests, **{"covers": covers(0, 3 * DAY)} | settings)
    return replace(made, own_occurrences_only=own_only)


def elsewhere(*windows, requests=()):
    return OtherDays(windows=list(windows), requests=list(requests))
