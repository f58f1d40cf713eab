"""The lenient decoder, which accepts the loose forms that people and programs write or names the fault.

The Structs' own types steer the conversion, so a new field needs no code here.
"""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from trackwindow_contracts.errors import InputError, quote, suggestion
from trackwindow_contracts.fields import text_fault
from trackwindow_contracts.json_text import Number, Repeated
from trackwindow_contracts.times import parse_date, parse_time, zone_named

T = TypeVar("T", bound=msgspec.Struct)

_DECIMAL = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_WHOLE = re.compile(r"(-?\d+)\.0+")
_FREE_TEXT = ("name", "description", "message")


class _MisfitError(Exception):
    """An error for a value in no accepted form.

    Its place is added as it propagates, to keep decoding fast.
    """

    def __init__(self, cause: str, place: str = "") -> None:
        self.cause, self.place, self.owner = cause, place, ""


def convert(tree: Any, kind: type[T], timezone: str | None, root: str = "") -> T:
    """Build a `kind` from parsed JSON. `root` is what messages call the whole."""
    try:
        value: T = _Converter(timezone).convert(tree, _type_of(kind))
    except _MisfitError as misfit:
        place = (root + misfit.place).lstrip(".") or f"the {kind.__name__.lower()}"
        raise InputError(f"{place}{misfit.owner}: {misfit.cause}") from None
    return value


def as_text(value: object) -> str | None:
    """Text as it is, and a number as its digits, with 5.0 read as 5."""
    if not isinstance(value, Number):
        return value if isinstance(value, str) else None
    if not value[-1].isdigit():
        return None
    whole = _WHOLE.fullmatch(value)
    return whole[1] if whole else str(value)


@cache
def _type_of(kind: type) -> inspect.Type:
    return inspect.type_info(kind)


def _expected(wanted: str, value: object) -> _MisfitError:
    if isinstance(value, Number):
        found = quote(value)[1:-1]
    elif isinstance(value, str):
        found = quote(value)
    elif isinstance(value, list):
        found = f"a list of {len(value)}"
    elif isinstance(value, dict):
        found = "an object"
    else:
        found = msgspec.json.encode(value).decode()
    return _MisfitError(f"expected {wanted}, found {found}")


def _is_left_out(name: str, value: object) -> bool:
    """Whether the value is one of the ways of saying that an optional field is not given."""
    return value is None or (value == "" and name not in _FREE_TEXT) or (name == "planned" and value == [])


