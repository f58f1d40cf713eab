"""Why a request has no window, and what would be granted instead."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial

from trackwindow.planning.explain.refusals import (
    days_to_come_text,
    missing_predecessors,
    predecessors_text,
    refusal_text,
)
from trackwindow.planning.explain.rivals import Rivals, clauses
from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.explain.what_if import Finding, WhatIf
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.requests import Count, WindowDemand
from trackwindow.planning.model.times import Interval
from trackwindow.planning.model.wording import (
    SEARCH_ENDED,
    Wording,
    closure_text,
    counted,
    emergency_hint,
    length,
    named,
    place_text,
    request_name,
)
from trackwindow.planning.timer import Timer
from trackwindow_contracts import Rejection

# Of the time that is left for a rejection, what each question may use in turn. The last gets the rest.
TRAINS_SHARE, REQUESTS_SHARE, CLOSURES_SHARE, LONGEST_SHARE = 0.4, 0.3, 0.3, 0.5
MOST_PERIODS_NAMED = 7
NOT_TRIED = ("in_the_past", "outside_timetable")


@dataclass
class _Answers:
    """What the what-if questions found out about one rejected request."""

    proven: bool
    trains: list[int] = field(default_factory=list)
    requests: list[int] = field(default_factory=list)
    closures: list[FixedClosure] = field(default_factory=list)
    # Whether the trains and the requests would both have to go, and whether other works alone are the cause.
    together: bool = False
    works_suffice: bool = False
    # The occurrences of a series that would fit, though they are too few.
    fitting: list[int] = field(default_factory=list)
    # Each alternative window, with the words that introduce it.
    alternatives: dict[Interval, str] = field(default_factory=dict)
    cut_short: bool = False

    def note(self, finding: Finding | None) -> None:
        self.cut_short |= finding is not None and not finding.complete


def explain_rejection(solved: Solved, owner: int, wording: Wording, timer: Timer) -> Rejection:
    problem, demand = solved.problem, solved.problem.request(owner)
    asked = list(map(problem.request, problem.occurrences(owner) if demand.count else [owner]))
    opening = [f"The window {wording.hours(one.previous)} is revoked." for one in asked if one.previous]
    day = problem.days[demand.day]
    closing = emergency_hint(demand.priority, day.scenario)
    rejection = partial(
        Rejection,
        request=demand.id,
        occurrence=demand.works.occurrence,
        revoked=wording.span(demand.previous) if demand.previous and not demand.count else None,
    )
    if demand.refusal:
        return rejection(
            reason=demand.refusal,
            message=" ".join([*opening, refusal_text(day, problem.coverage, demand, wording), *closing]),
        )
    if missing := missing_predecessors(solved, owner):
        message = " ".join([*opening, predecessors_text(missing)])
        return rejection(
            reason="after", message=message, blocking_requests=sorted({name for name, _ in missing})
        )
    wanted = demand.count.wanted if demand.count else 1
    has_room = sum(bool(one.intervals) for one in asked) >= wanted
    what_if, answers = WhatIf(solved, owner), _Answers(proven=bool(solved.decided[owner]) or not has_room)
    if has_room and timer.left() > 0:
        _find_blockers(what_if, answers, timer)
    (_find_alternatives if wanted == 1 else _find_occurrences)(what_if, answers, timer)
    words = _Message(solved, owner, answers, wording)
    blocking = [problem.request(other).id for other in answers.requests]
    blocking += [closure.request for closure in answers.closures if closure.request]
    if not blocking and (answers.works_suffice or not has_room):
        blocking = [
            rival.request for one in asked for rival in words.rivals.of(one) if has_room or rival.fixed
        ]
    return rejection(
        reason="traffic" if answers.proven else "time_limit",
        message=" ".join([*opening, *words.sentences(), *closing]),
        blocking_trains=[problem.trains[train].train.id for train in answers.trains],
        blocking_requests=list(dict.fromkeys(blocking)),
        alternatives=[wording.span(window) for window in answers.alternatives],
        cut_short=answers.cut_short,
    )


def _find_blockers(what_if: WhatIf, answers: _Answers, timer: Timer) -> None:
    sacrifice, finding = what_if.least_sacrifice(timer.share(TRAINS_SHARE))
    answers.note(finding)
    answers.proven |= sacrifice.unavoidable
    answers.works_suffice = sacrifice.works_suffice
    if sacrifice.requests and not sacrifice.trains:
        answers.requests = sacrifice.requests
        return
    answers.requests, by_requests = what_if.blocking_requests(timer.share(REQUESTS_SHARE))
    answers.note(by_requests)
    if not sacrifice.requests:
        answers.trains = sacrifice.trains
        if answers.trains and not answers.requests:
            answers.closures, answers.requests, by_closures = what_if.blocking_closures(
                timer.share(CLOSURES_SHARE)
            )
            answers.note(by_closures)
    elif not answers.requests:
        answers.trains, answers.requests, answers.together = sacrifice.trains, sacrifice.requests, True


def _find_alternatives(what_if: WhatIf, answers: _Answers, timer: Timer) -> None:
    for share, find, proven, unproven in (
        (LONGEST_SHARE, what_if.longest_window, "The longest window that fits is", "A window that fits is"),
        (1.0, what_if.nearest_window, "The nearest window of full length is", "A window of full length is"),
    ):
        if timer.left() <= 0:
            answers.cut_short = True
            return
        window, finding = find(timer.share(share))
        answers.note(finding)
        if window:
            answers.alternatives[window] = proven if finding.complete else unproven


def _find_occurrences(what_if: WhatIf, answers: _Answers, timer: Timer) -> None:
    if timer.left() <= 0:
        answers.cut_short = True
        return
    answers.fitting, finding = what_if.fitting_occurrences(timer)
    answers.note(finding)


class _Message:
    """The answers in words."""

    def __init__(self, solved: Solved, owner: int, answers: _Answers, wording: Wording) -> None:
        self._solved, self._problem, self._owner = solved, solved.problem, owner
        self._answers, self._wording = answers, wording
        self._demand = solved.problem.request(owner)
        self.rivals = Rivals(solved, owner, wording)

    def sentences(self) -> Iterator[str]:
        answers, wording, demand = self._answers, self._wording, self._demand
        yield self._verdict()
        yield from self._periods(demand.count) if demand.count else self._obstacles(demand)
        yield from self._remedies()
        ahead = max(demand.span[0], self._problem.days[demand.day].now), demand.span[1]
        if not demand.count and self._problem.covered(demand, demand.span, 0) != [ahead]:
            yield "Part of the span lies outside the known timetables and was not considered."
        yield from (f"{lead} {wording.hours(window)}." for window, lead in answers.alternatives.items())
        if answers.cut_short:
            yield "The search for causes and alternatives was cut short; there may be better ones."

    def _verdict(self) -> str:
        demand, when = self._demand, f"within {self._wording.hours(self._demand.span)}"
        if demand.count:
            when = "on any of its dates" if demand.count.wanted == 1 else f"on {demand.count.wanted} dates"
            demand = self._problem.request(self._problem.occurrences(self._owner)[0])
        asked = f"close {place_text(demand.works, self._wording)} for {length(demand.duration)} {when}"
        if not self._answers.proven:
            ended = SEARCH_ENDED[self._solved.unproven_reason]
            return f"{ended} before it was decided whether there is room to {asked}."
        fixed_works = not demand.intervals and any(rival.fixed for rival in self.rivals.of(demand))
        cause = "Other works leave" if self._answers.works_suffice or fixed_works else "Traffic leaves"
        return f"{cause} no room to {asked}."

    def _obstacles(self, demand: WindowDemand) -> Iterator[str]:
        causes = (
            clauses([one.how for one in self.rivals.of(demand)])
            if demand.intervals
            else self.rivals.text(self._owner)
        )
        if causes:
            yield f"In the way: {causes}."

    def _periods(self, count: Count) -> Iterator[str]:
        problem, fitting = self._problem, self._answers.fitting
        dates = {owner: problem.request(owner).works.occurrence for owner in problem.occurrences(self._owner)}
        if fitting:
            yield f"There is room only in {_the('period', (str(dates[one]) for one in fitting))}."
        failing = [
            one for one in dates if one not in fitting and problem.request(one).refusal not in NOT_TRIED
        ]
        by_cause = defaultdict(list)
        for one in failing[:MOST_PERIODS_NAMED]:
            by_cause[self.rivals.text(one)].append(str(dates[one]))
        for cause, (first, *others) in by_cause.items():
            if cause:
                yield f"On {first}: {cause}." + (f" Likewise on {', '.join(others)}." if others else "")
        if more := failing[MOST_PERIODS_NAMED:]:
            yield f"That leaves {counted(len(more), 'later period')} unlisted."
        if count.waiting:
            yield days_to_come_text(count)

    def _remedies(self) -> Iterator[str]:
        answers, problem = self._answers, self._problem
        names = (self._solved.train_name(train) for train in answers.trains)
        unless = f"if {named('train', names)} did not run" if answers.trains else ""
        blockers = [closure_text(closure.works, closure.times, self._wording) for closure in answers.closures]
        if answers.requests:
            names = (request_name(problem.request(other).works.key) for other in answers.requests)
            blockers.append(_the("window", names))
        if answers.together:
            yield f"It would fit without {blockers[0]}, {unless} either."
            return
        if unless:
            yield f"It would fit {unless}."
        if blockers:
            lead = "It gave way to" if self._demand.previous else "It would fit without"
            yield f"{lead} {' and '.join(blockers)}."


def _the(noun: str, owners: Iterable[str]) -> str:
    """Such as 'the windows of R1 and R2'."""
    return f"the {named(noun, owners).replace(' ', ' of ', 1)}"
