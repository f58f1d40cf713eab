"""The benchmark's peer for timetabled trains: a CP-SAT model of retiming near the works, on one worker.

Only trains that pass a worksite around its time may move, and they may change tracks only there. Every
request is granted at the length asked. The order is fewest cancelled, fewest off their booked run, least
delay. No train is turned short. So its optimum is a plan, and no bound for the planner.
"""

import datetime as dt
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from ortools.sat.python import cp_model

from benchmarks.peer_result import PeerPlan, PeerResult
from trackwindow_contracts import Scenario, Slot, Train

# A train may move if it is booked over a worksite from this long before its span to this long after.
NEAR_BEFORE_SECONDS, NEAR_AFTER_SECONDS = 3600, 1800


class _Passage(NamedTuple):
    """A booked leg on one track that it may use. A fixed one has no variables.

    `shift` is in seconds, `taken` says that it uses this track, and `unmoved` that it runs as booked.
    """

    train: str
    origin: str
    departure: int
    arrival: int
    longest_shift: int = 0
    shift: cp_model.LinearExpr | int = 0
    taken: tuple[cp_model.IntVar, ...] = ()
    unmoved: tuple[cp_model.IntVar, ...] = ()


class _Choice(NamedTuple):
    """A movable train's variables in the objective. `lateness` counts steps, up to `most_steps`."""

    runs: cp_model.IntVar
    off_plan: cp_model.IntVar
    lateness: cp_model.IntVar
    most_steps: int


def solve_by_retiming(scenario: Scenario, seconds: float) -> PeerResult:
    """Build the model, and give the solver `seconds`."""
    began = time.perf_counter()
    retiming, solver = _Retiming(scenario), cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.max_time_in_seconds = seconds
    status = solver.status_name(solver.solve(retiming.model)).lower()
    if status == "model_invalid":
        raise RuntimeError(f"the peer's model is invalid: {retiming.model.validate()}")
    return PeerResult(
        status=status,
        movable=len(retiming.choices),
        plan=retiming.read(solver) if status in ("optimal", "feasible") else None,
        seconds=time.perf_counter() - began,
        solver_seconds=solver.wall_time,
        ignored=_ignored(scenario),
    )


def _ignored(scenario: Scenario) -> list[str]:
    stations, trains = scenario.timetable.stations, scenario.timetable.trains
    stated = {
        "crossovers": any(not station.crossover for station in stations),
        "station capacities": any(station.capacity is not None for station in stations),
        "the choices of catalogue trains": any(train.max_delay_minutes is None for train in trains),
        "trains that are not cancellable": any(not train.cancellable for train in trains),
        "low priorities": any(request.priority == "low" for request in scenario.requests),
        "the past": scenario.now is not None,
        "confirmations": bool(scenario.confirmed),
        "other days": scenario.other_days is not None,
    }
    return [name for name, is_stated in stated.items() if is_stated]


class _Works(NamedTuple):
    """A request, or a closure as one that has no choice of times."""

    tracks: list[str]
    earliest: int
    latest: int
    length: int


