"""The `close` and `reopen` commands, which impose and lift closures."""

import datetime as dt
import re
import secrets
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import click
from msgspec.structs import replace

from trackwindow.cli.day_commands.network import FORCE, Network
from trackwindow.cli.day_commands.revision import tell_first_plans
from trackwindow.cli.day_commands.sending import (
    Exchange,
    Sending,
    command_line,
    make_sure,
    sending_options,
    typed_option,
)
from trackwindow.cli.day_commands.typed_places import TypedPlaces
from trackwindow.cli.day_commands.typed_times import TypedTimes
from trackwindow.cli.options.settings import settings_options
from trackwindow.cli.output.closure_lines import closure_lines
from trackwindow.cli.service_commands.connection import with_client
from trackwindow.consumer.settings import Connection
from trackwindow.importers.names import suggestion
from trackwindow.naming import Naming
from trackwindow.report.works_wording import station_work, taken
from trackwindow_contracts import (
    ClosureInForce,
    CommandAccepted,
    ImposedClosure,
    InputError,
    Lifting,
    Worksite,
)
from trackwindow_contracts.errors import quote

if TYPE_CHECKING:
    from trackwindow.consumer.client import Client

# A name is looked up in this many timetables, the nearest first.
_MOST_TIMETABLES = 3
# None of these is mistaken for another when it is read out or written down.
_ID_LETTERS = "acdefhjkmnprtuvwxy"
_LONGEST_ID_STEM = 24


@click.command()
@click.argument("network")
@click.argument("names", metavar="[TRACK... | STATION STATION...]", nargs=-1)
@typed_option(
    "--station", "stations", metavar="STATION", multiple=True, help="Close it, and the tracks that end there."
)
@typed_option("--from", "start", metavar="TIME", help="Such as 14:45 or +10m. The default is now.")
@typed_option("--until", metavar="TIME", help="Such as 16:00. The default is until it is reopened.")
@typed_option("--for", "length", metavar="DURATION", help="Such as 45m or 2h, in place of --until.")
@typed_option("--reason", metavar="TEXT", help="Shown wherever the closure is.")
@typed_option("--id", "name", metavar="ID", help="The closure's id. One that is in force is replaced.")
@typed_option("--force", is_flag=True, help="Send a network, track or station that is not known, as typed.")
@typed_option("--yes", is_flag=True, help="Do not ask, even if a replacement reopens a track.")
@sending_options
@settings_options(Connection)
def close(
    connection: Connection,
    network: str,
    names: tuple[str, ...],
    stations: tuple[str, ...],
    start: str | None,
    until: str | None,
    length: str | None,
    reason: str | None,
    name: str | None,
    force: bool,
    yes: bool,
    sending: Sending,
) -> None:
    """Close tracks now, such as for a broken rail, and plan the trains around them.

    Name the tracks, or two stations for all tracks between them. With --id alone, the closure of that id
    gets new times. Times are in the network's zone. This changes plans only: it stops no train.
    """
    if until is not None and length is not None:
        raise click.UsageError("Give --until or --for, not both.")

    async def prepare(client: "Client") -> tuple[Network, ImposedClosure, str]:
        stored = await Network.read(client, network, force)
        times, old = stored.times, stored.closures.get(name or "")
        closure = ImposedClosure(network=network, id=name or "", description=reason)
        if not names and not stations:
            if old is None:
                raise click.UsageError("Name the TRACKs to close, two STATIONs, or a --station.")
            closure = _as_before(closure, old)
        closure = _with_times(closure, times, start, until, length)
        places = None
        if names or stations:
            closure, places = await _with_places(client, stored, closure, names, stations, force)
        naming = places.naming if places else stored.naming
        closure = replace(closure, id=_new_id(closure, times, naming) if name is None else name)
        return stored, closure, _what(closure, places, naming)

    stored, closure, what = with_client(connection, prepare)
    times, old = stored.times, stored.closures.get(closure.id)
    if old and (freed := _freed(old, closure, times.now, stored.naming)):
        danger = f"This replaces closure {old.id}, and hands {freed} back to trains at once."
        make_sure(danger, "Replace it?", yes)

    async def outcome(exchange: Exchange, accepted: CommandAccepted) -> int:
        sending.say("It was closed like this already." if accepted.effect == "none" else "Accepted.")
        running = stored.dates_at(closure.start or times.now)
        await tell_first_plans(exchange, accepted, sending, times.clock, running)
        return 0

    since = times.clock.time(closure.start) if closure.start else "now"
    ends = times.clock.time(closure.end) if closure.end else "reopened"
    echo = [
        f"Sent: closure {closure.id}, which {what} from {since} until {ends} ({times.zone_name}).",
        f"To reopen: {command_line('reopen', network, closure.id)}",
    ]
    sending.send(connection, closure, echo, outcome)


