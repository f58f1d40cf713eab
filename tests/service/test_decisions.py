"""Intake's decisions on plain data, without a server."""

import datetime as dt

import msgspec
import pytest
from msgspec.structs import replace

from tests.service import line
from trackwindow.consumer.intake.decisions import (
    decide_request_command,
    needs_window,
)
from trackwindow.consumer.intake.publishing import decide_timetable
from trackwindow.consumer.intake.state import Decision, RequestState, TimetableState
from trackwindow.consumer.store.records import StoredRequest
from trackwindow_contracts import Confirmation, InputError, Request, Timetable, Window, Withdrawal
from trackwindow_contracts.limits import MAX_REQUESTS

DATE, NEXT = map(dt.date.fromisoformat, (line.DATE, line.NEXT))
FIRST, STAMP = "1-0", "2-0"


def at(clock):
    return dt.datetime.fromisoformat(line.at(clock))


def seconds(clock):
    return int(at(clock).timestamp())


def request(minutes=60, **fields):
    return msgspec.convert(line.request("n", "r1", "10:00", "16:00", minutes, **fields), Request)


def confirmation(start, end):
    return Confirmation(network="n", id="r1", start=at(start), end=at(end))


def timetable(*times):
    return msgspec.convert(line.one_train("n", *times, planned=[f"AB {times[0]}"]), Timetable)


def assigned(now="08:00", stored_request=None, confirmed=None):
    """Request r1 with a window from 12:00 to 14:00 UTC, on a day in Berlin's zone that has 3 requests."""
    return RequestState(
        stored=StoredRequest(
            request=stored_request or request(), since=FIRST, stamp=FIRST, confirmed=confirmed
        ),
        timezones={DATE: "Europe/Berlin"},
        counts={DATE: 3},
        window=Window(request="r1", tracks=["AB"], start=at("12:00"), end=at("14:00")),
        now=seconds(now),
    )


def decide(command, state):
    return decide_request_command(command, state, STAMP)


@pytest.mark.parametrize(("timezones", "effect"), [({}, "waiting"), ({DATE: "UTC"}, "planning")])
def test_a_new_request_is_stored_and_planned_once_its_day_has_a_timetable(timezones, effect):
    decision = decide(request(), RequestState(timezones=timezones))
    assert decision.request == StoredRequest(request=request(), since=STAMP, stamp=STAMP)
    assert (decision.answer.effect, decision.counts) == (effect, {DATE: 1})


def test_an_unchanged_request_changes_nothing_even_after_its_window_has_begun():
    decision = decide(request(), assigned(now="13:00"))
    assert decision == Decision(network="n", date=DATE)
    assert decision.answer.effect == "none"


def test_a_changed_request_keeps_its_first_stamp_and_is_not_counted_again():
    decision = decide(request(90), assigned())
    assert (decision.request.since, decision.request.stamp, decision.counts) == (FIRST, STAMP, {})


def test_a_request_that_moves_to_another_date_changes_both_days():
    decision = decide(request(date=line.NEXT), assigned())
    assert decision.changed_days == {DATE: True, NEXT: False}
    assert (decision.counts, decision.request.since) == ({DATE: 2, NEXT: 1}, STAMP)


def test_a_full_day_takes_no_new_request():
    with pytest.raises(InputError, match="limit of 10,000 requests"):
        decide(request(), RequestState(counts={DATE: MAX_REQUESTS}))


def test_a_request_can_change_until_its_window_begins():
    assert decide(request(90), assigned(now="12:00")).answer.effect == "planning"
    with pytest.raises(InputError, match=r"13:00:00\+01:00 to .*15:00:00\+01:00, that has begun"):
        decide(request(90), assigned(now="12:01"))


def test_a_begun_window_that_the_stored_request_no_longer_admits_does_not_bind():
    state = assigned(now="13:00", stored_request=request(180))
    assert decide(request(90), state).answer.effect == "planning"


def test_a_part_of_the_assigned_window_can_be_confirmed():
    decision = decide(part := confirmation("13:00", "14:00"), assigned())
    assert decision.request == replace(assigned().stored, confirmed=part)
    assert decision.may_invalidate_solve


@pytest.mark.parametrize(
    ("start", "end", "message"),
    [
        ("11:59", "14:00", "data.start: lies outside"),
        ("12:00", "14:01", "data.end: lies outside"),
        ("12:00", "12:59", "leaves 59 minutes, less than the 60"),
    ],
)
def test_a_confirmation_must_fit_the_window_and_the_request(start, end, message):
    with pytest.raises(InputError, match=message):
        decide(confirmation(start, end), assigned())


def test_a_confirmed_request_never_changes():
    state = assigned(confirmed=confirmation("12:00", "13:00"))
    assert decide(confirmation("12:00", "13:00"), state).answer.effect == "none"
    with pytest.raises(InputError, match="already confirmed"):
        decide(confirmation("13:00", "14:00"), state)
    with pytest.raises(InputError, match=r"send request\.amended"):
        decide(request(90), state)


def test_a_request_can_be_withdrawn_twice_but_an_unknown_one_not_at_all():
    withdrawal = Withdrawal(network="n", id="r1")
    decision = decide(withdrawal, assigned(now="13:00"))
    assert (decision.withdrawn_id, decision.counts) == ("r1", {DATE: 2})
    assert decide(withdrawal, RequestState(withdrawn_from=DATE)) == Decision(network="n", date=DATE)
    with pytest.raises(InputError, match='has no request "r1"'):
        decide(withdrawal, RequestState())


def test_only_a_change_or_a_first_confirmation_needs_the_plan():
    stored, part = assigned().stored, confirmation("12:00", "13:00")
    commands = [request(), request(90), part, Withdrawal(network="n", id="r1")]
    assert [needs_window(command, stored) for command in commands] == [False, True, True, False]
    assert not any(needs_window(command, replace(stored, confirmed=part)) for command in commands)


def test_a_timetable_may_alter_a_slot_until_its_train_has_left():
    old, new = timetable("10:00", "10:30"), timetable("11:00", "11:30")
    in_time, late = (TimetableState(now=seconds(now), stored=old) for now in ("10:00", "10:01"))
    assert decide_timetable(new, in_time, STAMP).timetable[0] == new
    assert decide_timetable(old, late, STAMP).answer.effect == "none"
    with pytest.raises(InputError, match='slot "AB 10:00" is altered or missing'):
        decide_timetable(new, late, STAMP)
