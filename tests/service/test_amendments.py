"""Amendments: less time at once, more time if it costs nothing that ranks higher."""

from tests.service.line import DATE, NEXT, at, one_train, reasons, request, routes, windows


def confirmed(client, net, *others, day=None, **fields):
    """Request r1 holds AB from 08:00 to 09:00, and train t1 leaves at 10:00."""
    client.publish(day or one_train(net))
    client.submit(request(net, "r1", "08:00", "09:00", **fields))
    client.settle()
    client.accepted(client.confirm(net, "r1", at("08:00"), at("09:00")))
    for other in others:
        client.submit(other)
    client.settle()


def declined(client, net, end, **fields):
    before = windows(client.plan(net, DATE))
    client.accepted(client.amend(net, "r1", at(end), **fields))
    assert windows(client.plan(net, DATE)) == before
    answer = client.events("amendment.declined", network=net)[-1]["data"]
    assert (answer["end"], tuple(answer["stands"].values())) == (at(end), before["r1"])
    return answer["reason"], answer["blocking_trains"], answer["blocking_requests"]


def test_a_crew_on_the_track_gets_more_time_inside_the_lead_time(client, stage, net):
    client.publish(one_train(net))
    client.submit(request(net, "r1", "08:00", "09:00"))
    client.settle()
    assert "confirm it first" in client.refused(client.amend(net, "r1", at("09:45")))
    stage.set_clock(at("08:58"))
    refusal = client.refused(client.submit(request(net, "r1", "08:00", "09:45")))
    assert ("request.amended" in refusal, "withdraw" in refusal) == (True, False)
    assert "keeps its start" in client.refused(client.amend(net, "r1", at("09:45"), start=at("08:10")))

    client.amend(net, "r1", at("09:45"))
    assert client.wait_for("window.assigned", network=net, end=at("09:45"))["data"]["confirmed"]
    client.settle()
    assert client.accepted(client.submit(request(net, "r1", "08:00", "09:45")))["effect"] == "none"
    assert client.accepted(client.amend(net, "r1", at("09:45")))["effect"] == "none"


def test_a_train_that_outranks_it_or_is_too_near_declines_it(client, stage, net):
    confirmed(client, net)
    assert declined(client, net, "10:15") == ("traffic", ["t1"], [])
    assert declined(client, net, "30:00") == ("outside_timetable", [], [])
    stage.set_clock(at("07:55"))
    assert declined(client, net, "09:00", start=at("07:58"))[0] == "in_the_past"
    stage.set_clock(at("09:55"))
    assert declined(client, net, "10:01") == ("traffic", ["t1"], [])
    assert "too near to be changed" in client.events("amendment.declined")[-1]["data"]["message"]
    assert routes(client.plan(net, DATE)) == {"t1": ["AB 10:00"]}


def test_it_is_asked_at_the_priority_of_its_request(client, net):
    confirmed(client, net, day=one_train(net, cancellable=True))
    client.amend(net, "r1", at("10:15"))
    plan = client.plan(net, DATE)
    assert (windows(plan)["r1"][1], [one["reason"] for one in plan["cancelled"]]) == (at("10:15"), ["window"])


def test_a_waiting_request_does_not_take_its_place_and_a_granted_one_keeps_its_own(client, net):
    crew = {"needs": ["crane"], "track": "BC"}
    waiting, later = request(net, "w", "08:00", "09:00", **crew), request(net, "n", "09:15", "10:15", **crew)
    confirmed(client, net, waiting, later, needs=["crane"])
    client.amend(net, "r1", at("09:15"))
    plan = client.plan(net, DATE)
    assert (windows(plan)["r1"], reasons(plan)) == ((at("08:00"), at("09:15")), {"w": "traffic"})
    assert declined(client, net, "09:30") == ("traffic", [], ["n"])
    client.confirm(net, "n", at("09:15"), at("10:15"))
    assert declined(client, net, "09:31") == ("traffic", [], ["n"])


def test_it_may_move_and_hand_back_early(client, stage, net):
    confirmed(
        client, net, request(net, "w", "12:30", "13:00", needs=["crane"], priority="low"), needs=["crane"]
    )
    client.amend(net, "r1", at("13:00"), start=at("12:00"))
    plan = client.plan(net, DATE)
    assert (windows(plan), reasons(plan)) == ({"r1": (at("12:00"), at("13:00"))}, {"w": "traffic"})
    stage.set_clock(at("12:15"))
    client.amend(net, "r1", at("12:15"))
    assert windows(client.plan(net, DATE)) == {
        "r1": (at("12:00"), at("12:15")),
        "w": (at("12:30"), at("13:00")),
    }


def test_an_occurrence_may_outlast_its_period_and_meets_the_next_days_trains(client, stage, net):
    client.publish(one_train(net))
    client.publish(one_train(net, "05:00", "05:30", NEXT))
    client.submit(request(net, "r1", "00:00", "72:00", 240, series={"from": "23:00", "until": "03:00"}))
    client.settle()
    client.confirm(net, "r1", at("23:00"), at("27:00"), occurrence=DATE)
    assert "data.occurrence: is missing" in client.refused(client.amend(net, "r1", at("28:00")))
    client.amend(net, "r1", at("28:00"), occurrence=DATE)
    assert windows(client.plan(net, DATE)) == {"r1": (at("23:00"), at("28:00"))}
    assert [one["end"] for one in client.plan(net, NEXT)["other_windows"]] == [at("28:00")]
    assert declined(client, net, "29:15", occurrence=DATE) == ("traffic", ["t1"], [])


def test_less_time_for_a_request_that_waits_for_more_ends_the_wait(client, stage, net):
    confirmed(client, net)
    with stage.cue(net, "hold"):
        client.accepted(client.amend(net, "r1", at("09:30")))
        client.accepted(client.amend(net, "r1", at("08:30")))
    assert windows(client.plan(net, DATE)) == {"r1": (at("08:00"), at("08:30"))}
    assert not client.events("window.assigned", network=net, end=at("09:30"))
