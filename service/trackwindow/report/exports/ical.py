"""The windows as an iCalendar file (RFC 5545), and the reading of such a file so that it can be updated."""

import datetime as dt
import hashlib
from collections.abc import Sequence
from typing import Any

import icalendar

from trackwindow.report.exports.entries import STATUSES, Entry, entries_of, name_in
from trackwindow.report.programme import Programme
from trackwindow_contracts import InputError
from trackwindow_contracts.errors import printable

_PRODUCT = "-//trackwindow//Track windows//EN"
_NETWORK, _DATE = "X-TRACKWINDOW-NETWORK", "X-TRACKWINDOW-DATE"


class _Text(icalendar.vText):
    """Text that keeps a backslash before an N, which the library would turn into a line break."""

    def to_ical(self) -> bytes:
        return b"\\\\".join(icalendar.vText(part).to_ical() for part in self.split("\\"))


def calendar_file(programme: Programme, now: dt.datetime, earlier: Sequence[Entry] = ()) -> bytes:
    """The file, with times in UTC, which every calendar reads alike. `earlier` is from `read_entries`."""
    calendar = icalendar.Calendar()
    calendar.add("VERSION", "2.0")
    calendar.add("PRODID", _PRODUCT)
    calendar["X-WR-CALNAME"] = _text(f"{programme.network}: track windows")
    calendar[_NETWORK] = _text(_network_key(programme.network))
    for entry in entries_of(programme, earlier):
        calendar.add_component(_event(entry, now))
    if not calendar.subcomponents:
        # The format wants at least one component.
        calendar.add_component(icalendar.Timezone.from_tzid("UTC"))
    return bytes(calendar.to_ical())


def read_entries(raw: bytes, network: str) -> list[Entry]:
    """The entries of a file that `calendar_file` wrote for this network. Any other is an InputError."""
    try:
        # The library would replace bytes that are not UTF-8 without a word.
        calendar = icalendar.Calendar.from_ical(raw.decode("utf-8-sig").encode())
        if str(calendar.get(_NETWORK)) == _network_key(network):
            return list(map(_entry, calendar.walk("VEVENT")))
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError("it cannot be read as a calendar of windows") from None
    raise InputError("it is not a calendar of this network's windows")


def _network_key(network: str) -> str:
    """A digest, which needs no escaping and so reads back as it was written."""
    return hashlib.sha256(network.encode()).hexdigest()[:32]


def _text(*lines: str) -> _Text:
    return _Text("\n".join(map(printable, lines)))


def _event(entry: Entry, now: dt.datetime) -> icalendar.Event:
    event = icalendar.Event()
    event.add("UID", entry.uid)
    event.add("SEQUENCE", entry.sequence)
    event.add("STATUS", entry.status)
    event.add("DTSTAMP", now.astimezone(dt.UTC))
    event.add("DTSTART", entry.start.astimezone(dt.UTC))
    # A window may have no length, but DTEND must be later than DTSTART.
    if entry.end > entry.start:
        event.add("DTEND", entry.end.astimezone(dt.UTC))
    event.add("TRANSP", "TRANSPARENT" if entry.status == "CANCELLED" else "OPAQUE")
    event["SUMMARY"], event["LOCATION"] = _text(entry.title), _text(entry.location)
    event["DESCRIPTION"] = _text(*entry.lines)
    event[_DATE] = _text(str(entry.date))
    return event


def _entry(event: Any) -> Entry:
    status = STATUSES[STATUSES.index(event["STATUS"])]
    return Entry(
        uid=str(event["UID"]),
        date=dt.date.fromisoformat(str(event[_DATE])),
        sequence=int(event["SEQUENCE"]),
        status=status,
        name=name_in(str(event["SUMMARY"]), status),
        start=event["DTSTART"].dt.astimezone(dt.UTC),
        end=event.get("DTEND", event["DTSTART"]).dt.astimezone(dt.UTC),
        location=str(event["LOCATION"]),
        lines=str(event["DESCRIPTION"]).split("\n"),
    )
