"""An event as one line for a terminal. Times keep the offset that they came with, which is local."""

from collections.abc import Callable
from typing import Any

import msgspec

from trackwindow_contracts import Event
from trackwindow_contracts.errors import printable, quote

Data = dict[str, Any]


def _published(plan: Data) -> str:
    granted, running = len(plan["windows"]), len(plan["routes"])
    return (
        f"{plan['status']}; {granted} of {granted + len(plan['rejected'])} requests granted, "
        f"{running} of {running + len(plan['cancelled'])} trains running"
    )


_EFFECTS = {"planning": "a plan follows", "waiting": "waits for the timetable", "none": "nothing changes"}
_DETAILS: dict[str, Callable[[Data], str]] = {
    "command.accepted": lambda data: _EFFECTS.get(data["effect"], ""),
    "command.refused": lambda data: data["message"],
    "window.assigned": lambda data: "{request} closes {0} from {start} to {end}".format(
        ", ".join(data["tracks"]), **data
    ),
    "window.rejected": "{request} ({reason}): {message}".format_map,
    "window.released": "{request}".format_map,
    "routes.changed": lambda data: f"{len(data['routes'])} routed, {len(data['cancelled'])} cancelled",
    "plan.published": _published,
    "plan.failed": lambda data: data["message"],
}


def event_line(event: Event, command: str | None = None) -> str:
    """Format an event, also one of an unknown type. `command` replaces the id of the command answered."""
    kind, data = event.type.removeprefix("trackwindow.").removesuffix(".v1"), msgspec.json.decode(event.data)
    command = command or (event.causationid and f"command {quote(event.causationid)}")
    revision = data.get("revision") and f"revision {data['revision']}"
    about = ", ".join(filter(None, [event.subject, data.get("date"), revision, command]))
    details = f": {_DETAILS[kind](data)}" if kind in _DETAILS else ""
    return printable(f"{event.time.astimezone():%H:%M:%S}  {kind:<16}  {about}{details}")
