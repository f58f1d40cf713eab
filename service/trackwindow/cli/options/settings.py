"""Options generated from the service's settings, so that flags, variables and defaults are defined once."""

import dataclasses
import functools
import typing
from collections.abc import Callable
from typing import Any, Literal

import click

from trackwindow.consumer.settings import Connection, flag_of, variable_of

Handler = Callable[..., None]


def settings_options(kind: type[Connection]) -> Callable[[Handler], Handler]:
    """Give a command an option for each field of `kind`. It gets their values as its first argument."""
    fields = dataclasses.fields(kind)

    def decorate(handler: Handler) -> Handler:
        @functools.wraps(handler)
        def command(**values: Any) -> None:
            handler(kind(**{field.name: values.pop(field.name) for field in fields}), **values)

        for field in reversed(fields):
            click.option(
                flag_of(field.name),
                envvar=variable_of(field.name),
                default=field.default,
                show_default=field.default not in (None, False),
                help=field.metadata["help"],
                **_kind_of_value(field.type),
            )(command)
        return command

    return decorate


def _kind_of_value(annotation: Any) -> dict[str, Any]:
    if annotation is bool:
        return {"is_flag": True}
    choices = typing.get_args(annotation)
    if typing.get_origin(annotation) is Literal:
        return {"type": click.Choice(choices, case_sensitive=False)}
    return {"type": choices[0] if choices else annotation}
