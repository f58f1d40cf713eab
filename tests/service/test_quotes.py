"""A quote says what a submission of the same request then does, and changes nothing. All is audited."""

import pytest

from testbed.service import kind_of, wait_until
from tests.service.line import DATE, NEXT, at, one_train, request, slot, timetable, train
from tests.service.passenger_line import booked, passenger_day
from tests.service.works import busy, day, free, last_plans, publish, series

pytestmark = pytest.mark.usefixtures("audited")

TRAIN_KINDS = ("cancelled", "turned_short", "changed", "restored")


def stored(client, net):
    def value(key):
        return client.redis.hgetall(key) if client.redis.type(key) == b"hash" else client.redis.get(key)

    return {key: value(key) for key in client.redis.keys(f"trackwindow:network:{net}:*")}


def trains(answer):
    """The kinds of impact that have trains, with those."""
    impact = answer["impact"]
    return {kind: sorted(one["train"] for one in impact[kind]) for kind in TRAIN_KINDS if impact[kind]}


def windows_of(plans, wanted):
    return [one for _, plan in sorted(plans.items()) for one in plan["windows"] if wanted(one["request"])]


def legs(plans):
    return {(date, e["train"]): e["legs"] for date, p in plans.items() for e in p["routes"] + p["cancelled"]}


def check_by_submitting(client, asked, answer):
    name, net, impact = asked["id"], asked["network"], answer["impact"]
    before = last_plans(client, net)
    client.accepted(client.submit(asked))
    after = last_plans(client, net)

    assert answer["windows"] == windows_of(after, name.__eq__)
    rejected = [one for _, plan in sorted(after.items()) for one in plan["rejected"]]
    assert answer["rejected"] == [one for one in rejected if one["request"] == name]
    quoted = {(one["date"], one["train"]) for kind in TRAIN_KINDS for one in impact[kind]}
    assert quoted == {key for key, now in legs(after).items() if now != legs(before)[key]}
    delays = [sum(plan["totals"]["delay_minutes"] for plan in plans.values()) for plans in (before, after)]
    assert impact["added_delay_minutes"] == delays[1] - delays[0]
    old, new = (
        {(w["request"], w["start"], w["end"]) for w in windows_of(p, name.__ne__)} for p in (before, after)
    )
    altered = impact["moved_windows"] + impact["lost_windows"] + impact["gained_windows"]
    for side, really in (("before", old - new), ("after", new - old)):
        assert {(w["request"], w[side]["start"], w[side]["end"]) for w in altered if side in w} == really
    return before


def quote_then_submit(client, asked):
    """The answer, which has changed nothing and has come true."""
    client.settle()
    state, seen = stored(client, asked["network"]), len(client.events())
    command = client.ask(asked)
    answer = client.quote(command)
    assert client.accepted(command)["effect"] == "none"
    assert list(map(kind_of, client.events()[seen:])) == ["command.accepted", "quote.answered"]
    assert stored(client, asked["network"]) == state
    before = check_by_submitting(client, asked, answer)
    assert answer["impact"]["proven"] and answer["outcome"] == "quoted"
    for basis in answer["impact"]["compared_with"]:
        assert (basis["revision"], basis["pending"]) == (before[basis["date"]]["revision"], False)
    return answer


def catalogue_day(net):
    """t1 can take a slot an hour later, and t2 can only be cancelled."""
    slots = [slot("AB", "10:00", "10:30"), slot("AB", "11:00", "11:30"), slot("BC", "10:00", "10:30")]
    runs = [
        train("t1", "AB", "10:00", 60, planned=["AB 10:00"]),
        train("t2", "BC", "10:00", cancellable=True),
    ]
    return timetable(net, slots, runs, criteria=["delay", "changes"])


def test_catalogue_trains_and_the_windows_that_move_or_are_lost(client, net):
    client.publish(catalogue_day(net))
    client.submit(request(net, "early", "09:00", "10:00", 30, needs=["gang"]))
    client.submit(request(net, "minor", "10:30", "11:30", priority="low"))
    client.settle()
    client.submit(request(net, "early", "07:00", "10:00", 30, needs=["gang"]))
    asked = request(net, "new", "09:00", "10:30", needs=["gang"], tracks=["AB", "BC"])

    answer = quote_then_submit(client, asked)
    assert trains(answer) == {"cancelled": ["t2"], "changed": ["t1"]}
    impact = answer["impact"]
    assert impact["added_delay_minutes"] == impact["changed"][0]["later_minutes"] == 60
    assert [[one["request"] for one in impact[kind]] for kind in ("moved_windows", "lost_windows")] == [
        ["early"],
        ["minor"],
    ]


def test_timetabled_trains_and_a_changed_or_unchanged_request_with_the_same_id(client, net):
    client.publish(passenger_day(net, booked("down", "ABC", "10:00-10:10", "10:12-10:22")))
    asked = request(net, "works", "09:00", "10:27", tracks=["BC", "CB"])
    answer = quote_then_submit(client, asked)
    assert (trains(answer), answer["impact"]["added_delay_minutes"]) == ({"changed": ["down"]}, 15)

    longer = request(net, "works", "09:00", "12:00", tracks=["BC", "CB"])
    (turned,) = quote_then_submit(client, longer)["impact"]["turned_short"]
    assert (turned["gap"]["from"], turned["gap"]["to"]) == ("B", "C")
    unchanged = quote_then_submit(client, longer)
    assert (len(unchanged["windows"]), trains(unchanged)) == (1, {})
    assert trains(quote_then_submit(client, asked)) == {"restored": ["down"]}