class _Retiming:
    """The model of one scenario. Times are seconds from the start of its date in UTC."""

    def __init__(self, scenario: Scenario) -> None:
        self._timetable = timetable = scenario.timetable
        self._zero = dt.datetime.combine(timetable.date, dt.time(), dt.UTC).timestamp()
        self._step = round(60 * timetable.step_minutes)
        self.model = cp_model.CpModel()
        self.choices: list[_Choice] = []
        self._passages: dict[str, list[_Passage]] = defaultdict(list)

        parallel = defaultdict(list)
        for track in timetable.tracks:
            parallel[frozenset(track.between)].append(track.id)
        self._parallel = {track: tracks for tracks in parallel.values() for track in tracks}
        all_works = list(self._works(scenario))
        self._works_beside: dict[str, list[_Works]] = defaultdict(list)
        for works in all_works:
            for name in {beside for closed in works.tracks for beside in self._parallel.get(closed, ())}:
                self._works_beside[name].append(works)

        slots = {slot.id: slot for slot in timetable.slots}
        for train in timetable.trains:
            route = [slots[name] for name in train.planned or ()]
            if train.max_delay_minutes is not None and any(map(self._is_near_works, route)):
                self._add_movable(train, route, round(60 * train.max_delay_minutes) // self._step)
            else:
                for slot in route:
                    self._passages[slot.track].append(_Passage(train.id, slot.from_, *self._times(slot)))
        for track in timetable.tracks:
            minutes = timetable.headway_minutes if track.headway_minutes is None else track.headway_minutes
            self._add_headways(self._passages[track.id], round(60 * (minutes or 0)))
        for works in all_works:
            self._add_window(works)
        self._add_objective()

    def read(self, solver: cp_model.CpSolver) -> PeerPlan:
        running = [choice for choice in self.choices if solver.value(choice.runs)]
        return PeerPlan(
            cancelled=len(self.choices) - len(running),
            moved=sum(solver.value(choice.off_plan) for choice in running),
            delay_minutes=sum(solver.value(choice.lateness) for choice in running) * self._step / 60,
        )

    def _second(self, moment: dt.datetime) -> int:
        return round(moment.timestamp() - self._zero)

    def _times(self, slot: Slot) -> tuple[int, int]:
        return self._second(slot.departure), self._second(slot.arrival)

    def _works(self, scenario: Scenario) -> Iterator[_Works]:
        for request in scenario.requests:
            span = self._second(request.earliest_start), self._second(request.latest_end)
            yield _Works(request.tracks, *span, round(60 * request.duration_minutes))
        for closure in scenario.timetable.closures:
            start, end = self._second(closure.start), self._second(closure.end)
            yield _Works(closure.tracks, start, end, end - start)

    def _is_near_works(self, slot: Slot) -> bool:
        return any(
            self._second(slot.arrival) > works.earliest - NEAR_BEFORE_SECONDS
            and self._second(slot.departure) < works.latest + NEAR_AFTER_SECONDS
            for works in self._works_beside.get(slot.track, ())
        )

    def _add_movable(self, train: Train, route: list[Slot], most_steps: int) -> None:
        model, step = self.model, self._step
        runs, off_plan = model.new_bool_var("runs"), model.new_bool_var("off plan")
        model.add_bool_or([runs, off_plan])
        steps = [model.new_int_var(0, most_steps, "steps") for _ in route]
        shortest = self._timetable.shortest_stop_minutes
        for index, (before, after) in enumerate(pairwise(route)):
            booked_stop = self._second(after.departure) - self._second(before.arrival)
            slack = 0 if shortest is None else max(0, booked_stop - round(60 * shortest))
            model.add(steps[index] - steps[index + 1] <= slack // step)
        for slot, late in zip(route, steps, strict=True):
            unmoved = model.new_bool_var("unmoved")
            model.add_bool_or([unmoved, off_plan])
            model.add(late == 0).only_enforce_if(unmoved)
            taken = {slot.track: runs}
            if slot.track in self._works_beside and len(self._parallel[slot.track]) > 1:
                taken = {track: model.new_bool_var("taken") for track in self._parallel[slot.track]}
                model.add_exactly_one([~runs, *taken.values()])
                model.add_bool_or([~unmoved, ~runs, taken[slot.track]])
            times = self._times(slot)
            for track, flag in taken.items():
                self._passages[track].append(
                    _Passage(
                        train.id, slot.from_, *times, most_steps * step, step * late, (flag,), (unmoved,)
                    )
                )
        self.choices.append(_Choice(runs, off_plan, steps[-1], most_steps))

    def _add_headways(self, passages: list[_Passage], headway: int) -> None:
        passages.sort(key=lambda passage: passage.departure)
        for index, one in enumerate(passages):
            for other in passages[index + 1 :]:
                if other.departure >= one.arrival + one.longest_shift + headway:
                    break
                if one.train != other.train and (one.taken or other.taken):
                    self._keep_apart(one, other, headway)

    def _keep_apart(self, one: _Passage, other: _Passage, headway: int) -> None:
        """If both take the track, one leads the other by the headway, or both run as booked."""
        model = self.model
        ways_out = [~flag for flag in one.taken + other.taken]
        for leader, follower in ((one, other), (other, one)):
            if leader.origin == follower.origin:
                needed = headway + max(
                    leader.departure - follower.departure, leader.arrival - follower.arrival
                )
            else:
                needed = headway + leader.arrival - follower.departure
            ways_out.append(leads := model.new_bool_var("leads"))
            model.add(follower.shift - leader.shift >= needed).only_enforce_if(leads)
        ways_out.append(exempt := model.new_bool_var("exempt"))
        model.add_bool_and(one.unmoved + other.unmoved).only_enforce_if(exempt)
        model.add_bool_or(ways_out)

    def _add_window(self, works: _Works) -> None:
        model = self.model
        start = model.new_int_var(works.earliest, max(works.earliest, works.latest), "start")
        model.add(start + works.length <= works.latest)
        for passage in (passage for track in works.tracks for passage in self._passages[track]):
            if passage.arrival + passage.longest_shift > works.earliest and passage.departure < works.latest:
                ahead = model.new_bool_var("ahead")
                model.add(start >= passage.arrival + passage.shift).only_enforce_if([ahead, *passage.taken])
                model.add(start + works.length <= passage.departure + passage.shift).only_enforce_if(
                    [~ahead, *passage.taken]
                )

    def _add_objective(self) -> None:
        """Each weight exceeds all that the later terms can add up to."""
        per_move = 1 + sum(choice.most_steps for choice in self.choices)
        per_cancellation = per_move * (1 + len(self.choices))
        self.model.minimize(
            sum(
                per_cancellation * (1 - choice.runs) + per_move * choice.off_plan + choice.lateness
                for choice in self.choices
            )
        )
