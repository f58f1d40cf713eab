"""Reasons and alternatives, each put to the test that a planner would put it to."""

import datetime as dt
import os
from collections import Counter
from itertools import combinations

import pytest
from msgspec.structs import replace

from tests.checker.building import at, closure, confirmation, covers, request, scenario, slot, train, window
from tests.checker.building import plan as plan_of
from tests.planning.article import article
from tests.planning.exhaustive import Day
from tests.planning.test_time_limit import after_looks
from tests.planning.timetabled_days import tiny_timetabled_day
from tests.planning.tiny_days import tiny_day
from tests.planning.works_days import tiny_works_day
from trackwindow.planning import Limits, plan
from trackwindow.planning.explain import cancellations
from trackwindow.planning.explain.reachability import may_arrive
from trackwindow.planning.model.days import PlanningDay
from trackwindow.planning.model.problem import build_problem
from trackwindow.planning.rules import formulate
from trackwindow.planning.search.driver import Driver
from trackwindow_contracts import OtherDays, Track

DAYS = int(os.environ.get("TRACKWINDOW_TEST_DAYS", "150"))
SECOND = dt.timedelta(seconds=1)


@pytest.fixture(scope="module", params=[tiny_day, tiny_timetabled_day, tiny_works_day])
def rejections(request):
    found = []
    for seed in range(DAYS):
        day, previous = request.param(seed)
        if day.now and previous and {r.train for r in previous.routes} - {t.id for t in day.timetable.trains}:
            # A dropped train's running leg binds this plan, but is not on record for the next.
            continue
        made = plan(day, previous)
        rejected = [one for one in made.rejected if one.reason == "traffic"]
        found += [(seed, day, made, one) for one in rejected if not asked(day, one.request).series]
    return found


def asked(day, name):
    return next(one for one in day.requests if one.id == name)


def resubmitted(day, name, start, end, length):
    changed = replace(
        asked(day, name),
        earliest_start=start,
        latest_end=end,
        duration_minutes=length.total_seconds() / 60,
        max_duration_minutes=None,
    )
    return replace(day, requests=[changed if one.id == name else one for one in day.requests])


def grants(made, name):
    return any(window.request == name for window in made.windows)


def test_each_alternative_is_granted_when_resubmitted(rejections):
    offers = [(*case, offer) for case in rejections for offer in case[3].alternatives]
    assert len(offers) > DAYS / 20
    for seed, day, made, rejection, offer in offers:
        again = plan(
            resubmitted(day, rejection.request, offer.start, offer.end, offer.end - offer.start), made
        )
        granted = next((w for w in again.windows if w.request == rejection.request), None)
        assert granted and (granted.start, granted.end) == (offer.start, offer.end), seed


def test_no_longer_window_fits_and_no_nearer_one(rejections):
    checked = Counter()
    for seed, day, made, rejection in rejections:
        if rejection.revoked:
            continue
        wish = asked(day, rejection.request)
        first, last = wish.earliest_start, wish.latest_end
        for offer in rejection.alternatives:
            length, out = offer.end - offer.start, max(first - offer.start, offer.end - last)
            if out <= dt.timedelta():
                bolder = resubmitted(day, wish.id, first, last, length + SECOND)
            else:
                bolder = resubmitted(day, wish.id, first - out + SECOND, last + out - SECOND, length)
            # Grants are settled at once. Odd seconds can make the proof of `window_length` slow.
            assert not grants(plan(bolder, made, Limits(seconds=3)), wish.id), seed
            checked[out <= dt.timedelta()] += 1
    assert checked[True] and checked[False]


def without(day, made, trains):
    """The day as planned, with some trains gone as well as those that the plan cancels."""
    gone = {*trains, *(cancellation.train for cancellation in made.cancelled)}
    timetable = replace(day.timetable, trains=[one for one in day.timetable.trains if one.id not in gone])
    granted = {window.request for window in made.windows}
    return replace(day, timetable=timetable), granted


def test_the_blocking_trains_suffice_and_no_fewer_would(rejections):
    cases = [case for case in rejections if case[3].blocking_trains and not case[3].revoked]
    assert len(cases) > DAYS / 50
    for seed, day, made, rejection in cases:
        also_gone = rejection.blocking_requests if "did not run either" in rejection.message else ()

        def lets_in(trains, day=day, made=made, name=rejection.request, also_gone=also_gone):
            fewer, granted = without(day, made, trains)
            kept = {*granted, name}.difference(also_gone)
            fewer = replace(fewer, requests=[one for one in day.requests if one.id in kept])
            return grants(plan(fewer, made), name)

        assert lets_in(rejection.blocking_trains), seed
        # Taking a train out frees more than turning it short does, so only days without short turns compare.
        if not any(one.may_turn for one in day.timetable.trains):
            running = [route.train for route in made.routes]
            assert not any(map(lets_in, combinations(running, len(rejection.blocking_trains) - 1))), seed


TWO_WAYS = [slot("early", "AB", 60, 120), slot("late", "AB", 180, 240)]


