"""Rules by which two windows exclude each other. Two facts are not compared, but a begun one's growth is."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import accumulate

from trackwindow.planning.checker.case import Case, in_minutes, seconds
from trackwindow.planning.checker.grants import Claim, suits
from trackwindow_contracts.errors import quote


def needs(case: Case) -> Iterator[str]:
    """A window holds what its request needs. Of two that hold one name, the later waits for its transfer."""
    for key, grant in case.grants.items():
        if not suits(grant.holds, case.requests[key.request]):
            yield f"{grant} holds {_names(grant.holds)}, not all of its needs and one of its needs_one_of"
        elif case.is_pinned(key) and grant.holds != (kept := case.pinned_holds(key)):
            yield f"{grant} holds {_names(grant.holds)}, but is bound to {_names(kept)}"
    holders = defaultdict(list)
    for claim in case.claims:
        for name in sorted(claim.grant.holds):
            holders[name].append(claim)
    for name, claims in holders.items():
        for first, second in _pairs(_Timeline(claims, _transfer).clashes(claims)):
            pause = second.grant.start - first.grant.end
            short = f"{in_minutes(pause)} apart with a transfer of {in_minutes(_transfer(second))}"
            yield f"{first.grant} and {second.grant} hold {quote(name)} {'at once' if pause < 0 else short}"


def sole_use(case: Case) -> Iterator[str]:
    """No other window that closes one of its tracks overlaps a window with sole use."""
    reserved = {track for claim in case.claims if _is_sole(claim) for track in claim.grant.tracks}
    users = defaultdict(list)
    for claim in case.claims:
        for track in sorted(claim.grant.tracks & reserved):
            users[track].append(claim)
    clashes: list[tuple[Claim, Claim]] = []
    for claims in users.values():
        sole = list(filter(_is_sole, claims))
        clashes += _Timeline(claims).clashes(sole)
        clashes += _Timeline(sole).clashes(claims)
    for first, second in _pairs(clashes):
        sole_user, other = (first, second) if _is_sole(first) else (second, first)
        track = min(first.grant.tracks & second.grant.tracks)
        yield f"{sole_user.grant} has track {quote(track)} to itself, but overlaps {other.grant}"


def _transfer(claim: Claim) -> float:
    return seconds(claim.request.transfer_minutes) if claim.request else 0


def _is_sole(claim: Claim) -> bool:
    return claim.request is not None and claim.request.sole_use


def _names(holds: frozenset[str]) -> str:
    return " and ".join(map(quote, sorted(holds))) or "nothing"


def _pairs(clashes: Iterable[tuple[Claim, Claim]]) -> Iterable[list[Claim]]:
    """Each pair once, with the window that starts first in front."""
    ordered = (sorted(pair, key=lambda claim: (claim.grant.start, claim.grant.end)) for pair in clashes)
    return {frozenset(map(id, pair)): pair for pair in ordered}.values()


class _Timeline:
    """An index of windows, each taken to start `lead` earlier than it does."""

    def __init__(self, claims: list[Claim], lead: Callable[[Claim], float] = lambda _: 0) -> None:
        self._lead = lead
        self._claims = sorted(claims, key=self._start)
        self._starts = list(map(self._start, self._claims))
        self._clear_from = list(accumulate((claim.grant.end for claim in self._claims), max))

    def _start(self, claim: Claim) -> float:
        return claim.grant.start - self._lead(claim)

    def clashes(self, claims: list[Claim]) -> Iterator[tuple[Claim, Claim]]:
        """Each of the claims whose decided part overlaps another window here, with one such window."""
        for claim in claims:
            if claim.decided is None:
                continue
            # A window that grows has its crew there already.
            start = claim.decided[0] if claim.fact else self._start(claim)
            for index in reversed(range(bisect_left(self._starts, claim.grant.end))):
                if self._clear_from[index] <= start:
                    break
                other = self._claims[index]
                if other is not claim and other.grant.end > start:
                    yield claim, other
                    break
