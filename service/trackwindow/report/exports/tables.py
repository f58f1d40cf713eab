"""The tables of the workbook, with names for people and the ids beside them."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from trackwindow.alterations import buses_by_stretch, runs_of
from trackwindow.notices import NOT_FINAL
from trackwindow.report.clock import seconds
from trackwindow.report.impact import effects
from trackwindow.report.programme import Programme
from trackwindow.report.trains import ComparedTrain, compare_trains, slot_key
from trackwindow.report.wording import Wording
from trackwindow.report.works import Work
from trackwindow.report.works_wording import station_work
from trackwindow_contracts import Cancellation, ClosureInForce, Rejection, Request, Window

Cell = str | float | dt.date | None
Row = Mapping[str, Cell]

_WINDOW_COLUMNS = (
    *("Request", "Status", "Tracks", "Stations", "Start", "End", "Minutes", "Confirmed", "Occurrence"),
    *("Holds", "Description", "Trains affected", "Reason", "Message", "Warnings", "Track ids"),
)
_TRAIN_COLUMNS = (
    *("Date", "Train", "Change", "From", "To", "Booked departure", "Departure", "Booked arrival", "Arrival"),
    *("Most minutes late", "Details", "Reason", "Train id"),
)
_BUS_COLUMNS = ("Date", "From", "To", "Departure", "Arrival", "For train", "Which is", "Via", "Train id")
_WARNING_COLUMNS = ("Kind", "Message", "Requests", "Trains")
_PLAN_COLUMNS = ("Network", "Date", "Revision", "Status", "Time zone")


@dataclass(frozen=True)
class Table:
    """One sheet. A row leaves out the columns in which it has nothing."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Row]
    is_urgent: bool = False


def tables_of(programme: Programme) -> list[Table]:
    warnings = list(_warnings(programme))
    return [
        Table("Windows", _WINDOW_COLUMNS, list(_windows(programme))),
        Table("Changed trains", _TRAIN_COLUMNS, list(_trains(programme))),
        Table("Buses", _BUS_COLUMNS, list(_buses(programme))),
        Table("Warnings", _WARNING_COLUMNS, warnings, is_urgent=bool(warnings)),
        Table("Plans", _PLAN_COLUMNS, list(_plans(programme))),
    ]


def _windows(programme: Programme) -> Iterator[Row]:
    """Imposed closures, then this plan's windows by their start, its rejections, and other days' windows."""
    for closure in programme.notices.closures:
        yield _closed(programme, closure, closure.id) | {
            "Status": "imposed",
            "Description": closure.description,
            "Message": None if closure.end else "Until reopened.",
        }
    granted = [(work, window) for work in programme.works for window in work.windows]
    for work, window in sorted(granted, key=lambda pair: seconds(pair[1].start)):
        description = work.request.description if work.request else None
        yield _window(programme, window) | {"Status": "granted", "Description": description}
    for work in programme.works:
        yield from (_rejection(programme.words, work, one) for one in work.rejections)
    for window in programme.notices.other_windows:
        message = window.date and f"Granted in the plan for {window.date}."
        yield _window(programme, window) | {"Status": "other day", "Message": message}
    for work in programme.works:
        if work.request and not work.windows and not work.rejections:
            about = {"Request": work.id, "Status": "not answered", "Description": work.request.description}
            yield _place(programme.words, work.request) | about


def _place(words: Wording, where: Window | ClosureInForce | Request) -> dict[str, Cell]:
    return {
        "Tracks": words.tracks(where.tracks),
        "Stations": "; ".join(station_work(site, words) for site in where.stations),
        "Track ids": ", ".join(where.tracks),
    }


def _closed(programme: Programme, closed: Window | ClosureInForce, name: str) -> dict[str, Cell]:
    return _place(programme.words, closed) | {
        "Request": name,
        "Start": closed.start,
        "End": closed.end,
        "Minutes": (seconds(closed.end) - seconds(closed.start)) / 60 if closed.end else None,
        "Trains affected": effects(programme.impact.of(closed)),
        "Warnings": " ".join(one.message for one in programme.notices.warnings if name in one.requests),
    }


