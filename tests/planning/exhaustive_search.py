"""Two ways to try every combination of choices. Each gives what `Day.search` does."""

import math
from collections import defaultdict, namedtuple
from functools import cache, reduce
from operator import add, or_

from tests.planning.exhaustive_rules import Stay, Verdict, crosses
from tests.planning.exhaustive_works import exclude, may_exclude, traps

# A journey takes its new slots and stays. A window takes the slots that it shuts, and what `_offers` adds.
Choice = namedtuple("Choice", "cost part takes value")
# A train's stay that a window rules out by closing the station.
Trapped = namedtuple("Trapped", "stay")
# A window that may be in the way of another job's.
Booking = namedtuple("Booking", "job window")


def _offers(job, slots, stays=()):
    """The job's choices, best first, each with what it takes. Of those that take the same, one will do."""
    day, best = job.day, {}
    runs = {slot: day.runs[slot] for slot in slots if day.runs[slot].track in job.tracks}
    others = [other for other in day.jobs.values() if other is not job]
    has_rivals = any(may_exclude(job, other) for other in others)
    is_awaited = job.request.id in day.counts or any(job in (other.prerequisites or ()) for other in others)
    for window in job.windows():
        takes = [Verdict(job, window is not None)] if is_awaited else []
        if window:
            takes += [slot for slot, run in runs.items() if crosses(run, window, day.margin)]
            takes += [Trapped(stay) for stay in stays if traps(day, window, stay)]
            takes += job.stays(window)
            takes += [Booking(job, window)] if has_rivals else []
            takes += [] if job.pinned else [Verdict(owner, True) for owner in job.prerequisites]
        takes, part = frozenset(takes), day.vector(job.part(window))
        if takes not in best or part < best[takes][0]:
            best[takes] = part, takes, window
    return sorted(best.values(), key=lambda offer: offer[0])


def by_sets_of_slots(day):
    """Tries every set of slots that the trains can use together. It knows nothing of stations or works.

    Windows may overlap each other, so once the trains' new slots are known, each request takes its best.
    """
    best = None
    offers = [_offers(job, day.runs) for job in day.jobs.values()]
    for used, (total, journeys) in _traffic(day).items():
        windows = []
        for offer in offers:
            fitting = next((one for one in offer if used.isdisjoint(one[1])), None)
            if fitting is None:
                break
            total = tuple(map(add, total, fitting[0]))
            windows.append(fitting[2])
        else:
            if best is None or total < best[0]:
                best = total, journeys, windows, []
    return best


def _traffic(day):
    """The best journeys for each set of new slots that the trains can use together."""
    reached = {frozenset(): (day.vector({}), ())}
    for train in day.trains:
        extended = {}
        for journey in day.journeys(train):
            part = day.vector(day.train_part(train, journey))
            new = frozenset(day.new_slots(train, journey))
            barred = {slot for slot in day.runs if any(day.clash(slot, own) for own in new)}
            for used, (total, journeys) in reached.items():
                if used.isdisjoint(barred):
                    candidate = tuple(map(add, total, part)), (*journeys, journey)
                    extended[used | new] = min(candidate, extended.get(used | new, candidate))
        reached = extended
    return reached


def by_backtracking(day):
    """Decides one train or request after another, and turns back where the rest cannot beat the best."""
    return _Backtracking(day).best()


def _cost(part):
    """A score as one number that adds and compares alike."""
    return reduce(lambda number, value: (number << 48) + value, part, 0)


