"""The decoders from bytes to validated Structs. Any fault in the input is an InputError."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

import msgspec

from trackwindow_contracts import json_text, lenient
from trackwindow_contracts.errors import InputError, LooseFormError
from trackwindow_contracts.plan import Plan
from trackwindow_contracts.scenario import Scenario, Timetable
from trackwindow_contracts.timetable_validation import validate_timetable
from trackwindow_contracts.validation import validate_plan, validate_scenario

T = TypeVar("T", bound=msgspec.Struct)

_TELLING_FIELDS = {
    "timetable": "scenario",
    "slots": "timetable",
    "routes": "plan",
    "specversion": "CloudEvents event",
    "earliest_start": "request",
}


class _Outline(msgspec.Struct):
    """The fields that tell one kind of document from another."""

    timetable: msgspec.Raw = msgspec.Raw()
    slots: msgspec.Raw = msgspec.Raw()


def decode_scenario(raw: bytes) -> Scenario:
    """A valid scenario. Times without an offset are read in its timetable's zone."""
    return decode(raw, Scenario, validate_scenario)


def decode_timetable(raw: bytes) -> Timetable:
    """A valid timetable. Times without an offset are read in its zone."""
    return decode(raw, Timetable, validate_timetable)


def decode_day(raw: bytes) -> Scenario:
    """A valid scenario, or a bare timetable as a scenario without requests."""
    text = json_text.to_utf8(raw)
    try:
        outline = msgspec.json.decode(text, type=_Outline)
    except (ValueError, msgspec.DecodeError, RecursionError):
        outline = _Outline()
    if len(outline.slots) and not len(outline.timetable):
        return Scenario(timetable=decode_timetable(text), requests=[])
    return decode_scenario(text)


def decode_plan(raw: bytes, timezone: str | None = None) -> Plan:
    """A well-formed plan; unknown fields pass. Times without an offset are read in `timezone`."""
    return decode(raw, Plan, validate_plan, timezone)


def decode(
    raw: bytes, kind: type[T], validate: Callable[[T], None], timezone: str | None = None, root: str = ""
) -> T:
    """Decode and validate. Clean input takes msgspec's fast path; other input is parsed again leniently."""
    text = json_text.to_utf8(raw)
    json_text.check_size(text)
    with suppress(msgspec.DecodeError, UnicodeError, RecursionError, LooseFormError):
        value = msgspec.json.decode(text, type=kind)
        validate(value)
        if not json_text.repeats_a_field(text):
            return value
    tree = json_text.parse(text)
    _check_kind(tree, kind, root)
    value = lenient.convert(tree, kind, timezone, root)
    validate(value)
    return value


def _check_kind(tree: object, kind: type, root: str) -> None:
    """Refuse a document of another kind by name, which is clearer than a list of missing fields."""
    wanted = kind.__name__.lower()
    found = [name for field, name in _TELLING_FIELDS.items() if isinstance(tree, dict) and field in tree]
    if found and wanted not in found and not root:
        raise InputError(f"expected a {wanted}, but this looks like a {found[0]}")
