"""Series and runs of days on the line A-B-C. Day 0 is line.DATE, a Monday."""

import datetime as dt

from tests.service import line
from tests.service.line import DATE, at, one_train, timetable


def day(number):
    return str(dt.date.fromisoformat(DATE) + dt.timedelta(days=number))


def series(network, id, days, minutes=120, times=("01:00", "03:00"), count=None, **fields):
    """A period on each of the first `days` days."""
    recurs = {"from": times[0], "until": times[1]} | ({"count": count} if count else {})
    span = {"latest_end": at("06:00" if times[1] < times[0] else "00:00", day(days))}
    return line.request(network, id, "00:00", "24:00", minutes, series=recurs, **fields) | span


def free(network, number, **fields):
    return timetable(network, date=day(number), criteria=["changes"]) | fields


def busy(network, number):
    """A day whose train leaves no two hours between 01:00 and 03:00."""
    return one_train(network, "01:50", "02:10", day(number))


def publish(client, *timetables):
    for one in timetables:
        client.publish(one)
    client.settle()


def last_plans(client, network):
    client.settle()
    return {e["data"]["date"]: e["data"] for e in client.events("plan.published", network=network)}


def nights(client, network, name):
    """The dates whose plans now give the request a window."""
    plans = last_plans(client, network)
    return sorted(date for date, plan in plans.items() if name in line.windows(plan))


def told(client, kind, name):
    """The data of the window events of that kind about the request."""
    client.settle()
    return [event["data"] for event in client.events(f"window.{kind}", request=name)]
