"""The steps that both imports share: from a feed to its trains on tracks, as published."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from trackwindow.importers.gtfs.feed import Feed, read_feed
from trackwindow.importers.gtfs.layout import Layout, read_layout
from trackwindow.importers.gtfs.nights import nights_of
from trackwindow.importers.gtfs.options import FeedOptions, SharedOptions
from trackwindow.importers.gtfs.portions import join_portions
from trackwindow.importers.gtfs.runs import CoveredTime, Run, covered_time, departures_on, runs_of
from trackwindow.importers.gtfs.sections import Loop, Network, stations_needed
from trackwindow.importers.gtfs.tables import Tables
from trackwindow.importers.gtfs.trips import SKIP_HINT
from trackwindow_contracts import Coupling, InputError, Station, Train
from trackwindow_contracts.errors import quote
from trackwindow_contracts.limits import MAX_SLOTS
from trackwindow_contracts.times import at_offset

_DEGREE_DECIMALS = 5


@dataclass(frozen=True)
class Published:
    """The trains of some service days and the network that they run on.

    `headway` and `max_delay` are in seconds. `moment` turns seconds since the epoch into local time.
    """

    network_id: str
    dates: list[dt.date]
    feed: Feed
    layout: Layout
    network: Network
    runs: list[Run]
    couplings: list[Coupling]
    loops: list[Loop]
    covered: CoveredTime
    headway: int
    max_delay: int
    moment: Callable[[int], dt.datetime]

    def station(self, id_: str) -> Station:
        """A station with its name and position."""
        stop, name = self.feed.stations.get(id_), self.network.names[id_] or None
        if stop is None or stop.position is None or not self.layout.ways.mapped:
            return Station(id=id_, name=name)
        lat, lon = (round(math.degrees(angle), _DEGREE_DECIMALS) for angle in stop.position)
        return Station(id=id_, name=name, lat=lat, lon=lon)

    def train(self, run: Run) -> Train:
        """A run as a cancellable train. Slot `7:3` is the third of train 7's planned route."""
        first, last = run.visits[0], run.visits[-1]
        return Train(
            id=run.id,
            origin=first.station,
            destination=last.station,
            ready=self.moment(first.departure),
            max_wait_minutes=self.max_delay / 60,
            # A cancellation costs this much in `delay`, so it is dearer than the latest run.
            max_travel_minutes=-(-(last.arrival - first.departure + self.max_delay) // 60),
            cancellable=True,
            planned=[f"{run.id}:{number}" for number in range(1, len(run.visits))],
        )


def read_published(path: Path, date: dt.date, options: SharedOptions) -> Published:
    """Read the rail trips of one service day, or of several from `date` on, from a zip or a folder."""
    feed = read_feed(Tables(path, options.encoding), options)
    dates = [date + dt.timedelta(days=number) for number in range(options.days)]
    _check_trips(feed, dates, options.skip_bad_trips)
    departures = departures_on(feed, dates)
    _check_dates(feed, dates, any_service=bool(departures))
    timetabled, headway = isinstance(options, FeedOptions), max(1, round(options.headway_minutes * 60))
    layout = read_layout(feed, options.layout, options.encoding, timetabled)
    covered = None
    if isinstance(options, FeedOptions):
        longest = max([headway, *layout.headways.values()])
        borrowed, covered = nights_of(feed, layout.ways, dates, options.night_ends, longest)
        departures += borrowed
    kept = (
        feed.stations if options.all_stations else stations_needed([d.trip for d in departures], layout.ways)
    )
    network = Network(feed, layout, kept)
    runs = runs_of(feed, layout.ways, departures, dates, network.names)
    runs, couplings = join_portions(runs, network) if timetabled else (runs, [])
    if not options.all_stations:
        network.keep_only(runs)
    loops = network.add_passing_places(runs)
    covered = covered or covered_time(feed, layout.ways, dates, runs, feed.notes)
    check_size(sum(len(run.visits) - 1 for run in runs), "--days or --route-types")
    return Published(
        network_id=options.network or (feed.main_agency if timetabled else feed.first_agency) or path.stem,
        dates=dates,
        feed=feed,
        layout=layout,
        network=network,
        runs=runs,
        couplings=couplings,
        loops=loops,
        covered=covered,
        headway=headway,
        max_delay=round(options.max_delay_minutes * 60),
        moment=cache(partial(at_offset, zone=feed.zone)),
    )


def check_size(slots: int, flags: str) -> None:
    """Refuse more slots than a timetable may hold, naming the flags that lower their number."""
    if slots > MAX_SLOTS:
        raise InputError(
            f"{slots:,} slots are more than a timetable may hold, {MAX_SLOTS:,}; ask for fewer {flags}"
        )


def _check_trips(feed: Feed, dates: list[dt.date], skip_bad: bool) -> None:
    """Refuse a faulty trip of these dates, or else list each as left out."""
    services = set[str]().union(*map(feed.calendar.services_on, dates))
    bad = [trip for trip in feed.bad_trips if trip.service in services]
    if bad and not skip_bad:
        raise InputError(f"{bad[0].fault}{SKIP_HINT}")
    if bad and not any(trip.service in services for trip in feed.trips):
        raise InputError(f"every trip of {dates[0]} is faulty, as in {bad[0].fault}")
    if bad:
        feed.notes.append(f"Warning: faulty trips are left out, so their traffic is unknown ({len(bad)}):")
        feed.notes += [f"  {quote(trip.id)}: {trip.fault}" for trip in bad]


def _check_dates(feed: Feed, dates: list[dt.date], any_service: bool) -> None:
    """Refuse dates that the feed does not cover, or that are all without trains."""
    outside = [date for date in dates if not feed.calendar.first <= date <= feed.calendar.last]
    if outside or not any_service:
        running = {trip.service for trip in feed.trips}
        raise feed.calendar.no_service(outside[0] if any_service else dates[0], running)
