"""A network's stored state, read at one moment."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property

from trackwindow.consumer.claims import Claim
from trackwindow.consumer.series import is_listed
from trackwindow.consumer.store.records import (
    Footprint,
    Period,
    Published,
    StoredRequest,
    TimetableOutline,
    hull,
    load,
)
from trackwindow.consumer.store.store import Store, as_fields, milliseconds
from trackwindow.consumer.validity import admits
from trackwindow_contracts import Request, Window


@dataclass
class DayState:
    """The stored state of a day that has a timetable. `changed` stamps the last command that changed it.

    Its `requests` include the series that have an occurrence on its date.
    """

    date: dt.date
    outline: TimetableOutline
    changed: str
    published: Published | None
    due: bool
    failed: bool
    requests: dict[str, StoredRequest] = field(default_factory=dict)

    @property
    def outdated(self) -> bool:
        """Whether a command has changed the day since its last revision."""
        return self.published is None or self.published.changed != self.changed

    @property
    def new_timetable(self) -> bool:
        return self.published is None or self.published.footprint.stamp != self.outline.footprint.stamp

    @cached_property
    def footprints(self) -> list[Footprint]:
        """The footprint of the timetable, and that of the timetable from which the last plan was made."""
        return [self.outline.footprint, *([self.published.footprint] if self.published else [])]

    @cached_property
    def extents(self) -> list[Period]:
        return [footprint.extent for footprint in self.footprints]

    @cached_property
    def margin(self) -> int:
        return max(footprint.margin for footprint in self.footprints)

    @cached_property
    def clearance(self) -> int:
        """The longest headway or margin."""
        return max([self.margin, *(gap for one in self.footprints for gap in one.headways.values())])

    @property
    def windows(self) -> dict[str, Window]:
        return self.published.windows if self.published else {}

    @property
    def asked(self) -> dict[str, Request]:
        return self.published.asked if self.published else {}

    @cached_property
    def wishes(self) -> dict[str, Claim]:
        """What each of the day's requests may take."""
        timezone = self.outline.timezone
        claims = {name: Claim.of_request(stored.request, timezone) for name, stored in self.requests.items()}
        return {name: claim for name, claim in claims.items() if claim}

    @cached_property
    def claims(self) -> list[Claim]:
        """What the day's requests may take, and what its published windows do."""
        taken = (Claim.of_window(window, self.asked.get(name)) for name, window in self.windows.items())
        return [*self.wishes.values(), *taken]

    @cached_property
    def period(self) -> Period:
        """All the time in which the day has, or could have, a leg or a window."""
        return hull(self.extents + [claim.period for claim in self.claims])

    @cached_property
    def longest_transfer(self) -> int:
        return max((claim.transfer for claim in self.claims), default=0)

    def is_current(self, name: str) -> bool:
        """Whether the request has a published window here that it still admits."""
        stored = self.requests.get(name)
        if stored is None or self.published is None or (window := self.published.window_of(stored)) is None:
            return False
        return admits(stored.request, window, self.asked.get(name), self.outline.timezone)

    def is_pinned(self, name: str, now: int) -> bool:
        """Whether the request has a published window here that is confirmed or has begun."""
        if name in self.windows and name in self.requests and self.requests[name].confirmed:
            return True
        return name in self.windows and self.windows[name].start.timestamp() < now and self.is_current(name)


class Snapshot:
    """A consistent copy of one network's hashes, decoded on demand.

    `due` maps each due date to when it became due, and `read_at_ms` is the time of reading, both by Redis's
    clock. `last` stamps the network's last change, and `fixed` the last one that may invalidate a running
    solve.
    """

    def __init__(self, network: str, read_at_ms: int, hashes: list[dict[str, bytes]]) -> None:
        state, due, changed, self._failed, self._days, self._published, self._requests = hashes
        self.network, self.read_at_ms = network, read_at_ms
        self.last = state.get("last", b"").decode()
        self.fixed = state.get("fixed", b"").decode()
        self.now = int(state.get("now", 0))
        self.due = {dt.date.fromisoformat(date): int(since) for date, since in due.items()}
        self.changed = {dt.date.fromisoformat(date): stamp.decode() for date, stamp in changed.items()}

    @classmethod
    async def read(cls, store: Store, network: str) -> "Snapshot":
        keys = store.keys.of(network)
        hashes = (keys.state, keys.due, keys.changed, keys.failed, keys.days, keys.published, keys.requests)
        time, *replies = await store.read([("TIME",), *(("HGETALL", key) for key in hashes)])
        return cls(network, milliseconds(time), [as_fields(reply) for reply in replies])

    @cached_property
    def requests(self) -> dict[str, StoredRequest]:
        return {name: load(raw, StoredRequest) for name, raw in sorted(self._requests.items())}

    @cached_property
    def days(self) -> dict[dt.date, DayState]:
        """The days that have a timetable, sorted by date, each with its requests sorted by id."""
        days = {}
        for name, raw in sorted(self._days.items()):
            date, published = dt.date.fromisoformat(name), self._published.get(name)
            days[date] = DayState(
                date=date,
                outline=load(raw, TimetableOutline),
                changed=self.changed.get(date, ""),
                published=load(published, Published) if published else None,
                due=date in self.due,
                failed=name in self._failed and date not in self.due,
            )
        for name, stored in self.requests.items():
            for date in days if stored.request.series else [stored.request.date]:
                if date in days and is_listed(stored, date, days[date].outline.timezone):
                    days[date].requests[name] = stored.on(date)
        return days
