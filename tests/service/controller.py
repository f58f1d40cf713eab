"""Seeded random commands on the day: closures, amendments, and timetables that rename a track."""

from tests.service.audit_traffic import journeys, period
from tests.service.player import HOUR, RENAMED, Player, text

CLOSURES = ("rail", "slip", "wires")
# What the audit must have seen of a game, for it to prove anything about these commands.
HITS = ("amendments granted", "amendments declined", "legs displaced by closures")


class Controller(Player):
    """A player who also sends the same-day commands, mostly aimed at the trains and windows published.

    One track of the network has a second id, which some of its timetables and commands use.
    """

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.renamed = self.random.choice(["AB", "BC"])

    def send_day(self, day):
        stored = self.state.latest.timetables.get(day["date"])
        was_renamed = bool(stored) and any(RENAMED in track["id"] for track in stored["as_sent"]["tracks"])
        if was_renamed != (self.random.random() < 0.15):
            for items, field in ((day["tracks"], "id"), (day["slots"], "track")):
                for item in items:
                    item[field] += RENAMED * (item[field] == self.renamed)
        return super().send_day(day)

    def send_request(self, request):
        return super().send_request(request | {"tracks": self.spelt(request["tracks"])})

    def spelt(self, tracks):
        tracks = [track.removesuffix(RENAMED) for track in tracks]
        return [track + RENAMED * (track == self.renamed and self.random.random() < 0.15) for track in tracks]

    def legs(self):
        return [leg for plan in self.state.plans.values() for run in journeys(plan).values() for leg in run]

    def impose(self):
        """Mostly on one of the next legs to arrive, which may be under way."""
        draw, fields, tracks = self.random, {}, [self.random.choice(["AB", "BC", "BC", "XY"])]
        coming = sorted((period(leg), leg["track"]) for leg in self.legs() if period(leg)[1] > self.clock)
        start = self.clock
        if coming and draw.random() < 0.9:
            (start, _), track = draw.choice(coming[: draw.choice([1, 4, 20])])
            tracks = draw.choice([[track], [track], sorted({track, "AB", "BC"})])
        if draw.random() < (0.8 if start > self.clock + HOUR else 0.2):
            fields["start"] = text(start + draw.choice([-HOUR, -300, 0, 600]))
        if draw.random() < 0.75:
            fields["end"] = text(max(start, self.clock) + draw.choice([900, 1800, HOUR, 5 * HOUR]))
        if draw.random() < 0.25:
            fields["stations"] = [{"station": draw.choice("BBBC")} | draw.choice([{}, {}, {"tracks": 1}])]
            tracks = draw.choice([[], tracks])
        return self.client.impose(self.network, draw.choice(CLOSURES), *self.spelt(tracks), **fields)

    def lift(self):
        """Mostly the closure that would last longest, so that trains run again."""
        closures = self.state.latest.closures
        longest = max(closures, key=lambda name: closures[name].end, default=CLOSURES[0])
        return self.client.lift(self.network, self.random.choice([longest] * 5 + [*CLOSURES]))

    def amend(self, more=None):
        """Less time, more time or a move, mostly for a window that is confirmed or has begun."""
        draw, windows = self.random, [w for w in self.assigned() if period(w)[1] > self.clock - HOUR]
        entries = [(w, self.state.latest.requests.get(w["request"])) for w in windows]
        pinned = [
            window
            for window, entry in entries
            if entry and (entry["confirmed"] or period(window)[0] < self.clock)
            if not entry["waiting"] or draw.random() < 0.2
        ]
        if not windows or (not pinned and draw.random() < 0.9):
            return self.confirm()
        window = draw.choice(pinned or windows)
        fields = {"occurrence": window["occurrence"]} if "occurrence" in window else {}
        start, end = period(window)
        if more:
            end += more
        elif draw.random() < 0.3:
            shift = draw.choice([-2 * HOUR, -600, 600, HOUR, 24 * HOUR])
            fields["start"], end = text(start + shift), end + draw.choice([0, shift, shift])
        else:
            end += draw.choice([-1200, -600, 0, 300, 900, 2700, 3 * HOUR, 12 * HOUR, 24 * HOUR, 200 * HOUR])
        return self.client.amend(self.network, window["request"], text(end), **fields)

    def command(self):
        return self.random.choices([super().command, self.impose, self.lift, self.amend], [22, 3, 2, 6])[0]()
