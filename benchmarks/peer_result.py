"""The result of the CP-SAT peer, apart from its model so that reading one does not load OR-Tools."""

from dataclasses import dataclass
from typing import NamedTuple


class PeerPlan(NamedTuple):
    """The figures of the peer's best plan. `moved` trains run their whole route, but not as booked."""

    cancelled: int
    moved: int
    delay_minutes: float


@dataclass(frozen=True, kw_only=True)
class PeerResult:
    """What the peer reached. `status` is CP-SAT's: optimal, feasible, infeasible or unknown.

    `seconds` include building the model, and `solver_seconds` do not. `ignored` names what the scenario
    states and the model leaves out.
    """

    status: str
    movable: int
    plan: PeerPlan | None
    seconds: float
    solver_seconds: float
    ignored: list[str]
