"""Reduced-cost fixing.

A plan costs at least a dual bound plus what each of its columns costs above its owner's cheapest. So a
plan of a given value uses no column whose reduced cost exceeds the gap between that value and the bound.
"""

from collections.abc import Sequence

import numpy as np

from trackwindow.planning.master.relaxation import DualBound, rounding_error
from trackwindow.planning.model.columns import UNIT, Column, Cost
from trackwindow.planning.pricing.pricer import Pricer
from trackwindow.planning.pricing.space import Kept, SearchSpace
from trackwindow.planning.timer import Timer

# In minutes. Graphs grow steeply with the gap: by a gigabyte for 200 minutes on 4,000 trains.
WIDEST_GAP_TO_WIDEN_FOR = 40


def pricer_within_gap(space: SearchSpace, bound: DualBound, value: int) -> Pricer:
    """A pricer whose limits admit exactly the columns that a plan of `value` may use."""
    gap = value / UNIT - bound.value + rounding_error(bound.value)
    return Pricer(space, bound.prices, bound.branch, bound.min_cost + gap)


def widen_to_gap(space: SearchSpace, bound: DualBound, value: int, timer: Timer) -> None:
    """Widens the graphs until they hold every route that a plan of `value` may use."""
    trains, horizons = pricer_within_gap(space, bound, value).trains_to_widen()
    space.graphs.widen(trains, timer, horizons)


def fix_by_reduced_cost(
    space: SearchSpace, bounds: Sequence[DualBound], value: int, columns: Sequence[Column], timer: Timer
) -> list[Column]:
    """Shrinks the space to what a plan of `value` may use in any of the bounds' branches.

    Gives those of `columns` that remain.
    """
    for bound in bounds:
        # Widen only if travel time is priced, which limits how far, and the gap is small.
        prices_travel_time = bound.prices.weights[:, Cost.TIME_ON_NETWORK].any()
        if prices_travel_time and value / UNIT - bound.value <= WIDEST_GAP_TO_WIDEN_FOR:
            widen_to_gap(space, bound, value, timer)
    kept = Kept(
        nodes=[np.zeros(len(graph), dtype=np.bool_) for graph in space.graphs.graphs],
        drops=np.zeros_like(space.may_drop),
        retimed=np.zeros_like(space.may_retime),
        incomplete=np.zeros_like(space.graphs.complete),
    )
    doubtful = [*columns, *space.explicit_routes]
    for bound in bounds:
        timer.check()
        pricer = pricer_within_gap(space, bound, value)
        pricer.keep_below_limits(kept)
        doubtful = pricer.not_below_limits(doubtful)
    removed = set(doubtful)
    space.keep_only(kept, removed)
    return [column for column in columns if column not in removed]
