"""The result of an import, and the lines that the summaries of both imports share."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from trackwindow.importers.gtfs.feed import note
from trackwindow.importers.gtfs.layout import USUAL_TRACKS
from trackwindow.importers.gtfs.published import Published
from trackwindow.importers.gtfs.ways import Way, links_of
from trackwindow_contracts import Timetable, coverage_of
from trackwindow_contracts.errors import quote


@dataclass(frozen=True)
class Imported:
    """A timetable, and lines that tell a person what went into it and what was assumed."""

    timetable: Timetable
    summary: list[str]


def counts(published: Published, timetable: Timetable, slots: str) -> Iterator[str]:
    """The size of the timetable, and the hours in which it can grant windows."""
    dates = published.dates
    patterns = {run.trip.pattern for run in published.runs}
    served = {station for pattern in patterns for station in pattern}
    days = f"{dates[0]}" + (f" to {dates[-1]}" if len(dates) > 1 else "")
    yield (
        f"Network {quote(timetable.network)}, {days}: {len(timetable.trains)} trains in {len(patterns)} "
        f"stopping patterns, {len(served)} stations served, {len(timetable.tracks)} tracks."
    )
    yield f"Slots: {slots}."
    covers = coverage_of(timetable)
    yield (
        f"Windows can lie from {covers.start:%Y-%m-%d %H:%M} to {covers.end:%Y-%m-%d %H:%M} "
        f"({timetable.timezone}), when all traffic is known. --days extends this."
    )
    booked = {slot for train in timetable.trains for slot in train.planned or ()}
    track, trains = Counter(slot.track for slot in timetable.slots if slot.id in booked).most_common(1)[0]
    yield f"Busiest track: {quote(track)}, with {trains} trains."


def assumptions(published: Published, lacking: str, own: list[str]) -> Iterator[str]:
    """The assumptions made where GTFS has no data, with those of one import in the middle."""
    yield f"Assumed, since GTFS knows neither tracks nor {lacking}:"
    numbers = (len(section.tracks) for section in published.network.sections.values())
    others = Counter(number for number in numbers if number != USUAL_TRACKS)
    but = ", ".join(f"{sections} sections with {tracks}" for tracks, sections in sorted(others.items()))
    yield (
        "  Each section has a track for each direction: A-B/1 from A to B, and A-B/2 back"
        + (f" (but by the layout file, {but})." if but else ". --layout overrides this.")
    )
    yield "  Single-line working on the opposite track is as fast as the booked run."
    yield from (f"  {line}" for line in own)
    mapped = published.layout.ways.mapped
    basis = "distance" if mapped else "running times, as the feed does not place every station"
    yield f"  Times at stations passed without a stop are interpolated by {basis}."
    yield "  No other train uses the tracks: no freight, no empty runs, no other operator."


def guesses(published: Published) -> Iterator[str]:
    """The links in use whose way is in doubt."""
    feed, ways = published.feed, published.layout.ways

    def via(stations: Way) -> str:
        return (
            "via " + ", ".join(feed.stations[id_].name or id_ for id_ in stations) if stations else "direct"
        )

    patterns = {run.trip.pattern for run in published.runs}
    used = {part for link in {link for p in patterns for link in links_of(p)} for part in ways.parts(link)}
    doubtful = sorted(used & ways.guesses.keys())
    yield f"Links whose way is a guess: {len(doubtful) or 'none'}." + (
        " Settle them with --layout:" * bool(doubtful)
    )
    for link in doubtful:
        guess = ways.guesses[link]
        ends = " - ".join(feed.stations[id_].name or id_ for id_ in link)
        other = f" ({via(guess.other)})" if guess.other else ""
        yield f"  {ends}: {via(ways.way(*link)[1:-1])}; {guess.reason}{other}."


def remarks(published: Published) -> Iterator[str]:
    """What was mended, left out or needs a look."""
    network = published.network
    for loop in published.loops:
        first, second = loop.section.first, loop.section.second
        halves = (network.section(first, loop.station), network.section(loop.station, second))
        one, other, time = loop.meetings[0]
        tracks = " and ".join(quote(half.tracks[0]) for half in halves)
        yield (
            f"Published trains meet head-on on the single track between {network.name(first)} and "
            f"{network.name(second)} (meetings: {len(loop.meetings)}, first {quote(one.id)} and "
            f"{quote(other.id)} at {published.moment(time):%Y-%m-%d %H:%M}). A loop is assumed there, so the "
            f"tracks are {tracks}."
        )
    notes = list(published.feed.notes)
    note(
        notes,
        "Stations served only on other days are left out; for the service, use --all-stations, "
        "so that all days have the same tracks",
        [stop.name or id_ for id_, stop in published.feed.stations.items() if id_ not in network.names],
    )
    yield from notes
