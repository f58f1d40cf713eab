"""Small GTFS feeds written for these tests, and a generated national one."""

import csv
import datetime as dt
import itertools
import random

from trackwindow.importers.gtfs import FeedOptions, Options, import_feed, import_gtfs
from trackwindow_contracts import validate_timetable

DATE = dt.date(2031, 3, 5)  # a Wednesday
# Kilometres east and north.
LINE = {"A": (0, 0), "B": (10, 0), "C": (20, 0), "D": (40, 0), "E": (50, 0)}
NAMES = {"A": "Alder", "B": "Birch", "C": "Cedar", "D": "Dogwood", "E": "Elm"}
CALENDAR = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
# With these works, `slow` reaches Birch and `quick` does not, whose slot from there leaves 23 minutes sooner.
LONG_STOP = {"slow": "A 7:00, B 7:08-7:45, C 7:53", "quick": "A 7:14, B 7:22, C 7:30"}
LONG_STOP_WORKS = "near,Alder,Birch,both,,7:10,9:00,110\nfar,Birch,Cedar,both,,7:35,9:00,85\n"


def clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


def write_feed(folder, trips, places=LINE, **tables):
    """`trips` maps an id, or `id/service/route`, to stops such as `A 8:00, B 8:10-8:12, C, D 8:30`.

    Further arguments replace whole tables; None leaves one out.
    """
    rows = {
        "agency": [["agency_name", "agency_timezone"], ["Forest Rail", "Europe/Berlin"]],
        "routes": [["route_id", "route_short_name", "route_type"], ["R", "R", 2]],
        "stops": [["stop_id", "stop_name", "stop_lat", "stop_lon"]],
        "trips": [["route_id", "service_id", "trip_id"]],
        "stop_times": [["trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"]],
    }
    for id_, (east, north) in places.items():
        rows["stops"].append(
            [id_, NAMES.get(id_, f"{id_} Halt"), f"{north / 111.195:.7f}", f"{10 + east / 111.195:.7f}"]
        )
    for key, stops in trips.items():
        id_, service, route = [*key.split("/"), *["daily", "R"][key.count("/") :]]
        rows["trips"].append([route, service, id_])
        for number, stop in enumerate(stops.split(", "), 1):
            station, _, times = stop.partition(" ")
            both = [time + ":00" * (time.count(":") == 1) for time in times.split("-")]
            rows["stop_times"].append([id_, both[0], both[-1], station, number * 5])
    folder.mkdir(parents=True, exist_ok=True)
    for name, table in rows.items():
        with (folder / f"{name}.txt").open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows(table)
    for name, text in {"calendar": CALENDAR + "daily,1,1,1,1,1,1,1,20310101,20311231\n", **tables}.items():
        if text is None:
            (folder / f"{name}.txt").unlink(missing_ok=True)
        else:
            (folder / f"{name}.txt").write_text(text, encoding="utf-8")
    return folder


