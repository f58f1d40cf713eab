"""The rules that tie trains or windows together. `RULES` is the whole formulation.

Rules on a single train or window need no rows, since pricing makes no column that breaks them: start,
chain, dwell, travel, legs and category; retiming, stop, crossover and short turn; span, coverage and step.
"""

from trackwindow.planning.cache import Cache
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.rules.after import After
from trackwindow.planning.rules.capacity import Capacity
from trackwindow.planning.rules.closed_station import ClosedStation
from trackwindow.planning.rules.closure import Closure
from trackwindow.planning.rules.formulation import Formulation
from trackwindow.planning.rules.head_on import HeadOn
from trackwindow.planning.rules.headway import Headway
from trackwindow.planning.rules.needs import Needs
from trackwindow.planning.rules.rule import Rule
from trackwindow.planning.rules.series import Series
from trackwindow.planning.rules.sole_use import SoleUse
from trackwindow.planning.rules.station import Station

RULES: tuple[type[Rule], ...] = (
    Capacity,  # A slot carries at most one train.
    HeadOn,  # Trains do not meet on one track.
    Closure,  # No train runs on a closed track.
    Headway,  # Trains on one track keep their distance in time.
    Station,  # A station holds no more trains than its capacity.
    ClosedStation,  # No train stands in a closed station.
    Needs,  # A crew or machine is in one place at a time.
    SoleUse,  # Some works share their tracks with no others.
    After,  # Works keep their sequence.
    Series,  # A series gets as many windows as it wants, or none.
)


def formulate(problem: Problem, cache: Cache | None = None) -> Formulation:
    """The problem under every rule, without the slots and times that fixed traffic rules out."""
    kinds = tuple(rule for rule in RULES if rule.applies_to(problem))
    rules = (cache or Cache()).get("rules", [problem.table], kinds, lambda: [rule(problem) for rule in kinds])
    return Formulation(problem, rules).with_fixed_of(problem).around_fixed_traffic()
