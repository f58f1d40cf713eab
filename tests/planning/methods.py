"""Settings that favour one method, so that tiny days run the code that large ones do."""

from trackwindow.planning import Limits
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.planner import plan_tuned
from trackwindow.planning.tuning import Tuning

# No greedy plan, the narrowest horizon and one route at a time: pricing has to find everything.
BARE = {"greedy": False, "first_slack": 0, "routes_per_pricing": 1, "schedules": False}
# Branch and price stays on behind each, so that every day ends in a proof.
METHODS = {
    "dive": Tuning(**BARE, widest_enumerated_gap=-1),
    "enumeration": Tuning(**BARE, dives=False, widest_enumerated_gap=1e9),
    "tree": Tuning(**BARE, dives=False, widest_enumerated_gap=-1),
    "scheduling": Tuning(greedy=False),
    "local": Tuning(**BARE, neighbourhood=1),
}


def plan_with(tuning, scenario, previous=None, limits=None):
    return plan_tuned([PlanningDay(scenario, previous)], limits or Limits(), tuning)[0]
