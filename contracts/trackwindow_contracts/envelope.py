"""Commands as they arrive on the stream: a CloudEvents 1.0 JSON event around the data.

Decoding has two steps, so that a command with bad data can still be answered by its id and source.
"""

import base64
import json
import re

import msgspec

from trackwindow_contracts import json_text
from trackwindow_contracts.decoding import decode
from trackwindow_contracts.errors import InputError, quote, suggestion
from trackwindow_contracts.fields import Place, text_fault
from trackwindow_contracts.lenient import as_text
from trackwindow_contracts.limits import MAX_EVENT_ID_LENGTH
from trackwindow_contracts.messages import COMMAND_TYPES, Command
from trackwindow_contracts.validation import validate_command

_LONGEST_ATTRIBUTE = 16 * MAX_EVENT_ID_LENGTH
_SEPARATOR = re.compile(r"\s*([{:,])\s*", re.ASCII)


class Envelope(msgspec.Struct, frozen=True, kw_only=True):
    """A command's CloudEvents attributes with its data still undecoded, which is enough to answer it.

    `network` is what the data names, where that could be read. `fault` says why the command will be refused
    whatever its data holds.
    """

    id: str
    source: str
    type: str
    network: str | None
    data: bytes
    fault: str | None = None


class _Members(msgspec.Struct):
    """The undecoded values that matter, of an event or of its data. Extension attributes pass."""

    specversion: msgspec.Raw = msgspec.Raw()
    id: msgspec.Raw = msgspec.Raw()
    source: msgspec.Raw = msgspec.Raw()
    type: msgspec.Raw = msgspec.Raw()
    data: msgspec.Raw = msgspec.Raw()
    data_base64: msgspec.Raw = msgspec.Raw()
    network: msgspec.Raw = msgspec.Raw()


def decode_envelope(raw: bytes) -> Envelope:
    """The entry's envelope. Raises InputError only if there is no usable id and source to answer to."""
    members, fault = _members(json_text.to_utf8(raw))
    try:
        identity = {name: _required_text(name, getattr(members, name)) for name in ("id", "source")}
    except InputError as error:
        raise InputError(fault or str(error)) from None
    kind, data = _text(members.type) or "", b""
    try:
        data = _data(members)
        _check_attributes(members)
    except InputError as error:
        fault = fault or str(error)
    network = _text(_members(data)[0].network)
    return Envelope(
        id=identity["id"],
        source=identity["source"],
        type="" if text_fault(kind) else kind,
        network=None if network is None or text_fault(network) else network,
        data=data,
        fault=fault,
    )


def decode_command(envelope: Envelope, timezone: str | None = None) -> Command:
    """The valid command. Times without an offset are read in `timezone`, or in a timetable's own zone."""
    if envelope.fault is not None:
        raise InputError(envelope.fault)
    if envelope.type not in COMMAND_TYPES:
        hint = suggestion(envelope.type, COMMAND_TYPES) or f"; the types are {', '.join(COMMAND_TYPES)}"
        raise InputError(f"type: unknown command {quote(envelope.type)}{hint}")
    return decode(envelope.data, COMMAND_TYPES[envelope.type], _validate_data, timezone, root="data")


def _validate_data(command: Command) -> None:
    validate_command(command, Place("data"))


def _members(text: bytes) -> tuple[_Members, str | None]:
    """The object's members as far as they can be read, and why the rest cannot."""
    try:
        return msgspec.json.decode(text, type=_Members), None
    except (ValueError, msgspec.DecodeError, RecursionError):
        pass
    try:
        json_text.check_size(text)
    except InputError as error:
        return _leading_members(text[: 4 * _LONGEST_ATTRIBUTE]), str(error)
    try:
        if not isinstance(json_text.parse(text), dict):
            return _Members(), "expected a CloudEvents event, which is a JSON object"
    except InputError as error:
        return _leading_members(text), str(error)
    # What msgspec alone refuses, such as NaN, is reported at its place when the data is decoded.
    return _leading_members(text), None


def _leading_members(text: bytes) -> _Members:
    """The members that stand before the point where the JSON breaks, such as a cut or a stray comma."""
    source = text.decode(errors="surrogateescape")
    scanner = json.JSONDecoder(parse_int=str)
    members, position, separator = _Members(), 0, "{"

    def after(mark: str, start: int) -> int:
        found = _SEPARATOR.match(source, start)
        if not found or found[1] != mark:
            raise ValueError(mark)
        return found.end()

    try:
        while True:
            name, position = scanner.raw_decode(source, after(separator, position))
            start = after(":", position)
            _, position = scanner.raw_decode(source, start)
            # A number at the very end may have lost digits.
            if name in _Members.__struct_fields__ and position < len(source):
                setattr(members, name, msgspec.Raw(source[start:position].encode(errors="surrogateescape")))
            separator = ","
    except (ValueError, RecursionError):
        return members


def _text(value: msgspec.Raw) -> str | None:
    if len(value) > _LONGEST_ATTRIBUTE:
        return None
    try:
        return as_text(json_text.parse(bytes(value)))
    except InputError:
        return None


def _required_text(name: str, value: msgspec.Raw) -> str:
    if not len(value):
        raise InputError(f"the event's attribute {quote(name)} is missing")
    text = _text(value)
    if text is None:
        raise InputError(f"{name}: expected text of at most {MAX_EVENT_ID_LENGTH:,} characters")
    if fault := text_fault(text, MAX_EVENT_ID_LENGTH):
        raise InputError(f"{name}: {fault}")
    return text


def _check_attributes(members: _Members) -> None:
    version = _required_text("specversion", members.specversion)
    if version not in ("1.0", "1"):
        raise InputError(f'specversion: expected "1.0", found {quote(version)}')
    if fault := text_fault(_required_text("type", members.type)):
        raise InputError(f"type: {fault}")


def _data(members: _Members) -> bytes:
    if (data := bytes(members.data)) not in (b"", b"null"):
        return data
    if not len(members.data_base64):
        raise InputError('the event\'s attribute "data" is missing')
    try:
        packed = base64.b64decode(msgspec.json.decode(members.data_base64, type=str), validate=True)
    except (ValueError, msgspec.DecodeError):
        raise InputError("data_base64: expected Base64 text") from None
    return json_text.to_utf8(packed)