def test_a_series_over_several_days_and_one_that_it_pushes_to_another_night(client, net):
    publish(client, free(net, 0), busy(net, 1), free(net, 2), free(net, 3))
    client.submit(series(net, "any night", 4, count=1, needs=["gang"]))
    (taken,) = windows_of(last_plans(client, net), bool)
    left = next(day(number) for number in (0, 2, 3) if day(number) != taken["occurrence"])
    asked = series(net, "nightly", 6, needs=["gang"])
    asked["series"]["skip"] = [left]

    answer = quote_then_submit(client, asked)
    assert len(answer["windows"]) == 2
    assert [(one["occurrence"], one["blocking_trains"]) for one in answer["rejected"]] == [(day(1), ["t1"])]
    assert [one["after"]["start"] for one in answer["impact"]["moved_windows"]] == [at("01:00", left)]
    assert answer["message"] == "Occurrences without a timetable, and so not quoted: 2."


def test_a_night_window_costs_the_next_days_train_and_lets_a_successor_in(client, net):
    publish(client, free(net, 0), one_train(net, "00:30", "01:00", NEXT, cancellable=True), free(net, 3))
    client.submit(request(net, "later", "10:00", "11:00", date=day(3), after=["night"]))

    impact = quote_then_submit(client, request(net, "night", "23:00", "26:00"))["impact"]
    assert impact["cancelled"] == [{"train": "t1", "date": NEXT}]
    assert [(one["request"], one["date"]) for one in impact["gained_windows"]] == [("later", day(3))]


def test_what_a_pending_command_costs_is_not_charged_to_the_quote(client, shared, stage, net):
    publish(client, catalogue_day(net))
    asked = request(net, "new", "09:30", "10:30")
    with stage.cue(net, "hold"):
        client.submit(request(net, "pending", "09:30", "10:30", track="BC"))
        wait_until(lambda: len(stage.solves(net)) == 2)
        command = client.ask(asked)
        wait_until(lambda: len(stage.solves(net)) == 3, "the quote's own solve of the pending command")
    answer = client.quote(command)

    assert trains(answer) == {"changed": ["t1"]}
    assert answer["impact"]["compared_with"] == [{"date": DATE, "revision": 1, "pending": True}]
    check_by_submitting(client, asked, answer)


def test_a_plan_that_is_not_final_is_finished_first(client, stage, net):
    publish(client, catalogue_day(net))
    asked = request(net, "new", "09:30", "10:30")
    with stage.cue(net, "hasten"):
        client.impose(net, "rail", "BC")
        client.wait_for("plan.published", network=net, final=False)
        wait_until(lambda: len(stage.solves(net)) == 3)
        command = client.ask(asked)
        wait_until(lambda: len(stage.solves(net)) == 4)
    answer = client.quote(command)

    assert trains(answer) == {"changed": ["t1"]} and answer["impact"]["proven"]
    assert answer["impact"]["compared_with"] == [{"date": DATE, "revision": 2, "pending": True}]
    check_by_submitting(client, asked, answer)


def test_what_a_plain_solve_would_mend_in_an_unproven_plan_is_not_charged(client, stage, net):
    with stage.cue(net, "blunder"):
        publish(client, catalogue_day(net))
    poor = client.plan(net, DATE)
    assert (poor["status"], poor["totals"]["delay_minutes"]) == ("feasible", 60)

    harmless = client.quote(client.ask(request(net, "new", "14:00", "15:00")))
    assert (trains(harmless), harmless["impact"]["added_delay_minutes"]) == ({}, 0)
    # t1 would stay as late as it is, but only because of the request.
    costly = client.quote(client.ask(request(net, "new", "09:30", "10:30")))
    assert (trains(costly), costly["impact"]["added_delay_minutes"]) == ({}, 60)
    assert harmless["impact"]["proven"] and costly["impact"]["proven"]
    with stage.cue(net, "report"):
        assert not client.quote(client.ask(request(net, "new", "14:00", "15:00")))["impact"]["proven"]

    client.submit(request(net, "new", "14:00", "15:00"))
    real = client.plan(net, DATE)
    assert (real["windows"], real["totals"]["delay_minutes"]) == (harmless["windows"], 0)


def test_a_rejection_names_the_trains_in_the_way(client, net):
    client.publish(one_train(net))
    answer = quote_then_submit(client, request(net, "new", "09:00", "11:00"))
    assert [(one["reason"], one["blocking_trains"]) for one in answer["rejected"]] == [("traffic", ["t1"])]
    unknown = quote_then_submit(client, request(net, "typo", "09:00", "11:00", track="XY"))
    assert unknown["rejected"][0]["reason"] == "unknown_track" and "XY" in unknown["message"]


def test_a_quote_without_a_cost_says_why(client, stage, net):
    def outcome(asked):
        answer = client.quote(client.ask(asked))
        assert (answer["windows"], answer["impact"]) == ([], None)
        return f"{answer['outcome']}: {answer['message']}"

    asked = request(net, "works", "12:00", "13:00")
    assert outcome(asked).startswith(f"no_timetable: No timetable has been published for {DATE}")
    assert stored(client, net) == {}
    past = client.quote(client.ask(request(net, "works", "08:00", "09:00", date=day(-1))))
    assert [one["reason"] for one in past["rejected"]] == ["in_the_past"]
    assert "data.latest_end" in client.refused(client.ask(asked | {"duration_minutes": 61}))

    client.submit(asked)
    publish(client, one_train(net))
    client.accepted(client.confirm(net, "works", at("12:00"), at("13:00")))
    client.settle()
    changed = asked | {"duration_minutes": 30}
    assert outcome(changed) == f"refused: {client.refused(client.submit(changed))}"
    letters = client.dead_letters()
    with stage.cue(net, "raise"):
        assert outcome(asked | {"id": "other"}).startswith("failed: planning gave up at attempt 3")
    assert (client.events("plan.failed"), client.dead_letters()) == ([], letters)
