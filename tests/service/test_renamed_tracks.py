"""Two days' trains and closures on a piece of line that their timetables name differently."""

import copy
import json

import msgspec
import pytest

from tests.service.line import DATE, NEXT, at, one_train, request, routes, slot, timetable, train, windows
from tests.service.passenger_line import booked, passenger_day, runs
from trackwindow.consumer.following import stand_ins
from trackwindow.consumer.solver.unmatched import CautiousPlanner, DayTraffic
from trackwindow.consumer.store.records import ends_of
from trackwindow.planning import Limits, plan_days
from trackwindow.planning.gate import WrongPlanError
from trackwindow.planning.model.renamed import RenamedTracks
from trackwindow_contracts import OtherDays, Scenario, Timetable


def renamed(day, *tracks):
    text = json.dumps(day)
    for track in tracks:
        text = text.replace(f'"{track}"', f'"{track}/1"')
    return json.loads(text)


def split(day):
    """The day with a station M halfway from A to B. It must have no slots there yet."""
    day = copy.deepcopy(day)
    day["stations"].append({"id": "M"})
    day["tracks"] = [track for track in day["tracks"] if set(track["between"]) != {"A", "B"}]
    day["tracks"] += [{"id": way, "between": list(way)} for way in ("AM", "MA", "MB", "BM")]
    return day


def single(day):
    return day | {"tracks": [track for track in day["tracks"] if track["id"] not in ("BA", "MA", "BM")]}


def on(track, train_and_slots):
    train, slots = train_and_slots
    return train, [one | {"track": track} for one in slots]


def coming_back(net, **fields):
    """The next day, whose t2 leaves B at midnight or an hour later."""
    slots = [slot("BA", "00:00", "00:30", NEXT), slot("BA", "01:00", "01:40", NEXT)]
    return timetable(net, slots, [train("t2", "BA", "00:00", date=NEXT, **fields)], NEXT)


def publish(client, *days):
    for day in days:
        client.accepted(client.publish(day))
        client.settle()


@pytest.mark.parametrize("cancellable", [DATE, NEXT])
def test_the_order_decides_which_day_gives_way_on_a_renamed_track(client, audited, net, cancellable):
    first = one_train(net, "23:50", "24:20", cancellable=cancellable == DATE)
    publish(client, first, renamed(coming_back(net, cancellable=cancellable == NEXT), "AB"))
    assert [date for date in (DATE, NEXT) if client.plan(net, date)["cancelled"]] == [cancellable]
    assert client.events("plan.published")[-2]["data"]["date"] == DATE


def test_the_larger_headway_holds_on_a_renamed_track(client, audited, net):
    last = passenger_day(net, booked("last", "AB", "23:40-23:50"))
    first = passenger_day(net, booked("first", "AB", "00:00-00:10", date=NEXT), date=NEXT, headway_minutes=7)
    publish(client, single(last), renamed(single(first), "AB"))
    client.submit(request(net, "works", "23:00", "23:56"))
    assert runs(client.plan(net, DATE)) == {"last": [("AB", 27)]}
    assert runs(client.plan(net, NEXT)) == {"first": [("AB/1", 0)]}


def test_a_day_that_has_failed_keeps_its_headway_on_matched_and_unmatched_tracks(client, stage, net):
    ways = ("AB", "CD")
    last = passenger_day(
        net, *(booked(way.lower(), way, "23:40-23:50", max_delay_minutes=60) for way in ways)
    )
    trains = (booked(way.lower(), way, "00:00-00:10", date=NEXT) for way in ways)
    first = passenger_day(net, *trains, date=NEXT, headway_minutes=7)
    publish(client, last, renamed(first, "AB", "CD", "DC"))
    with stage.cue(net, "raise"):
        client.submit(request(net, "fatal", "12:00", "13:00", date=NEXT, track="BC"))
        client.wait_for("plan.failed", network=net, date=NEXT)
    client.submit(request(net, "works", "23:00", "23:59") | {"tracks": list(ways)})
    publish(client, last | {"closures": [{"tracks": ["BA", "DC"], "start": at("20:00"), "end": at("26:00")}]})
    assert runs(client.plan(net, DATE)) == {"ab": [("AB", 27)], "cd": [("CD", 37)]}
    assert stage.solves(net)[-1]["dates"] == [DATE]


def test_on_a_split_track_the_later_day_gives_way(client, net):
    last = single(passenger_day(net, booked("last", "AB", "23:50-24:10")))
    trains = [on("MB", booked("first", "BM", "00:00-00:10", date=NEXT))]
    publish(client, last, single(split(passenger_day(net, *trains, date=NEXT))))
    assert runs(client.plan(net, DATE)) == {"last": [("AB", 0)]}
    assert runs(client.plan(net, NEXT)) == {"first": [("MB", 13)]}


def test_a_train_that_has_left_keeps_the_right_of_way(client, stage, net):
    trains = [on("MB", booked("first", "BM", "00:00-00:30", date=NEXT))]
    publish(client, single(split(passenger_day(net, *trains, date=NEXT))))
    stage.set_clock(at("24:01"))
    publish(client, single(passenger_day(net, booked("last", "AB", "24:20-24:40"))))
    assert runs(client.plan(net, DATE)) == {"last": [("AB", 13)]}


