"""An event as one line for a terminal. Times keep the offset that they came with, which is local."""

from collections.abc import Callable
from typing import Any

import msgspec

from trackwindow.cli.output.train_phrases import changed_trains, published_trains
from trackwindow_contracts import Event, Timetable
from trackwindow_contracts.errors import printable, quote

Data = dict[str, Any]


def _published(plan: Data) -> str:
    granted = len(plan["windows"])
    return f"{plan['status']}; {granted} of {granted + len(plan['rejected'])} requests granted"


_EFFECTS = {"planning": "a plan follows", "waiting": "waits for the timetable", "none": "nothing changes"}
_DETAILS: dict[str, Callable[[Data], str]] = {
    "command.accepted": lambda data: _EFFECTS.get(data["effect"], ""),
    "command.refused": lambda data: data["message"],
    "window.assigned": lambda data: "{request} closes {0} from {start} to {end}".format(
        ", ".join(data["tracks"]), **data
    ),
    "window.rejected": "{request} ({reason}): {message}".format_map,
    "window.released": "{request}".format_map,
    "plan.published": _published,
    "plan.failed": lambda data: data["message"],
}
_TRAINS = {"routes.changed": changed_trains, "plan.published": published_trains}


def names_trains(event: Event) -> bool:
    """Whether the event's line can say more if it is given the day's timetable."""
    return _kind(event) in _TRAINS


def event_line(event: Event, command: str | None = None, timetable: Timetable | None = None) -> str:
    """Format an event, also one of an unknown type. `command` replaces the id of the command answered."""
    kind, data = _kind(event), msgspec.json.decode(event.data)
    command = command or (event.causationid and f"command {quote(event.causationid)}")
    revision = data.get("revision") and f"revision {data['revision']}"
    about = ", ".join(filter(None, [event.subject, data.get("date"), revision, command]))
    phrases = [_DETAILS[kind](data)] if kind in _DETAILS else []
    phrases += [_TRAINS[kind](event.data, timetable)] if kind in _TRAINS else []
    details = f": {', '.join(phrases)}" if phrases else ""
    return printable(f"{event.time.astimezone():%H:%M:%S}  {kind:<16}  {about}{details}")


def _kind(event: Event) -> str:
    return event.type.removeprefix("trackwindow.").removesuffix(".v1")
