"""Timetabled trains, on a double line A - B - C with a headway of 3 minutes."""

import datetime as dt
from collections import Counter

import pytest
from msgspec.structs import replace

from testbed.passenger import make_passenger_day
from tests.checker.building import DATE, at, closure, covers, request, slot, train
from tests.planning.exhaustive import score
from tests.planning.methods import plan_with
from tests.planning.timetabled_days import tiny_timetabled_day
from trackwindow.planning import check_plan, plan, plan_days
from trackwindow.planning.scheduling.programme import Programme
from trackwindow.planning.search import partwise
from trackwindow.planning.tuning import Tuning
from trackwindow_contracts import Gap, Scenario, Station, Timetable, Track

CRITERIA = ("window_moves", "off_plan", "delay", "changes")


def line(trains, requests=(), stations=(), now=None, date=DATE, may_turn=True, **settings):
    """`trains` maps each name to its stations and their times: ("ABC", 0, 10, 12, 22)."""
    slots, entries = [], []
    for name, (way, *times) in trains.items():
        own = [slot(f"{name}{n}", way[n : n + 2], *times[2 * n : 2 * n + 2]) for n in range(len(way) - 1)]
        slots += [replace(one, track=f"{one.track}/{1 + (one.from_ > one.to)}") for one in own]
        timetabled = {"planned": [one.id for one in own], "max_delay_minutes": 20, "may_turn": may_turn}
        entries.append(train(name, way[0] + way[-1], times[0], cancellable=True, **timetabled))
    given = {station.id: station for station in stations}
    timetable = Timetable(
        network="line",
        date=date,
        timezone="UTC",
        stations=[given.get(name, Station(id=name, turnback=True)) for name in "ABC"],
        tracks=[Track(id=f"{one}/{n}", between=(one[0], one[1])) for one in ("AB", "BC") for n in (1, 2)],
        slots=slots,
        trains=entries,
        **{"headway_minutes": 3, "shortest_stop_minutes": 1, "criteria": CRITERIA} | settings,
    )
    return Scenario(timetable=timetable, requests=list(requests), now=None if now is None else at(now))


def runs(made):
    entries = (*made.routes, *made.cancelled)
    return {entry.train: [(leg.track, leg.shift_minutes) for leg in entry.legs] for entry in entries}


CROSSING = {"up": ("ABC", 60, 70, 75, 85), "down": ("CBA", 45, 55, 56, 66)}
ONE_TRACK = request("r", 120, 0, 120, ["AB/1"])
BOTH_TRACKS = request("r", 180, 0, 180, ["BC/1", "BC/2"])


def test_single_line_working_holds_a_train_for_the_headway_and_a_short_stop_wins_time_back():
    made = plan(line(CROSSING, [ONE_TRACK]))
    assert runs(made) == {"up": [("AB/2", 9), ("BC/1", 5)], "down": [("BC/2", 0), ("AB/2", 0)]}
    assert (made.status, made.totals.delay_minutes, made.totals.time_on_network_minutes) == ("optimal", 5, 42)


def test_without_a_crossover_a_train_stays_on_the_other_track():
    made = plan(line(CROSSING, [ONE_TRACK], [Station(id="B", crossover=False)]))
    assert [track for track, _ in runs(made)["up"]] == ["AB/2", "BC/2"]


def test_a_short_turn_names_its_gap_and_its_cause():
    up, down = plan(line(CROSSING, [BOTH_TRACKS])).cancelled
    assert (up.reason, up.gap) == ("window", Gap(from_="B", to="C", departure=at(75), arrival=at(85)))
    assert [leg.slot for leg in down.legs] == ["down1"]
    assert up.message == (
        "Turned short: it does not run from B to C, booked 01:15-01:25. "
        "Its way is blocked by the window of request r (tracks BC/1 and BC/2, 00:00-03:00)."
    )