class _Backtracking:
    """An owner is a train, job or count. Its choices are sorted best first; a set of them is a bit mask."""

    def __init__(self, day):
        self.day, self.trains = day, len(day.trains)
        choices = [list(self.choices_of(train)) for train in day.trains]
        used = {item for own in choices for one in own for item in one.takes}
        stays = {item for item in used if isinstance(item, Stay)}
        for job in day.jobs.values():
            choices.append([Choice(_cost(offer[0]), *offer) for offer in _offers(job, used - stays, stays)])
        choices += [list(self.choices_of_count(count)) for count in day.counts.values()]
        self.choices = [sorted(own, key=lambda choice: choice.cost) for own in choices]
        self.takers = [defaultdict(int) for _ in choices]
        for takers, own in zip(self.takers, self.choices, strict=True):
            for index, choice in enumerate(own):
                for item in choice.takes:
                    takers[item] |= 1 << index
        self.barred = cache(self.barred_by)
        self.least, self.found, self.reached = None, None, {}

    def choices_of(self, train):
        for journey in self.day.journeys(train):
            part = self.day.vector(self.day.train_part(train, journey))
            takes = *self.day.new_slots(train, journey), *self.day.open_stays(train, journey)
            yield Choice(_cost(part), part, takes, journey)

    def choices_of_count(self, count):
        for granted, verdicts in count.choices():
            part = self.day.vector(count.part(granted))
            yield Choice(_cost(part), part, verdicts, granted)

    def barred_by(self, owner, item, other):
        """The choices of `other` that are lost once `owner` takes the item."""
        day, takers = self.day, self.takers[other]
        trains = (owner < self.trains) + (other < self.trains)
        if isinstance(item, Verdict):
            rivals = [Verdict(item.owner, not item.granted)]
        elif isinstance(item, Booking):
            bookings = [one for one in takers if isinstance(one, Booking)]
            placed = item.job.placed(item.window)
            rivals = [one for one in bookings if exclude(day, placed, one.job.placed(one.window))]
        elif isinstance(item, Trapped):
            rivals = [item.stay] if trains else []
        elif isinstance(item, Stay):
            rivals = [one for one in takers if isinstance(one, Stay) and not day.has_room([item, one])]
            rivals += [Trapped(item)] if trains else []
        elif trains == 2:
            rivals = [one for one in takers if not isinstance(one, Stay) and day.clash(item, one)]
        else:
            rivals = [item] if trains else []
        return reduce(or_, (takers.get(one, 0) for one in rivals), 0)

    def best(self):
        self.descend({owner: (1 << len(own)) - 1 for owner, own in enumerate(self.choices)}, {}, 0, [])
        chosen = [self.found[owner] for owner in range(len(self.choices))]
        total = tuple(map(sum, zip(self.day.vector({}), *(choice.part for choice in chosen), strict=True)))
        values = [choice.value for choice in chosen]
        counts = self.trains + len(self.day.jobs)
        return total, values[: self.trains], values[self.trains : counts], values[counts:]

    def first(self, owner, mask):
        return self.choices[owner][(mask & -mask).bit_length() - 1]

    def may_improve(self, cost, undecided):
        hope = cost + sum(self.first(owner, mask).cost for owner, mask in undecided.items())
        return self.least is None or hope < self.least

    def descend(self, undecided, chosen, cost, stays):
        if not undecided:
            self.least, self.found = cost, chosen
            return
        # Many choices leave the others just the same; only the cheapest of them needs going on from.
        state = tuple(undecided.items()), tuple(sorted(stays))
        if self.reached.get(state, math.inf) <= cost:
            return
        self.reached[state] = cost
        owner = min(undecided, key=lambda owner: undecided[owner].bit_count())
        mask, others = undecided[owner], {other: left for other, left in undecided.items() if other != owner}
        while mask:
            choice, mask = self.first(owner, mask), mask & (mask - 1)
            if not self.may_improve(cost + choice.cost, others):
                return
            rest = dict(others)
            for other in rest:
                for item in choice.takes:
                    rest[other] &= ~self.barred(owner, item, other)
            if all(rest.values()) and self.may_improve(cost + choice.cost, rest):
                standing = stays + [item for item in choice.takes if isinstance(item, Stay)]
                if self.day.has_room(standing):
                    self.descend(rest, chosen | {owner: choice}, cost + choice.cost, standing)
