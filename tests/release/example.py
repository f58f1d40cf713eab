"""The small day that a release is recorded on. It uses every optional field and spreadsheet column."""

from functools import partial

from tests.service import line

# Far ahead, so that replicas can plan it by the real clock.
NETWORK, DATE, NEXT = "valley", "2131-03-05", "2131-03-06"

at = partial(line.at, date=DATE)
_slot = partial(line.slot, date=DATE)
_train = partial(line.train, date=DATE)
request = partial(line.request, NETWORK, date=DATE)

# Enough slots for the service to store the timetable compressed.
_HOURLY = [
    _slot(way, f"{hour:02}:{minute:02}", f"{hour:02}:{minute + 20}")
    for hour in range(7, 20)
    for way, minute in (("AB", 0), ("BC", 30))
]

TIMETABLE = line.timetable(
    NETWORK,
    [*_HOURLY, _slot("CB", "05:00", "05:20") | {"category": "freight"}],
    [
        _train("diverted", "AC", "08:00", wait=120, planned=["AB 08:00", "BC 08:30"]),
        _train("fixed", "AB", "12:00"),
        _train("freight", "CB", "05:00", category="freight"),
        _train("optional", "BC", "14:30", cancellable=True),
    ],
    DATE,
    timezone="Etc/GMT-2",
    stations=[{"id": "A", "name": "Älvdal"}, {"id": "B", "name": "Brook"}, {"id": "C"}],
    min_dwell_minutes=1.5,
    max_dwell_minutes=90,
    max_legs=4,
    closures=[{"tracks": ["AB"], "start": at("19:00"), "end": at("20:00")}],
    criteria=["delay", "time_on_network", "running_time", "window_length", "changes"],
    covers={"start": at("00:00"), "end": at("21:00")},
)

REQUESTS = [
    request("confirmed", "02:00", "04:00", track="BC", priority="emergency"),
    request("granted", "07:45", "08:55", 60, max_duration_minutes=65, description="Tamping"),
    request("costly", "14:00", "15:00", track="BC", priority="high"),
    request("rejected", "11:30", "13:00", priority="low"),
]
CONFIRMATION = {"network": NETWORK, "id": "confirmed", "start": at("02:00"), "end": at("04:00")}

_NIGHT = {"start": at("22:00"), "end": at("23:00")}
_NIGHT_LEG = _slot("AB", "21:10", "21:30")
SCENARIO = {
    "timetable": TIMETABLE,
    "requests": REQUESTS,
    "now": at("01:00"),
    "confirmed": [CONFIRMATION],
    "other_days": {
        "covers": [{"start": at("21:00"), "end": at("45:00")}],
        "closures": [{"tracks": ["AB"], **_NIGHT}],
        "windows": [{"request": "night", "tracks": ["BC"], **_NIGHT}],
        "legs": [{"slot" if key == "id" else key: value for key, value in _NIGHT_LEG.items()}],
    },
}

SHEETS = {
    "slots.csv": f"""id,from,to,track,date,departure,arrival,category
s1,A,B,1,{DATE},08:00,08:20,freight
s2,B,C,1,{DATE},08:30,08:50,
s3,C,B,2,{DATE},23:50,00:10,
""",
    "trains.csv": f"""id,origin,destination,date,ready,max_wait,max_travel,cancellable,planned,category
t1,A,C,{DATE},08:00,30,1:30,yes,"s1, s2",freight
""",
    "requests.csv": f"""\
id,from,to,via,direction,tracks,date,earliest_start,latest_end,end_date,duration,max_duration,priority,\
description,network
w1,A,C,B,one,,{DATE},09:00,02:00,{NEXT},90,120,high,Tamping,{NETWORK}
w2,,,,,B-C/2,,10:00,12:00,,1:00,,,,
""",
}
