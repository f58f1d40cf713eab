"""The bounds that have been proven on each level, and the plans for which they hold."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from trackwindow.planning.model.order import Level, Score, no_worse
from trackwindow.planning.pricing.space import SearchSpace


@dataclass(frozen=True)
class LevelResult:
    """One attempt at a level. `bound` holds for every plan no worse than `assumed` on each earlier level."""

    index: int
    bound: int
    assumed: Score
    seconds: float
    # Why the attempt ended without a proof, if it did.
    unproven_reason: str | None


@dataclass
class Bounds:
    """The results of all attempts.

    A plan that gains on one level may lose on the next, and then the later bounds no longer apply to it.
    """

    space: SearchSpace
    order: Sequence[Level]
    results: list[LevelResult] = field(default_factory=list)

    def for_score(self, score: Score) -> list[int]:
        """Each level's best bound among those that apply to a plan with this score."""
        bounds = [self.space.trivial_bound(level) for level in self.order]
        for result in self.results:
            if no_worse(score, result.assumed):
                bounds[result.index] = max(bounds[result.index], result.bound)
        return bounds

    def proven(self, score: Score) -> list[bool]:
        return [bound >= value for bound, value in zip(self.for_score(score), score, strict=True)]

    def seconds(self, index: int) -> float:
        return sum(result.seconds for result in self.results if result.index == index)

    def unproven_reason(self, index: int) -> str:
        """Why a level has no proof: as its last attempt ended, or else as an earlier level's did."""
        last = {result.index: result.unproven_reason for result in self.results}
        return next(filter(None, map(last.get, (index, *range(index)))), "time_limit")
