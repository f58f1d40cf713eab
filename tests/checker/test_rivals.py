"""Needs and sole use, each at its bound and one second past it."""

import pytest

from tests.checker.building import closure, request
from tests.checker.verdicts import broken, faults
from tests.checker.works import answer, asking, elsewhere, granted, nightly, promised
from trackwindow.planning.checker import check_plan

SECOND = 1 / 60
CRANE = ["crane"]


@pytest.mark.parametrize(
    ("needs", "one_of", "holds", "suits"),
    [
        ("a", "", "a", True),
        ("a", "bc", "ac", True),
        ("a", "ab", "a", True),
        ("a", "ab", "ab", True),
        ("", "", "a", False),
        ("ab", "", "a", False),
        ("a", "bc", "a", False),
        ("a", "bc", "ad", False),
        ("a", "bc", "abc", False),
    ],
)
def test_what_a_window_holds(needs, one_of, holds, suits):
    day = asking(request(needs=list(needs), needs_one_of=list(one_of)))
    assert broken(day, answer(granted("r", 0, 60, holds=list(holds)))) == ([] if suits else ["needs"])


def test_the_later_window_waits_for_its_own_transfer():
    day = asking(
        request("r", needs=CRANE, transfer_minutes=30), request("q", needs=CRANE, transfer_minutes=10)
    )

    def judged(start):
        return faults(
            day, answer(granted("r", 200, 260, holds=CRANE), granted("q", start, start + 60, holds=CRANE))
        )

    assert judged(270) == judged(110) == []
    assert len(judged(110 + SECOND)) == 1
    assert judged(270 - SECOND) + judged(259) == [
        'needs: the window of request "r" and the window of request "q" hold "crane" '
        "9.983 minutes apart with a transfer of 10 minutes",
        'needs: the window of request "r" and the window of request "q" hold "crane" at once',
    ]


def test_occurrences_of_one_request_compete():
    day = asking(nightly("r", count=2, needs=CRANE, transfer_minutes=1400))
    first = granted("r", 60, 120, 0, holds=CRANE)
    assert broken(day, answer(first, granted("r", 80, 140, 1, holds=CRANE))) == []
    assert broken(day, answer(first, granted("r", 79, 140, 1, holds=CRANE))) == ["needs"]


def test_another_days_window_has_its_requests_transfer():
    def rules(end, *requests):
        other_days = elsewhere(granted("x", 200, 260, holds=CRANE), requests=requests)
        return broken(
            asking(request(needs=CRANE), other_days=other_days), answer(granted("r", 0, end, holds=CRANE))
        )

    slow = request("x", transfer_minutes=30)
    assert rules(200) == rules(170, slow) == []
    assert rules(200 + SECOND) == rules(170 + SECOND, slow) == ["needs"]


def test_a_pinned_window_keeps_what_it_holds():
    def allowed(earlier=None, **fields):
        day = asking(request(needs_one_of=list("abc")), confirmed=[promised(granted("r", 0, 60), **fields)])
        previous = earlier and answer(granted("r", 0, 60, holds=[earlier]))
        return [
            name for name in "abc" if not broken(day, answer(granted("r", 0, 60, holds=[name])), previous)
        ]

    assert [allowed(), allowed("b"), allowed("z"), allowed("b", holds=["c"])] == [["a"], ["b"], ["a"], ["c"]]


@pytest.mark.parametrize(
    ("fields", "holds", "rule"),
    [({"needs": CRANE, "transfer_minutes": 500}, CRANE, "needs"), ({"sole_use": True}, [], "sole use")],
)
def test_facts_are_not_compared_but_growth_is(fields, holds, rule):
    def rules(end, *other):
        day = asking(request(**fields), now=110, other_days=elsewhere(granted("x", *other, holds=holds)))
        return broken(
            day, answer(granted("r", 100, end, holds=holds)), answer(granted("r", 100, 160, holds=holds))
        )

    assert rules(160, 120, 300) == rules(200, 120, 160) == rules(200, 200, 300) == []
    assert rules(200, 120, 160 + SECOND) == rules(200 + SECOND, 200, 300) == [rule]


@pytest.mark.parametrize(
    ("start", "end", "tracks", "rules"),
    [
        (160, 200, ["AB"], []),
        (0, 100, ["AB"], []),
        (100, 100, ["AB"], []),
        (100, 160, ["BC"], []),
        (160 - SECOND, 200, ["AB", "BC"], ["sole use"]),
        (0, 100 + SECOND, ["AB"], ["sole use"]),
        (130, 130, ["AB"], ["sole use"]),
    ],
)
def test_sole_use(start, end, tracks, rules):
    alone, other = request(sole_use=True), request("q", duration=0, tracks=tracks)
    ours, theirs = granted("r", 100, 160), granted("q", start, end, tracks=tracks)
    for confirmed in ([], [promised(ours)], [promised(theirs)]):
        assert broken(asking(alone, other, confirmed=confirmed), answer(ours, theirs)) == rules
    assert broken(asking(other, other_days=elsewhere(ours, requests=[alone])), answer(theirs)) == rules
    assert broken(asking(other, other_days=elsewhere(ours)), answer(theirs)) == []


def test_closures_do_not_count_against_sole_use():
    assert (
        broken(asking(request(sole_use=True), closures=[closure(0, 60)]), answer(granted("r", 0, 60))) == []
    )


def test_one_clash_is_found_in_a_chain_of_two_thousand_windows():
    names = [f"r{number}" for number in range(2000)]
    requests = [
        request(name, 1, latest=2000, needs=CRANE, sole_use=True, after=names[max(0, number - 1) : number])
        for number, name in enumerate(names)
    ]
    windows = [
        granted(name, number, number + 1 + (number == 700), holds=CRANE) for number, name in enumerate(names)
    ]
    assert broken(asking(*requests), answer(*windows)) == ["needs", "sole use", "after"]


def test_other_holds_are_a_change():
    day = asking(request(needs_one_of=["a", "b"]))
    before, after = (answer(granted("r", 0, 60, holds=[name])) for name in "ab")
    assert "totals: changes is 1, but is stated as 0" in check_plan(day, after, before)
