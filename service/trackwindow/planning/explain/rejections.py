"""Why a request has no window, and what would be granted instead."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from trackwindow.planning.explain.solved import Solved
from trackwindow.planning.explain.what_if import Finding, WhatIf
from trackwindow.planning.explain.wording import SEARCH_ENDED, Wording, closure_text, length, named
from trackwindow.planning.model.fixed import FixedClosure
from trackwindow.planning.model.problem import Problem
from trackwindow.planning.model.requests import WindowDemand
from trackwindow.planning.model.times import Interval, overlap
from trackwindow.planning.timer import Timer
from trackwindow_contracts import Rejection

# Of the time that is left for a rejection, what each question may use in turn. The last gets the rest.
TRAINS_SHARE, REQUESTS_SHARE, CLOSURES_SHARE, LONGEST_SHARE = 0.4, 0.3, 0.3, 0.5
MOST_COVERAGE_NAMED = 3


@dataclass
class _Answers:
    """What the what-if questions found out about one rejected request."""

    proven: bool
    trains: list[str] = field(default_factory=list)
    requests: list[str] = field(default_factory=list)
    closures: list[FixedClosure] = field(default_factory=list)
    # Each alternative window, with the words that introduce it.
    alternatives: dict[Interval, str] = field(default_factory=dict)
    cut_short: bool = False

    def note(self, finding: Finding | None) -> None:
        self.cut_short |= finding is not None and not finding.complete


def explain_rejection(solved: Solved, owner: int, wording: Wording, timer: Timer) -> Rejection:
    demand = solved.problem.request(owner)
    revoked = wording.span(demand.previous) if demand.previous else None
    opening = [f"The window {wording.hours(demand.previous)} is revoked."] if demand.previous else []
    if demand.refusal:
        message = " ".join([*opening, _refusal_text(solved.problem, demand, wording)])
        return Rejection(request=demand.id, reason=demand.refusal, message=message, revoked=revoked)
    what_if, answers = (
        WhatIf(solved, owner),
        _Answers(proven=bool(solved.decided[owner]) or not demand.intervals),
    )
    if demand.intervals and timer.left() > 0:
        _find_blockers(solved.problem, what_if, answers, timer)
    _find_alternatives(what_if, answers, timer)
    fixed_windows = [closure.request for closure in answers.closures if closure.request]
    return Rejection(
        request=demand.id,
        reason="traffic" if answers.proven else "time_limit",
        message=" ".join([*opening, *_sentences(solved, demand, answers, wording)]),
        blocking_trains=answers.trains,
        blocking_requests=list(dict.fromkeys([*answers.requests, *fixed_windows])),
        alternatives=[wording.span(window) for window in answers.alternatives],
        revoked=revoked,
        cut_short=answers.cut_short,
    )


def _find_blockers(problem: Problem, what_if: WhatIf, answers: _Answers, timer: Timer) -> None:
    trains, finding = what_if.blocking_trains(timer.share(TRAINS_SHARE))
    answers.note(finding)
    answers.trains = [problem.trains[train].train.id for train in trains]
    answers.proven |= finding.bounds[0] > 0 and what_if.all_seniors_run
    requests, by_requests = what_if.blocking_requests(timer.share(REQUESTS_SHARE))
    answers.note(by_requests)
    if trains and not requests:
        answers.closures, requests, by_closures = what_if.blocking_closures(timer.share(CLOSURES_SHARE))
        answers.note(by_closures)
    answers.requests = [problem.request(other).id for other in requests]


def _find_alternatives(what_if: WhatIf, answers: _Answers, timer: Timer) -> None:
    for share, find, lead in (
        (LONGEST_SHARE, what_if.longest_window, "The longest window that fits is"),
        (1.0, what_if.nearest_window, "The nearest window of full length is"),
    ):
        if timer.left() <= 0:
            answers.cut_short = True
            return
        window, finding = find(timer.share(share))
        answers.note(finding)
        if window:
            answers.alternatives[window] = lead if finding.complete else "A window that fits is"


def _sentences(solved: Solved, demand: WindowDemand, answers: _Answers, wording: Wording) -> Iterator[str]:
    problem = solved.problem
    asked = (
        f"{named('track', demand.tracks)} for {length(demand.duration)} within {wording.hours(demand.span)}"
    )
    if answers.proven:
        yield f"Traffic leaves no room to close {asked}."
    else:
        ended = SEARCH_ENDED[solved.unproven_reason]
        yield f"{ended} before it was decided whether there is room to close {asked}."
    if not demand.intervals:
        yield _fixed_legs_text(problem, demand)
    if answers.trains:
        yield f"It would fit if {named('train', answers.trains)} did not run."
    blockers = [closure_text(closure, wording) for closure in answers.closures]
    if answers.requests:
        blockers.append(f"the {named('window', answers.requests).replace(' ', ' of ', 1)}")
    if blockers:
        yield f"{'It gave way to' if demand.previous else 'It would fit without'} {' and '.join(blockers)}."
    ahead = max(demand.span[0], problem.days[demand.day].now), demand.span[1]
    if problem.covered(demand, demand.span, 0) != [ahead]:
        yield "Part of the span lies outside the known timetables and was not considered."
    yield from (f"{lead} {wording.hours(window)}." for window, lead in answers.alternatives.items())
    if answers.cut_short:
        yield "The search for causes and alternatives was cut short; there may be better ones."


def _fixed_legs_text(problem: Problem, demand: WindowDemand) -> str:
    on_tracks = (leg for track in demand.tracks for leg in problem.fixed_legs.get(track, ()))
    users = [leg.train for leg in on_tracks if overlap(leg.times, demand.span)]
    running = [train for train in users if train]
    causes = [f"{named('train', running)}, already on the track"] if running else []
    if not running or None in users:
        causes.append("legs published for another day or already run")
    return f"In the way: {'; '.join(causes)}."


def _refusal_text(problem: Problem, demand: WindowDemand, wording: Wording) -> str:
    day, duration, span = problem.days[demand.day], length(demand.duration), wording.hours(demand.span)
    if demand.refusal == "invalid":
        if demand.max_duration < demand.duration:
            return f"max_duration_minutes allows {length(demand.max_duration)}, less than {duration}."
        return f"The span {span} is shorter than the {duration} asked for."
    if demand.refusal == "unknown_track":
        known = {track.id for track in day.timetable.tracks}
        return f"The timetable has no {named('track', (t for t in demand.tracks if t not in known))}."
    if demand.refusal == "in_the_past":
        now = wording.clock(day.now)
        return f"Nothing can start before {now}, which leaves less than {duration} of the span {span}."
    known_hours = ", ".join(map(wording.hours, problem.coverage[-MOST_COVERAGE_NAMED:]))
    return (
        f"No {duration} of the span {span} lie where the traffic is known ({known_hours}). "
        "It needs a timetable that covers those hours."
    )
