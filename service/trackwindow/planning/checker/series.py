"""The rule on the windows of a series."""

from collections.abc import Iterator

from trackwindow.planning.checker.case import Case
from trackwindow.planning.checker.grants import Key
from trackwindow.planning.checker.occurrences import count_of


def series(case: Case) -> Iterator[str]:
    """A window lies within its occurrence. With `count`, just what the facts leave is granted, or none."""
    for key, grant in case.grants.items():
        start, end = case.periods(key.request)[key.occurrence]
        if key.occurrence and not case.is_amended(key) and not (start <= grant.start and grant.end <= end):
            yield f"{grant} is {case.period(grant.start, grant.end)}, outside {case.period(start, end)}"

    rejected = {one.request for one in case.plan.rejected}
    for name, request in case.requests.items():
        if (count := count_of(request)) is None:
            continue
        claims, facts = case.claims_by_request.get(name, []), case.fixed_occurrences(name)
        new = [claim.grant for claim in claims if not claim.fact]
        whole, has = Key(name, None), len(facts) + len(new)
        if twice := next((grant for grant in new if grant.key.occurrence in facts), None):
            yield f"{twice.key} has a window here and on another day"
        elif name not in rejected:
            if has != max(count, len(facts)):
                yield f"{whole} is granted with {has} of its occurrences, but its count is {count}"
        elif new:
            yield f"{whole} is rejected, but has a new window on {new[0].key.occurrence}"
        elif has >= count:
            yield f"{whole} is rejected, but its fixed windows already make up its count of {count}"