@click.command()
@click.argument("network")
@click.argument("closure", required=False)
@typed_option("--force", is_flag=True, help="Send a network or an id that is not known, as typed.")
@sending_options
@settings_options(Connection)
def reopen(connection: Connection, network: str, closure: str | None, force: bool, sending: Sending) -> None:
    """End a closure now, and give its tracks to trains.

    CLOSURE is the id that `close` printed. Without it, the closures in force are listed.
    """
    stored = with_client(connection, lambda client: Network.read(client, network, force))
    times, closures = stored.times, stored.closures
    if closure is None:
        raise InputError(f"name the CLOSURE to end. {_listing(closures, stored)}")
    if closure not in stored.snapshot.closures and not force:
        hint = f"; {suggestion(closure, closures)}" if closures else "."
        raise InputError(f"unknown closure {quote(closure)}{hint} {_listing(closures, stored)}{FORCE}")

    async def outcome(exchange: Exchange, accepted: CommandAccepted) -> int:
        sending.say("It had ended already." if accepted.effect == "none" else "Reopened.")
        if others := {id_: one for id_, one in closures.items() if id_ != closure}:
            sending.say(*f"Other closures stay. {_listing(others, stored)}".split("\n"))
        await tell_first_plans(exchange, accepted, sending, times.clock, stored.dates_at(times.now))
        return 0

    old = closures.get(closure)
    what = f", which {taken(old.tracks, old.stations, stored.naming)}," if old else ""
    echo = f"Sent: end closure {closure}{what} at {times.time(times.now)}."
    sending.send(connection, Lifting(network=network, id=closure), [echo], outcome)


def _listing(closures: Mapping[str, ClosureInForce], stored: Network) -> str:
    rows = closure_lines(closures.values(), stored.times.clock, stored.naming)
    return "\n".join([f"In force ({stored.times.zone_name}):", *rows]) if rows else "None is in force."


def _as_before(closure: ImposedClosure, old: ClosureInForce) -> ImposedClosure:
    return replace(
        closure,
        tracks=old.tracks,
        stations=[Worksite(station=site.station, tracks=site.tracks) for site in old.stations],
        start=old.start,
        end=old.end,
        description=closure.description or old.description,
    )


def _with_times(
    closure: ImposedClosure, times: TypedTimes, start: str | None, until: str | None, length: str | None
) -> ImposedClosure:
    if start is not None:
        closure = replace(closure, start=times.closure_start("--from", start))
    begins = closure.start or times.now
    if until is not None:
        closure = replace(closure, end=times.closure_end("--until", until, begins))
    if length is not None:
        closure = replace(
            closure, end=times.after("--for", length, begins if start else max(begins, times.now))
        )
    if closure.end and closure.end <= max(begins, times.now):
        raise InputError(
            f"the closure would end at {times.time(closure.end)}, which is not after "
            f"{'its start' if begins > times.now else 'now'}; nothing was sent"
        )
    return closure


async def _with_places(
    client: "Client",
    stored: Network,
    closure: ImposedClosure,
    names: Sequence[str],
    stations: Sequence[str],
    force: bool,
) -> tuple[ImposedClosure, TypedPlaces | None]:
    """The closure with its tracks and stations, by the nearest timetable that knows them all."""
    failures: list[tuple[TypedPlaces, InputError]] = []
    for date in stored.dates_near(closure.start or stored.times.now)[:_MOST_TIMETABLES]:
        if timetable := await client.timetable(stored.name, date):
            places = TypedPlaces(timetable)
            try:
                return _at(closure, places.tracks(names), list(map(places.station, stations))), places
            except InputError as error:
                failures.append((places, error))
    if not force:
        cause = (
            failures[0][1]
            if failures
            else f"network {quote(stored.name)} has no timetable to find the names in"
        )
        raise InputError(f"{cause}{FORCE}")
    if not failures:
        return _at(closure, names, stations), None
    places, sites = failures[0][0], list(stations)
    tracks = places.guesses(names)
    with suppress(InputError):
        tracks = places.tracks(names)
    for index, station in enumerate(stations):
        with suppress(InputError):
            sites[index] = places.station(station)
    return _at(closure, tracks, sites), places


def _at(closure: ImposedClosure, tracks: Sequence[str], stations: Sequence[str]) -> ImposedClosure:
    sites = [Worksite(station=station) for station in dict.fromkeys(stations)]
    return replace(closure, tracks=list(dict.fromkeys(tracks)), stations=sites)


def _what(closure: ImposedClosure, places: TypedPlaces | None, naming: Naming) -> str:
    if places is None or not closure.tracks:
        return taken(closure.tracks, closure.stations, naming)
    stations = [station_work(site, naming) for site in closure.stations]
    return " and ".join([*stations, f"closes {places.with_ends(closure.tracks)}"])


def _new_id(closure: ImposedClosure, times: TypedTimes, naming: Naming) -> str:
    """As in `alder-birch-1405-kdx`. The letters keep two people's closures from replacing each other."""
    if not closure.tracks:
        place = naming.station(closure.stations[0].station)
    elif naming.nameless(closure.tracks[:1]):
        place = closure.tracks[0]
    else:
        place = " ".join(map(naming.station, naming.ends_of(closure.tracks[0])))
    stem = "-".join(re.findall(r"[^\W_]+", place.lower()))[:_LONGEST_ID_STEM].rstrip("-") or "closure"
    letters = "".join(secrets.choice(_ID_LETTERS) for _ in range(3))
    return f"{stem}-{times.clock.local(closure.start or times.now):%H%M}-{letters}"


def _freed(old: ClosureInForce, new: ImposedClosure, now: dt.datetime, naming: Naming) -> str:
    """What the old closure closes, and its replacement does not or only later."""
    is_put_off = old.start <= now < (new.start or now)
    tracks = [track for track in old.tracks if is_put_off or track not in new.tracks]
    kept = {site.station for site in new.stations}
    stations = [naming.station(one.station) for one in old.stations if is_put_off or one.station not in kept]
    return ", ".join(filter(None, [naming.tracks(tracks), *stations]))
