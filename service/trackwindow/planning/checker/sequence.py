"""The rule that one request's work follows another's."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from trackwindow.planning.checker.case import Case
from trackwindow.planning.checker.grants import Claim, Key
from trackwindow.planning.checker.occurrences import wants_every_occurrence
from trackwindow_contracts import Request


def after(case: Case) -> Iterator[str]:
    """A new window needs all that it follows granted whole. Only facts may be out of order in time."""
    for key, grant in case.grants.items():
        if not case.is_pinned(key) and (missing := first_missing(case, key)):
            yield f"{grant} is granted, but {missing}, which it must follow, is not granted whole"

    # The last window to end of each request and occurrence: of all, and of those that this plan decided.
    last: dict[tuple[Key, bool], Claim] = {}
    for claim in sorted(case.claims, key=lambda claim: claim.grant.end):
        for key in (claim.grant.key, Key(claim.grant.key.request, None)):
            last[key, False] = claim
            if claim.decided:
                last[key, True] = claim
    for claim in case.claims:
        if claim.request is None:
            continue
        for key in _predecessors(case, claim.request, claim.grant.key):
            # All of it follows whatever this plan decided, and its own decided part follows facts too.
            bounds = [(last.get((key, True)), claim.grant.start)]
            bounds += [(last.get((key, False)), claim.decided[0])] if claim.decided else []
            late = next((one.grant for one, start in bounds if one and one.grant.end > start), None)
            if late and key.request != claim.request.id:
                yield (
                    f"{claim.grant} starts at {case.clock(claim.grant.start)}, "
                    f"but must follow {late}, which ends at {case.clock(late.end)}"
                )


def first_missing(case: Case, key: Key) -> Key | None:
    """A request, or an occurrence of one, that this one must follow and that is not granted whole."""
    predecessors = _predecessors(case, case.requests[key.request], key)
    return next((one for one in predecessors if one not in case.granted_whole), None)


def _predecessors(case: Case, request: Request, key: Key) -> Iterator[Key]:
    """Each request named in `after` or, between two series without `count`, its occurrence of that date."""
    for name in request.after:
        named = case.known_requests.get(name)
        by_date = named is not None and wants_every_occurrence(named) and wants_every_occurrence(request)
        yield Key(name, key.occurrence if by_date else None)


def on_cycles(requests: Mapping[str, Request]) -> set[str]:
    """The requests that must, directly or not, follow themselves. This is Kosaraju's algorithm."""
    follows = {name: request.after for name, request in requests.items() if request.after}
    followers = defaultdict(list)
    finished, seen = [], set()
    for root in follows:
        path = [] if root in seen else [(root, iter(follows[root]))]
        seen.add(root)
        while path:
            name, rest = path[-1]
            if (earlier := next(rest, None)) is None:
                finished.append(path.pop()[0])
            elif earlier in follows:
                followers[earlier].append(name)
                if earlier not in seen:
                    seen.add(earlier)
                    path.append((earlier, iter(follows[earlier])))
    cyclic, placed = set(), set()
    for root in reversed(finished):
        component = [] if root in placed else [root]
        placed.add(root)
        for name in component:
            component += [one for one in followers[name] if one not in placed]
            placed.update(followers[name])
        if len(component) > 1 or root in follows[root]:
            cyclic.update(component)
    return cyclic
