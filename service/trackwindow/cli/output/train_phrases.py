"""What an event says about trains, short enough for one line.

Names, tracks and the buses for trains cancelled whole need the timetable; the rest is in the event.
"""

from collections.abc import Callable, Iterator, Sequence

import msgspec

from trackwindow.alterations import Run, buses_by_stretch, runs_of, tally
from trackwindow.cli.output.layout import some
from trackwindow.naming import Naming
from trackwindow.report.works_wording import counted
from trackwindow_contracts import Cancellation, Route, Timetable

_MOST_STRETCHES = 2


class _Trains(msgspec.Struct):
    """The fields that a plan and a change of routes share."""

    routes: list[Route]
    cancelled: list[Cancellation]


def published_trains(data: msgspec.Raw, timetable: Timetable | None) -> str:
    """How many of a plan's trains run, and how many are altered in each way."""
    runs = _runs(data, timetable)
    running = sum(run.outcome == "running" for run in runs)
    counts = ", ".join(f"{count} {way}" for way, count in tally(runs).items() if count)
    return f"{running} of {len(runs)} trains running" + (f"; {counts}" if counts else "")


def changed_trains(data: msgspec.Raw, timetable: Timetable | None) -> str:
    """How many trains a change of routes has of each kind, and where they are altered."""
    runs = _runs(data, timetable)
    naming = Naming(timetable) if timetable else Naming()
    counts = {"routed": sum(run.outcome == "running" for run in runs)} | tally(runs)
    listed = (way for way in ("routed", "turned short", "stranded") if counts[way] or way == "routed")
    outcomes = ", ".join(f"{counts[way]} {way}" for way in (*listed, "cancelled"))
    return "; ".join([outcomes, *_places(runs, naming.station)])


def _runs(data: msgspec.Raw, timetable: Timetable | None) -> list[Run]:
    trains = msgspec.json.decode(data, type=_Trains)
    return runs_of([*trains.routes, *trains.cancelled], timetable)


def _places(runs: Sequence[Run], name: Callable[[str], str]) -> Iterator[str]:
    if late := [(run, leg) for run in runs if (leg := run.latest_leg)]:
        run, leg = max(late, key=lambda pair: pair[1].shift_minutes)
        yield f"{len(late)} retimed, by up to {leg.shift_minutes:g} min ({run.label} at {name(leg.from_)})"
    if moved := [stretches for run in runs if (stretches := run.other_track)]:
        where = dict.fromkeys(f"{name(legs[0].from_)} > {name(legs[-1].to)}" for one in moved for legs in one)
        yield f"{len(moved)} on the other track ({some(list(where), _MOST_STRETCHES)})"
    stretches_by_bus = []
    for (origin, destination), buses in sorted(buses_by_stretch(runs).items(), key=lambda one: -len(one[1])):
        start, end = buses[0][1].departure, buses[-1][1].arrival
        times = f" from {start:%H:%M} to {end:%H:%M}" if start and end else ""
        stretches_by_bus.append(
            f"{counted(len(buses), 'bus', 'buses')} {name(origin)} > {name(destination)}{times}"
        )
    if stretches_by_bus:
        yield some(stretches_by_bus, _MOST_STRETCHES, " elsewhere")
