"""An event as one line for a terminal. Times keep the offset that they came with, which is local."""

import datetime as dt
from collections.abc import Callable
from typing import Any

import msgspec

from trackwindow.cli.output.train_phrases import changed_trains, published_trains
from trackwindow.naming import Naming
from trackwindow.report.quote_wording import verdict
from trackwindow.report.works import Grants
from trackwindow.report.works_wording import counted, taken
from trackwindow_contracts import Event, PlanWarning, QuoteAnswered, StationWorks, Timetable
from trackwindow_contracts.errors import printable, quote
from trackwindow_contracts.times import zone_named

Data = dict[str, Any]


def _published(plan: Data) -> str:
    grants = Grants.of(*([one["request"] for one in plan[answers]] for answers in ("windows", "rejected")))
    notices = {"imposed closure": plan.get("closures", []), "warning": plan.get("warnings", [])}
    counts = [counted(len(listed), noun, f"{noun}s") for noun, listed in notices.items() if listed]
    status = plan["status"] + ("" if plan.get("final", True) else ", not final")
    return "; ".join([status, *counts, grants.text(" requests granted")])


def _accepted(data: Data) -> str:
    return ". ".join(
        filter(None, [_EFFECTS.get(data["effect"]), data.get("message") and f"Warning: {data['message']}"])
    )


def _declined(data: Data) -> str:
    stands = data["stands"]
    return (
        f"{_request(data)} does not get {data['start']} to {data['end']}, and keeps {stands['start']} to "
        f"{stands['end']} ({data['reason']}): {data['message']}"
    )


def _request(data: Data) -> str:
    return f"{data['request']} of {data['occurrence']}" if data.get("occurrence") else str(data["request"])


def _assigned(raw: msgspec.Raw, timetable: Timetable | None) -> str:
    data, naming = msgspec.json.decode(raw), Naming(timetable) if timetable else Naming()
    stations = msgspec.convert(data.get("stations", []), list[StationWorks])
    holds = f", holds {', '.join(data['holds'])}" if data.get("holds") else ""
    return (
        f"{_request(data)} {taken(data['tracks'], stations, naming)} from {data['start']} to {data['end']}"
        f"{holds}{', confirmed' if data.get('confirmed') else ''}"
    )


_EFFECTS = {"planning": "a plan follows", "waiting": "waits for the timetable", "none": "nothing changes"}
_DETAILS: dict[str, Callable[[Data], str]] = {
    "command.accepted": _accepted,
    "command.refused": lambda data: data["message"],
    "window.rejected": lambda data: f"{_request(data)} ({data['reason']}): {data['message']}",
    "window.released": _request,
    "amendment.declined": _declined,
    "plan.published": _published,
    "plan.failed": lambda data: data["message"],
    "quote.answered": lambda data: f"{data['request']}: {verdict(msgspec.convert(data, QuoteAnswered))}",
}
_WITH_NAMES = {
    "window.assigned": _assigned,
    "routes.changed": changed_trains,
    "plan.published": published_trains,
}


def needs_timetable(event: Event) -> bool:
    """Whether the event's line can say more if it is given the day's timetable."""
    return _kind(event) in _WITH_NAMES


def event_line(
    event: Event, command: str | None = None, timetable: Timetable | None = None, timezone: str | None = None
) -> str:
    """Format an event, also one of an unknown type. `command` replaces the id of the command answered.

    The line begins with the event's time in `timezone`, or else in this machine's.
    """
    kind, data = _kind(event), msgspec.json.decode(event.data)
    command = command or (event.causationid and f"command {quote(event.causationid)}")
    revision = data.get("revision") and f"revision {data['revision']}"
    about = ", ".join(filter(None, [event.subject, data.get("date"), revision, command]))
    phrases = [_DETAILS[kind](data)] if kind in _DETAILS else []
    phrases += [_WITH_NAMES[kind](event.data, timetable)] if kind in _WITH_NAMES else []
    details = f": {', '.join(phrases)}" if phrases else ""
    return printable(f"{_local(event.time, timezone):%H:%M:%S %Z}  {kind:<18}  {about}{details}")


def warning_lines(event: Event) -> list[str]:
    """A line for each warning of a published plan, to go beneath the plan's own."""
    if _kind(event) != "plan.published":
        return []
    warnings = msgspec.json.decode(event.data, type=_Warnings).warnings
    return [printable(f"  Warning ({one.kind}): {one.message}") for one in warnings]


class _Warnings(msgspec.Struct):
    """The field of a plan that has its warnings."""

    warnings: list[PlanWarning] = []


def _local(time: dt.datetime, timezone: str | None) -> dt.datetime:
    return time.astimezone(zone_named(timezone) if timezone else None)


def _kind(event: Event) -> str:
    return event.type.removeprefix("trackwindow.").removesuffix(".v1")
