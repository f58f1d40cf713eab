"""Groups of options whose values reach a command as one dataclass."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import wraps
from typing import Any

Command = Callable[..., None]
Decorator = Callable[[Command], Command]


def option_group(kind: type, name: str, options: Sequence[Decorator]) -> Decorator:
    """Add the options to a command, and pass their values as the dataclass `kind` in the argument `name`."""

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_group(**arguments: Any) -> None:
            chosen = {field.name: arguments.pop(field.name) for field in fields(kind)}
            command(**arguments, **{name: kind(**chosen)})

        decorated: Command = with_group
        for option in reversed(options):
            decorated = option(decorated)
        return decorated

    return decorate
