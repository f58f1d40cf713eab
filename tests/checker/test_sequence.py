"""The rule `after`, and the reasons that go with it."""

import pytest

from tests.checker.building import request
from tests.checker.verdicts import broken, faults
from tests.checker.works import DAY, answer, asking, elsewhere, granted, nightly, promised, refused

SECOND = 1 / 60
FIRST, THEN = request("a"), request("b", latest=3 * DAY, after=["a"])


def test_the_order_in_time():
    day = asking(FIRST, THEN)
    assert faults(day, answer(granted("a", 0, 60), granted("b", 60, 120))) == []
    assert faults(day, answer(granted("a", 0, 60 + SECOND), granted("b", 60, 120))) == [
        'after: the window of request "b" starts at 2031-03-03T01:00:00+00:00, but must follow '
        'the window of request "a", which ends at 2031-03-03T01:00:01+00:00'
    ]


def test_only_a_pinned_window_stands_without_what_it_follows():
    later = granted("b", 60, 120)
    assert faults(asking(FIRST, THEN), answer(refused("a"), later)) == [
        'after: the window of request "b" is granted, '
        'but request "a", which it must follow, is not granted whole'
    ]
    assert faults(asking(FIRST, THEN, confirmed=[promised(later)]), answer(refused("a"), later)) == []


def test_the_order_holds_unless_both_are_facts():
    first, later = granted("a", 1, 61), granted("b", 60, 120)
    both = answer(first, later)
    assert broken(asking(FIRST, THEN, confirmed=[promised(later)]), both) == ["after"]
    assert broken(asking(FIRST, other_days=elsewhere(later, requests=[THEN])), answer(first)) == ["after"]
    assert broken(asking(THEN, other_days=elsewhere(first, requests=[FIRST])), answer(later)) == ["after"]
    assert broken(asking(FIRST, THEN, confirmed=[promised(first), promised(later)]), both) == []


def test_a_begun_window_grows_up_to_its_follower():
    day = asking(FIRST, now=10, other_days=elsewhere(granted("b", 90, 150), requests=[THEN]))
    before = answer(granted("a", 0, 60))
    assert broken(day, answer(granted("a", 0, 90)), before) == []
    assert broken(day, answer(granted("a", 0, 90 + SECOND)), before) == ["after"]


def test_a_series_is_followed_after_its_last_window():
    one, two = granted("a", 60, 120, 0), granted("a", 60, 120, 1)
    early, late = granted("b", DAY + 119, DAY + 180), granted("b", DAY + 120, DAY + 180)
    for series in (nightly("a", count=2), nightly("a", skip=[2])):
        assert broken(asking(series, THEN), answer(one, two, late)) == []
        assert broken(asking(series, THEN), answer(one, two, early)) == ["after"]
        shared = asking(series, THEN, own_only=True, other_days=elsewhere(two, requests=[series]))
        assert broken(shared, answer(one, late)) == []
    assert broken(asking(nightly("a"), THEN), answer(one, two, refused("a", night=2), late)) == ["after"]


def test_two_series_without_count_follow_date_by_date():
    day = asking(nightly("a", skip=[2]), nightly("b", after=["a"]))
    first = [granted("a", 60, 120, 0), refused("a", night=1)]
    rest = [refused("b", "after", 1), refused("b", "after", 2)]
    assert broken(day, answer(*first, granted("b", 120, 180, 0), *rest)) == []
    assert broken(day, answer(*first, granted("b", 119, 180, 0), *rest)) == ["after"]
    nights = [granted("b", 120, 180, night) for night in range(3)]
    assert broken(day, answer(*first, *nights)) == ["after", "after"]


@pytest.mark.parametrize(
    ("first", "allowed"),
    [(refused("a"), ["after", "time_limit"]), (granted("a", 0, 60), ["traffic", "time_limit"])],
)
def test_the_reason_is_after_exactly_when_a_predecessor_is_missing(first, allowed):
    reasons = ("after", "traffic", "time_limit", "unknown_request")
    assert [
        one for one in reasons if not broken(asking(FIRST, THEN), answer(first, refused("b", one)))
    ] == allowed


def test_only_requests_on_a_cycle_are_invalid():
    follows = {"a": "b", "b": "a", "between": "a", "c": "x", "self": "self", "tail": "c"}
    requests = [request(name, after=[earlier]) for name, earlier in follows.items()]
    day = asking(*requests, other_days=elsewhere(requests=[request("x", after=["c", "between"])]))
    reasons = {name: "after" if name in ("between", "tail") else "invalid" for name in follows}
    assert faults(day, answer(*(refused(*entry) for entry in reasons.items()))) == []
    assert broken(day, answer(*(refused(name, "after") for name in follows))) == ["reason"] * 4


def test_a_lower_priority_is_invalid_and_an_unknown_id_is_named():
    day = asking(request("a", priority="low"), THEN)
    assert faults(day, answer(granted("a", 0, 60), refused("b", "invalid"))) == []
    assert faults(day, answer(granted("a", 0, 60), granted("b", 60, 120))) == [
        'reason: the window of request "b" is granted, but it follows request "a", which has a lower priority'
    ]
    assert faults(asking(THEN), answer(refused("b", "after"))) == [
        'reason: request "b" is rejected as "after", but the reason is unknown_request'
    ]
