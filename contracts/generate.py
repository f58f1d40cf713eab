"""Writes the JSON Schemas and the AsyncAPI document from the Structs: `generate.py [FOLDER]`."""

import inspect
import json
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from trackwindow_contracts import Plan, Scenario, Timetable, limits
from trackwindow_contracts.messages import (
    COMMAND_TYPES,
    DEAD_LETTER_TYPE,
    EVENT_TYPES,
    CommandAccepted,
    CommandRefused,
    DeadLetter,
    Event,
)

Json = dict[str, Any]
Types = Mapping[str, type]

DEAD_LETTER_TYPES = {DEAD_LETTER_TYPE: DeadLetter}
ANSWERS = {name: data for name, data in EVENT_TYPES.items() if data in (CommandAccepted, CommandRefused)}
FREE_TEXT = ("name", "description")

IN_SCHEMA = "#/$defs/"
IN_ASYNCAPI = "#/components/schemas/"


def not_empty(field: str) -> Json:
    return {"properties": {field: {"minItems": 1}}, "required": [field]}


def definitions(roots: Iterable[type], base: str) -> Json:
    """The schemas of these Structs and of those within them, valid under draft 7 and 2020-12 alike."""
    roots = list(roots)
    _, schemas = msgspec.json.schema_components(roots, ref_template=base + "{name}")

    def refine(schema: Json, kind: msgspec.inspect.Type, field: str, is_input: bool) -> None:
        match kind:
            case msgspec.inspect.StructType():
                own = schemas[kind.cls.__name__]
                for member in kind.fields:
                    name = member.encode_name
                    refine(own["properties"][name], member.type, name, kind.forbid_unknown_fields)
                may_have_stations = any(one.name == "stations" and not one.required for one in kind.fields)
                if kind.forbid_unknown_fields and may_have_stations:
                    # Only work in a station needs no tracks.
                    del own["properties"]["tracks"]["minItems"]
                    own |= {"if": not_empty("stations"), "else": not_empty("tracks")}
            case msgspec.inspect.UnionType():  # always of one type and None
                (option,) = (option for option in schema["anyOf"] if option != {"type": "null"})
                refine(option, kind.types[0], field, is_input)
            case msgspec.inspect.ListType() | msgspec.inspect.VarTupleType():
                refine(schema["items"], kind.item_type, field, is_input)
                if is_input and field in ("tracks", "planned") and "$ref" not in schema["items"]:
                    schema["minItems"] = 1
            case msgspec.inspect.TupleType():  # always of one type; the two drafts spell tuples differently
                schema["items"] = schema.pop("prefixItems")[0]
            case msgspec.inspect.DateTimeType():
                schema["format"] = "date-time"
            case msgspec.inspect.StrType() if is_input and field in FREE_TEXT:
                schema["maxLength"] = limits.MAX_TEXT_LENGTH
            case msgspec.inspect.StrType() if is_input:
                schema.update(minLength=1, maxLength=limits.MAX_ID_LENGTH)
            case msgspec.inspect.FloatType() if is_input and field.endswith("_minutes"):
                schema.update(minimum=0, maximum=limits.MAX_MINUTES)

    for root in msgspec.inspect.multi_type_info(roots):
        refine({}, root, "", is_input=False)
    return dict(sorted(schemas.items()))


def command_envelope() -> Json:
    """No Struct describes it, since the service reads it piece by piece so as to answer broken ones."""
    identity = {"type": "string", "minLength": 1, "maxLength": limits.MAX_EVENT_ID_LENGTH}
    return {
        "title": "Command",
        "description": "A CloudEvents 1.0 event. `source` and `id` identify it; extension attributes pass.",
        "type": "object",
        "properties": {
            "specversion": {"const": "1.0"},
            "id": identity,
            "source": identity,
            "type": {"enum": list(COMMAND_TYPES)},
            "data": {"type": "object"},
            "data_base64": {
                "type": "string",
                "description": "In place of `data`: its JSON, perhaps gzipped.",
            },
        },
        "required": ["specversion", "id", "source", "type"],
        "anyOf": [{"required": ["data"]}, {"required": ["data_base64"]}],
    }


def of_type(name: str) -> Json:
    return {"type": "object", "properties": {"type": {"const": name}}, "required": ["type"]}


def with_data(name: str, data: type, base: str) -> Json:
    required = {"required": ["causationid", "causationsource"]} if name in ANSWERS else {}
    return {"type": "object", "properties": {"data": {"$ref": base + data.__name__}}, **required}


