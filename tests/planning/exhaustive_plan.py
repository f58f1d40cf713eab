"""The choices of the exhaustive search as a Plan."""

import datetime as dt

from tests.planning.exhaustive_rules import Move, Period, seconds, stamp
from trackwindow_contracts import Cancellation, Gap, Leg, Plan, Rejection, Route, Totals, Window


def plan_of(day, journeys, windows):
    routes, cancelled, granted, rejected, running, parts, on_network = [], [], [], [], [], [], 0
    for train, journey in zip(day.trains, journeys, strict=True):
        legs = [_leg(day, slot) for slot in journey.slots]
        parts.append(day.train_part(train, journey))
        if journey.cancelled:
            cancelled.append(_cancellation(day, train, journey, legs))
        else:
            routes.append(Route(train=train.id, legs=legs))
            running.append(parts[-1])
            on_network += stamp(legs[-1].arrival) - stamp(legs[0].departure)
    for request, window in zip(day.requests, windows, strict=True):
        parts.append(day.request_part(request, window))
        if window is None:
            rejected.append(Rejection(request=request.id, reason=_reason(day, request), message=""))
        else:
            times = {"start": _local(day, window.start), "end": _local(day, window.end)}
            granted.append(Window(request=request.id, tracks=request.tracks, **times))
    totals = Totals(
        time_on_network_minutes=on_network / 60,
        running_time_minutes=sum(part["running_time"] for part in running) / 60,
        window_minutes=-sum(part.get("window_length", 0) for part in parts) / 60,
        delay_minutes=sum(part["delay"] for part in running) / 60,
        changes=sum(part["changes"] for part in parts),
    )
    return Plan(
        network=day.timetable.network,
        date=day.timetable.date,
        revision=day.previous.revision + 1 if day.previous else 1,
        status="optimal",
        windows=granted,
        rejected=rejected,
        routes=routes,
        cancelled=cancelled,
        totals=totals,
        stages=[],
    )


def _local(day, time):
    offset = dt.datetime.fromtimestamp(time, day.zone).utcoffset()
    return dt.datetime.fromtimestamp(time, dt.timezone(offset))


def _leg(day, slot):
    run = day.runs[slot]
    name, shift = (slot.slot, slot.shift) if isinstance(slot, Move) else (slot, 0)
    times = {"departure": _local(day, run.departure), "arrival": _local(day, run.arrival)}
    return Leg(slot=name, track=run.track, from_=run.from_, to=run.to, shift_minutes=shift / 60, **times)


def _cancellation(day, train, journey, legs):
    stranded, gap = bool(legs), None
    if legs and (retiming := day.retimings.get(train.id)):
        stranded = not retiming.is_turned_short(journey)
        left_out = [retiming.booked[place] for place in retiming.left_out(journey)]
        first, last = left_out[0], left_out[-1]
        times = {"departure": _local(day, first.departure), "arrival": _local(day, last.arrival)}
        gap = Gap(from_=first.from_, to=last.to, **times)
    reason = "stranded" if stranded else "no_route"
    return Cancellation(train=train.id, reason=reason, message="", legs=legs, gap=gap)


def _reason(day, request):
    duration = seconds(request.duration_minutes)
    first, last = stamp(request.earliest_start), stamp(request.latest_end)
    if last - first < duration or seconds(request.max_duration_minutes) < duration:
        return "invalid"
    if not day.tracks.issuperset(request.tracks):
        return "unknown_track"
    if last - max(first, day.now) < duration:
        return "in_the_past"
    starts = [start for start in day.grid(request) if day.now <= start <= last - duration]
    covered = any(day.is_open(Period((), start, start + duration)) for start in starts)
    return "traffic" if covered else "outside_timetable"
