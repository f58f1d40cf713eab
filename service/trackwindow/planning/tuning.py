"""Internal settings of the search."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Which methods run, and how far. No setting changes a proven optimum; tests use them to isolate one."""

    # A train's first horizon is its quickest time plus this many minutes and this many per cent.
    first_slack: int = 14
    routes_per_pricing: int = 2
    # Enumeration gives up beyond this many columns, and branch and price takes over.
    most_enumerated: int = 500
    # Enumeration is not tried with a gap of more minutes, or more of a count, than this.
    widest_enumerated_gap: float = 5.0
    # Branch-and-bound nodes that SCIP gets for the enumerated columns.
    milp_nodes: int = 300
    # Branch-and-price nodes for one level; None means as many as the time allows.
    most_nodes: int | None = None
    # Trains that local search plans anew while all others stay; 0 turns it off.
    neighbourhood: int = 120
    dives: bool = True
    # Whether parts with only timetabled trains go to CP-SAT, and not to branch and price.
    schedules: bool = True
    # Whether the greedy pass routes the trains that the warm start leaves out.
    greedy: bool = True
