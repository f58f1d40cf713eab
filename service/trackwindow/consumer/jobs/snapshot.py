"""A network's stored state, read at one moment."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property

from trackwindow.consumer.store.records import (
    Footprint,
    Period,
    Published,
    StoredRequest,
    TimetableOutline,
    load,
    period_of,
)
from trackwindow.consumer.store.store import Store, as_fields, milliseconds


@dataclass
class DayState:
    """The stored state of a day that has a timetable. `changed` stamps the last command that changed it."""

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
    def longest_headway(self) -> int:
        return max((gap for footprint in self.footprints for gap in footprint.headways.values()), default=0)

    @cached_property
    def window_spans(self) -> list[tuple[list[str], Period]]:
        """The tracks and times of the day's requests and of its published windows."""
        requests = [stored.request for stored in self.requests.values()]
        windows = self.published.windows.values() if self.published else ()
        return [
            (request.tracks, (int(request.earliest_start.timestamp()), int(request.latest_end.timestamp())))
            for request in requests
        ] + [(window.tracks, period_of(window)) for window in windows]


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
            if stored.request.date in days:
                days[stored.request.date].requests[name] = stored
        return days