def test_a_train_that_single_line_working_has_no_room_for_names_who_has():
    trains = {"slow": ("BA", 40, 100), "up": ("AB", 60, 70)}
    (cancelled,) = plan(line(trains, [ONE_TRACK])).cancelled
    assert (cancelled.train, cancelled.reason, cancelled.gap) == ("up", "window", None)
    assert cancelled.message.endswith("(track AB/1, 00:00-02:00): its earliest path is taken by train slow.")


def test_a_low_request_names_the_trains_that_it_would_turn_short():
    (rejection,) = plan(line(CROSSING, [replace(BOTH_TRACKS, priority="low")])).rejected
    assert (rejection.reason, rejection.blocking_trains) == ("traffic", ["up", "down"])
    assert [(one.start, one.end) for one in rejection.alternatives] == [(at(85), at(180)), (at(85), at(265))]


def test_a_train_under_way_is_stranded_where_it_cannot_turn():
    day = line(CROSSING, stations=[Station(id="B")])
    urgent = request("r", 100, 65, 165, ["BC/1", "BC/2"])
    (stranded,) = plan(replace(day, requests=[urgent], now=at(62)), plan(day)).cancelled
    assert (stranded.reason, stranded.gap.from_) == ("stranded", "B")
    assert stranded.message.startswith("Stranded at B from 01:10.")


@pytest.mark.parametrize(("now", "up"), [(10, [("AB/1", 0), ("BC/1", 0)]), (70, [("AB/2", 9), ("BC/1", 5)])])
def test_trains_go_back_to_their_booked_runs_when_a_window_is_withdrawn_in_time(now, up):
    assert runs(plan(line(CROSSING, now=now), plan(line(CROSSING, [ONE_TRACK]))))["up"] == up


@pytest.mark.parametrize(("criteria", "start"), [(CRITERIA, 0), (CRITERIA[1:], 70)])
def test_window_moves_keeps_a_window_that_could_save_a_train_minutes(criteria, start):
    before = plan(line(CROSSING, [ONE_TRACK]))
    wider = replace(ONE_TRACK, latest_end=at(300))
    assert plan(line(CROSSING, [wider], criteria=criteria), before).windows[0].start == at(start)


def test_yesterdays_retimings_are_a_start():
    before = plan(line(CROSSING, [ONE_TRACK]))
    date, later = (
        DATE + dt.timedelta(days=1),
        {f"{n}2": (w, *(t + 1440 for t in ts)) for n, (w, *ts) in CROSSING.items()},
    )
    made = plan(line(later, [replace(request("s", 120, 1440, 1560, ["AB/1"]), date=date)], date=date), before)
    assert (made.warm_start.source, made.warm_start.kept, made.totals.delay_minutes) == ("previous_day", 2, 5)


def test_two_days_keep_the_headway_and_a_stations_capacity():
    small = [Station(id="B", capacity=1)]
    today = line({"late": ("ABC", 1430, 1440, 1450, 1460)}, stations=small)
    tomorrow = line({"early": ("CBA", 1441, 1445, 1446, 1456)}, (), small, None, DATE + dt.timedelta(days=1))
    first, _ = plan_days([(today, None), (tomorrow, None)])
    assert runs(first) == {"late": [("AB/1", 7), ("BC/1", 0)]}

    today = line({"late": ("AB", 1435, 1445)}, [request("r", 60, 1400, 1460, ["AB/1"])])
    tomorrow = line(
        {"early": ("BA", 1440, 1470)}, date=DATE + dt.timedelta(days=1), covers=covers(1440, 2880)
    )
    first, second = plan_days([(today, None), (tomorrow, None)])
    assert runs(first) | runs(second) == {"late": [("AB/2", 0)], "early": [("AB/2", 8)]}


