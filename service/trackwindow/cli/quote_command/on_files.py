"""Quotes from files: the day is planned once without the request, and once more for each cell."""

from msgspec.structs import replace

from trackwindow.cli.quote_command.tally import Tally
from trackwindow.planning import Limits, WrongPlanError, plan
from trackwindow.quoting import QuotedDay, answer_of, no_quote
from trackwindow_contracts import ComparedPlan, InputError, Plan, QuoteAnswered, Request, Scenario
from trackwindow_contracts.errors import quote

# Every cell is compared with the plain plan, so that may take this share of the whole time.
_PLAIN_SHARE = 0.4
# A cell may take this many times its share of the time that is left, since most need less than theirs.
_OVERDRAFT = 2


def quote_on_files(scenario: Scenario, previous: Plan | None, tally: Tally, time_limit: float) -> None:
    """Each cell starts from the day's previous plan, as `solve` would, or without one from the plain plan."""

    def limits(share: float) -> Limits:
        seconds = min(time_limit, tally.seconds_left * min(1, share))
        return Limits(seconds=seconds, should_stop=tally.interrupted)

    day = scenario.timetable
    tally.show_progress()
    plain = plan(scenario, previous, limits(_PLAIN_SHARE))
    own = previous if previous and (previous.network, previous.date) == (day.network, day.date) else None
    basis, last = ComparedPlan(date=day.date, revision=own.revision if own else 0), own or plain

    def answer(request: Request) -> QuoteAnswered:
        try:
            quoted = plan(_with_request(scenario, request, own), last, limits(_OVERDRAFT / len(tally.open)))
        except InputError as error:
            return no_quote(request, "refused", str(error))
        except WrongPlanError as error:
            return no_quote(request, "failed", f"{error} This is a fault in trackwindow.")
        return answer_of(request, [QuotedDay(basis=basis, last=last, plain=plain, quoted=quoted)])

    for index in tally.open:
        if tally.seconds_left:
            tally.add(index, answer(tally.requests[index]))


def _with_request(scenario: Scenario, request: Request, previous: Plan | None) -> Scenario:
    """The request replaces one with its id, unless the service would refuse that."""
    if request in scenario.requests:
        return scenario
    if all(one.id != request.id for one in scenario.requests):
        return replace(scenario, requests=[*scenario.requests, request])
    windows = [one for one in (previous.windows if previous else ()) if one.request == request.id]
    if any(one.id == request.id for one in scenario.confirmed) or any(
        one.confirmed or (scenario.now and one.start < scenario.now) for one in windows
    ):
        raise InputError(f"request {quote(request.id)} is confirmed or has begun, so it cannot be changed")
    return replace(scenario, requests=[request if one.id == request.id else one for one in scenario.requests])
