"""The export of a plan as CSV tables, in which no text can act as a formula."""

import csv
import datetime as dt
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from zoneinfo import ZoneInfo

from trackwindow.alterations import Run, buses_by_stretch, runs_of
from trackwindow.naming import Naming
from trackwindow.notices import NOT_FINAL, Notices
from trackwindow_contracts import (
    Cancellation,
    ClosureInForce,
    Leg,
    Plan,
    PlanWarning,
    Rejection,
    Timetable,
    Window,
)

Cell = str | int | float | dt.date | None

# A spreadsheet set to another separator also begins a cell after a semicolon, a tab or a line break.
_FORMULA_START = re.compile('(^|[;\t\r\n])(?=[\\s"\ufeff\u200b]*[-=+@\uff1d\uff0b\uff0d\uff20])')
# Programs read columns by their place, so new ones go at the end.
_WINDOW_COLUMNS = (
    *("request", "status", "tracks", "start", "end", "minutes", "reason", "message"),
    *("occurrence", "stations", "station_tracks", "holds", "confirmed", "track_names", "station_names"),
)
_ROUTE_COLUMNS = (
    *("train", "status", "leg", "slot", "track", "from", "to", "departure", "arrival", "reason", "message"),
    *("name", "alteration", "part", "shift_minutes", "booked_track", "booked_departure", "booked_arrival"),
    *("gap_from", "gap_to"),
    *("track_name", "from_name", "to_name", "booked_track_name", "gap_from_name", "gap_to_name"),
)
_BUS_COLUMNS = (
    *("train", "name", "alteration", "reason", "from", "to"),
    *("stop", "station", "station_name", "arrival", "departure", "from_name", "to_name"),
)
_LEG_STATUS = {"running": "running", "turned short": "running in part"}


def windows_csv(plan: Plan, *more: Plan, timetables: Sequence[Timetable] = ()) -> str:
    """A row for every window and every rejection. A series has one for each occurrence that is answered.

    Warnings and imposed closures come before them, and the windows of other days after. Names need the
    plans' `timetables`.
    """
    plans, naming = [plan, *more], Naming(*timetables)
    notices = Notices.of(plans)
    unfinished = [
        PlanWarning(kind="not_final", message=f"The plan for {one.date} is not final. {NOT_FINAL}")
        for one in plans
        if not one.final
    ]
    rows = [*map(_warning_cells, [*unfinished, *notices.warnings])]
    rows += (_closure_cells(closure, naming) for closure in notices.closures)
    for one in plans:
        rows += [
            *(_window_cells(window, naming) for window in one.windows),
            *map(_rejection_cells, one.rejected),
        ]
    rows += (_other_window_cells(window, naming) for window in notices.other_windows)
    return _csv(_WINDOW_COLUMNS, ([row.get(column) for column in _WINDOW_COLUMNS] for row in rows))


def routes_csv(plan: Plan, timetable: Timetable | None = None) -> str:
    """A row for every leg, and one for each cancelled train after the legs it runs all the same.

    Names, booked tracks and times, and the gap of a train cancelled whole need the `timetable`.
    """
    zone = ZoneInfo(timetable.timezone) if timetable else None
    naming = Naming(timetable) if timetable else Naming()
    track, station = cache(naming.track), naming.station
    namers = {"track": track, "booked_track": track} | dict.fromkeys(
        ("from", "to", "gap_from", "gap_to"), station
    )
    rows = (
        {"train": run.entry.train, "name": run.name, **cells}
        | {f"{column}_name": name(str(cells[column])) for column, name in namers.items() if column in cells}
        for run in runs_of([*plan.routes, *plan.cancelled], timetable)
        for cells in _route_cells(run, zone)
    )
    return _csv(_ROUTE_COLUMNS, ([row.get(column) for column in _ROUTE_COLUMNS] for row in rows))


def buses_csv(plan: Plan, timetable: Timetable | None = None) -> str:
    """A row for every stop of every replacement bus, with the booked times of the train that it replaces.

    Without the `timetable` there are only the two ends of each gap, and no train cancelled whole.
    """
    naming = Naming(timetable) if timetable else Naming()
    reasons = {entry.train: entry.reason for entry in plan.cancelled}
    rows = (
        (
            *(run.entry.train, run.name, run.outcome, reasons[run.entry.train], bus.from_, bus.to),
            *(number, call.station, naming.station(call.station), call.arrival, call.departure),
            *map(naming.station, (bus.from_, bus.to)),
        )
        for buses in buses_by_stretch(runs_of(plan.cancelled, timetable)).values()
        for run, bus in buses
        for number, call in enumerate(bus.calls, 1)
    )
    return _csv(_BUS_COLUMNS, rows)


