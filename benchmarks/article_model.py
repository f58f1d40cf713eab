"""The baseline: the article's model as printed, (3.1)-(3.21), solved for (4.1), (4.3) and (4.5) in turn.

Nothing is pruned or tightened, and SCIP keeps its default settings. Times are minutes, and stations are
numbered from 1, since (3.8) tells a train that has arrived by a station number of 0.
"""

import datetime as dt
import time
from dataclasses import dataclass
from itertools import product
from typing import Any

from pyscipopt import Model, quicksum

from trackwindow_contracts import Scenario, coverage_of


@dataclass(frozen=True)
class BaselineResult:
    """The baseline's result. `optima` are the minutes of the objectives proven in time, in their order."""

    optima: list[float]
    has_plan: bool
    seconds: float


def solve_as_printed(scenario: Scenario, seconds: float, legs: int) -> BaselineResult:
    """Solve the baseline within `seconds`.

    `legs` is the article's J. The model knows one request, and neither rejects nor cancels.
    """
    began = time.perf_counter()
    formulation = _Formulation(scenario, legs)
    model, optima, has_plan = formulation.model, [], False
    for objective, sense in formulation.objectives():
        model.setObjective(objective, sense)
        model.setParam("limits/time", max(0.0, began + seconds - time.perf_counter()))
        model.optimize()
        has_plan |= model.getNSols() > 0
        if model.getStatus() != "optimal":
            break
        optima.append(round(model.getObjVal() * 60) / 60)
        model.freeTransform()
        model.addCons(objective == optima[-1])  # (4.4), (4.6)
    return BaselineResult(optima, has_plan, time.perf_counter() - began)


class _Formulation:
    """The article's mixed-integer program in SCIP. Comments give the equations' numbers."""

    def __init__(self, scenario: Scenario, legs: int) -> None:
        self.timetable = timetable = scenario.timetable
        [self.request] = scenario.requests
        covers = coverage_of(timetable)
        self._zero = min(covers.start, self.request.earliest_start)
        self.horizon = self.minutes(max(covers.end, self.request.latest_end))
        self.number = {station.id: number for number, station in enumerate(timetable.stations, start=1)}
        self.starts = [self.number[slot.from_] for slot in timetable.slots]
        self.ends = [self.number[slot.to] for slot in timetable.slots]
        self.departures = [self.minutes(slot.departure) for slot in timetable.slots]
        self.arrivals = [self.minutes(slot.arrival) for slot in timetable.slots]
        self.trains, self.legs = range(len(timetable.trains)), range(legs)
        self.slots = range(len(timetable.slots))

        self.model: Any = Model()
        self.model.hideOutput()
        self.uses, self.arrives = self._binaries(), self._binaries()  # (3.1), (3.2)
        self.opens, self.closes = self.model.addVar(), self.model.addVar()
        for train in self.trains:
            self._departure(train)
            self._chain(train)
            self._arrival(train)
        for slot in self.slots:
            users = quicksum(self.uses[train, leg][slot] for train, leg in self.uses)
            self.model.addCons(users <= 1)  # (3.15)
        self._window()

    def minutes(self, moment: dt.datetime) -> float:
        return (moment.timestamp() - self._zero.timestamp()) / 60

    def _binaries(self) -> dict[tuple[int, int], list[Any]]:
        return {
            key: [self.model.addVar(vtype="B") for _ in self.slots] for key in product(self.trains, self.legs)
        }

    def _departure(self, index: int) -> None:
        add, train, first = self.model.addCons, self.timetable.trains[index], self.uses[index, 0]
        ready = self.minutes(train.ready)
        add(quicksum(first) == 1)  # (3.3)
        add(_weighted(first, self.starts) == self.number[train.origin])  # (3.4)
        add(_weighted(first, self.departures) >= ready)  # (3.5)
        add(_weighted(first, self.departures) <= ready + train.max_wait_minutes)  # (3.6)

    def _chain(self, train: int) -> None:
        add, longest = self.model.addCons, self.timetable.max_dwell_minutes
        for leg in self.legs[:-1]:
            onward = [u - a for u, a in zip(self.uses[train, leg], self.arrives[train, leg], strict=True)]
            following = self.uses[train, leg + 1]
            stop = _weighted(following, self.departures) - _weighted(onward, self.arrivals)
            add(quicksum(following) <= 1)  # (3.7)
            add(_weighted(onward, self.ends) == _weighted(following, self.starts))  # (3.8)
            add(stop >= self.timetable.min_dwell_minutes * quicksum(following))  # (3.10)
            add(stop <= (self.horizon if longest is None else longest))  # (3.11)
        for leg, slot in product(self.legs, self.slots):
            add(self.uses[train, leg][slot] >= self.arrives[train, leg][slot])  # (3.9)

    def _arrival(self, index: int) -> None:
        add, train = self.model.addCons, self.timetable.trains[index]
        destination = self.number[train.destination]
        for leg in self.legs:
            reached, done = _weighted(self.uses[index, leg], self.ends), quicksum(self.arrives[index, leg])
            add(reached >= destination * done)  # (3.12)
            add(reached <= destination * done + len(self.number) * (1 - done))  # (3.13)
        add(quicksum(quicksum(self.arrives[index, leg]) for leg in self.legs) == 1)  # (3.14)
        add(self._travel(index) <= train.max_travel_minutes)  # (3.21)

    def _window(self) -> None:
        add, request = self.model.addCons, self.request
        add(self.closes - self.opens >= request.duration_minutes)  # (3.16)
        add(self.opens >= self.minutes(request.earliest_start))  # (3.17)
        add(self.closes <= self.minutes(request.latest_end))
        for slot in self.slots:
            if self.timetable.slots[slot].track in request.tracks:
                before, after = self.model.addVar(vtype="B"), self.model.addVar(vtype="B")
                add(before * self.arrivals[slot] <= self.opens)  # (3.18)
                add(self.closes <= after * self.departures[slot] + (1 - after) * self.horizon)  # (3.19)
                for uses in self.uses.values():
                    add(uses[slot] <= before + after)  # (3.20)

    def _travel(self, train: int) -> Any:
        arrival = quicksum(_weighted(self.arrives[train, leg], self.arrivals) for leg in self.legs)
        return arrival - _weighted(self.uses[train, 0], self.departures)

    def objectives(self) -> list[tuple[Any, str]]:
        lengths = [self.arrivals[slot] - self.departures[slot] for slot in self.slots]
        return [
            (quicksum(map(self._travel, self.trains)), "minimize"),  # (4.1)
            (quicksum(_weighted(uses, lengths) for uses in self.uses.values()), "minimize"),  # (4.3)
            (self.closes - self.opens, "maximize"),  # (4.5)
        ]


def _weighted(variables: list[Any], weights: list[float] | list[int]) -> Any:
    return quicksum(weight * variable for weight, variable in zip(weights, variables, strict=True))
