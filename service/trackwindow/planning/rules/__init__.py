"""The rules that tie trains or windows together. `RULES` is the whole formulation.

Rules on a single train or window (start, chain, dwell, travel, legs, category, span, coverage) need no
rows, since pricing makes no column that breaks them.
"""

from trackwindow.planning.model.problem import Problem
from trackwindow.planning.rules.capacity import Capacity
from trackwindow.planning.rules.closure import Closure
from trackwindow.planning.rules.formulation import Formulation
from trackwindow.planning.rules.head_on import HeadOn
from trackwindow.planning.rules.rule import Rule

RULES: tuple[type[Rule], ...] = (
    Capacity,  # A slot carries at most one train.
    HeadOn,  # Trains do not meet on one track.
    Closure,  # No train runs on a closed track.
)


def formulate(problem: Problem) -> Formulation:
    """The problem under every rule, without the slots and times that fixed traffic rules out."""
    return Formulation(problem, [rule(problem) for rule in RULES]).around_fixed_traffic()