class _Converter:
    """A converter of parsed JSON to Structs, with one method for each type of field."""

    def __init__(self, timezone: str | None) -> None:
        self._timezone = timezone
        self._parse_time = cache(parse_time)
        self._by_type: dict[type, Callable[[Any, Any], Any]] = {
            inspect.StructType: self._struct,
            inspect.UnionType: self._optional,
            inspect.ListType: self._list,
            inspect.VarTupleType: lambda value, info: tuple(self._list(value, info)),
            inspect.TupleType: self._tuple,
            inspect.LiteralType: self._choice,
            inspect.StrType: self._text,
            inspect.FloatType: self._number,
            inspect.IntType: self._whole_number,
            inspect.BoolType: self._flag,
            inspect.DateType: self._date,
            inspect.DateTimeType: self._time,
        }

    def convert(self, value: Any, info: inspect.Type) -> Any:
        try:
            return self._by_type[type(info)](value, info)
        except InputError as error:
            raise _MisfitError(str(error)) from None

    def _struct(self, value: Any, info: inspect.StructType) -> Any:
        if not isinstance(value, dict):
            raise _expected("an object", value)
        try:
            return info.cls(**self._fields(value, info))
        except _MisfitError as misfit:
            if not misfit.owner and (name := as_text(value.get("id"))):
                misfit.owner = f" ({info.cls.__name__.lower()} {quote(name)})"
            raise

    def _fields(self, value: dict[str, Any], info: inspect.StructType) -> dict[str, Any]:
        if isinstance(value, Repeated):
            raise _MisfitError(f"the field {quote(value.field)} is given more than once")
        names = [field.encode_name for field in info.fields]
        if info.forbid_unknown_fields:
            for name in value:
                if name not in names:
                    hint = suggestion(name, names) or f"; the fields are {', '.join(names)}"
                    raise _MisfitError(f"unknown field {quote(name)}{hint}")
        fields = {}
        for field, name in zip(info.fields, names, strict=True):
            if not field.required and _is_left_out(name, value.get(name)):
                continue
            if name not in value:
                raise _MisfitError(f"the field {quote(name)} is missing")
            try:
                fields[field.name] = self.convert(value[name], field.type)
                if name == "timezone":
                    # The timetable declares its zone before any field that holds a time.
                    self._timezone = zone_named(fields[name]).key
            except InputError as error:
                raise _MisfitError(str(error), f".{name}") from None
            except _MisfitError as misfit:
                misfit.place = f".{name}{misfit.place}"
                raise
        return fields

    def _optional(self, value: Any, info: inspect.UnionType) -> Any:
        return None if value is None else self.convert(value, info.types[0])

    def _list(self, value: Any, info: inspect.ListType | inspect.VarTupleType) -> list[Any]:
        # Go and other languages write an empty list as null.
        if value is None:
            return []
        if not isinstance(value, list):
            raise _expected("a list", value)
        return [self._item(item, index, info.item_type) for index, item in enumerate(value)]

    def _tuple(self, value: Any, info: inspect.TupleType) -> tuple[Any, ...]:
        if not isinstance(value, list) or len(value) != len(info.item_types):
            raise _expected(f"a list of {len(info.item_types)}", value)
        return tuple(self._item(item, index, info.item_types[index]) for index, item in enumerate(value))

    def _item(self, value: Any, index: int, info: inspect.Type) -> Any:
        try:
            return self.convert(value, info)
        except _MisfitError as misfit:
            misfit.place = f"[{index}]{misfit.place}"
            raise

    def _choice(self, value: Any, info: inspect.LiteralType) -> str:
        choices = [str(choice) for choice in info.values]
        if isinstance(value, str) and value.strip().lower() in choices:
            return value.strip().lower()
        misfit = _expected(f"one of {', '.join(choices)}", value)
        misfit.cause += suggestion(value, choices) if isinstance(value, str) else ""
        raise misfit

    def _text(self, value: Any, _: inspect.Type) -> str:
        text = as_text(value)
        if text is None:
            raise _expected("text", value)
        if not text.isascii() and (fault := text_fault(text, len(text))):
            raise _MisfitError(fault)
        return text

    def _number(self, value: Any, _: inspect.Type) -> float:
        if not (isinstance(value, Number) or (isinstance(value, str) and _DECIMAL.fullmatch(value.strip()))):
            raise _expected("a number", value)
        number = float(value.strip())
        if not math.isfinite(number):
            raise _expected("a finite number", value)
        return number

    def _whole_number(self, value: Any, info: inspect.Type) -> int:
        number = self._number(value, info)
        if not number.is_integer():
            raise _expected("a whole number", value)
        return int(number)

    def _flag(self, value: Any, _: inspect.Type) -> bool:
        if isinstance(value, str) and value.lower() in ("true", "false"):
            return value.lower() == "true"
        if not isinstance(value, bool):
            raise _expected("true or false", value)
        return value

    def _date(self, value: Any, _: inspect.Type) -> Any:
        if type(value) is not str:
            raise _expected('a date such as "2031-03-25"', value)
        return parse_date(value)

    def _time(self, value: Any, _: inspect.Type) -> Any:
        if type(value) is not str:
            raise _expected('a time such as "2031-03-25T08:00:00+01:00"', value)
        return self._parse_time(value, self._timezone)
