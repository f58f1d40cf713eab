"""A network's stored state, read at one moment."""

import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property

from trackwindow.consumer.claims import Claim
from trackwindow.consumer.deadlines import (
    AT_ONCE,
    amendment_deadlines,
    request_deadline,
    routine_deadline,
    starts_of,
)
from trackwindow.consumer.following import Ends
from trackwindow.consumer.jobs.closed_tracks import also_closed_by_closure, also_closed_by_request
from trackwindow.consumer.series import is_listed
from trackwindow.consumer.store.keys import entry_position
from trackwindow.consumer.store.periods import Period, hull, overlap, padded, period_of
from trackwindow.consumer.store.records import (
    Footprint,
    Heeded,
    Published,
    StoredClosure,
    StoredRequest,
    TimetableOutline,
    Version,
    load,
)
from trackwindow.consumer.store.store import Store, as_fields, milliseconds
from trackwindow.consumer.validity import admits
from trackwindow_contracts import Request, Window


@dataclass(eq=False)
class DayState:
    """The stored state of a day that has a timetable. `changed` stamps the last command that changed it.

    Its `requests` include the series that have an occurrence on its date, and its `closures` are the
    imposed ones that reach into it. It is `unsettled` if it needs a search though nothing of its own
    has changed. `network` has all the network's days.
    """

    date: dt.date
    outline: TimetableOutline
    changed: str
    published: Published | None
    due: bool
    failed: bool
    unsettled: bool = False
    network: list["DayState"] = field(default_factory=list, repr=False)
    closures: dict[str, StoredClosure] = field(default_factory=dict)
    requests: dict[str, StoredRequest] = field(default_factory=dict)

    @property
    def outdated(self) -> bool:
        """Whether a command has changed the day since its last revision."""
        return self.published is None or self.published.changed != self.changed

    @property
    def new_timetable(self) -> bool:
        return self.published is None or self.published.footprint.stamp != self.outline.footprint.stamp

    @property
    def ends(self) -> Ends:
        return self.outline.footprint.ends or {}

    @cached_property
    def followed(self) -> dict[str, list[str]]:
        """What requests close besides their own tracks, because timetables name these differently."""
        found = {name: also_closed_by_request(name, self, self._differing) for name in self.requests}
        return {name: tracks for name, tracks in found.items() if tracks is not None}

    @cached_property
    def _differing(self) -> list["DayState"]:
        return [day for day in self.network if day.ends and day.ends != self.ends]

    @cached_property
    def heeded(self) -> dict[str, Heeded]:
        """The closures as the next plan is to obey them."""
        return {
            name: Heeded(
                imposed=one.imposed,
                stamp=one.stamp,
                places=one.places,
                also_closed=also_closed_by_closure(one, self, self.network),
            )
            for name, one in self.closures.items()
        }

    def unheeded(self, clock: float) -> list[StoredClosure]:
        """The closures, not yet over, that the published plan may send trains into."""
        known = self.published.closures if self.published else {}
        return [
            one
            for name, one in self.closures.items()
            if min(one.period[1], self.outline.footprint.extent[1]) + self.margin > clock
            and not (
                name in known
                and known[name].imposed == one.imposed
                and set(self.heeded[name].also_closed) <= set(known[name].also_closed)
            )
        ]

    @property
    def newly_closed(self) -> list[StoredClosure]:
        """The closures that were imposed after the day's last plan was made."""
        since = entry_position(self.published.changed) if self.published and self.published.changed else None
        return [
            one
            for one in self.closures.values()
            if since and since < entry_position(one.imposed) <= entry_position(self.changed)
        ]

    @cached_property
    def unanswered(self) -> list[StoredRequest]:
        """The requests that no plan has decided as they are now."""
        if (published := self.published) is None:
            return list(self.requests.values())
        told = {rejection.request for rejection in published.told}
        return [
            stored
            for name, stored in self.requests.items()
            if published.requests.get(name) != Version(stored.since, stored.stamp)
            or not (published.final or name in published.windows or name in told)
        ]

    @cached_property
    def open_starts(self) -> dict[str, Period]:
        """The first and last start of each unanswered request that came in time."""
        return {
            one.request.id: starts
            for one in self.unanswered
            if (starts := starts_of(one, self.outline.timezone))
        }

    def deadline(self, clock: float, now: int) -> int:
        """When the day's next plan is wanted. Trains run by a plan, or without one once the day has begun."""
        if self.unheeded(clock) and (self.published or self.outline.footprint.extent[0] < now):
            return AT_ONCE
        return self.deadline_of_requests(now)

    def deadline_of_requests(self, now: int) -> int:
        wanted = [request_deadline(stored, self.outline.timezone) for stored in self.unanswered]
        wanted += [moment for stored in self.requests.values() for moment in amendment_deadlines(stored)]
        return min([routine_deadline(self.date, now), *filter(None, wanted)])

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
        return {
            name: claim._replace(tracks=claim.tracks.union(self.followed.get(name, ())))
            for name, claim in claims.items()
            if claim
        }

    @cached_property
    def claims(self) -> list[Claim]:
        """What the day's requests may take, and what its published windows do."""
        taken = (Claim.of_window(window, self.asked.get(name)) for name, window in self.windows.items())
        amended = (
            self.wishes[name]._replace(period=period_of(times))
            for name, stored in self.requests.items()
            for times in stored.pinned_on(self.date)
            if times.amended and name in self.wishes
        )
        return [*self.wishes.values(), *taken, *amended]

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
        return bool(stored.confirmed) or admits(
            stored.request, window, self.asked.get(name), self.outline.timezone
        )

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
        state, due, changed, self._failed, self._days, self._published, self._requests, *more = hashes
        self._unsettled, self._closures = more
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
        more = (keys.unsettled, keys.closures)
        time, *replies = await store.read([("TIME",), *(("HGETALL", key) for key in (*hashes, *more))])
        return cls(network, milliseconds(time), [as_fields(reply) for reply in replies])

    @cached_property
    def requests(self) -> dict[str, StoredRequest]:
        return {name: load(raw, StoredRequest) for name, raw in sorted(self._requests.items())}

    def stored_form(self, name: str) -> bytes | None:
        """The request's record as Redis holds it."""
        return self._requests.get(name)

    @cached_property
    def closures(self) -> dict[str, StoredClosure]:
        return {name: load(raw, StoredClosure) for name, raw in sorted(self._closures.items())}

    @cached_property
    def days(self) -> dict[dt.date, DayState]:
        """The days that have a timetable, sorted by date, each with its requests sorted by id."""
        days: dict[dt.date, DayState] = {}
        for name, raw in sorted(self._days.items()):
            date, published = dt.date.fromisoformat(name), self._published.get(name)
            days[date] = DayState(
                date=date,
                outline=load(raw, TimetableOutline),
                changed=self.changed.get(date, ""),
                published=load(published, Published) if published else None,
                due=date in self.due,
                failed=name in self._failed and date not in self.due,
                unsettled=name in self._unsettled,
            )
        network = list(days.values())
        for day in network:
            day.network, reach = network, padded(day.outline.footprint.extent, day.margin)
            day.closures = {
                name: one
                for name, one in self.closures.items()
                if one.period[0] < one.period[1] and overlap(one.period, reach)
            }
        for name, stored in self.requests.items():
            for date in days if stored.request.series else [stored.request.date]:
                if date in days and is_listed(stored, date, days[date].outline.timezone):
                    days[date].requests[name] = stored.on(date)
        return days
