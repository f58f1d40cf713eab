"""The result of an import, and the lines that the summaries of both imports share."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

from trackwindow.importers.gtfs.layout import USUAL_TRACKS
from trackwindow.importers.gtfs.links import Link, Way, link_of
from trackwindow.importers.gtfs.published import Published
from trackwindow.importers.gtfs.trips import note
from trackwindow_contracts import Timetable, coverage_of
from trackwindow_contracts.errors import quote

_MOST_LINES_LISTED = 10


@dataclass(frozen=True)
class Imported:
    """A timetable, and lines that tell a person what went into it and what was assumed.

    `layout` is the text of the layout file that was assumed; a catalogue has none.
    """

    timetable: Timetable
    summary: list[str]
    layout: str = ""


def counts(published: Published, timetable: Timetable, slots: str) -> Iterator[str]:
    """The size of the timetable, and the hours in which it can grant windows."""
    dates = published.dates
    own = [run for run in published.runs if run.date in dates]
    patterns = {run.trip.pattern for run in own}
    served = {station for pattern in patterns for station in pattern}
    days = f"{dates[0]}" + (f" to {dates[-1]}" if len(dates) > 1 else "")
    yield (
        f"Network {quote(timetable.network)}, {days}: {len(own)} trains in {len(patterns)} "
        f"stopping patterns, {len(served)} stations served, {len(timetable.tracks)} tracks."
    )
    yield f"Slots: {slots}."
    covers = coverage_of(timetable)
    yield (
        f"Windows can lie from {covers.start:%Y-%m-%d %H:%M} to {covers.end:%Y-%m-%d %H:%M} "
        f"({timetable.timezone}), when all traffic is known. --days extends this."
    )
    if borrowed := Counter(run.date for run in published.runs if run.date not in dates):
        listed = " and ".join(f"{count} of {date}" for date, count in sorted(borrowed.items()))
        yield f"Trains borrowed for the nights: {listed}. The service leaves them to their own dates."
    booked = {slot for train in timetable.trains if not train.service_day for slot in train.planned or ()}
    track, trains = Counter(slot.track for slot in timetable.slots if slot.id in booked).most_common(1)[0]
    ends = next(map(published.network.name, one.between) for one in timetable.tracks if one.id == track)
    yield f"Busiest track: {quote(track)}, with {trains} trains, between {' and '.join(ends)}."


def assumptions(published: Published, lacking: str, own: list[str]) -> Iterator[str]:
    """The assumptions made where GTFS has no data, with those of one import in the middle."""
    yield f"Assumed, since GTFS knows neither tracks nor {lacking}:"
    yield from (f"  {line}" for line in _of_tracks(published))
    yield "  Single-line working on the opposite track is as fast as the booked run."
    yield from (f"  {line}" for line in own)
    mapped = published.layout.ways.mapped
    basis = "distance" if mapped else "running times, as the feed does not place every station"
    yield f"  Times at stations passed without a stop are interpolated by {basis}."
    yield "  No other train uses the tracks: no freight, no empty runs, no other operator."


def _of_tracks(published: Published) -> Iterator[str]:
    layout, name = published.layout, published.network.name
    sections = published.network.sections.values()
    given = Counter(
        len(one.tracks) for one in sections if len(one.tracks) in map(layout.tracks.get, one.links)
    )
    but = ", ".join(f"{count} sections with {n}" for n, count in sorted(given.items()) if n != USUAL_TRACKS)
    yield "Each section has a track for each direction: A-B/1 from A to B, and A-B/2 back" + (
        f" (but by the layout file, {but})." if but else ". --layout overrides this."
    )
    single: dict[str, list[str]] = defaultdict(list)
    for section in sections:
        if links := [
            link for link in section.links if link in layout.meetings.single and link not in layout.tracks
        ]:
            single[layout.meetings.single[links[0]]] += [section.first, section.second]
    for reason, stations in list(single.items())[:_MOST_LINES_LISTED]:
        ends = [station for station, count in Counter(stations).items() if count == 1] or stations[:1]
        yield f"The line {' - '.join(map(name, ends))} is taken as single, since {reason}."
    if len(single) > _MOST_LINES_LISTED:
        yield f"So are {len(single) - _MOST_LINES_LISTED} more lines."
    if unsure := sum(
        len(one.tracks) > 1 and not all(map(layout.is_confirmed, one.links)) for one in sections
    ):
        yield (
            f"On {unsure} of {len(sections)} sections, no meeting of trains shows a second track. "
            "A plan warns where it relies on one."
        )


def guesses(published: Published) -> Iterator[str]:
    """The links in use whose way is in doubt."""
    feed, ways = published.feed, published.layout.ways

    def via(stations: Way) -> str:
        return (
            "via " + ", ".join(feed.stations[id_].name or id_ for id_ in stations) if stations else "direct"
        )

    used = set[Link]().union(*(ways.inferred_links(run.trip) for run in published.runs))
    if ways.traced:
        traced = {link_of(*key[1:]) for key in ways.traced}
        yield f"The shapes show the way of {len(traced)} of the feed's {len(ways.links)} links."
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
        "Coupled portions and duplicate trips are one train where they run together",
        [" + ".join(one.id for one in (run, *run.portions)) for run in published.runs if run.portions],
    )
    if any(run.date < published.feed.calendar.first for run in published.runs):
        notes.append("The feed lacks the day before. Its trains are taken from the same weekday in the feed.")
    note(
        notes,
        "Stations served only on other days are left out; for the service, use --all-stations, "
        "so that all days have the same tracks",
        [stop.name or id_ for id_, stop in published.feed.stations.items() if id_ not in network.names],
    )
    yield from notes
