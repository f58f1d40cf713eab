"""Days that are imported from a feed one by one, in the service."""

import datetime as dt

import msgspec
import pytest

from tests.importers.feeds import timetabled, write_feed
from tests.service.line import DATE, NEXT, at, reasons, request, windows

AGENCY = "agency_name,agency_timezone\nForest Rail,UTC\n"
TRIPS = {
    "early": "A 4:30, B 4:40",
    "day": "B 12:00, C 12:10",
    "late": "C 24:20, B 24:30, A 24:40",
    "sleeper": "C 19:00, D 20:00, E 33:20",
}


@pytest.fixture
def publish(client, net, tmp_path):
    feed = write_feed(tmp_path / "feed", TRIPS, agency=AGENCY)

    def publish(date):
        timetable, _ = timetabled(feed, dt.date.fromisoformat(date), network=net, all_stations=True)
        assert len(timetable.trains) == len(TRIPS) + 3
        client.accepted(client.publish(msgspec.to_builtins(timetable)))

    return publish


def both_tracks(net, name, start, end, **fields):
    return request(net, name, start, end, **fields) | {"tracks": ["B-A/1", "B-A/2"]}


def trains(plan):
    return sorted(route["train"] for route in plan["routes"]), [one["train"] for one in plan["cancelled"]]


def warnings(client, net, date):
    client.plan(net, date)
    last = client.events("plan.published", network=net, date=date)[-1]["data"]
    return [(one["kind"], one["requests"], one["trains"]) for one in last["warnings"]]


def test_no_train_comes_twice_and_none_is_missing_under_a_window(client, net, publish):
    client.submit(both_tracks(net, "before", "00:00", "01:00"))
    client.submit(both_tracks(net, "night", "23:00", "30:00"))
    publish(DATE)
    assert reasons(client.plan(net, DATE)) == {"before": "outside_timetable", "night": "outside_timetable"}
    assert trains(client.plan(net, DATE)) == (sorted(TRIPS), [])

    publish(NEXT)
    assert windows(client.plan(net, DATE)) == {"night": (at("23:00"), at("30:00"))}
    assert trains(client.plan(net, DATE)) == (["day", "early", "sleeper"], ["late"])
    assert trains(client.plan(net, NEXT)) == (["day", "late", "sleeper"], ["early"])


def test_doubts_reach_the_events_for_closures_and_for_other_days_windows(client, net, publish):
    publish(DATE)
    publish(NEXT)
    client.submit(request(net, "night", "26:00", "30:00") | {"tracks": ["B-A/1"]})
    assert warnings(client, net, NEXT) == [("assumed_track", ["night"], ["early"])]
    client.accepted(client.impose(net, "rail", "C-B/1", start=at("11:00"), end=at("13:00")))
    assert warnings(client, net, DATE) == [("assumed_track", ["rail"], ["day"])]


def test_the_hours_in_which_two_days_trains_run_are_covered(client, net, publish):
    publish(DATE)
    publish(NEXT)
    client.submit(request(net, "morning", "07:00", "08:00", date=NEXT) | {"tracks": ["D-E/2"]})
    assert windows(client.plan(net, NEXT)) == {"morning": (at("07:00", NEXT), at("08:00", NEXT))}
    assert warnings(client, net, DATE) == [("assumed_track", ["morning"], ["sleeper"])]
