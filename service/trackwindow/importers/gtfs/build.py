"""The steps from a GTFS feed to a timetable."""

import datetime as dt
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from trackwindow.importers.gtfs import summary
from trackwindow.importers.gtfs.feed import Feed, read_feed
from trackwindow.importers.gtfs.layout import read_layout
from trackwindow.importers.gtfs.options import Options
from trackwindow.importers.gtfs.runs import Run, covered_time, runs_of, trips_on
from trackwindow.importers.gtfs.sections import Network
from trackwindow.importers.gtfs.spares import Catalogue, SectionSlots
from trackwindow.importers.gtfs.tables import Tables
from trackwindow_contracts import Coverage, InputError, Slot, Station, Timetable, Track, Train
from trackwindow_contracts.limits import MAX_SLOTS
from trackwindow_contracts.times import at_offset

_LONGEST_CATEGORY_NAME = 60


@dataclass(frozen=True)
class Imported:
    """A timetable, and lines that tell a person what went into it and what was assumed."""

    timetable: Timetable
    summary: list[str]


def import_gtfs(path: Path, date: dt.date, options: Options | None = None) -> Imported:
    """Import the rail trips of one service day, or of several from `date` on, from a zip or a folder."""
    options = options or Options()
    feed = read_feed(Tables(path, options.encoding), options.route_types)
    dates = [date + dt.timedelta(days=number) for number in range(options.days)]
    served = {station for day in dates for trip in trips_on(feed, day) for station in trip.pattern}
    _check_dates(feed, dates, any_service=bool(served))
    layout = read_layout(feed, options.layout, options.encoding)
    network = Network(feed, layout, feed.stations if options.all_stations else served)
    runs = runs_of(feed, layout.ways, dates, network.names)
    if not options.all_stations:
        network.keep_only(runs)
    loops = network.add_passing_places(runs)
    covered = covered_time(feed, layout.ways, dates, runs, feed.notes)
    _check_size(sum(len(run.visits) - 1 for run in runs))
    headway = max(1, round(options.headway_minutes * 60))
    max_delay = round(options.max_delay_minutes * 60)
    catalogue = Catalogue(runs, network, covered, headway, max_delay)
    catalogue.add_spares(options.retimings)
    _check_size(sum(1 + len(s.retimed) + len(s.relief) for path in catalogue.paths for s in path))

    @cache
    def moment(timestamp: int) -> dt.datetime:
        return at_offset(timestamp, feed.zone)

    categories = _categories(runs)
    slots: list[Slot] = []
    trains = []
    for run, sections in zip(runs, catalogue.paths, strict=True):
        category = categories[run.trip.pattern]
        slots += _slots(run, sections, category, moment)
        first, last = run.visits[0], run.visits[-1]
        trains.append(
            Train(
                id=run.id,
                origin=first.station,
                destination=last.station,
                ready=moment(first.departure),
                max_wait_minutes=max_delay / 60,
                max_travel_minutes=-(-(last.arrival - first.departure + max_delay) // 60),
                category=category,
                cancellable=True,
                planned=[f"{run.id}:{number}" for number in range(1, len(sections) + 1)],
            )
        )
    timetable = Timetable(
        network=options.network or feed.agency or path.stem,
        date=date,
        timezone=feed.zone.key,
        stations=[Station(id=id_, name=name or None) for id_, name in network.names.items()],
        tracks=[
            Track(id=track, between=(section.first, section.second))
            for section in network.sections.values()
            for track in section.tracks
        ],
        slots=slots,
        trains=trains,
        criteria=options.criteria,
        covers=Coverage(start=moment(covered.start), end=moment(covered.end)),
    )
    lines = [
        *summary.counts(timetable, dates, len(served), catalogue),
        *summary.assumptions(options, network, layout.ways),
        *summary.guesses(feed, layout.ways, runs),
        *summary.remarks(feed, network, runs, loops),
    ]
    return Imported(timetable, lines)


def _check_dates(feed: Feed, dates: list[dt.date], any_service: bool) -> None:
    """Refuse dates that the feed does not cover, or that are all without trains."""
    if not any_service:
        raise feed.calendar.no_service(dates[0])
    for date in dates:
        if not feed.calendar.first <= date <= feed.calendar.last:
            raise feed.calendar.no_service(date)


def _check_size(slots: int) -> None:
    if slots > MAX_SLOTS:
        raise InputError(
            f"{slots:,} slots are more than a timetable may hold, {MAX_SLOTS:,}; "
            "ask for fewer --days, --retimings or --route-types"
        )


def _categories(runs: list[Run]) -> dict[tuple[str, ...], str]:
    """A name for each stopping pattern: that of its GTFS route, and a number."""
    categories: dict[tuple[str, ...], str] = {}
    numbers: Counter[str] = Counter()
    for run in runs:
        if run.trip.pattern not in categories:
            name = run.trip.gtfs_route[:_LONGEST_CATEGORY_NAME]
            numbers[name] += 1
            categories[run.trip.pattern] = f"{name} #{numbers[name]}"
    return categories


def _slots(
    run: Run, sections: list[SectionSlots], category: str, moment: Callable[[int], dt.datetime]
) -> Iterator[Slot]:
    """A train's slots.

    `7:3` is train 7's third booked one, `7:3r1` a retimed one and `7:3x1` one on the relief track.
    """
    for number, slots in enumerate(sections, 1):
        named = [("", slots.booked)]
        for mark, passages in (("r", slots.retimed), ("x", slots.relief)):
            named += [(f"{mark}{rank}", passage) for rank, passage in enumerate(sorted(passages), 1)]
        for suffix, passage in named:
            yield Slot(
                id=f"{run.id}:{number}{suffix}",
                track=passage.track,
                from_=passage.start,
                to=slots.end,
                departure=moment(passage.departure),
                arrival=moment(passage.arrival),
                category=category,
            )
