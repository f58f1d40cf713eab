"""What the service has stored about a network, read before a command is made of what a person typed."""

import dataclasses
import datetime as dt
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from msgspec.structs import replace

from trackwindow.cli.day_commands.typed_times import TypedTimes
from trackwindow.cli.output.layout import some
from trackwindow.consumer.jobs.snapshot import Snapshot
from trackwindow.consumer.store.records import StoredRequest
from trackwindow.importers.names import suggestion
from trackwindow.naming import Naming
from trackwindow_contracts import ClosureInForce, InputError, StationWorks, Window
from trackwindow_contracts.errors import quote

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

FORCE = "\nNothing was sent. To send it as typed, add --force."
_MOST_DATES = 7


@dataclass(frozen=True)
class Network:
    """A network's requests, windows and closures at one moment, its names, and a reader of its times."""

    name: str
    snapshot: Snapshot
    times: TypedTimes
    withdrawn: list[str]
    naming: Naming = field(default_factory=Naming)

    @classmethod
    async def read(
        cls, client: "Client", name: str, force: bool | None = None, request: str | None = None
    ) -> "Network":
        """`force` is the value of --force, for a command that has it.

        The names are those of the timetable nearest to now, and of the nearest that has the `request`.
        """
        if not force and name not in (known := await client.networks()):
            hint = f"; {suggestion(name, known)}" if known else "; it has none at all."
            raise InputError(f"the service knows no network {quote(name)}{hint}{FORCE * (force is False)}")
        times = TypedTimes(await client.timezone(name), await client.clock())
        stored = cls(name, await Snapshot.read(client.store, name), times, await client.withdrawn(name))
        near = stored.dates_near(times.now)
        own = [date for date in near if request in stored.snapshot.days[date].requests]
        timetables = [await client.timetable(name, date) for date in dict.fromkeys(near[:1] + own[:1])]
        return dataclasses.replace(stored, naming=Naming(*filter(None, timetables)))

    @cached_property
    def closures(self) -> dict[str, ClosureInForce]:
        """Those that are in force, or still to begin."""
        return {
            name: ClosureInForce(
                id=name,
                tracks=stored.closure.tracks,
                stations=[
                    StationWorks(station=one.station, tracks=one.tracks) for one in stored.closure.stations
                ],
                start=stored.closure.start or self.times.now,
                end=stored.closure.end,
                description=stored.closure.description,
            )
            for name, stored in self.snapshot.closures.items()
            if stored.period[1] > max(stored.period[0], self.times.now.timestamp())
        }

    def request(self, name: str) -> StoredRequest:
        requests = self.snapshot.requests
        if name not in requests:
            hint = f"; {suggestion(name, requests)}" if requests else ""
            raise InputError(f"network {quote(self.name)} has no request {quote(name)}{hint}")
        return requests[name]

    def windows(self, name: str, occurrence: dt.date | None = None) -> list[Window]:
        """The request's windows, or that of one occurrence. A confirmation may be newer than its plan."""
        if occurrence and self.request(name).request.series is None:
            raise InputError(f"--occurrence: request {quote(name)} is not a series; leave it out")
        found = []
        for day in self.snapshot.days.values():
            stored = day.requests.get(name)
            if stored and day.published and (window := day.published.window_of(stored)):
                if confirmed := stored.confirmed:
                    window = replace(window, start=confirmed.start, end=confirmed.end, confirmed=True)
                found.append(window)
        return [window for window in found if occurrence in (None, window.occurrence)]

    def only_window(self, name: str, occurrence: dt.date | None) -> Window:
        self.request(name)
        windows = self.windows(name, occurrence)
        if len(windows) == 1:
            return windows[0]
        dates = some([str(window.occurrence) for window in self.windows(name)], _MOST_DATES)
        if windows:
            raise InputError(
                f"request {quote(name)} is a series; say with --occurrence which is meant: {dates}"
            )
        if dates:
            raise InputError(f"request {quote(name)} has no window on {occurrence}, but on {dates}")
        raise InputError(f"request {quote(name)} has no window; `trackwindow show` tells why")

    def dates_at(self, moment: dt.datetime) -> list[dt.date]:
        """The dates whose timetables reach that moment, or now if it has passed. At night, maybe two."""
        time = max(moment, self.times.now).timestamp()
        extents = {date: day.outline.footprint.extent for date, day in self.snapshot.days.items()}
        return [date for date, (start, end) in extents.items() if start <= time < end]

    def dates_near(self, moment: dt.datetime) -> list[dt.date]:
        """The dates that have a timetable, the nearest first."""
        today, time = self.times.clock.local(moment).date(), moment.timestamp()

        def distance(date: dt.date) -> tuple[float, dt.timedelta]:
            start, end = self.snapshot.days[date].outline.footprint.covers
            return max(start - time, time - end, 0), abs(date - today)

        return sorted(self.snapshot.days, key=distance)
