"""The terms of the exhaustive search, in seconds, and the rules that compare them."""

import math
from collections import namedtuple

Run = namedtuple("Run", "track from_ to departure arrival")
# Each of its `stations` is a name with the tracks taken there, or with None if it is closed.
Period = namedtuple("Period", "tracks start end stations holds", defaults=(frozenset(), frozenset()))
# A train at a station, or works on `size` of its tracks. One that is not `new` only counts against others.
Stay = namedtuple("Stay", "station arrival departure size new", defaults=(1, True))
# That a job, or a series with `count`, is granted or is not.
Verdict = namedtuple("Verdict", "owner granted")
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
    """A closure or a window."""
    stations = frozenset((one.station, one.tracks) for one in getattr(closed, "stations", ()))
    holds = frozenset(getattr(closed, "holds", ()))
    return Period(frozenset(closed.tracks), stamp(closed.start), stamp(closed.end), stations, holds)


def is_timetabled(train):
    return train.max_delay_minutes is not None


def crosses(run, period, margin):
    if run.track not in period.tracks:
        return False
    return not (run.arrival + margin <= period.start or run.departure >= period.end + margin)


def meet(one, other):
    opposed = one.track == other.track and one.from_ != other.from_
    return opposed and max(one.departure, other.departure) < min(one.arrival, other.arrival)


def follows(ahead, behind, headway):
    """Whether one run keeps the headway behind another on the same track."""
    if ahead.from_ != behind.from_:
        return ahead.arrival + headway <= behind.departure
    return ahead.departure + headway <= behind.departure and ahead.arrival + headway <= behind.arrival


def overfill(stays, fixed, capacities):
    """Whether a station has too few tracks at some instant of one of `stays`."""
    for stay in (one for one in stays if one.new):
        here = [one for one in (*stays, *fixed) if one.station == stay.station]
        for time in (one.arrival for one in here if stay.arrival <= one.arrival <= stay.departure):
            if (
                sum(one.size for one in here if one.arrival <= time <= one.departure)
                > capacities[stay.station]
            ):
                return True
    return False
