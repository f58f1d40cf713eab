"""The summary that the importer prints: counts, assumptions, guesses and remarks."""

import datetime as dt
from collections import Counter
from collections.abc import Iterator

from trackwindow.importers.gtfs.feed import Feed, note
from trackwindow.importers.gtfs.options import Options
from trackwindow.importers.gtfs.runs import Run
from trackwindow.importers.gtfs.sections import USUAL_TRACKS, Network, Section
from trackwindow.importers.gtfs.spares import Catalogue
from trackwindow.importers.gtfs.ways import Way, Ways, links_of
from trackwindow_contracts import Timetable, coverage_of
from trackwindow_contracts.errors import quote


def counts(timetable: Timetable, dates: list[dt.date], served: int, catalogue: Catalogue) -> Iterator[str]:
    """The size of the timetable, and the hours in which it can grant windows."""
    all_slots = [slots for path in catalogue.paths for slots in path]
    patterns = len({train.category for train in timetable.trains})
    days = f"{dates[0]}" + (f" to {dates[-1]}" if len(dates) > 1 else "")
    yield (
        f"Network {quote(timetable.network)}, {days}: {len(timetable.trains)} trains in {patterns} stopping "
        f"patterns, {served} stations served, {len(timetable.tracks)} tracks."
    )
    yield (
        f"Slots: {len(all_slots)} booked, {sum(len(slots.retimed) for slots in all_slots)} retimed, "
        f"{sum(len(slots.relief) for slots in all_slots)} on another track."
    )
    covers = coverage_of(timetable)
    yield (
        f"Windows can lie from {covers.start:%Y-%m-%d %H:%M} to {covers.end:%Y-%m-%d %H:%M} "
        f"({timetable.timezone}), when all traffic is known. --days extends this."
    )
    track, trains = Counter(slots.booked.track for slots in all_slots).most_common(1)[0]
    yield f"Busiest track: {quote(track)}, with {trains} trains."


def assumptions(options: Options, network: Network, ways: Ways) -> Iterator[str]:
    """The assumptions made where GTFS has no data."""
    yield "Assumed, since GTFS knows neither tracks nor spare paths:"
    others = Counter(
        len(section.tracks) for section in network.sections.values() if len(section.tracks) != USUAL_TRACKS
    )
    but = ", ".join(f"{sections} sections with {tracks}" for tracks, sections in sorted(others.items()))
    yield (
        "  Each section has a track for each direction: A-B/1 from A to B, and A-B/2 back"
        + (f" (but by the layout file, {but})." if but else ". --layout overrides this.")
    )
    yield "  At every station, trains can wait, pass each other and change tracks."
    yield "  Single-line working on the opposite track is as fast as the booked run."
    yield (
        f"  Spare slots keep a headway of {options.headway_minutes:g} minutes from the trips and from each "
        f"other, and are at most {options.max_delay_minutes:g} minutes late."
    )
    basis = "distance" if ways.mapped else "running times, as the feed does not place every station"
    yield f"  Times at stations passed without a stop are interpolated by {basis}."
    yield "  No other train uses the tracks: no freight, no empty runs, no other operator."


def guesses(feed: Feed, ways: Ways, runs: list[Run]) -> Iterator[str]:
    """The links in use whose way is in doubt."""

    def via(stations: Way) -> str:
        return (
            "via " + ", ".join(feed.stations[id_].name or id_ for id_ in stations) if stations else "direct"
        )

    patterns = {run.trip.pattern for run in runs}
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


def remarks(
    feed: Feed, network: Network, runs: list[Run], loops: list[tuple[Section, str, list[tuple[Run, Run]]]]
) -> Iterator[str]:
    """What was mended, left out or needs a look."""
    for section, loop, meetings in loops:
        halves = (network.section(section.first, loop), network.section(loop, section.second))
        one, other = meetings[0]
        ends = f"{network.name(section.first)} and {network.name(section.second)}"
        tracks = " and ".join(quote(half.tracks[0]) for half in halves)
        yield (
            f"Published trains meet head-on on the single track between {ends} (meetings: {len(meetings)}, "
            f"first {quote(one.id)} and {quote(other.id)}). A loop is assumed there, so the tracks are "
            f"{tracks}."
        )
    notes = list(feed.notes)
    note(
        notes,
        "Trains that come to a station twice may be routed without the round between, if a window closes it",
        [run.id for run in runs if _can_cut_short(run)],
    )
    note(
        notes,
        "Stations served only on other days are left out; for the service, use --all-stations, "
        "so that all days have the same tracks",
        [stop.name or id_ for id_, stop in feed.stations.items() if id_ not in network.names],
    )
    yield from notes


def _can_cut_short(run: Run) -> bool:
    stations = [visit.station for visit in run.visits]
    return any(len(set(part)) < len(part) for part in (stations[1:], stations[:-1]))
