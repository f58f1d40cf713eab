"""The import of a feed as timetabled trains, which the planner retimes, diverts and turns short."""

import datetime as dt
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import msgspec

from trackwindow.importers.gtfs.doubts import Doubts
from trackwindow.importers.gtfs.layout_writer import assumed_layout
from trackwindow.importers.gtfs.options import FeedOptions
from trackwindow.importers.gtfs.published import Published, read_published
from trackwindow.importers.gtfs.runs import Run
from trackwindow.importers.gtfs.summary import Imported
from trackwindow.importers.gtfs.timetabled_summary import summary_of
from trackwindow.importers.gtfs.train_names import train_names
from trackwindow.importers.gtfs.turnbacks import turnbacks_of
from trackwindow.importers.sheets.facilities import Facilities
from trackwindow_contracts import Coverage, Slot, Station, Timetable, Track

_SHORTEST_STOP_MINUTES = 1
_WINDOW_STEP_MINUTES = 1


def import_feed(path: Path, date: dt.date, options: FeedOptions | None = None) -> Imported:
    """Import the rail trips of one service day, or of several from `date` on, from a zip or a folder."""
    options = options or FeedOptions()
    if not isinstance(options, FeedOptions):
        raise TypeError("import_feed takes FeedOptions; Options has the defaults of a catalogue")
    published = read_published(path, date, options)
    doubts, names = Doubts(published), train_names(published)
    tracks = list(_with_headways(doubts.tracks(), published))
    slots: list[Slot] = []
    trains = []
    for run in published.runs:
        train = msgspec.structs.replace(
            published.train(run),
            name=names[run.id],
            max_delay_minutes=published.max_delay / 60,
            may_turn=True,
            service_day=None if run.date in published.dates else run.date,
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
        uncertain_ways=doubts.uncertain_ways(),
        unknown_traffic=doubts.unknown_traffic(),
        couplings=published.couplings,
    )
    return Imported(timetable, summary_of(published, timetable), assumed_layout(published))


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
    turnbacks = turnbacks_of(published.feed, published.layout.ways)
    for id_ in published.network.names:
        placed, given = published.station(id_), published.layout.stations.get(id_, Facilities())
        yield msgspec.structs.replace(
            given.station(id_, placed.name, turnback=id_ in turnbacks),
            km=published.layout.kilometres.get(id_, []),
            lat=placed.lat,
            lon=placed.lon,
        )


def _with_headways(tracks: Iterable[Track], published: Published) -> Iterator[Track]:
    usual = published.headway
    for track in tracks:
        section = published.network.section(*track.between)
        number = section.tracks.index(track.id) + 1
        headway = max(published.layout.headway(link, number, usual) for link in section.links)
        yield track if headway == usual else msgspec.structs.replace(track, headway_minutes=headway / 60)


def _coverage(published: Published, tracks: list[Track]) -> Coverage:
    """The time in which all traffic is known.

    Moved legs stay within it. So if they could come within a headway of the first train that the timetable
    lacks, it stops a headway short of that.
    """
    covered, end = published.covered, published.covered.end
    headway = max(round((track.headway_minutes or 0) * 60) or published.headway for track in tracks)
    latest = max(run.visits[-1].arrival for run in published.runs) + published.max_delay
    if covered.first_after is not None and latest > covered.first_after - headway:
        end = min(end, covered.first_after - headway)
    return Coverage(start=published.moment(covered.start), end=published.moment(end))
