"""An event as one line for a terminal. Times keep the offset that they came with, which is local."""

from collections.abc import Callable
from typing import Any

import msgspec

from trackwindow.cli.output.train_phrases import changed_trains, published_trains
from trackwindow.report.works import Grants
from trackwindow.report.works_wording import taken
from trackwindow_contracts import Event, StationWorks, Timetable
from trackwindow_contracts.errors import printable, quote

Data = dict[str, Any]


def _published(plan: Data) -> str:
    grants = Grants.of(*([one["request"] for one in plan[answers]] for answers in ("windows", "rejected")))
    return f"{plan['status']}; {grants.text(' requests granted')}"


def _request(data: Data) -> str:
    return f"{data['request']} of {data['occurrence']}" if data.get("occurrence") else str(data["request"])


def _assigned(data: Data) -> str:
    stations = msgspec.convert(data.get("stations", []), list[StationWorks])
    holds = f", holds {', '.join(data['holds'])}" if data.get("holds") else ""
    return (
        f"{_request(data)} {taken(data['tracks'], stations)} from {data['start']} to {data['end']}"
        f"{holds}{', confirmed' if data.get('confirmed') else ''}"
    )


_EFFECTS = {"planning": "a plan follows", "waiting": "waits for the timetable", "none": "nothing changes"}
_DETAILS: dict[str, Callable[[Data], str]] = {
    "command.accepted": lambda data: _EFFECTS.get(data["effect"], ""),
    "command.refused": lambda data: data["message"],
    "window.assigned": _assigned,
    "window.rejected": lambda data: f"{_request(data)} ({data['reason']}): {data['message']}",
    "window.released": _request,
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
