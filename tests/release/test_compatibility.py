"""The comparison lets additions pass and reports everything else."""

import pytest

from tests.release.compatibility import breaking_changes, losses


@pytest.mark.parametrize(
    ("narrow", "wide"),
    [
        ({"required": True}, {"default": 1}),
        ({"accepts": ["'low'"]}, {"accepts": ["'high'", "'low'"]}),
        ({"accepts": ["list['low']"]}, {"accepts": ["list[str]"]}),
        ({"accepts": ["int"]}, {"accepts": ["float"]}),
        ({"accepts": ["integer"]}, {"accepts": ["number"]}),
        ({"variables": ["OLD"]}, {"variables": ["NEW", "OLD"]}),
        ({"minimum": 1}, {"minimum": 0}),
        ({"maximum": 1}, {"maximum": 2}),
        ({"closed": True}, {}),
        ({}, {"position": 2}),
    ],
)
def test_an_item_may_widen_but_not_narrow(narrow, wide):
    assert breaking_changes({"item": narrow}, {"item": wide}) == []
    assert breaking_changes({"item": wide}, {"item": narrow})


@pytest.mark.parametrize(
    ("today", "expected"),
    [
        ({"f > a": {"default": 1}, "f > b": {"default": 2}}, []),
        ({"f > a": {"default": 1}, "g": {}, "g > a": {"required": True}}, []),
        ({"f > a": {"default": 1}, "f > b": {"required": True}}, ["f > b: new and required"]),
        ({"f > b": {"default": 1}}, ["f > a: removed"]),
        ({"f > a": {"default": 2}}, ["f > a: default was 1, is 2"]),
    ],
)
def test_only_optional_items_may_join_a_released_one(today, expected):
    assert breaking_changes({"f": {}, "f > a": {"default": 1}}, {"f": {}} | today) == expected


def test_stored_data_may_gain_fields_but_lose_nothing():
    stored = {"legs": [{"slot": "s1", "note": None}]}
    assert losses(stored, {"legs": [{"slot": "s1", "note": None, "new": 1}]}) == []
    assert losses(stored, {"legs": [{"slot": "s2"}]}) == [
        "$.legs[0].slot: was s1, is s2",
        "$.legs[0].note: was None, is (absent)",
    ]
    assert losses(stored, {"legs": []})
