"""Every rule in `RULES` says the same in its rows, its prices and its test of fit.

A new rule is covered here as soon as the tiny days use it.
"""

import random
from collections import Counter

import numpy as np
import pytest

from tests.planning.tiny_days import tiny_day
from trackwindow.planning import Limits, checker
from trackwindow.planning.master.matrix import Matrix
from trackwindow.planning.model.columns import Cost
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


def every_column(space, prices):
    return list(Pricer(space, prices, {}, np.full(space.problem.owners, NO_LIMIT)).every_column(TIMER))


@pytest.fixture(scope="module")
def days():
    """Each day's search space, with all columns of each owner."""
    found = []
    for seed in range(300):
        formulation = formulate(build_problem([PlanningDay(*tiny_day(seed))]))
        problem = formulation.problem
        graphs = RouteGraphs(problem, problem.usable, Tuning(first_slack=10_000))
        graphs.build(TIMER)
        space = SearchSpace(formulation, graphs)
        columns = every_column(space, no_prices(problem))
        found.append((space, [[c for c in columns if c.owner == owner] for owner in range(problem.owners)]))
    return found


def matrix_of(columns):
    matrix = Matrix()
    for column in columns:
        matrix.add_column(column)
    return matrix


def is_violated(row, columns):
    return sum(term for _, term in matrix_of(columns).add_row(row)) > row.rhs


def test_each_rule_has_its_name_in_the_checker():
    assert {rule.name for rule in RULES} <= set(checker.RULES)


def test_separation_the_milps_rows_and_the_test_of_fit_agree(days):
    draw, broken = random.Random(1), Counter()
    for space, choices in days:
        formulation = space.formulation
        milp_rows = formulation.rows_over(column for own in choices for column in own)
        for _ in range(10):
            chosen = [draw.choice(own) for own in choices]
            usage = Usage(space.problem, [(column, 1.0) for column in chosen])
            separated = {rule.name: list(rule.violated_rows(usage)) for rule in formulation.rules}
            assert all(is_violated(row, chosen) for rows in separated.values() for row in rows)
            broken.update(name for name, rows in separated.items() if rows)
            valid = not any(separated.values())
            assert valid == (not any(is_violated(row, chosen) for row in milp_rows))
            draw.shuffle(chosen)
            assert valid == all(Occupancy(formulation, chosen[:n]).fits(c) for n, c in enumerate(chosen))
    assert all(broken[rule.name] > 10 for rule in RULES), broken


def test_a_dual_costs_a_column_its_coefficient_and_pricing_finds_the_cheapest(days):
    draw, kinds = random.Random(2), set()
    for space, choices in days:
        columns = [column for own in choices for column in own]
        support = [(column, 0.6) for own in choices for column in draw.sample(own, min(2, len(own)))]
        matrix, prices, expected = matrix_of(columns), no_prices(space.problem), np.zeros(len(columns))
        for row in space.formulation.violated_rows(support):
            kinds.add(type(row).__name__)
            row.charge(prices, dual := draw.random())
            for index, term in matrix.add_row(row):
                expected[index] += dual * term
        assert prices.of_each(columns) == pytest.approx(expected)
        pricer = Pricer(space, prices, {}, np.full(space.problem.owners, NO_LIMIT))
        pricer.improving(TIMER, 1)
        assert pricer.min_cost == pytest.approx([min(prices.of_each(own)) for own in choices])
    assert kinds >= {"Row", "ClosureRow", "TrainWindowCut"}
