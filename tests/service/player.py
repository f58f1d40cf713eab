"""Seeded random commands for one network: a few days, with most trains and windows around midnight."""

import datetime as dt
import itertools
import json
import random
from zoneinfo import ZoneInfo

from tests.service.audit_traffic import period
from tests.service.line import timetable

ZONE = ZoneInfo("Europe/Berlin")
# The second night of each run is one when the clocks change.
FIRST_DATES = (dt.date(2031, 3, 28), dt.date(2031, 10, 24))
DAYS, HOUR = 4, 3600
MOST_TRAINS = 5
# What a track's id gains when it is renamed.
RENAMED = "/fast"


def text(moment):
    return dt.datetime.fromtimestamp(moment, ZONE).isoformat()


class Player:
    """Knows of its network what the audit has seen.

    Half of the seeds play a passenger network: most of its days have timetabled trains, and each day states
    its own headway and station capacity, or none. Half of each kind ask for works: series, crews, sole use,
    sequences and stations, on days with margins of their own.
    """

    def __init__(self, client, audit, network, seed, first_date=None):
        self.client, self.audit, self.network, self.random = client, audit, network, random.Random(seed)
        self.dates = [(first_date or FIRST_DATES[seed % 2]) + dt.timedelta(days=day) for day in range(DAYS)]
        self.clock = self.midnight(self.dates[0]) + 12 * HOUR
        self.state = self.audit.networks[network]
        self.made, self.passenger = 0, seed % 4 >= 2
        self.works = seed % 8 >= 4

    @staticmethod
    def midnight(date):
        return dt.datetime.combine(date, dt.time(), ZONE).timestamp()

    def some_date(self):
        ahead = [date for date in self.dates if self.midnight(date) + 30 * HOUR > self.clock] or self.dates[
            -1:
        ]
        return self.random.choice(ahead[:3])

    def some_time(self, date):
        """Mostly around either of the day's midnights."""
        hour = self.random.choice([0, 1, 2, 3, 12, 21, 22, 23, 24, 25])
        return self.midnight(date) + hour * HOUR + self.random.choice([0, 1200, 2400])

    def add_train(self, day, date):
        self.made += 1
        if "headway_minutes" in day and self.random.random() < 0.8:
            self.add_timetabled_train(day, date)
        else:
            self.add_catalogue_train(day, date)

    def add_timetabled_train(self, day, date):
        way, name = self.random.choice(["ABC", "CBA", "ABC", "CBA", "AB", "ABCB"]), f"t{self.made}"
        hour = self.random.choice([-0.5, 0, 0, 0.5, 12, 23, 23.5, 23.5, 24])
        ready = self.midnight(date) + hour * HOUR + 60 * self.random.randrange(30)
        planned = []
        for number, ends in enumerate(itertools.pairwise(way)):
            departure = ready + number * 2400
            run = {
                "track": "BA" if ends == ("B", "A") else "".join(sorted(ends)),
                "from": ends[0],
                "to": ends[1],
            }
            planned.append(f"{name}/{number}")
            day["slots"].append(
                {"id": planned[-1], **run, "departure": text(departure), "arrival": text(departure + 1200)}
            )
        day["trains"].append(
            {"id": name, "origin": way[0], "destination": way[-1], "ready": text(ready), "planned": planned}
            | {"max_wait_minutes": 180, "max_travel_minutes": 300, "cancellable": self.random.random() < 0.7}
            | {"max_delay_minutes": self.random.choice([30, 90]), "may_turn": self.random.random() < 0.7}
        )

    def draw_rules(self, day):
        """A day with timetabled trains must keep a headway; any other may state none."""
        if "headway_minutes" in day or self.random.random() < 0.75:
            day["headway_minutes"] = self.random.choice([5, 10, 25])
        capacity = self.random.choice([{}, {"capacity": 1}, {"capacity": 2}])
        day["stations"] = [
            {"id": "A"},
            {"id": "B", "turnback": True} | capacity,
            {"id": "C", "turnback": True},
        ]

    def edit_booked_train(self, day):
        """Book one at other times, rename its slots, or make it the other kind of train."""
        if not (booked := [train for train in day["trains"] if "planned" in train]):
            return
        train, edit = self.random.choice(booked), self.random.choice(["times", "names", "kind"])
        slots = [slot for slot in day["slots"] if slot["id"] in train["planned"]]
        if edit == "times":
            for slot in slots[self.random.randrange(len(slots)) :]:
                slot["departure"], slot["arrival"] = (text(moment + 600) for moment in period(slot))
        elif edit == "names":
            for slot in slots:
                slot["id"] += "'"
            train["planned"] = [slot["id"] for slot in slots]
        elif train.pop("max_delay_minutes", None) is None:
            train["max_delay_minutes"] = 60
        else:
            train.pop("may_turn", None)

    def add_catalogue_train(self, day, date):
        way, ready = self.random.choice(["ABC", "CBA", "AB", "CB"]), self.some_time(date)
        for delay in (0, *self.random.sample([HOUR, 2 * HOUR, 3 * HOUR], self.random.randint(0, 2))):
            for number, ends in enumerate(itertools.pairwise(way)):
                departure = ready + delay + number * 2400
                run = {"track": "".join(sorted(ends)), "from": ends[0], "to": ends[1]}
                times = {"departure": text(departure), "arrival": text(departure + 1200)}
                day["slots"].append({"id": f"{self.made}/{delay}/{number}", **run, **times})
        day["trains"].append(
            {"id": f"t{self.made}", "origin": way[0], "destination": way[-1], "ready": text(ready)}
            | {"max_wait_minutes": 180, "max_travel_minutes": 300, "cancellable": self.random.random() < 0.4}
        )

    def publish(self, date=None):
        date = date or self.some_date()
        day = self.stored_day(date)
        if day is None:
            criteria = self.random.choice([["time_on_network", "window_length", "changes"], ["changes"]])
            day = timetable(self.network, date=str(date), timezone=ZONE.key, criteria=criteria)
            if self.passenger:
                day["tracks"].append({"id": "BA", "between": ["A", "B"]})
                day |= {"step_minutes": 5, "shortest_stop_minutes": 5}
                day["criteria"] = self.random.choice(
                    [criteria, ["window_moves", "off_plan", "delay", "changes"]]
                )
                self.draw_rules(day)
            elif self.works:
                day["stations"][1] |= self.random.choice([{}, {"capacity": 1}, {"capacity": 2}])
            if self.works:
                day["margin_minutes"] = self.random.choice([0, 0, 5, 20])
            if self.works and self.passenger:
                # With competing works, proving the longest windows can take the whole time limit.
                day["criteria"] = [name for name in day["criteria"] if name != "window_length"]
            for _ in range(4 if self.passenger else 3):
                self.add_train(day, date)
        elif self.passenger and self.random.random() < 0.5:
            self.random.choice([self.draw_rules, self.edit_booked_train, self.edit_booked_train])(day)
        elif (edit := self.random.choice(["slots", "slots", "trains", "add", "add", "none"])) == "add":
            self.make_room(day)
            self.add_train(day, date)
        elif day.get(edit):
            day[edit].remove(self.random.choice(day[edit]))
        return self.send_day(day)

    def make_room(self, day):
        """Keep the day tiny however often it is published: drop its last trains, and slots of no train."""
        del day["trains"][MOST_TRAINS - 1 :]
        numbers = {train["id"].removeprefix("t") for train in day["trains"]}
        day["slots"] = [one for one in day["slots"] if one["id"].removeprefix("t").split("/")[0] in numbers]

    def stored_day(self, date):
        """A copy of the date's timetable, if it has one, with the tracks' first ids."""
        day = self.state.latest.timetables.get(str(date))
        return day and json.loads(json.dumps(day["as_sent"]).replace(RENAMED, ""))

    def send_day(self, day):
        return self.client.publish(day)

    def submit(self):
        date, hours = self.some_date(), self.random.choice([1, 2, 3])
        start = self.some_time(date)
        request = {
            "id": f"r{self.random.randrange(10)}",
            "network": self.network,
            "date": str(date),
            "tracks": self.random.choice([["AB"], ["BC"], ["AB", "BC"]]),
            "duration_minutes": 60 * hours,
            "earliest_start": text(start),
            "latest_end": text(start + (hours + self.random.choice([0, 1, 3])) * HOUR),
            "priority": self.random.choice(["emergency", "high", "normal", "normal", "normal", "low"]),
        }
        slots = self.passenger and (self.stored_day(date) or {}).get("slots")
        if slots and self.random.random() < 0.8:
            request |= self.works_in_the_way(self.random.choice(slots))
        if self.works:
            self.add_works_rules(request, date)
        return self.send_request(request)

    def send_request(self, request):
        return self.client.submit(request)

    def add_works_rules(self, request, date):
        draw = self.random
        if draw.random() < 0.45:
            opens, closes = draw.choice([("22:00", "05:00"), ("23:30", "03:00"), ("01:00", "06:00")])
            count = draw.choice([{}, {}, {"count": 1}, {"count": 1}, {"count": 2}])
            end = self.midnight(date) + (24 * draw.choice([2, 3, 4, 30]) + 6) * HOUR
            request["series"] = {"from": opens, "until": closes} | count
            request |= {"earliest_start": text(self.midnight(date)), "latest_end": text(end)}
        if draw.random() < 0.5:
            request |= draw.choice([{"needs": ["red"]}, {"needs_one_of": ["red", "blue"]}])
            request["transfer_minutes"] = draw.choice([0, 60, 60, 1500])
        if draw.random() < 0.2:
            request["sole_use"] = True
        if draw.random() < 0.2:
            request["stations"] = [{"station": "B"} | draw.choice([{}, {"tracks": 1}])]
            request["tracks"] = draw.choice([[], request["tracks"]])
        if draw.random() < 0.4:
            granted = [window["request"] for window in self.assigned()]
            request["after"] = [draw.choice([*granted, f"r{draw.randrange(10)}"])]
            request["priority"] = draw.choice(["normal", "low"])

    def works_in_the_way(self, slot):
        """Short enough for the slot's train to wait, or else long enough to turn it short."""
        start, minutes = period(slot)[0] - 600, self.random.choice([20, 30, 40, 150])
        tracks = ["BC"] if slot["track"] == "BC" else self.random.choice([[slot["track"]], ["AB", "BA"]])
        span = {"earliest_start": text(start), "latest_end": text(start + 60 * minutes + 300)}
        return {"tracks": tracks, "duration_minutes": minutes} | span

    def assigned(self):
        return [window for plan in self.state.plans.values() for window in plan["windows"]]

    def confirm(self):
        if not self.assigned():
            return self.submit()
        window = self.random.choice(self.assigned())
        start, end = period(window)
        end += self.random.choice([0, 0, -1200, 1200])
        named = {"occurrence": window["occurrence"]} if "occurrence" in window else {}
        if named and self.random.random() < 0.4:
            named, end = {}, end + self.random.choice([0, 48 * HOUR])
        return self.client.confirm(self.network, window["request"], text(start), text(end), **named)

    def withdraw(self):
        series = [name for name, entry in self.state.latest.requests.items() if "series" in entry["data"]]
        if series and self.random.random() < 0.6:
            name = self.random.choice(series)
            if self.state.latest.requests[name]["withdrawn"] and self.random.random() < 0.5:
                return self.client.submit(self.state.latest.requests[name]["data"])
            return self.client.withdraw(self.network, name, occurrence=str(self.some_date()))
        return self.client.withdraw(self.network, f"r{self.random.randrange(10)}")

    def command(self):
        return self.random.choices([self.publish, self.submit, self.confirm, self.withdraw], [3, 6, 1, 1])[
            0
        ]()
