"""A tiny day's best plan, by trying every route and every window, with none of the planner's code.

A score is a tuple in the contract's order, and less is better: what is to be greatest is negated.
Minutes are in seconds. The choice of each train, job and series with `count` adds its own part to the score.
"""

import datetime as dt
import math
from collections import defaultdict
from functools import cache
from itertools import combinations, pairwise
from zoneinfo import ZoneInfo

from tests.planning.exhaustive_plan import plan_of
from tests.planning.exhaustive_requests import Count, Job, grant_lines
from tests.planning.exhaustive_retiming import Retiming
from tests.planning.exhaustive_rules import (
    Journey,
    Stay,
    crosses,
    follows,
    is_timetabled,
    meet,
    overfill,
    period_of,
    run_of,
    seconds,
    stamp,
)
from tests.planning.exhaustive_search import by_backtracking, by_sets_of_slots
from tests.planning.exhaustive_works import Works, count_of, traps
from trackwindow_contracts import Cancellation, OtherDays

COUNTS = [
    *grant_lines("emergency"),
    "firm_cancelled",
    *grant_lines("high"),
    *grant_lines("normal"),
    "cancellable_cancelled",
    *grant_lines("low"),
]


def line_names(scenario):
    """What each place of a score stands for."""
    names = [*COUNTS, *scenario.timetable.criteria]
    if any(map(is_timetabled, scenario.timetable.trains)):
        names.insert(names.index("cancellable_cancelled") + 1, "lost_minutes")
    return names


def best_score(scenario, previous=None):
    return Day(scenario, previous).search()[0]


def best_plan(scenario, previous=None, without=None):
    """A best plan, without stages or explanations. `without` names one rule or clause to leave out."""
    day = Day(scenario, previous, without)
    return day.as_plan(*day.search()[1:])


def score(scenario, previous, plan):
    """The score of a plan that is taken to be valid."""
    day = Day(scenario, previous)
    journeys = {entry.train: day.journey_of(entry) for entry in (*plan.routes, *plan.cancelled)}
    windows, rejected = windows_of(plan), {one.request for one in plan.rejected}
    parts = [day.train_part(train, journeys[train.id]) for train in day.trains]
    parts += [job.part(windows.get(key)) for key, job in day.jobs.items()]
    parts += [count.part(name not in rejected) for name, count in day.counts.items()]
    return tuple(sum(part.get(name, 0) for part in parts) for name in day.lines)


def windows_of(plan):
    return {(one.request, one.occurrence): period_of(one) for one in plan.windows}


