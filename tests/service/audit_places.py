"""The audit's account of which track ids name one place, where a network's timetables differ."""

import itertools


class Places:
    """A place goes by the first id that it had. The audit's rules see only those ids."""

    def __init__(self):
        self._ends, self._listed_together, self._first_ids = {}, set(), {}

    def learn(self, timetable):
        """A new id renames a track if it is the only new one between its stations, and one is missing."""
        ends = {track["id"]: set(track["between"]) for track in timetable["tracks"]}
        new, present = ends.keys() - self._ends.keys(), set(self.of(ends))
        for name in new:
            missing = {self.place(old) for old, its in self._ends.items() if its == ends[name]} - present
            if len(missing) == 1 == sum(ends[other] == ends[name] for other in new):
                self._first_ids[name] = missing.pop()
        self._ends |= ends
        self._listed_together |= set(itertools.permutations(self.of(ends), 2))

    def place(self, track):
        return self._first_ids.get(track, track)

    def of(self, tracks):
        return sorted(set(map(self.place, tracks)))

    def may_replace(self, one, other):
        """Whether two places join the same stations and no timetable has both, as when a track is split."""
        return (
            self._ends.get(one, 1) == self._ends.get(other, 2) and (one, other) not in self._listed_together
        )

    def _moved(self, items):
        return [item | {"track": self.place(item["track"])} for item in items]

    def timetable(self, data):
        """The timetable by place, with the original under `as_sent`."""
        tracks = [track | {"id": self.place(track["id"])} for track in data["tracks"]]
        return data | {"tracks": tracks, "slots": self._moved(data["slots"]), "as_sent": data}

    def plan(self, data):
        """The plan by place, with the original under `as_sent`."""
        trains = {
            kind: [entry | {"legs": self._moved(entry.get("legs", ()))} for entry in data[kind]]
            for kind in ("routes", "cancelled")
        }
        closed = {
            kind: [entry | {"tracks": self.of(entry["tracks"])} for entry in data[kind]]
            for kind in ("windows", "other_windows", "closures")
            if kind in data
        }
        return data | trains | closed | {"as_sent": data}
