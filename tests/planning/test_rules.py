"""Every rule in `RULES` says the same in its rows, its prices and its test of fit.

A new rule is covered here as soon as the tiny days use it.
"""

import random
from collections import Counter
from itertools import product

import numpy as np
import pytest

from tests.planning.timetabled_days import tiny_timetabled_day
from tests.planning.tiny_days import tiny_day
from tests.planning.works_days import tiny_works_day
from trackwindow.planning import Limits, checker
from trackwindow.planning.master.matrix import Matrix
from trackwindow.planning.model.columns import Cost, route_column, window_column
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.problem import build_problem
from trackwindow.planning.pricing.pricer import Pricer
from trackwindow.planning.pricing.route_graphs import RouteGraphs
from trackwindow.planning.pricing.routes import NO_LIMIT
from trackwindow.planning.pricing.space import SearchSpace
from trackwindow.planning.rules import RULES, formulate
from trackwindow.planning.rules.occupancy import Occupancy
from trackwindow.planning.rules.prices import Prices
from trackwindow.planning.rules.usage import Usage
from trackwindow.planning.timer import Timer
from trackwindow.planning.tuning import Tuning

TIMER = Timer.start(Limits(seconds=1e9))


def no_prices(problem):
    return Prices(problem, np.zeros((problem.owners, len(Cost))))


def every_column(space):
    """Pricing lists catalogue routes and their windows. The rest are tried one by one."""
    problem = space.problem
    columns = list(
        Pricer(space, no_prices(problem), {}, np.full(problem.owners, NO_LIMIT)).every_column(TIMER)
    )
    for train, retiming in problem.timetabled.items():
        shifts = range(0, retiming.max_delay + 1, retiming.settings.step)
        copies = [
            [
                None,
                *(
                    problem.movements.number(z, c, s)
                    for z, c, _ in retiming.options
                    if z == slot
                    for s in shifts
                ),
            ]
            for slot in retiming.open_slots
        ]
        routes = (tuple(leg for leg in legs if leg is not None) for legs in product(*copies))
        routes = [route_column(problem, train, slots) for slots in routes if problem.is_route(train, slots)]
        columns += [route for route in routes if is_clear(space.formulation, route)]
    for owner, demand in problem.numbered_requests() if problem.windows_slide else ():
        grid = space.windows[owner].granularity(Cost.WINDOW_LENGTH) or 1
        times = [time for first, last in demand.intervals for time in range(first, last + 1, grid)]
        windows = product(product(times, repeat=2), demand.choices)
        columns += [window_column(problem, owner, *one) for one in windows if demand.allows(*one)]
    return list(dict.fromkeys(columns))


def is_clear(formulation, route):
    """Pricing knows the fixed legs and closures, and leaves stations and a train's own legs to the rows."""
    legs = (route._replace(slots=(slot,), stops=()) for slot in route.slots)
    return not any(list(formulation.conflicts(formulation.fixed[0], leg)) for leg in legs)


@pytest.fixture(scope="module")
def days():
    """Each day's search space, with all columns of each owner."""
    found = []
    for day in (
        make(seed) for make in (tiny_day, tiny_timetabled_day, tiny_works_day) for seed in range(200)
    ):
        formulation = formulate(build_problem([PlanningDay(*day)]))
        problem = formulation.problem
        graphs = RouteGraphs(problem, problem.usable, Tuning(first_slack=10_000))
        graphs.build(TIMER)
        space = SearchSpace(formulation, graphs)
        columns = every_column(space)
        found.append((space, [[c for c in columns if c.owner == owner] for owner in range(problem.owners)]))
    return found


def matrix_of(problem, columns):
    matrix = Matrix(problem)
    for column in columns:
        matrix.add_column(column)
    return matrix


def is_violated(problem, row, columns):
    return sum(term for _, term in matrix_of(problem, columns).add_row(row)) > row.rhs


def test_each_rule_has_its_name_in_the_checker():
    assert {rule.name for rule in RULES} <= set(checker.RULES)


def test_separation_the_milps_rows_and_the_test_of_fit_agree(days):
    draw, broken = random.Random(1), Counter()
    for space, choices in days:
        formulation = space.formulation
        choices = [draw.sample(own, min(len(own), 6)) for own in choices]
        milp_rows = formulation.rows_over(column for own in choices for column in own)
        for _ in range(10):
            chosen = [draw.choice(own) for own in choices]
            usage = Usage(space.problem, [(column, 1.0) for column in chosen])
            separated = {rule.name: list(rule.violated_rows(usage)) for rule in formulation.rules}
            assert all(is_violated(space.problem, row, chosen) for rows in separated.values() for row in rows)
            broken.update(name for name, rows in separated.items() if rows)
            valid = not any(separated.values())
            assert valid == (not any(is_violated(space.problem, row, chosen) for row in milp_rows))
            draw.shuffle(chosen)
            fit = all(Occupancy(formulation, chosen[:n]).fits(c) for n, c in enumerate(chosen))
            assert valid == (fit and not formulation.unsupported(chosen))
    assert all(broken[rule.name] > 10 for rule in RULES), broken


def test_a_dual_costs_a_column_its_coefficient_and_pricing_finds_the_cheapest(days):
    draw, kinds = random.Random(2), set()
    for space, choices in days:
        columns = [column for own in choices for column in own]
        support = [(column, 0.6) for own in choices for column in draw.sample(own, min(2, len(own)))]
        matrix, prices, expected = (
            matrix_of(space.problem, columns),
            no_prices(space.problem),
            np.zeros(len(columns)),
        )
        for row in space.formulation.violated_rows(support):
            kinds.add(type(row).__name__)
            row.charge(prices, dual := draw.random())
            for index, term in matrix.add_row(row):
                expected[index] += dual * term
        assert prices.of_each(columns) == pytest.approx(expected)
        pricer = Pricer(space, prices, {}, np.full(space.problem.owners, NO_LIMIT))
        pricer.improving(TIMER, 1)
        assert pricer.min_cost == pytest.approx([min(prices.of_each(own)) for own in choices], abs=1e-5)
    assert kinds >= {"Row", "TrainWindowCut", "StationRow"}
