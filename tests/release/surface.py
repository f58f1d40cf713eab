"""Descriptions of the public surface of whichever trackwindow is imported, as compatibility.py compares them.

Only public names and the command's entry point are used, so that this runs on every release.
"""

import importlib
import inspect
import json
import tomllib
import types
import typing
from pathlib import Path

import click
import msgspec
import yaml
from prometheus_client.parser import text_string_to_metric_families

import trackwindow
from tests.release.compatibility import INSIDE, RESTRICTIONS

CHECKOUT = Path(trackwindow.__file__).parents[2]
PACKAGES = (
    "trackwindow_contracts",
    "trackwindow.planning",
    "trackwindow.importers",
    "trackwindow.importers.gtfs",
    "trackwindow.report",
)
ROUTES = ("/healthz", "/readyz", "/metrics")


def _flags(**traits):
    return {name: True for name, holds in traits.items() if holds}


def _plain(value):
    """A default or a constant as JSON data."""
    if isinstance(value, msgspec.Struct) and value == type(value)():
        return f"{type(value).__name__}()"
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    return value if isinstance(value, str | int | float | None) else getattr(value, "__name__", str(value))


def _alternatives(annotation):
    """The types that an annotation allows, with unions and choices spelt out one by one."""
    origin, arguments = typing.get_origin(annotation), typing.get_args(annotation)
    if origin in (typing.Union, types.UnionType):
        return sorted(kind for argument in arguments for kind in _alternatives(argument))
    if origin is typing.Literal:
        return sorted(map(repr, arguments))
    if origin is typing.Annotated:
        return _alternatives(arguments[0])
    if origin:
        shape = origin.__name__ + (str(len(arguments)) if origin is tuple and ... not in arguments else "")
        return sorted(
            {f"{shape}[{kind}]" for one in arguments if one is not ... for kind in _alternatives(one)}
        )
    return [annotation.__name__]


def _exported():
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            yield f"{package.__name__}.{name}", getattr(package, name)


def _is_struct(value):
    return isinstance(value, type) and issubclass(value, msgspec.Struct)


def _parameters(name, function):
    for position, parameter in enumerate(inspect.signature(function).parameters.values()):
        kind, has_default = parameter.kind, parameter.default is not parameter.empty
        variadic = kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        traits = _flags(
            required=not (has_default or variadic), positional_only=kind is parameter.POSITIONAL_ONLY
        )
        if has_default:
            traits["default"] = _plain(parameter.default)
        if kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD):
            traits["position"] = position
        yield name + INSIDE + parameter.name, traits


def _python_items(name, value):
    if isinstance(value, type):
        public = {kind for _, kind in _exported() if isinstance(kind, type)}
        bases = [base for base in value.__mro__[1:-1] if base in public or base.__module__ == "builtins"]
        yield name, {"bases": [base.__name__ for base in bases]}
        if not issubclass(value, msgspec.Struct | BaseException):
            yield from _parameters(name, value)
    elif typing.get_origin(value):
        yield name, {"accepts": _alternatives(value)}
    elif callable(value):
        yield name, {}
        yield from _parameters(name, value)
    elif isinstance(value, dict):
        yield name, {}
        yield from ((name + INSIDE + key, {"value": _plain(entry)}) for key, entry in value.items())
    else:
        yield name, {"value": _plain(value)}


def python_names():
    """Every exported name with its parameters. Those of a Struct are its fields, which `messages` has."""
    return dict(item for name, value in _exported() for item in _python_items(name, value))


def messages():
    """Every exported Struct's fields. What comes in may accept more types; what goes out keeps its own."""
    found = {}
    for struct in (value for _, value in _exported() if _is_struct(value)):
        config, parameters = struct.__struct_config__, dict(_parameters("", struct))
        is_input = config.forbid_unknown_fields
        found[struct.__name__] = _flags(closed=is_input)
        for field in msgspec.structs.fields(struct):
            traits = {"accepts" if is_input else "type": _alternatives(field.type), "attribute": field.name}
            traits |= parameters[INSIDE + field.name]
            if field.default_factory is not msgspec.NODEFAULT:
                traits["default"] = _plain(field.default_factory())
            traits |= _flags(omitted_at_default=config.omit_defaults and not field.required)
            found[struct.__name__ + INSIDE + field.encode_name] = traits
    return found