def test_a_train_gives_way_to_many_in_a_few_solves(client, stage, net):
    many = [booked(f"t{n}", "AB", f"24:{4 * n:02}-24:{4 * n + 3:02}") for n in range(14)]
    trains = [on("MB", booked("first", "BM", "00:00-00:01", date=NEXT, max_delay_minutes=90))]
    publish(client, single(passenger_day(net, *many)), single(split(passenger_day(net, *trains, date=NEXT))))
    assert runs(client.plan(net, NEXT)) == {"first": [("MB", 58)]}


def test_booked_trains_pass_each_other_on_double_track_and_moved_ones_keep_clear(client, net):
    last = passenger_day(net, booked("last", "AB", "23:50-24:10"), booked("noon", "BA", "12:00-12:20"))
    trains = [booked("first", "BM", "00:00-00:10", date=NEXT), booked("noon", "MB", "12:00-12:10", date=NEXT)]
    publish(client, last, split(passenger_day(net, *trains, date=NEXT)))
    assert runs(client.plan(net, NEXT))["first"] == [("BM", 0)]

    client.submit(request(net, "works", "23:00", "23:55"))
    assert windows(client.plan(net, DATE)) == {"works": (at("23:00"), at("23:55"))}
    assert runs(client.plan(net, DATE))["last"] == [("BA", 0)]
    assert runs(client.plan(net, NEXT))["first"] == [("BM", 13)]


@pytest.mark.parametrize("order", [1, -1], ids=["closure first", "closure last"])
@pytest.mark.parametrize("tracks", [["AB"], ["AB", "AB2"]], ids=["matched", "unmatched"])
def test_a_timetables_closure_is_followed_into_the_next_day(client, stage, net, order, tracks):
    first = timetable(net, closures=[{"tracks": ["AB"], "start": at("23:00"), "end": at("24:45")}])
    days = [first, coming_back(net, wait=60)]
    for day in days:
        day["tracks"].append({"id": "AB2", "between": ["A", "B"]})
    publish(client, *[first, renamed(days[1], *tracks)][::order])
    assert routes(client.plan(net, NEXT)) == {"t2": ["BA 01:00"]}

    # The quick plan for an imposed closure takes the day by itself.
    client.accepted(client.impose(net, "rail", "BC", start=at("12:00", NEXT), end=at("13:00", NEXT)))
    client.settle()
    assert [NEXT] in [solve["dates"] for solve in stage.solves(net)[-2:]]
    plans = [event["data"] for event in client.events("plan.published", date=NEXT)]
    assert all(routes(plan) == {"t2": ["BA 01:00"]} for plan in plans if plan["closures"])

    publish(client, first | {"closures": []})
    assert routes(client.plan(net, NEXT)) == {"t2": ["BA 00:00"]}


def test_a_leg_that_left_while_its_track_was_renamed_still_occupies_it(client, stage, net):
    publish(client, one_train(net, "10:00", "11:30"))
    slots = [slot("BA", "11:00", "11:10"), slot("BA", "12:00", "12:20")]
    with stage.cue(net, "dawdle"):
        day = timetable(net, slots, [train("t2", "BA", "11:00", 60)])
        client.accepted(client.publish(day))
        stage.set_clock(at("10:05"))
        client.accepted(client.publish(renamed(day, "AB")))
    assert routes(client.plan(net, DATE)) == {"t2": ["BA 12:00"]}


def with_tracks(date, *tracks):
    day = timetable("net", date=date, tracks=[{"id": name, "between": list(name[:2])} for name in tracks])
    return msgspec.convert(day, Timetable)


@pytest.mark.parametrize(
    ("first", "second", "doubted", "matched"),
    [
        ("AB AB2", "AB1 AB2", {"AB": {"AB1"}}, True),
        ("AB", "AB AB1", {}, False),
        ("AB", "AB1 AB2", {"AB": {"AB1", "AB2"}}, False),
        ("AB BC", "AM MB BC", {"AB": {"AM", "MB"}}, False),
        ("AB", "XY", {"AB": {"XY"}}, False),
    ],
    ids=["renamed", "doubled", "renamed and doubled", "split", "nothing alike"],
)
def test_which_tracks_may_be_the_same_and_which_are(first, second, doubted, matched):
    days = with_tracks(DATE, *first.split()), with_tracks(NEXT, *second.split())
    assert stand_ins(*map(ends_of, days)) == doubted
    assert bool(RenamedTracks(days)) == matched


def test_two_tracks_of_a_third_day_are_not_taken_for_one():
    days = [with_tracks(DATE, "AB1"), with_tracks(NEXT, "AB2"), with_tracks("2031-03-05", "AB1", "AB2")]
    assert RenamedTracks(days[:2]).shared_ids(["AB1", "AB2"]) == ("AB1",)
    assert RenamedTracks(days).shared_ids(["AB1", "AB2"]) == ("AB1", "AB2")


def test_a_planner_that_ignores_the_obstacles_gets_no_plan_out():
    days = one_train("net", "23:50", "24:20"), renamed(coming_back("net"), "AB")
    timetables = [msgspec.convert(day, Timetable) for day in days]
    inputs = [(Scenario(timetable=one, requests=[]), None) for one in timetables]
    apart = [plan_days([day])[0] for day in inputs]
    traffic = [DayTraffic(one.date, ends_of(one), {}, one, OtherDays()) for one in timetables]
    with pytest.raises(WrongPlanError, match=f'{DATE} on track "AB" .* {NEXT} on track "AB/1"'):
        CautiousPlanner(lambda *_: apart, traffic, [])(inputs, Limits())