def joined(tables: Sequence[str]) -> str:
    """Several days' exports of one kind as one table, under the first one's header."""
    return "".join([*tables[:1], *(table.partition("\n")[2] for table in tables[1:])])


def _warning_cells(warning: PlanWarning) -> Mapping[str, Cell]:
    names = ", ".join(warning.requests)
    return {"request": names, "status": "warning", "reason": warning.kind, "message": warning.message}


def _closed_cells(closed: Window | ClosureInForce, naming: Naming) -> Mapping[str, Cell]:
    return {
        "tracks": ", ".join(closed.tracks),
        "start": closed.start,
        "end": closed.end,
        "minutes": closed.end and (closed.end.timestamp() - closed.start.timestamp()) / 60,
        "stations": ", ".join(site.station for site in closed.stations),
        "station_tracks": ", ".join(str(site.tracks or "all") for site in closed.stations),
        "track_names": naming.tracks(closed.tracks),
        "station_names": "; ".join(naming.station(site.station) for site in closed.stations),
    }


def _closure_cells(closure: ClosureInForce, naming: Naming) -> Mapping[str, Cell]:
    return {
        "request": closure.id,
        "status": "imposed",
        "message": closure.description,
        **_closed_cells(closure, naming),
    }


def _other_window_cells(window: Window, naming: Naming) -> Mapping[str, Cell]:
    message = window.date and f"Granted in the plan for {window.date}."
    return {**_window_cells(window, naming), "status": "other day", "message": message}


def _window_cells(window: Window, naming: Naming) -> Mapping[str, Cell]:
    return {
        "request": window.request,
        "status": "granted",
        **_closed_cells(window, naming),
        "occurrence": window.occurrence,
        "holds": ", ".join(window.holds),
        "confirmed": "yes" if window.confirmed else "no",
    }


def _rejection_cells(rejection: Rejection) -> Mapping[str, Cell]:
    return {
        "request": rejection.request,
        "status": "rejected",
        "reason": rejection.reason,
        "message": rejection.message,
        "occurrence": rejection.occurrence,
    }


def _route_cells(run: Run, zone: ZoneInfo | None) -> Iterator[Mapping[str, Cell]]:
    status = _LEG_STATUS.get(run.outcome, "already run")
    legs = ((part, leg) for part, legs in enumerate(run.parts, 1) for leg in legs)
    for number, (part, leg) in enumerate(legs, 1):
        yield {"status": status, "leg": number, "part": part, **_leg_cells(run, leg, zone)}
    if isinstance(run.entry, Cancellation):
        cells: dict[str, Cell] = {"reason": run.entry.reason, "message": run.entry.message}
        if bus := run.bus:
            cells |= {"gap_from": bus.from_, "gap_to": bus.to}
            cells |= {"booked_departure": bus.departure, "booked_arrival": bus.arrival}
        yield {"status": "cancelled", "alteration": run.outcome, **cells}


def _leg_cells(run: Run, leg: Leg, zone: ZoneInfo | None) -> dict[str, Cell]:
    altered = {"retimed": leg.shift_minutes, "other track": run.is_on_other_track(leg)}
    cells: dict[str, Cell] = {
        "slot": leg.slot,
        "track": leg.track,
        "from": leg.from_,
        "to": leg.to,
        "departure": leg.departure,
        "arrival": leg.arrival,
        "alteration": ", ".join(way for way, applies in altered.items() if applies),
        "shift_minutes": leg.shift_minutes,
    }
    if slot := run.booked.get(leg.slot):
        cells["booked_track"] = slot.track
        cells["booked_departure"] = slot.departure.astimezone(zone)
        cells["booked_arrival"] = slot.arrival.astimezone(zone)
    return cells


def _csv(header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> str:
    out = io.StringIO()
    writer = csv.writer(out)
    writer.writerow(header)
    writer.writerows(map(_text, row) for row in rows)
    return out.getvalue()


def _text(cell: Cell) -> str:
    if isinstance(cell, str):
        return _FORMULA_START.sub(r"\1'", cell)
    if isinstance(cell, dt.date):
        return cell.isoformat()
    return "" if cell is None else f"{cell:.2f}".rstrip("0").rstrip(".")
