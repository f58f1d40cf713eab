"""The terms of the exhaustive search, in seconds, and the rules that compare them."""

import math
from collections import namedtuple

Run = namedtuple("Run", "track from_ to departure arrival")
Period = namedtuple("Period", "tracks start end")
Stay = namedtuple("Stay", "station arrival departure")
# One way for a timetabled train to run a planned slot.
Move = namedtuple("Move", "slot track shift")
# A catalogue train's `slots` are ids, and a timetabled train's are moves.
Journey = namedtuple("Journey", "slots cancelled")


def stamp(moment):
    return round(moment.timestamp())


def seconds(minutes):
    return math.inf if minutes is None else round(minutes * 60)


def run_of(leg):
    return Run(leg.track, leg.from_, leg.to, stamp(leg.departure), stamp(leg.arrival))


def period_of(closed):
    return Period(frozenset(closed.tracks), stamp(closed.start), stamp(closed.end))


def is_timetabled(train):
    return train.max_delay_minutes is not None


def crosses(run, period):
    return run.track in period.tracks and not (run.arrival <= period.start or run.departure >= period.end)


def meet(one, other):
    opposed = one.track == other.track and one.from_ != other.from_
    return opposed and max(one.departure, other.departure) < min(one.arrival, other.arrival)


def follows(ahead, behind, headway):
    """Whether one run keeps the headway behind another on the same track."""
    if ahead.from_ != behind.from_:
        return ahead.arrival + headway <= behind.departure
    return ahead.departure + headway <= behind.departure and ahead.arrival + headway <= behind.arrival


def overfill(stays, fixed, capacities):
    """Whether a station holds too many trains at some instant of one of `stays`."""
    for stay in stays:
        here = [one for one in (*stays, *fixed) if one.station == stay.station]
        for time in (one.arrival for one in here if stay.arrival <= one.arrival <= stay.departure):
            if sum(one.arrival <= time <= one.departure for one in here) > capacities[stay.station]:
                return True
    return False


def admits(request, period):
    """Whether the request, as it is now, would be content with an earlier window."""
    return (
        period.tracks == set(request.tracks)
        and stamp(request.earliest_start) <= period.start
        and period.end <= stamp(request.latest_end)
        and period.end - period.start >= seconds(request.duration_minutes)
    )