def json_schema(title: str, body: Json, defined: Json) -> Json:
    dialect = "https://json-schema.org/draft/2020-12/schema"
    return {"$schema": dialect, "title": f"trackwindow {title}", **body, "$defs": defined}


def file_schema(root: type) -> Json:
    name = root.__name__
    return json_schema(name.lower(), {"$ref": IN_SCHEMA + name}, definitions([root], IN_SCHEMA))


def stream_schema(title: str, types: Types) -> Json:
    """An entry's envelope, and its data where the type is a known one."""
    if types is COMMAND_TYPES:
        envelope, defined = (
            "Command",
            {"Command": command_envelope()} | definitions(types.values(), IN_SCHEMA),
        )
    else:
        envelope, defined = "Event", definitions([Event, *types.values()], IN_SCHEMA)
    cases = [{"if": of_type(name), "then": with_data(name, data, IN_SCHEMA)} for name, data in types.items()]
    return json_schema(title, {"allOf": [{"$ref": IN_SCHEMA + envelope}, *cases]}, defined)


def message(name: str, data: type) -> Json:
    is_command = name in COMMAND_TYPES
    envelope = {"$ref": IN_ASYNCAPI + ("Command" if is_command else "Event")}
    described: Json = {
        "name": name,
        "description": inspect.getdoc(data),
        "payload": {"allOf": [envelope, of_type(name), with_data(name, data, IN_ASYNCAPI)]},
    }
    if is_command or name in ANSWERS:
        described["correlationId"] = {
            "location": f"$message.payload#/{'id' if is_command else 'causationid'}"
        }
    return described


def channel(stream: str, description: str, types: Types) -> Json:
    prefix = {"default": "trackwindow", "description": "A setting; on Redis Cluster, a hash tag in braces."}
    return {
        "address": "{prefix}:" + stream,
        "description": description,
        "parameters": {"prefix": prefix},
        "messages": {name: {"$ref": f"#/components/messages/{name}"} for name in types},
    }


def traffic(stream: str, types: Types) -> Json:
    return {
        "channel": {"$ref": f"#/channels/{stream}"},
        "messages": [{"$ref": f"#/channels/{stream}/messages/{name}"} for name in types],
    }


def asyncapi() -> Json:
    streams: dict[str, tuple[str, Types]] = {
        "commands": ("A command with the `source` and `id` of an earlier one is ignored.", COMMAND_TYPES),
        "events": ("Readers must let unknown event types, fields and reasons pass.", EVENT_TYPES),
        "dead-letters": ("What could not be processed, with the reason.", DEAD_LETTER_TYPES),
    }
    types = {name: data for _, types in streams.values() for name, data in types.items()}
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "trackwindow",
            "version": "1",
            "description": "Plans maintenance windows and train routes. Each channel is a Redis stream whose "
            "entries have one field, `event`, which holds the payload: a CloudEvents 1.0 event as JSON.",
            "license": {"name": "MIT"},
        },
        "defaultContentType": "application/cloudevents+json",
        "servers": {"redis": {"host": "localhost:6379", "protocol": "redis"}},
        "channels": {stream: channel(stream, *about) for stream, about in streams.items()},
        "operations": {
            "receiveCommand": {
                "action": "receive",
                "summary": "Each command gets exactly one answer.",
                **traffic("commands", COMMAND_TYPES),
                "reply": traffic("events", ANSWERS),
            },
            "sendEvent": {"action": "send", **traffic("events", EVENT_TYPES)},
            "sendDeadLetter": {"action": "send", **traffic("dead-letters", DEAD_LETTER_TYPES)},
        },
        "components": {
            "messages": {name: message(name, data) for name, data in types.items()},
            "schemas": {"Command": command_envelope()} | definitions([Event, *types.values()], IN_ASYNCAPI),
        },
    }


def write(folder: Path) -> None:
    documents = {
        "schemas/scenario.schema.json": file_schema(Scenario),
        "schemas/timetable.schema.json": file_schema(Timetable),
        "schemas/plan.schema.json": file_schema(Plan),
        "schemas/command.schema.json": stream_schema("command", COMMAND_TYPES),
        "schemas/event.schema.json": stream_schema("event", EVENT_TYPES),
        "schemas/dead-letter.schema.json": stream_schema("dead letter", DEAD_LETTER_TYPES),
        "asyncapi.json": asyncapi(),
    }
    (folder / "schemas").mkdir(parents=True, exist_ok=True)
    for name, document in documents.items():
        (folder / name).write_text(json.dumps(document, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
