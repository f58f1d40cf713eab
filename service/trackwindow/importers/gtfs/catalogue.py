"""The import of a feed as a catalogue: trains that pick from booked and spare slots."""

import datetime as dt
from collections.abc import Callable, Iterator
from pathlib import Path

import msgspec

from trackwindow.importers.gtfs import summary
from trackwindow.importers.gtfs.categories import categories_of
from trackwindow.importers.gtfs.doubts import Doubts
from trackwindow.importers.gtfs.options import Options
from trackwindow.importers.gtfs.published import Published, check_size, read_published
from trackwindow.importers.gtfs.runs import Run
from trackwindow.importers.gtfs.spares import Catalogue, SectionSlots
from trackwindow.importers.gtfs.trips import note
from trackwindow_contracts import Coverage, Slot, Timetable


def import_gtfs(path: Path, date: dt.date, options: Options | None = None) -> summary.Imported:
    """Import a feed's rail trips with a catalogue of spare slots. `import_feed` gives better plans."""
    options = options or Options()
    published = read_published(path, date, options)
    runs, network, covered, moment = published.runs, published.network, published.covered, published.moment
    catalogue = Catalogue(runs, network, covered, published.headway, published.max_delay)
    catalogue.add_spares(options.retimings)
    check_size(
        sum(1 + len(slots.retimed) + len(slots.relief) for path in catalogue.paths for slots in path),
        "--days, --retimings or --route-types",
    )
    slots: list[Slot] = []
    trains = []
    for run, sections, category in zip(
        runs, catalogue.paths, categories_of(runs, catalogue.paths), strict=True
    ):
        slots += _slots(run, sections, category, moment)
        trains.append(msgspec.structs.replace(published.train(run), category=category))
    doubts = Doubts(published)
    timetable = Timetable(
        network=published.network_id,
        date=date,
        timezone=published.feed.zone.key,
        stations=[published.station(id_) for id_ in network.names],
        tracks=list(doubts.tracks()),
        slots=slots,
        trains=trains,
        criteria=options.criteria,
        covers=Coverage(start=moment(covered.start), end=moment(covered.end)),
        uncertain_ways=doubts.uncertain_ways(),
        unknown_traffic=doubts.unknown_traffic(),
    )
    return summary.Imported(timetable, _summary(published, timetable, catalogue))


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


def _summary(published: Published, timetable: Timetable, catalogue: Catalogue) -> list[str]:
    sections = [slots for path in catalogue.paths for slots in path]
    slots = (
        f"{len(sections)} booked, {sum(len(slots.retimed) for slots in sections)} retimed, "
        f"{sum(len(slots.relief) for slots in sections)} on another track"
    )
    assumed = [
        "At every station, trains can wait, pass each other and change tracks.",
        f"Spare slots keep a headway of {published.headway / 60:g} minutes from the trips and from each "
        f"other, and are at most {published.max_delay / 60:g} minutes late.",
    ]
    lines = [
        *summary.counts(published, timetable, slots),
        *summary.assumptions(published, "spare paths", assumed),
        *summary.guesses(published),
        *summary.remarks(published),
    ]
    note(
        lines,
        "Trains that come to a station twice may be routed without the round between, if a window closes it",
        [run.id for run in published.runs if _can_cut_short(run)],
    )
    return lines


def _can_cut_short(run: Run) -> bool:
    stations = [visit.station for visit in run.visits]
    return any(len(set(part)) < len(part) for part in (stations[1:], stations[:-1]))