def _window(programme: Programme, window: Window) -> dict[str, Cell]:
    return _closed(programme, window, window.request) | {
        "Confirmed": "yes" if window.confirmed else "no",
        "Occurrence": window.occurrence,
        "Holds": ", ".join(window.holds),
    }


def _rejection(words: Wording, work: Work, rejection: Rejection) -> Row:
    return (_place(words, work.request) if work.request else {}) | {
        "Request": work.id,
        "Status": "rejected",
        "Occurrence": rejection.occurrence,
        "Description": work.request.description if work.request else None,
        "Reason": rejection.reason,
        "Message": rejection.message,
    }


def _trains(programme: Programme) -> Iterator[Row]:
    """Those that are off their booked run, or differ from their baseline."""
    for day in programme.days:
        timetable, date = day.scenario.timetable, day.plan.date
        slots, words = {slot.id: slot for slot in timetable.slots}, Wording(timetable)
        for one in compare_trains(timetable, day.plan, programme.previous.get(date)):
            booked = [slots[slot] for slot in one.train.planned or ()] if one.train else []
            is_rerouted = (
                bool(booked)
                and not one.run.booked
                and list(map(slot_key, booked)) != list(map(slot_key, one.legs))
            )
            if change := _change(one, is_rerouted):
                times = (
                    {"Booked departure": booked[0].departure, "Booked arrival": booked[-1].arrival}
                    if booked
                    else {}
                )
                yield {"Date": date, "Change": change, **times, **_train(words, one)}


def _change(train: ComparedTrain, is_rerouted: bool) -> str:
    run = train.run
    ways = {
        run.outcome: run.outcome != "running",
        "rerouted": is_rerouted and run.outcome == "running",
        "retimed": run.latest_leg is not None,
        "other track": bool(run.other_track),
    }
    since_baseline = "" if train.state == "unchanged" else train.state
    return ", ".join(way for way, applies in ways.items() if applies) or since_baseline


def _train(words: Wording, compared: ComparedTrain) -> Row:
    run, train, legs = compared.run, compared.train, compared.legs
    is_told = compared.baseline_is_booked and compared.state != "cancelled"
    details = [
        "" if is_told else compared.note,
        words.parts(run),
        words.other_track(run),
        words.lateness(run),
    ]
    return {
        "Train": run.label,
        "From": words.station(train.origin) if train else None,
        "To": words.station(train.destination) if train else None,
        # A train that is turned short may never be at its origin or its destination.
        "Departure": legs[0].departure if legs and train and legs[0].from_ == train.origin else None,
        "Arrival": legs[-1].arrival if legs and train and legs[-1].to == train.destination else None,
        "Most minutes late": run.latest_leg.shift_minutes if run.latest_leg else None,
        "Details": " ".join(filter(None, details)),
        "Reason": run.entry.reason if isinstance(run.entry, Cancellation) else None,
        "Train id": compared.id,
    }


def _buses(programme: Programme) -> Iterator[Row]:
    station = programme.words.station
    for day in programme.days:
        for buses in buses_by_stretch(runs_of(day.plan.cancelled, day.scenario.timetable)).values():
            for run, bus in buses:
                yield {
                    "Date": day.plan.date,
                    "From": station(bus.from_),
                    "To": station(bus.to),
                    "Departure": bus.departure,
                    "Arrival": bus.arrival,
                    "For train": run.label,
                    "Which is": run.outcome,
                    "Via": ", ".join(station(call.station) for call in bus.between),
                    "Train id": run.entry.train,
                }


def _warnings(programme: Programme) -> Iterator[Row]:
    for date in programme.not_final:
        yield {"Kind": "not_final", "Message": f"The plan for {date} is not final. {NOT_FINAL}"}
    for one in programme.notices.warnings:
        yield {
            "Kind": one.kind,
            "Message": one.message,
            "Requests": ", ".join(one.requests),
            "Trains": ", ".join(map(programme.words.train, one.trains)),
        }


def _plans(programme: Programme) -> Iterator[Row]:
    plans = {day.plan.date: day.plan for day in programme.days}
    for date in programme.dates:
        plan = plans.get(date)
        yield {
            "Network": programme.network,
            "Date": date,
            "Revision": plan.revision if plan else None,
            "Status": plan.status + ", not final" * (not plan.final) if plan else "no plan",
            "Time zone": programme.timezone,
        }