def _command_line_traits(parameter):
    info = parameter.to_info_dict()
    kind, variables = info["type"], info["envvar"] or []
    name = kind["param_type"].removesuffix("Range").lower().replace("string", "str")
    traits = {"accepts": sorted(map(repr, kind["choices"])) if "choices" in kind else [name]}
    traits |= {f"{end}imum": kind[end] for end in ("min", "max") if kind.get(end) is not None}
    traits |= _flags(required=info["required"], repeats=info["multiple"] or info["nargs"] == -1)
    if not info["required"]:
        traits["default"] = _plain(info["default"])
    if variables:
        traits["variables"] = [variables] if isinstance(variables, str) else list(variables)
    return traits


def _command_items(name, command, parent=None):
    context = click.Context(command, parent, **command.context_settings)
    yield name, {}
    arguments = [parameter for parameter in command.params if isinstance(parameter, click.Argument)]
    for number, argument in enumerate(arguments, start=1):
        yield f"{name}{INSIDE}argument {number}", _command_line_traits(argument)
    for option in command.get_params(context):
        if isinstance(option, click.Option):
            for flag in (*sorted(option.opts), *option.secondary_opts):
                yield name + INSIDE + flag, _command_line_traits(option)
    if isinstance(command, click.Group):
        for child in command.list_commands(context):
            yield from _command_items(f"{name} {child}", command.get_command(context, child), context)


def commands():
    """Every installed command with its sub-commands, arguments, flags and variables."""
    found = {}
    for name, target in tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"][
        "scripts"
    ].items():
        module, _, function = target.partition(":")
        found.update(_command_items(name, getattr(importlib.import_module(module), function)))
    return found


def chart_values():
    """Every value that the chart's schema allows or its values.yaml sets."""
    schema = json.loads((CHECKOUT / "helm/values.schema.json").read_text())
    unset = object()

    def items(name, rule, default, required=False):
        if "$ref" in rule:
            rule = schema["definitions"][rule["$ref"].rpartition("/")[2]] | rule
        traits = {key: rule[key] for key in RESTRICTIONS if key in rule and key != "required"}
        others = rule.get("additionalProperties")
        traits |= _flags(required=required and default is unset, closed=others is False)
        if "enum" in rule:
            traits["accepts"] = sorted(map(repr, rule["enum"]))
        elif kinds := rule.get("type"):
            kinds = [kinds] if isinstance(kinds, str) else kinds
            traits["accepts"] = sorted(kind.replace("string", "str") for kind in kinds)
        properties, defaults = rule.get("properties", {}), default if isinstance(default, dict) else {}
        if default is not unset and not defaults:
            traits["default"] = default
        yield name, traits
        for key in properties | defaults:
            needed = key in rule.get("required", ())
            yield from items(name + INSIDE + key, properties.get(key, {}), defaults.get(key, unset), needed)
        for inner in (rule.get("items"), others):
            if isinstance(inner, dict):
                yield from items(f"{name}{INSIDE}*", inner, unset)

    return dict(items("values", schema, yaml.safe_load((CHECKOUT / "helm/values.yaml").read_text())))


def http(replica):
    """The routes and metrics of a replica that has planned a day."""
    found = {route: {"status": replica.get(route)[0]} for route in ROUTES}
    for family in text_string_to_metric_families(replica.get("/metrics")[1]):
        # These are the client library's own, and differ between its versions and between systems.
        if family.name.endswith("_created") or family.name.startswith("trackwindow_process_"):
            continue
        found[family.name] = {"type": family.type}
        for label in sorted({label for sample in family.samples for label in sample.labels}):
            values = {sample.labels[label] for sample in family.samples if label in sample.labels}
            found[family.name + INSIDE + label] = {"values": sorted(values)}
    return found


# The parts that need no running service, by the name of their file.
STATIC_PARTS = {"python": python_names, "messages": messages, "commands": commands, "chart": chart_values}