class Day:
    """A scenario and its previous plan, with every choice of each train and request.

    `runs` maps slot ids and the moves of timetabled trains, which both count as slots here.
    """

    def __init__(self, scenario, previous, without=None):
        self.timetable = timetable = scenario.timetable
        self.trains, self.requests, self.without = timetable.trains, scenario.requests, without
        self.lines = line_names(scenario)
        self.zone = ZoneInfo(timetable.timezone)
        self.now = -math.inf if scenario.now is None else stamp(scenario.now)
        self.runs = {slot.id: run_of(slot) for slot in timetable.slots}
        self.categories = {slot.id: slot.category for slot in timetable.slots}
        self.tracks = {track.id for track in timetable.tracks}
        self.confirmed = {(one.id, one.occurrence): one for one in scenario.confirmed}
        self.margin = 0 if without == "margin" else seconds(timetable.margin_minutes)

        others = scenario.other_days or OtherDays()
        self.closures = [period_of(one) for one in (*timetable.closures, *others.closures, *others.windows)]
        self.foreign = [run_of(leg) for leg in others.legs]
        self.covers = [self.own_coverage(), *((stamp(one.start), stamp(one.end)) for one in others.covers)]

        self.stations = {station.id: station for station in timetable.stations}
        self.capacities = {one.id: one.capacity for one in timetable.stations if one.capacity is not None}
        self.works = Works(self, scenario, others)
        for asking in (*self.requests, *others.windows):
            # Stops must be watched at a station that may be closed, too.
            closed = [one.station for one in asking.stations if one.tracks is None]
            self.capacities = dict.fromkeys(closed, math.inf) | self.capacities
        self.headways = self.read_headways()
        self.exempt = {slot for train in self.trains for slot in train.planned or ()}
        self.retimings = {train.id: Retiming(self, train) for train in self.trains if is_timetabled(train)}
        self.reserved = {slot for retiming in self.retimings.values() for slot in retiming.places}
        self.clash = cache(self.slots_clash)

        same_day = previous and (previous.network, previous.date) == (timetable.network, timetable.date)
        self.previous = previous if same_day else None
        self.earlier_windows = windows_of(previous) if same_day else {}
        self.baseline, self.already_run = {}, {train.id: () for train in self.trains}
        self.read_baseline()
        facts = [slot for slots in self.already_run.values() for slot in slots]
        # Each run that no plan can move, and whether it is an unmoved planned slot.
        self.fixed = [(run, False) for run in self.foreign]
        self.fixed += [(run_of(leg), True) for leg in others.booked_legs]
        self.foreign = [run for run, _ in self.fixed]
        self.fixed += [(self.runs[slot], slot in self.exempt) for slot in facts]
        self.occupied = [run for run, _ in self.fixed]
        self.fixed_stops = [
            Stay(one.station, stamp(one.arrival), stamp(one.departure)) for one in others.stops
        ]
        for train in self.trains:
            self.fixed_stops += [stay for stay, _ in self.stays(train, self.already_run[train.id])]

        self.jobs = {
            (request.id, date): Job(self, request, date)
            for request in self.requests
            for date in self.works.own_dates(request)
        }
        self.counts = {request.id: Count(self, request) for request in self.requests if count_of(request)}
        pinned = [one.pinned for one in (*self.jobs.values(), *self.works.others) if one.pinned]
        self.fixed_stays = self.fixed_stops + [stay for window in pinned for stay in self.works.stays(window)]

    def read_headways(self):
        headways = {}
        for track in self.timetable.tracks:
            own = None if self.without == "track headway" else track.headway_minutes
            minutes = self.timetable.headway_minutes if own is None else own
            if minutes is not None:
                headways[track.id] = seconds(minutes)
        return headways

    def own_coverage(self):
        if covers := self.timetable.covers:
            return stamp(covers.start), stamp(covers.end)
        dates = [self.timetable.date + dt.timedelta(days=days) for days in (0, 1)]
        times = [stamp(dt.datetime.combine(date, dt.time(), self.zone)) for date in dates]
        times += [time for run in self.runs.values() for time in (run.departure, run.arrival)]
        return min(times), max(times)

    def read_baseline(self):
        if self.previous is None:
            for train in self.trains:
                if train.planned:
                    slots = self.on_plan(train)
                    self.baseline[train.id] = self.look(train.id, Journey(slots, False))
                    self.already_run[train.id] = tuple(
                        slot for slot in slots if self.runs[slot].departure < self.now
                    )
            return
        for entry in (*self.previous.routes, *self.previous.cancelled):
            left = [leg for leg in entry.legs if stamp(leg.departure) < self.now]
            cancelled = isinstance(entry, Cancellation)
            if retiming := self.retimings.get(entry.train):
                self.baseline[entry.train] = Journey(tuple(map(run_of, entry.legs)), cancelled)
                self.already_run[entry.train] = tuple(map(retiming.move_of, left))
            elif entry.train in self.already_run:
                slots = tuple(map(self.todays_slot, entry.legs))
                self.baseline[entry.train] = Journey(slots, cancelled)
                self.already_run[entry.train] = slots[: len(left)]
            else:
                self.foreign += map(run_of, left)

    def on_plan(self, train):
        return self.retimings[train.id].on_plan if is_timetabled(train) else tuple(train.planned)

    def look(self, name, journey):
        """What `changes` compares: a catalogue train's slots, or a timetabled train's tracks and times."""
        if name not in self.retimings:
            return journey
        return Journey(tuple([self.runs[move] for move in journey.slots]), journey.cancelled)

    def journey_of(self, entry):
        retiming = self.retimings.get(entry.train)
        slots = [retiming.move_of(leg) if retiming else leg.slot for leg in entry.legs]
        return Journey(tuple(slots), isinstance(entry, Cancellation))

    def todays_slot(self, leg):
        same = [slot for slot in self.categories if self.runs[slot] == run_of(leg)]
        return leg.slot if leg.slot in same else next(iter(same), None)

    def holds(self, rule, condition):
        return condition or rule == self.without

    # What trains may do together.

    def slots_clash(self, one, other):
        if one == other and self.without != "capacity":
            return True
        return self.runs_clash(self.runs[one], self.runs[other], {one, other} <= self.exempt)

    def runs_clash(self, one, other, exempt):
        if one.track != other.track:
            return False
        if meet(one, other):
            return self.without != "head-on"
        if one.track not in self.headways or (exempt and self.without != "exemption"):
            return False
        headway = self.headways[one.track]
        return not self.holds("headway", follows(one, other, headway) or follows(other, one, headway))

    def is_clear(self, slot):
        """Whether a new leg may run so beside all that is fixed."""
        run, exempt = self.runs[slot], slot in self.exempt
        return (
            self.holds("past", run.departure >= self.now)
            and self.holds(
                "closure", not any(crosses(run, closure, self.margin) for closure in self.closures)
            )
            and not any(self.runs_clash(run, other, exempt and booked) for other, booked in self.fixed)
            and self.holds("capacity", run not in self.foreign)
        )

    def stays(self, train, slots):
        """Its stays at stations that have a capacity, each with the slot on which it leaves."""
        retiming = self.retimings.get(train.id)
        for last, slot in pairwise(slots):
            arrives = self.runs[last]
            if arrives.to in self.capacities and (retiming is None or retiming.is_joined(last, slot)):
                yield Stay(arrives.to, arrives.arrival, self.runs[slot].departure), slot

    def open_stays(self, train, journey):
        facts = self.already_run[train.id]
        return [stay for stay, slot in self.stays(train, journey.slots) if slot not in facts]

    def new_slots(self, train, journey):
        return [slot for slot in journey.slots if slot not in self.already_run[train.id]]

    def has_room(self, stays):
        return self.holds("station", not overfill(stays, self.fixed_stays, self.capacities))

    # Every choice of one train.

    def journeys(self, train):
        found = self.retimings[train.id].journeys() if is_timetabled(train) else self.routes(train)
        return [one for one in found if self.suits_itself(train, one) and not self.is_trapped(train, one)]

    def is_trapped(self, train, journey):
        """Whether it would stand at a station that another day's window closes."""
        return any(
            traps(self, other.window, stay)
            for other in self.works.others
            for stay in self.open_stays(train, journey)
        )

    def suits_itself(self, train, journey):
        by_track = defaultdict(list)
        for slot in self.new_slots(train, journey):
            by_track[self.runs[slot].track].append(slot)
        pairs = [pair for slots in by_track.values() for pair in combinations(slots, 2)]
        # Only the two parts of a short turn can meet head-on.
        if self.without == "own legs":
            return not any(meet(self.runs[one], self.runs[other]) for one, other in pairs)
        return not any(self.clash(*pair) for pair in pairs)

    def routes(self, train):
        already_run = self.already_run[train.id]
        if already_run and self.runs[already_run[-1]].to == train.destination:
            return [Journey(already_run, False)]
        free = [slot for slot in self.categories if self.is_free(train, slot)]
        found, unfinished = [Journey(already_run, True)], [already_run]
        while unfinished:
            slots = unfinished.pop()
            for slot in free:
                if self.may_follow(train, slots, self.runs[slot]):
                    unfinished.append((*slots, slot))
                    if self.runs[slot].to == train.destination:
                        found.append(Journey((*slots, slot), False))
        return found

    def is_free(self, train, slot):
        return (
            self.holds("category", self.categories[slot] in (None, train.category))
            and self.holds("own slots", slot not in self.reserved)
            and self.is_clear(slot)
        )

    def may_follow(self, train, slots, run):
        timetable = self.timetable
        if slots:
            last = self.runs[slots[-1]]
            stop = run.departure - last.arrival
            allowed = seconds(timetable.min_dwell_minutes) <= stop <= seconds(timetable.max_dwell_minutes)
            joins = run.from_ == last.to and stop >= 0 and self.holds("dwell", allowed)
        else:
            wait = run.departure - stamp(train.ready)
            joins = run.from_ == train.origin and self.holds(
                "start", 0 <= wait <= seconds(train.max_wait_minutes)
            )
        left = self.runs[slots[0]].departure if slots else run.departure
        return (
            joins
            and self.holds("travel", run.arrival - left <= seconds(train.max_travel_minutes))
            and self.holds("legs", len(slots) < (timetable.max_legs or math.inf))
        )

    def train_part(self, train, journey):
        baseline, retiming = self.baseline.get(train.id), self.retimings.get(train.id)
        part = {
            "changes": int(self.look(train.id, journey) != baseline and bool(baseline or self.previous)),
            "off_plan": int(bool(train.planned) and journey != (self.on_plan(train), False)),
        }
        if journey.cancelled:
            part["cancellable_cancelled" if train.cancellable else "firm_cancelled"] = 1
            part["lost_minutes"] = retiming.lost(journey) if retiming else 0
            cost, late = seconds(train.max_travel_minutes), retiming.lateness(journey) if retiming else 0
            return part | {"time_on_network": cost, "running_time": cost, "delay": cost + late}
        runs = [self.runs[slot] for slot in journey.slots]
        due = self.runs[train.planned[-1]].arrival if train.planned else math.inf
        return part | {
            "time_on_network": runs[-1].arrival - (retiming.booked if retiming else runs)[0].departure,
            "running_time": sum(run.arrival - run.departure for run in runs),
            "delay": max(0, runs[-1].arrival - due),
        }

    def is_covered(self, period):
        reached = None
        for start, end in sorted(self.covers):
            if start <= (period.start if reached is None else reached) <= end:
                reached = end
        return reached is not None and period.end <= reached

    # Every combination.

    def search(self):
        """The best score, with each train's journey, each job's window and whether each count is met."""
        # Retimed trains have far too many sets of slots.
        is_simple = not (self.headways or self.capacities or self.works.are_used)
        return by_sets_of_slots(self) if is_simple else by_backtracking(self)

    def vector(self, part):
        return tuple([part.get(name, 0) for name in self.lines])

    def as_plan(self, journeys, windows, counts):
        return plan_of(self, journeys, windows, counts)