def add_shapes(feed, shapes, of_trips):
    """`shapes` maps an id to points in kilometres east and north, and `of_trips` a trip to its shape."""
    rows = [
        f"{id_},{north / 111.195:.7f},{10 + east / 111.195:.7f},{number}\n"
        for id_, points in shapes.items()
        for number, (east, north) in enumerate(points)
    ]
    (feed / "shapes.txt").write_text("shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + "".join(rows))
    return add_trip_column(feed, "shape_id", of_trips)


def add_trip_column(feed, column, values):
    header, *rows = (feed / "trips.txt").read_text().splitlines()
    rows = [f"{row},{values.get(row.split(',')[2], '')}" for row in rows]
    (feed / "trips.txt").write_text("\n".join([f"{header},{column}", *rows]))
    return feed


def imported(feed, date=DATE, layout=None, **options):
    """The catalogue and the summary as one text."""
    return _checked(import_gtfs(feed, date, Options(layout=_layout_file(feed, layout), **options)))


def timetabled(feed, date=DATE, layout=None, **options):
    """The timetable of timetabled trains and the summary as one text."""
    return _checked(import_feed(feed, date, FeedOptions(layout=_layout_file(feed, layout), **options)))


def _layout_file(feed, text):
    if text is None:
        return None
    path = feed.parent / "layout.csv"
    path.write_text(text, encoding="utf-8")
    return path


def _checked(result):
    validate_timetable(result.timetable)
    return result.timetable, "\n".join(result.summary)


def booked(timetable, train_id):
    slots = {slot.id: slot for slot in timetable.slots}
    (train,) = [train for train in timetable.trains if train.id == train_id]
    return [slots[id_] for id_ in train.planned]


def stations_passed(timetable, train_id):
    legs = booked(timetable, train_id)
    return " ".join([legs[0].from_, *(leg.to for leg in legs)])


def may_use(timetable, train_id):
    """The sections that the train may in truth run over, though it is not laid there."""
    tracks = {leg.track for leg in booked(timetable, train_id)}
    ends = {track.id: "".join(sorted(track.between)) for track in timetable.tracks}
    ways = [way for way in timetable.uncertain_ways if train_id in (way.trains or [train_id])]
    return {ends[track] for way in ways if tracks & set(way.tracks) for track in way.may_use}


def times(timetable, train_id):
    return [f"{leg.departure:%H:%M:%S}-{leg.arrival:%H:%M:%S}" for leg in booked(timetable, train_id)]


def regular_service(every, back_after=0, hours=(8, 12)):
    """Stopping trains both ways between A and D, five minutes a section."""
    trips = {}
    for start in range(hours[0] * 60, hours[1] * 60, every):
        for name, line, first in (("out", "ABCD", start), ("back", "DCBA", start + back_after)):
            stops = (f"{station} {clock(first + 5 * index)}" for index, station in enumerate(line))
            trips[f"{name}{start}"] = ", ".join(stops)
    return trips


def write_national_feed(folder, seed=1):
    """2,000 trips over 900 stations: a mesh of 36 cities, 60 lines between them, and branches.

    Returns the feed and the true sections.
    """
    chance = random.Random(seed)
    grid = list(itertools.product(range(6), repeat=2))
    places = {f"c{x}{y}": (80 * x + chance.uniform(-9, 9), 80 * y + chance.uniform(-9, 9)) for x, y in grid}

    def line(start, end, halts, name):
        for number in range(1, halts + 1):
            share = number / (halts + 1)
            places[f"{name}h{number}"] = tuple(
                a + share * (b - a) + chance.uniform(-0.7, 0.7)
                for a, b in zip(places[start], end, strict=True)
            )
        return [start, *(f"{name}h{number}" for number in range(1, halts + 1))]

    lines = {}
    for (x, y), (east, north) in itertools.product(grid, ((1, 0), (0, 1))):
        start, end = f"c{x}{y}", f"c{x + east}{y + north}"
        if end in places:
            lines[start, end] = [*line(start, places[end], 12, start + end), end]
    branches = []
    for x, y in grid[:24]:
        city = f"c{x}{y}"
        branches.append(line(city, (places[city][0] + 30, places[city][1] + 30), 6, f"b{x}{y}"))

    trips = {}

    def serve(stops, minutes_a_stop, count, every):
        for way in (stops, stops[::-1]):
            first = 300 + chance.randrange(every)
            for number in range(count):
                start = first + number * every
                calls = []
                for index, stop in enumerate(way):
                    arrival = start + index * minutes_a_stop
                    calls.append(f"{stop} {clock(arrival)}-{clock(arrival + 1)}")
                trips[f"t{len(trips) + 1}"] = ", ".join(calls)

    for stops in lines.values():
        serve(stops, 5, 11, 90)
    for stops in branches:
        serve(stops, 6, 10, 100)
    for fixed in range(5):
        serve([f"c{fixed}{y}" for y in range(6)], 42, 10, 90)
        serve([f"c{x}{fixed}" for x in range(6)], 42, 10, 90)
    sections = {
        frozenset(pair) for stops in (*lines.values(), *branches) for pair in itertools.pairwise(stops)
    }
    return write_feed(folder, trips, places), sections
