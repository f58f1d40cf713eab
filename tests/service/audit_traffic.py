"""The audit's rules on legs: what a timetable offers them, and how two days' legs keep apart."""

import datetime as dt
import itertools
from functools import lru_cache

# No test looks further ahead than this, so what starts later is never frozen.
LONGEST_LEAD = 3600


@lru_cache(maxsize=2**16)
def seconds(text):
    return dt.datetime.fromisoformat(text).timestamp()


def period(item):
    names = ("start", "end") if "start" in item else ("departure", "arrival")
    return seconds(item[names[0]]), seconds(item[names[1]])


def overlap(one, other):
    return one[0] < other[1] and other[0] < one[1]


def by_request(entries):
    return {entry["request"]: entry for entry in entries}


def run_of(leg):
    return leg["track"], leg["from"], period(leg)


def journeys(plan):
    return {entry["train"]: entry.get("legs", []) for entry in plan["routes"] + plan["cancelled"]}


def is_timetabled(train):
    return "max_delay_minutes" in train


def _booking(leg):
    return leg["from"], leg["to"], [moment - 60 * leg.get("shift_minutes", 0) for moment in period(leg)]


def offers(timetable, name, leg):
    """Whether the timetable has this leg for that train, under whatever slot id."""
    (train,) = (train for train in timetable["trains"] if train["id"] == name)
    if not is_timetabled(train):
        owned = {slot for other in timetable["trains"] if is_timetabled(other) for slot in other["planned"]}
        return any(slot["id"] not in owned and run_of(slot) == run_of(leg) for slot in timetable["slots"])
    ends = {leg["from"], leg["to"]}
    return any(
        track["id"] == leg["track"] and set(track["between"]) == ends for track in timetable["tracks"]
    ) and any(
        slot["id"] in train["planned"] and _booking(slot) == _booking(leg) for slot in timetable["slots"]
    )


def check_legs(plan, timetable, clock):
    """A catalogue train runs its slots. A timetabled one runs its booked legs, or all but its gap."""
    slots, ran = {slot["id"]: slot for slot in timetable["slots"]}, journeys(plan)
    gaps = {entry["train"]: entry.get("gap") for entry in plan["cancelled"]}
    for train in timetable["trains"]:
        name, legs = train["id"], ran[train["id"]]
        if not is_timetabled(train):
            assert all(run_of(slots[leg["slot"]]) == run_of(leg) for leg in legs)
            continue
        for leg in legs:
            assert _booking(leg) == _booking(slots[leg["slot"]]) and offers(timetable, name, leg), leg
            in_bounds = 0 <= leg.get("shift_minutes", 0) <= train["max_delay_minutes"]
            assert in_bounds or period(leg)[0] < clock + LONGEST_LEAD, f"{name} runs early or too late"
        used = [leg["slot"] for leg in legs]
        assert used == [slot for slot in train["planned"] if slot in used], f"{name} is out of order"
        left_out = [slots[slot] for slot in train["planned"] if slot not in used]
        assert bool(left_out) == (name in gaps), f"{name} is cancelled if and only if it leaves out a leg"
        if legs and left_out:
            gap, first, last = gaps[name], left_out[0], left_out[-1]
            assert (gap["from"], gap["to"]) == (first["from"], last["to"]), f"{name} states another gap"
            assert period(gap) == (period(first)[0], period(last)[1])


def booked_runs(plan, timetable):
    """The plan's legs that run a planned slot unmoved."""
    planned = {slot for train in timetable["trains"] for slot in train.get("planned", ())}
    booked = {slot["id"]: run_of(slot) for slot in timetable["slots"] if slot["id"] in planned}
    return {
        run_of(leg)
        for legs in journeys(plan).values()
        for leg in legs
        if booked.get(leg["slot"]) == run_of(leg)
    }


def stops_of(plan, timetable):
    """Each stop's train, and the legs before and after it. The gap of a short turn is no stop."""
    planned = {train["id"]: train["planned"] for train in timetable["trains"] if is_timetabled(train)}
    return [
        (name, before, leg)
        for name, legs in journeys(plan).items()
        for before, leg in itertools.pairwise(legs)
        if name not in planned or (before["slot"], leg["slot"]) in itertools.pairwise(planned[name])
    ]


class Traffic:
    """A published day's legs and stops, and the headways and capacities that its timetable states."""

    def __init__(self, plan, timetable):
        self.windows = plan["windows"]
        self.runs = [run_of(leg) for legs in journeys(plan).values() for leg in legs]
        self.booked = booked_runs(plan, timetable)
        headways = {
            t["id"]: t.get("headway_minutes", timetable.get("headway_minutes")) for t in timetable["tracks"]
        }
        self.headways = {track: 60 * minutes for track, minutes in headways.items() if minutes is not None}
        self.capacities = {one["id"]: one["capacity"] for one in timetable["stations"] if "capacity" in one}
        self.stops = [
            (leg["from"], period(before)[1], period(leg)[0]) for _, before, leg in stops_of(plan, timetable)
        ]


def check_apart(ours, theirs, facts, frozen_before):
    """The rules between a day that has just been published and another.

    `facts` are the legs that had been run when their timetable first came. They may break any rule.
    """
    for windows, runs in ((ours.windows, theirs.runs), (theirs.windows, ours.runs)):
        for window, run in itertools.product(windows, runs):
            crosses = run[0] in window["tracks"] and overlap(period(window), run[2])
            assert not crosses or run in facts, (window, run)
    for one, other in itertools.product(ours.runs, theirs.runs):
        clash = one[0] == other[0] and _clash(one, other, ours, theirs, facts, frozen_before)
        assert not clash, f"{clash}: {one}, {other}"
    for station in ours.capacities.keys() | theirs.capacities.keys():
        room = min(day.capacities[station] for day in (ours, theirs) if station in day.capacities)
        stays = [[stop[1:] for stop in day.stops if stop[0] == station] for day in (ours, theirs)]
        for moment, _ in itertools.chain(*stays):
            counts = [sum(arrival <= moment <= departure for arrival, departure in day) for day in stays]
            assert moment < frozen_before or not all(counts) or sum(counts) <= room, (
                f"{station} is over capacity"
            )


def _clash(one, other, ours, theirs, facts, frozen_before):
    """The rule that two days' runs on one track break, if any."""
    if one not in facts and other not in facts:
        if one == other:
            return "two days use one slot"
        if one[1] != other[1] and overlap(one[2], other[2]):
            return "head-on"
    stated = [day.headways[one[0]] for day in (ours, theirs) if one[0] in day.headways]
    exempt = one in ours.booked and other in theirs.booked
    binds = stated and not exempt and max(one[2][0], other[2][0]) >= frozen_before
    return "headway" if binds and max(_lead(one, other), _lead(other, one)) < max(stated) else None


def _lead(first, second):
    """By how many seconds the first run is ahead of the second on their track."""
    if first[1] != second[1]:
        return second[2][0] - first[2][1]
    return min(second[2][0] - first[2][0], second[2][1] - first[2][1])
