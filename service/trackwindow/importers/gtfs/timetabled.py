"""The import of a feed as timetabled trains, which the planner retimes, diverts and turns short."""

import datetime as dt
import itertools
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import msgspec

from trackwindow.importers.gtfs.feed import Trip
from trackwindow.importers.gtfs.options import FeedOptions
from trackwindow.importers.gtfs.published import Published, read_published
from trackwindow.importers.gtfs.runs import Run
from trackwindow.importers.gtfs.summary import Imported
from trackwindow.importers.gtfs.timetabled_summary import summary_of
from trackwindow.importers.sheets.facilities import Facilities
from trackwindow_contracts import Coverage, InputError, Slot, Station, Timetable, Track

_SHORTEST_STOP_MINUTES = 1
_WINDOW_STEP_MINUTES = 1
_SECTIONS_AT_A_JUNCTION = 3
_MAIN_LINE_SECONDS = 30 * 60


def import_feed(path: Path, date: dt.date, options: FeedOptions | None = None) -> Imported:
    """Import the rail trips of one service day, or of several from `date` on, from a zip or a folder."""
    options = options or FeedOptions()
    if not isinstance(options, FeedOptions):
        raise TypeError("import_feed takes FeedOptions; Options has the defaults of a catalogue")
    published = read_published(path, date, options)
    tracks = list(_tracks(published))
    slots: list[Slot] = []
    trains = []
    for run in published.runs:
        train = msgspec.structs.replace(
            published.train(run),
            name=_name(run, published),
            max_delay_minutes=published.max_delay / 60,
            may_turn=True,
        )
        trains.append(train)
        slots += _slots(run, train.planned or [], published)
    timetable = Timetable(
        network=published.network_id,
        date=date,
        timezone=published.feed.zone.key,
        stations=list(_stations(published)),
        tracks=tracks,
        slots=slots,
        trains=trains,
        criteria=options.criteria,
        covers=_coverage(published, tracks),
        headway_minutes=published.headway / 60,
        shortest_stop_minutes=_SHORTEST_STOP_MINUTES,
        margin_minutes=options.margin_minutes,
        window_step_minutes=_WINDOW_STEP_MINUTES,
    )
    return Imported(timetable, summary_of(published, timetable))


def _name(run: Run, published: Published) -> str:
    """The train's number or, where that is missing or shared, its departure and its ends."""
    if run.trip.short_name and not run.trip.repeats:
        return run.trip.short_name
    first, last = run.visits[0], run.visits[-1]
    ends = f"{published.network.name(first.station)} to {published.network.name(last.station)}"
    return f"{run.trip.short_name} {published.moment(first.departure):%H:%M} {ends}".lstrip()


def _slots(run: Run, ids: list[str], published: Published) -> Iterator[Slot]:
    for id_, (here, there) in zip(ids, itertools.pairwise(run.visits), strict=True):
        yield Slot(
            id=id_,
            track=published.network.section(here.station, there.station).usual_track(here.station),
            from_=here.station,
            to=there.station,
            departure=published.moment(here.departure),
            arrival=published.moment(there.arrival),
        )


def _stations(published: Published) -> Iterator[Station]:
    """The stations. The whole feed decides which are turnbacks, so that all days agree."""
    turnbacks = {trip.pattern[end] for trip in published.feed.trips for end in (0, -1)}
    sections = Counter(station for section in published.layout.ways.sections() for station in section)
    turnbacks |= {station for station, count in sections.items() if count >= _SECTIONS_AT_A_JUNCTION}
    turnbacks |= _main_line_stations(published.feed.trips)
    for id_, name in published.network.names.items():
        given = published.layout.stations.get(id_, Facilities())
        station = given.station(id_, name or None, turnback=id_ in turnbacks)
        yield msgspec.structs.replace(station, km=published.layout.kilometres.get(id_, []))


def _main_line_stations(trips: list[Trip]) -> set[str]:
    """The stops that lie far from every neighbouring stop. Such a place is a station, not a halt."""
    far, near = set[str](), set[str]()
    for trip in trips:
        for here, there in itertools.pairwise(trip.calls):
            running = 0 if here.departure is None or there.arrival is None else there.arrival - here.departure
            (far if running >= _MAIN_LINE_SECONDS else near).update((here.station, there.station))
    return far - near


def _tracks(published: Published) -> Iterator[Track]:
    usual = published.headway
    for section in published.network.sections.values():
        for number, track in enumerate(section.tracks, 1):
            headway = max(published.layout.headway(link, number, usual) for link in section.links)
            yield Track(
                id=track,
                between=(section.first, section.second),
                headway_minutes=None if headway == usual else headway / 60,
            )


def _coverage(published: Published, tracks: list[Track]) -> Coverage:
    """The time in which all traffic is known.

    Moved legs stay within it. So where they could come within a headway of another service day's trains,
    which the timetable lacks, it stops a headway short of those.
    """
    covered, runs = published.covered, published.runs
    headway = max(round((track.headway_minutes or 0) * 60) or published.headway for track in tracks)
    start, end = covered.start, covered.end
    if covered.last_before is not None and runs[0].visits[0].departure < covered.last_before + headway:
        start = max(start, covered.last_before + headway)
    latest = max(run.visits[-1].arrival for run in runs) + published.max_delay
    if covered.first_after is not None and latest > covered.first_after - headway:
        end = min(end, covered.first_after - headway)
    if end <= start:
        raise InputError("trains of other service days are never a headway away; import more --days")
    return Coverage(start=published.moment(start), end=published.moment(end))
