"""The choices of the exhaustive search as a Plan."""

import datetime as dt

from tests.planning.exhaustive_rules import Move, Period, seconds, stamp
from trackwindow_contracts import Cancellation, Gap, Leg, Plan, Rejection, Route, StationWorks, Totals, Window


def plan_of(day, journeys, windows, counts):
    routes, cancelled, running, parts, on_network = [], [], [], [], 0
    for train, journey in zip(day.trains, journeys, strict=True):
        legs = [_leg(day, slot) for slot in journey.slots]
        parts.append(day.train_part(train, journey))
        if journey.cancelled:
            cancelled.append(_cancellation(day, train, journey, legs))
        else:
            routes.append(Route(train=train.id, legs=legs))
            running.append(parts[-1])
            on_network += stamp(legs[-1].arrival) - stamp(legs[0].departure)
    chosen = dict(zip((*day.jobs.values(), *day.counts.values()), (*windows, *counts), strict=True))
    parts += [job.part(chosen[job]) for job in day.jobs.values()]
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
        windows=[_window(day, job, chosen[job]) for job in day.jobs.values() if chosen[job]],
        rejected=[one for request in day.requests for one in _rejections(day, request, chosen)],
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


def _window(day, job, window):
    return Window(
        request=job.request.id,
        tracks=job.tracks,
        start=_local(day, window.start),
        end=_local(day, window.end),
        stations=[StationWorks(station=one.station, tracks=one.tracks) for one in job.request.stations],
        holds=sorted(window.holds),
        occurrence=job.date,
        confirmed=bool(job.confirmation),
    )


def _rejections(day, request, chosen):
    if count := day.counts.get(request.id):
        reasons = {} if chosen[count] else {None: _reason_of_count(day, count, chosen)}
    elif not day.works.periods(request):
        reasons = {None: "invalid"}
    else:
        jobs = [job for job in day.jobs.values() if job.request is request and not chosen[job]]
        reasons = {job.date: _reason(day, request, [job], 1, chosen) for job in jobs}
    return [
        Rejection(request=request.id, reason=reason, message="", occurrence=date)
        for date, reason in reasons.items()
    ]


def _reason_of_count(day, count, chosen):
    reason = _reason(day, count.request, count.free, count.remainder, chosen)
    periods = [period for date, period in day.works.periods(count.request).items() if date not in count.fixed]
    to_come = sum(
        end - max(start, day.now) >= seconds(count.request.duration_minutes) for start, end in periods
    )
    # Other days' occurrences may be still to come.
    return "outside_timetable" if reason == "in_the_past" and to_come >= count.remainder else reason


def _reason(day, request, jobs, wanted, chosen):
    """Why `wanted` of the jobs get no window."""
    duration = seconds(request.duration_minutes)
    span = stamp(request.latest_end) - stamp(request.earliest_start)
    if span < duration or seconds(request.max_duration_minutes) < duration:
        return "invalid"
    if flaw := day.works.flaw(request):
        return flaw
    if sum(job.last - max(job.first, day.now) >= duration for job in jobs) < wanted:
        return "in_the_past"
    if sum(_is_covered(day, job, duration) for job in jobs) < wanted:
        return "outside_timetable"
    awaited = jobs[0].prerequisites
    return "after" if awaited is None or not all(chosen[owner] for owner in awaited) else "traffic"


def _is_covered(day, job, duration):
    starts = [start for start in job.grid() if day.now <= start <= job.last - duration]
    return any(day.holds("coverage", day.is_covered(Period((), one, one + duration))) for one in starts)