def test_a_window_that_blocks_is_named():
    wishes = [request("first", 120, 30, 150, priority="high"), request("second", 120, 150, 270)]
    (rejection,) = plan(scenario(TWO_WAYS, [train("t", "AB")], wishes)).rejected
    assert (rejection.request, rejection.blocking_requests, rejection.blocking_trains) == (
        "second",
        ["first"],
        ["t"],
    )
    assert "It would fit without the window of first." in rejection.message
    assert [(one.start, one.end) for one in rejection.alternatives] == [(at(150), at(180)), (at(60), at(180))]


def test_a_lost_grant_says_to_what():
    mine, urgent = request("mine", 120, 150, 270), request("urgent", 120, 30, 150, priority="emergency")
    before = plan(scenario(TWO_WAYS, [train("t", "AB")], [mine]))
    (lost,) = plan(scenario(TWO_WAYS, [train("t", "AB")], [mine, urgent]), before).rejected
    assert (lost.revoked.start, lost.revoked.end, lost.blocking_requests) == (at(150), at(270), ["urgent"])
    assert lost.message.startswith("The window 02:30-04:30 is revoked.")
    assert "It gave way to the window of urgent." in lost.message


def test_an_offer_respects_a_begun_window_that_has_grown():
    ways = [slot("own", "AB", 50, 60), slot("x1", "AB", 67, 77), slot("x2", "AB", 100, 110)]
    day = scenario(
        ways, [train("t", "AB", wait=70), train("u", "AB", 100, wait=0)], [request("old", 10, 0, 10)]
    )
    ways[1:] = [replace(one, track="X") for one in ways[1:]]
    tracks = [*day.timetable.tracks, Track(id="X", between=("A", "B"))]
    day = replace(day, timetable=replace(day.timetable, tracks=tracks, slots=ways))
    before = plan(day)
    day = replace(day, now=at(1), requests=[request("old", 10, 0, 120), request("new", 70, 40, 110, ["X"])])
    made = plan(day, before)
    assert made.windows[0].end == at(120)
    assert made.rejected[0].alternatives
    for offer in made.rejected[0].alternatives:
        assert grants(
            plan(resubmitted(day, "new", offer.start, offer.end, offer.end - offer.start), made), "new"
        )


def test_traffic_is_not_claimed_while_a_cancelled_train_could_change_places(monkeypatch):
    ways = [slot("ab", "AB", 0, 10), slot("bc", "BC", 12, 22), slot("ba", "BA", 12, 22)]
    day = scenario(
        ways, [train("t", "AC", wait=0), train("u", "AA", wait=0)], [request("r", 20, 10, 30, ["BC"])]
    )
    assert grants(plan(day), "r")
    monkeypatch.setattr(Driver, "run", lambda self, _: self.incumbent.solution)
    assert [(one.reason, one.blocking_trains) for one in plan(day).rejected] == [("time_limit", ["t"])]


def test_messages_are_in_local_time_and_mention_unknown_hours():
    day = scenario(
        TWO_WAYS[:1],
        [train("t", "AB")],
        [request("r", 100, 0, 400)],
        timezone="Asia/Tokyo",
        covers=covers(0, 200),
    )
    (rejection,) = plan(day).rejected
    assert "for 1 h 40 min within 09:00-15:40" in rejection.message
    assert "Part of the span lies outside the known timetables" in rejection.message


def test_an_explanation_that_is_cut_short_says_so_and_stays_true():
    seen = set()
    for looks in (int(40 * 1.3**step) for step in range(22)):
        made = plan(article(1440), limits=after_looks(looks, 0.001))
        (rejection,) = made.rejected
        seen.add(rejection.cut_short)
        assert rejection.cut_short == ("cut short" in rejection.message)
        for offer in rejection.alternatives if not made.cancelled else ():
            again = resubmitted(article(), "r1", offer.start, offer.end, offer.end - offer.start)
            assert grants(plan(again, made), "r1")
    assert seen == {True, False}


@pytest.mark.parametrize(
    ("day", "reason", "words"),
    [
        (scenario(TWO_WAYS, [train("t", "AC")]), "no_route", "No chain of slots leads from A to C"),
        (
            scenario(TWO_WAYS, [train("t", "AB")], closures=[closure(0, 300)]),
            "closure",
            "the closure (track AB, 00:00-05:00)",
        ),
        (scenario(TWO_WAYS, [train("t", "AB")], now=200), "in_the_past", "before 03:20"),
        (
            scenario(TWO_WAYS[:1], [train("t", "AB", cancellable=True), train("u", "AB")]),
            "capacity",
            "train u",
        ),
        (
            scenario(TWO_WAYS, [train("t", "AB", cancellable=True)], [request("r", 300, 0, 300)]),
            "window",
            "the window of request r (track AB, 00:00-05:00)",
        ),
    ],
)
def test_a_cancellation_names_its_cause(day, reason, words):
    (cancellation,) = plan(day).cancelled
    assert (cancellation.train, cancellation.reason) == ("t", reason)
    assert words in cancellation.message


