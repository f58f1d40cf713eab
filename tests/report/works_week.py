"""Four made-up days of the passenger line with works of every kind, and their plan."""

import datetime as dt

from tests.report.passenger_day import DATE, add_train, at, empty_day
from trackwindow.report.programme import Programme
from trackwindow.report.works import Day

DAY = 1440
# Minutes after 06:00 on the first day, which is a Saturday.
NIGHT = 16 * 60


def date(number):
    return str(dt.date.fromisoformat(DATE) + dt.timedelta(days=number))


def span(start, minutes):
    return {"start": at(start), "end": at(start + minutes)}


def ask(day, name, tracks, minutes, within, **fields):
    day.scenario["requests"].append(
        {"id": name, "network": "dale", "date": DATE, "tracks": tracks, "duration_minutes": minutes}
        | {"earliest_start": at(within[0]), "latest_end": at(within[1]), **fields}
    )


def ask_nights(day, name, tracks, minutes, nights, count=None, **fields):
    series = {"from": "22:00", "until": "05:00", "count": count}
    ask(day, name, tracks, minutes, (0, nights * DAY), series=series, **fields)


def grant(day, name, tracks, start, minutes, **fields):
    day.plan["windows"].append({"request": name, "tracks": tracks, **span(start, minutes), **fields})


def reject(day, name, reason, message, **fields):
    day.plan["rejected"].append({"request": name, "reason": reason, "message": message, **fields})


def works_week():
    day = empty_day()
    timetable = day.scenario["timetable"]
    timetable["covers"] = span(-360, 4 * DAY + 360)
    timetable["stations"][3]["capacity"] = 3

    ask_nights(day, "grinding", ["BC1"], 180, 365, needs=["grinder"], transfer_minutes=30)
    for night in (0, 1, 3):
        fields = {"occurrence": date(night), "holds": ["grinder"], "confirmed": night == 0}
        grant(day, "grinding", ["BC1"], night * DAY + NIGHT + 60, 180, **fields)
    reject(
        day, "grinding", "traffic", "The grinder is taken.", occurrence=date(2), blocking_requests=["points"]
    )
    for night in range(4, 365):
        reject(
            day, "grinding", "outside_timetable", f"No timetable for {date(night)}.", occurrence=date(night)
        )
    add_train(day, "across", NIGHT + 60, other=[1])
    add_train(day, "waits", NIGHT + 48, name="Owl", line="EDCBA", other=[0, 1, 2, 3], shifts=[0, 0, 10, 10])
    add_train(day, "plain", 120)

    site = {"stations": [{"station": "D", "tracks": 1}]}
    ask_nights(day, "points", [], 300, 4, count=1, needs_one_of=["grinder", "gang"], **site)
    grant(day, "points", [], 2 * DAY + NIGHT + 120, 300, occurrence=date(2), holds=["grinder"], **site)

    site = {"stations": [{"station": "C"}]}
    ask(day, "footbridge", [], 120, (DAY, DAY + 480), needs=["gang"], after=["survey"], **site)
    grant(day, "footbridge", ["BC1", "BC2", "CD1", "CD2"], DAY + 120, 120, holds=["gang"], **site)
    add_train(day, "turned", DAY + 150, name="Rambler", gap=[1, 2])

    ask(day, "survey", ["AB1", "BC1"], 60, (180, 600))
    grant(day, "survey", ["AB1", "BC1"], 240, 60)

    ask_nights(day, "drains", ["DE1", "DE2"], 360, 3, count=2)
    reject(day, "drains", "traffic", "Only one night is free.", alternatives=[span(3 * DAY + NIGHT, 360)])
    day.plan["totals"] |= {"window_minutes": 1020, "delay_minutes": 10, "changes": 3}
    return day


def programme_of(*days, last=3):
    """The range from the first day to the one of that number."""
    first, last = (dt.date.fromisoformat(date(number)) for number in (0, last))
    return Programme(first, last, [Day(*day.decoded()) for day in days])
