"""A tiny day's best plan, by trying every route and every window, with none of the planner's code.

A score is a tuple in the contract's order, and less is better: what is to be greatest is negated.
Minutes are in seconds. Each train's and each request's choice adds its own part to the score.
"""

import datetime as dt
import math
from collections import defaultdict
from functools import cache
from itertools import combinations, pairwise
from zoneinfo import ZoneInfo

from tests.planning.exhaustive_plan import plan_of
from tests.planning.exhaustive_retiming import Retiming
from tests.planning.exhaustive_rules import (
    Journey,
    Period,
    Stay,
    admits,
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
from trackwindow_contracts import Cancellation, OtherDays


def grant_lines(priority):
    return [f"{priority}_kept", f"{priority}_unchanged", f"{priority}_granted"]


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
    windows = {one.request: period_of(one) for one in plan.windows}
    parts = [day.train_part(train, journeys[train.id]) for train in day.trains]
    parts += [day.request_part(request, windows.get(request.id)) for request in day.requests]
    return tuple(sum(part.get(name, 0) for part in parts) for name in day.lines)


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
        self.confirmed = {one.id: (stamp(one.start), stamp(one.end)) for one in scenario.confirmed}

        others = scenario.other_days or OtherDays()
        self.closures = [period_of(one) for one in (*timetable.closures, *others.closures, *others.windows)]
        self.foreign = [run_of(leg) for leg in others.legs]
        self.covers = [self.own_coverage(), *((stamp(one.start), stamp(one.end)) for one in others.covers)]

        self.stations = {station.id: station for station in timetable.stations}
        self.capacities = {one.id: one.capacity for one in timetable.stations if one.capacity is not None}
        self.headways = self.read_headways()
        self.exempt = {slot for train in self.trains for slot in train.planned or ()}
        self.retimings = {train.id: Retiming(self, train) for train in self.trains if is_timetabled(train)}
        self.reserved = {slot for retiming in self.retimings.values() for slot in retiming.places}
        self.clash = cache(self.slots_clash)

        same_day = previous and (previous.network, previous.date) == (timetable.network, timetable.date)
        self.previous = previous if same_day else None
        self.earlier_windows = {one.request: period_of(one) for one in previous.windows} if same_day else {}
        self.baseline, self.already_run = {}, {train.id: () for train in self.trains}
        self.read_baseline()
        facts = [slot for slots in self.already_run.values() for slot in slots]
        # Each run that no plan can move, and whether it is an unmoved planned slot.
        self.fixed = [(run, False) for run in self.foreign]
        self.fixed += [(run_of(leg), True) for leg in others.booked_legs]
        self.foreign = [run for run, _ in self.fixed]
        self.fixed += [(self.runs[slot], slot in self.exempt) for slot in facts]
        self.occupied = [run for run, _ in self.fixed]
        self.fixed_stays = [
            Stay(one.station, stamp(one.arrival), stamp(one.departure)) for one in others.stops
        ]
        for train in self.trains:
            self.fixed_stays += [stay for stay, _ in self.stays(train, self.already_run[train.id])]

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
            and self.holds("closure", not any(crosses(run, closure) for closure in self.closures))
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
        return [journey for journey in found if self.suits_itself(train, journey)]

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

    # Every choice of one request.

    def windows(self, request):
        """None stands for a rejection."""
        tracks = frozenset(request.tracks)
        if request.id in self.confirmed and self.without != "confirmed":
            return [Period(tracks, *self.confirmed[request.id])]
        may_be_longer = self.holds("length", "window_length" in self.timetable.criteria)
        shortest, longest = seconds(request.duration_minutes), seconds(request.max_duration_minutes)
        times = self.grid(request)
        earlier = self.earlier_windows.get(request.id)
        if earlier and earlier.start < self.now and self.without != "begun":
            may_grow = "window_length" in self.timetable.criteria and earlier.end > self.now
            return [earlier] + [
                earlier._replace(end=end)
                for end in times
                if may_grow
                and earlier.end < end <= earlier.start + longest
                and self.is_open(Period(tracks, earlier.end, end))
            ]
        found = [None]
        for index, start in enumerate(times if tracks <= self.tracks else []):
            for end in times[index:] if self.holds("begun", start >= self.now) else []:
                if end - start < shortest:
                    continue
                too_long = not self.holds("span", end - start <= longest)
                if too_long or (end - start > shortest and not may_be_longer):
                    break
                if not self.is_open(Period(tracks, start, end)):
                    break
                found.append(Period(tracks, start, end))
        return found

    def grid(self, request):
        """The span in steps so fine that every time and length that matters falls on one."""
        first, last = stamp(request.earliest_start), stamp(request.latest_end)
        times = [last, self.now, *(time for cover in self.covers for time in cover)]
        times += [time for run in (*self.runs.values(), *self.foreign) for time in run[-2:]]
        times += self.earlier_windows.get(request.id, ())[1:]
        lengths = [time - first for time in times if first <= time <= last]
        lengths += [seconds(request.duration_minutes), seconds(request.max_duration_minutes or 0)]
        return range(first, last + 1, math.gcd(*lengths) or 1)

    def is_covered(self, period):
        reached = None
        for start, end in sorted(self.covers):
            if start <= (period.start if reached is None else reached) <= end:
                reached = end
        return reached is not None and period.end <= reached

    def is_open(self, period):
        covered = self.holds("coverage", self.is_covered(period))
        return covered and not any(crosses(run, period) for run in self.occupied)

    def request_part(self, request, window):
        earlier = self.earlier_windows.get(request.id)
        part = {"changes": int(self.previous is not None and window != earlier)}
        if window is None:
            return part
        kept, unchanged, granted = grant_lines(request.priority)
        return part | {
            kept: -(earlier is not None),
            unchanged: -(earlier is not None and admits(request, earlier)),
            granted: -1,
            "window_length": window.start - window.end,
            "window_moves": int(
                bool(earlier) and (window.start != earlier.start or window.end < earlier.end)
            ),
        }

    # Every combination.

    def search(self):
        """The best score, with each train's journey and each request's window."""
        # Retimed trains have far too many sets of slots.
        return by_backtracking(self) if self.headways or self.capacities else by_sets_of_slots(self)

    def vector(self, part):
        return tuple([part.get(name, 0) for name in self.lines])

    def offers(self, request, slots):
        """The request's choices, best first, each with those of the slots that it shuts."""
        runs = {slot: self.runs[slot] for slot in slots if self.runs[slot].track in request.tracks}
        best = {}
        for window in self.windows(request):
            shut = frozenset(slot for slot, run in runs.items() if window and crosses(run, window))
            part = self.vector(self.request_part(request, window))
            if shut not in best or part < best[shut][0]:
                best[shut] = part, shut, window
        return sorted(best.values(), key=lambda offer: offer[0])

    def as_plan(self, journeys, windows):
        return plan_of(self, journeys, windows)
