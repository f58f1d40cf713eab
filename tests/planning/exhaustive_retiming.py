"""Every choice of one timetabled train, for the exhaustive search."""

from itertools import combinations, product

from tests.planning.exhaustive_rules import Journey, Move, Period, run_of, seconds


class Retiming:
    """A timetabled train on a day. A place is the index of a slot in its planned route."""

    def __init__(self, day, train):
        self.day, self.train = day, train
        self.booked = [day.runs[slot] for slot in train.planned]
        self.places = {slot: place for place, slot in enumerate(train.planned)}
        self.on_plan = tuple(self.move(place, run.track, 0) for place, run in enumerate(self.booked))

    def move(self, place, track, shift):
        """That move, made known to the day."""
        booked, move = self.booked[place], Move(self.train.planned[place], track, shift)
        self.day.runs[move] = booked._replace(
            track=track, departure=booked.departure + shift, arrival=booked.arrival + shift
        )
        if track == booked.track and not shift:
            self.day.exempt.add(move)
        return move

    def move_of(self, leg):
        """The move that a plan's leg stands for, whatever its slot was called then."""
        run, shift = run_of(leg), seconds(leg.shift_minutes)
        unmoved = run.from_, run.to, run.departure - shift, run.arrival - shift
        return self.move([booked[1:] for booked in self.booked].index(unmoved), run.track, shift)

    def parallel(self, run):
        return [track.id for track in self.day.timetable.tracks if set(track.between) == {run.from_, run.to}]

    def free_moves(self, place):
        day, booked = self.day, self.booked[place]
        step, most = seconds(day.timetable.step_minutes), seconds(self.train.max_delay_minutes)
        if day.without == "max delay":
            most += step
        shifts = list(range(0, most + 1, step))
        if day.without == "step" and step > 1:
            shifts += range(step // 2, most + 1, step)
        for shift, track in product(shifts, self.parallel(booked)):
            move = self.move(place, track, shift)
            covered = move in self.on_plan or day.is_covered(Period((), *day.runs[move][-2:]))
            if day.holds("moved coverage", covered) and day.is_clear(move):
                yield move

    def journeys(self):
        already_run, count = self.day.already_run[self.train.id], len(self.booked)
        facts = {self.places[move.slot]: move for move in already_run}
        if len(facts) == count:
            return [Journey(already_run, False)]
        moves = [[facts[place]] if place in facts else list(self.free_moves(place)) for place in range(count)]
        found = [Journey(already_run, True)]
        found += [Journey(whole, False) for whole in self.chains(moves, already_run)]
        for start, end in combinations(range(count + 1), 2):
            if self.may_leave_out(start, end) and facts.keys().isdisjoint(range(start, end)):
                parts = product(
                    self.chains(moves[:start], already_run), self.chains(moves[end:], already_run)
                )
                found += [Journey(first + second, True) for first, second in parts]
        return list(dict.fromkeys(found))

    def may_leave_out(self, start, end):
        """Whether it may be turned short so that it skips the places from `start` up to `end`."""
        inner = [self.booked[place].from_ for place in (start, end) if place not in (0, len(self.booked))]
        return self.day.holds("may turn", self.train.may_turn) and self.day.holds(
            "turnback", all(self.day.stations[name].turnback for name in inner)
        )

    def chains(self, moves, facts):
        """Every way to take one move from each list, one after the other."""
        found, ends = [()], [None]
        for choices in moves:
            onward = {
                last: [
                    move
                    for move in choices
                    if last is None or (last in facts and move in facts) or self.may_follow(last, move)
                ]
                for last in ends
            }
            found = [(*chain, move) for chain in found for move in onward[chain[-1] if chain else None]]
            ends = choices
        return found

    def may_follow(self, last, move):
        day = self.day
        arrives, leaves = day.runs[last.slot], day.runs[move.slot]
        as_booked = leaves.departure - arrives.arrival
        stands = as_booked + move.shift - last.shift
        enough = stands >= as_booked or stands >= seconds(day.timetable.shortest_stop_minutes)
        if stands < 0 or not day.holds("stop", enough):
            return False
        if day.stations[arrives.to].crossover or day.without == "crossover":
            return True
        if last.track == arrives.track or move.track == leaves.track:
            return last.track == arrives.track and move.track == leaves.track
        before, beyond = self.parallel(arrives), self.parallel(leaves)
        few = len(before) < 3 or len(beyond) < 3
        return few or day.holds("three tracks", before.index(last.track) == beyond.index(move.track))

    def is_joined(self, last, move):
        return self.places[move.slot] == self.places[last.slot] + 1

    def left_out(self, journey):
        run = {move.slot for move in journey.slots}
        return [place for slot, place in self.places.items() if slot not in run]

    def is_turned_short(self, journey):
        gap = self.left_out(journey)
        return gap == list(range(gap[0], gap[-1] + 1)) and self.may_leave_out(gap[0], gap[-1] + 1)

    def lost(self, journey):
        return sum(
            self.booked[place].arrival - self.booked[place].departure for place in self.left_out(journey)
        )

    def lateness(self, journey):
        """The sum of the shifts of each part's last leg."""
        moves = journey.slots
        return sum(
            move.shift
            for move, following in zip(moves, (*moves[1:], None), strict=False)
            if following is None or not self.is_joined(move, following)
        )