def test_no_leg_could_run_earlier_or_on_its_booked_track_at_no_cost():
    tried = Counter()
    for seed in range(200):
        day, previous = tiny_timetabled_day(seed)
        made, step = plan(day, previous), dt.timedelta(minutes=day.timetable.step_minutes)
        booked = {one.id: one.track for one in day.timetable.slots}
        for index, route in enumerate(made.routes):
            for position, leg in enumerate(route.legs):
                times = {"departure": leg.departure - step, "arrival": leg.arrival - step}
                earlier = replace(leg, **times, shift_minutes=leg.shift_minutes - day.timetable.step_minutes)
                options = {"earlier": earlier} if leg.shift_minutes else {}
                options |= (
                    {"booked": replace(leg, track=booked[leg.slot])} if leg.track != booked[leg.slot] else {}
                )
                for kind, other in options.items():
                    tried[kind] += 1
                    routes = list(made.routes)
                    routes[index] = replace(
                        route, legs=[*route.legs[:position], other, *route.legs[position + 1 :]]
                    )
                    variant = replace(made, routes=routes)
                    faults = [
                        f
                        for f in check_plan(day, variant, previous)
                        if not f.startswith(("totals", "offset"))
                    ]
                    assert faults or score(day, previous, variant) > score(day, previous, made), (seed, leg)
    assert min(tried["earlier"], tried["booked"]) > 30


def values(made):
    return [stage.value for stage in made.stages]


def test_only_the_trains_near_the_works_are_searched(monkeypatch):
    day, sizes, build = make_passenger_day("line", 1, closures=1), [], Programme.__init__
    monkeypatch.setattr(
        Programme,
        "__init__",
        lambda self, space, legs: sizes.append(len(space.problem.trains)) or build(self, space, legs),
    )
    assert plan(replace(day, requests=[])).status == "optimal"
    assert not sizes
    assert plan(day).status == "optimal"
    assert 0 < max(sizes) < len(day.timetable.trains) / 2


def test_cp_sat_and_branch_and_price_agree_on_a_passenger_line():
    day = make_passenger_day("line", 3, closures=1, restricted=True)
    one, other = plan(day), plan_with(Tuning(schedules=False), day)
    assert (one.status, other.status, values(one)) == ("optimal", "optimal", values(other))


def test_time_slices_by_themselves_improve_on_the_first_plan(monkeypatch):
    day = make_passenger_day("line", 5, closures=4)
    best = values(plan(day))
    monkeypatch.setattr(partwise.PartwiseSearch, "_solve", lambda *_: False)
    first, improved = (values(plan_with(Tuning(neighbourhood=size), day)) for size in (0, 120))
    assert best <= improved < first


@pytest.mark.parametrize(
    ("leaves", "granted"), [(90, False), (300, True)], ids=["same hours", "after a break"]
)
def test_a_low_window_waits_only_for_undecided_trains_of_the_same_hours(monkeypatch, leaves, granted):
    """Two trains want a single track at once. Neither may wait long, and no search says which is to run."""
    trains = {"up": ("AB", 60, 70), "down": ("BA", 60, 70), "later": ("AB", leaves - 16, leaves + 10)}
    low = request("low", 10, leaves + 10, leaves + 20, ["AB/1"], priority="low")
    closed = [replace(closure(0, 70), tracks=["AB/2"])]
    day = line(trains, [low], covers=covers(0, 600), closures=closed)
    tight = [replace(one, max_delay_minutes=5) for one in day.timetable.trains]
    monkeypatch.setattr(partwise.PartwiseSearch, "run", lambda *_: [])
    made = plan(replace(day, timetable=replace(day.timetable, trains=tight)))
    assert [one.reason for one in made.cancelled] == ["time_limit"]
    assert bool(made.windows) == granted


def test_a_short_turn_that_becomes_a_catalogue_trains_whole_route_is_a_change():
    day = line({"loop": ("ABCB", 60, 70, 75, 85, 90, 100)})
    closed = replace(closure(0, 200), tracks=["BC/1", "BC/2"])
    day = replace(day, timetable=replace(day.timetable, closures=[closed]))
    turned = plan(day)
    assert [leg.slot for leg in turned.cancelled[0].legs] == ["loop0"]
    catalogue = replace(day.timetable.trains[0], max_delay_minutes=None, may_turn=False, planned=None)
    again = plan(replace(day, timetable=replace(day.timetable, trains=[catalogue])), turned)
    assert (runs(again), again.cancelled, again.totals.changes) == (runs(turned), [], 1)