@pytest.mark.parametrize(
    ("wish", "reason", "words"),
    [
        (request(tracks=["AB", "XY"]), "unknown_track", "no track XY"),
        (request(duration=90, earliest=600, latest=660), "invalid", "shorter than the 1 h 30 min"),
        (request(max_duration_minutes=30), "invalid", "allows 30 min"),
        (request(latest=320), "in_the_past", "before 05:00"),
        (request(earliest=1500, latest=1700), "outside_timetable", "needs a timetable"),
    ],
)
def test_a_hopeless_request_does_not_stop_the_others(wish, reason, words):
    made = plan(scenario(TWO_WAYS, [], [wish, request("other")], now=300))
    assert [window.request for window in made.windows] == ["other"]
    assert made.rejected[0].reason == reason
    assert words in made.rejected[0].message


def two_tracks(requests, **settings):
    """One train, with a slot on each of two parallel tracks."""
    day = scenario([slot("own", "AB", 60, 120)], [train("t", "AB")], requests, **settings)
    tracks = [*day.timetable.tracks, Track(id="X", between=("A", "B"))]
    slots = [*day.timetable.slots, replace(slot("other", "AB", 60, 120), track="X")]
    return replace(day, timetable=replace(day.timetable, tracks=tracks, slots=slots))


ON_X = request("new", 90, 45, 135, ["X"])


@pytest.mark.parametrize(
    ("day", "requests", "words"),
    [
        (
            two_tracks([request("r", 90, 30, 150), ON_X], confirmed=[confirmation(40, 130)]),
            ["r"],
            "It would fit without the window of request r (track AB, 00:40-02:10).",
        ),
        (
            two_tracks([ON_X], closures=[closure(30, 150), closure(300, 400)]),
            [],
            "It would fit without the closure (track AB, 00:30-02:30).",
        ),
        (
            two_tracks([ON_X], other_days=OtherDays(windows=[window(0, 100, "night")])),
            ["night"],
            "It would fit without the window of request night (track AB, 00:00-01:40).",
        ),
    ],
    ids=["confirmed", "closure", "another day's"],
)
def test_what_is_fixed_is_named_beside_the_trains(day, requests, words):
    (rejection,) = plan(day).rejected
    assert (rejection.blocking_trains, rejection.blocking_requests) == (["t"], requests)
    assert words in rejection.message


def test_a_closure_that_is_not_in_the_way_is_not_named():
    day = scenario(
        TWO_WAYS[:1], [train("t", "AB")], [request("r", 90, 45, 135)], closures=[closure(200, 300)]
    )
    spare = [*day.timetable.slots, slot("back", "BA", 210, 240)]
    (rejection,) = plan(replace(day, timetable=replace(day.timetable, slots=spare))).rejected
    assert rejection.blocking_trains == ["t"]
    assert "closure" not in rejection.message


def test_a_train_that_a_higher_window_shuts_out_needs_no_proof(monkeypatch):
    ways = [*TWO_WAYS, slot("bc", "BC", 60, 120)]
    trains = [train(name, way, cancellable=True) for name, way in (("t", "AB"), ("u", "BC"), ("v", "BC"))]
    day = scenario(ways, trains, [request("r", 300, 0, 300)])
    before = plan(day)
    monkeypatch.setattr(Driver, "run", lambda self, _: self.incumbent.solution)
    made = plan(day, before)
    assert made.status == "feasible"
    assert [one.reason for one in made.cancelled] == ["window", "time_limit"]
    assert "the window of request r (track AB, 00:00-05:00)" in made.cancelled[0].message


def test_a_blockade_is_named_without_any_graph_of_routes(monkeypatch):
    ways = [*TWO_WAYS, slot("on", "BC", 250, 260)]
    trains = [train("t", "AC", cancellable=True, planned=["early", "on"])]
    day = scenario(ways, trains, [request("r", 300, 0, 300)])
    monkeypatch.setattr(cancellations, "RouteGraphs", lambda *_: None)
    monkeypatch.setattr(Driver, "run", lambda self, _: self.incumbent.solution)
    assert [one.reason for one in plan(day, plan_of(windows=[window(0, 300)])).cancelled] == ["window"]


def test_the_quick_proof_never_rules_out_a_train_that_has_a_route():
    verdicts = Counter()
    for seed in range(DAYS):
        day, previous = tiny_day(seed)
        problem, oracle = formulate(build_problem([PlanningDay(day, previous)])).problem, Day(day, previous)
        for demand in (one for one in problem.trains if not one.arrived):
            routes = (
                one.slots[len(demand.run) :] for one in oracle.journeys(demand.train) if not one.cancelled
            )
            has_route = any(all(problem.usable[problem.table.by_id[0][z]] for z in route) for route in routes)
            verdicts[has_route, may_arrive(problem.table, demand, problem.usable)] += 1
    assert not verdicts[True, False]
    assert verdicts[False, False] > verdicts[False, True]
