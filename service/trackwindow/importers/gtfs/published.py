"""The steps that both imports share: from a feed to its trains on tracks, as published."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from trackwindow.importers.gtfs.feed import Feed, read_feed
from trackwindow.importers.gtfs.layout import Layout, read_layout
from trackwindow.importers.gtfs.options import FeedOptions, SharedOptions
from trackwindow.importers.gtfs.runs import CoveredTime, Run, covered_time, runs_of, trips_on
from trackwindow.importers.gtfs.sections import Loop, Network
from trackwindow.importers.gtfs.tables import Tables
from trackwindow_contracts import InputError, Train
from trackwindow_contracts.limits import MAX_SLOTS
from trackwindow_contracts.times import at_offset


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
    loops: list[Loop]
    covered: CoveredTime
    headway: int
    max_delay: int
    moment: Callable[[int], dt.datetime]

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
    feed = read_feed(Tables(path, options.encoding), options.route_types)
    dates = [date + dt.timedelta(days=number) for number in range(options.days)]
    served = {station for day in dates for trip in trips_on(feed, day) for station in trip.pattern}
    _check_dates(feed, dates, any_service=bool(served))
    layout = read_layout(feed, options.layout, options.encoding, isinstance(options, FeedOptions))
    network = Network(feed, layout, feed.stations if options.all_stations else served)
    runs = runs_of(feed, layout.ways, dates, network.names)
    if not options.all_stations:
        network.keep_only(runs)
    loops = network.add_passing_places(runs)
    covered = covered_time(feed, layout.ways, dates, runs, feed.notes)
    check_size(sum(len(run.visits) - 1 for run in runs), "--days or --route-types")
    return Published(
        network_id=options.network or feed.agency or path.stem,
        dates=dates,
        feed=feed,
        layout=layout,
        network=network,
        runs=runs,
        loops=loops,
        covered=covered,
        headway=max(1, round(options.headway_minutes * 60)),
        max_delay=round(options.max_delay_minutes * 60),
        moment=cache(partial(at_offset, zone=feed.zone)),
    )


def check_size(slots: int, flags: str) -> None:
    """Refuse more slots than a timetable may hold, naming the flags that lower their number."""
    if slots > MAX_SLOTS:
        raise InputError(
            f"{slots:,} slots are more than a timetable may hold, {MAX_SLOTS:,}; ask for fewer {flags}"
        )


def _check_dates(feed: Feed, dates: list[dt.date], any_service: bool) -> None:
    """Refuse dates that the feed does not cover, or that are all without trains."""
    if not any_service:
        raise feed.calendar.no_service(dates[0])
    for date in dates:
        if not feed.calendar.first <= date <= feed.calendar.last:
            raise feed.calendar.no_service(date)
