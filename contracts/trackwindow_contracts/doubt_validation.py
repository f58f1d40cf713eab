"""The validation of what a timetable says of its own doubts."""

from trackwindow_contracts import limits
from trackwindow_contracts.fields import Place
from trackwindow_contracts.scenario import Timetable


def validate_doubts(top: Place, timetable: Timetable) -> None:
    """Check that each doubt names known places and trains, since a misspelt one would never warn."""
    for field in ("uncertain_ways", "unknown_traffic", "couplings"):
        top.at_most(field, getattr(timetable, field), limits.MAX_DOUBTS)
    known = {
        "track": dict.fromkeys(track.id for track in timetable.tracks),
        "train": dict.fromkeys(train.id for train in timetable.trains),
        "station": dict.fromkeys(station.id for station in timetable.stations),
    }

    def check(place: Place, field: str, kind: str, names: list[str]) -> None:
        for position, name in enumerate(names):
            place.known(f"{field}[{position}]", name, kind, known[kind])

    for index, way in enumerate(timetable.uncertain_ways):
        place = top.item("uncertain_ways", index)
        check(place, "tracks", "track", way.tracks)
        check(place, "may_use", "track", way.may_use)
        check(place, "trains", "train", way.trains)
    for index, traffic in enumerate(timetable.unknown_traffic):
        place = top.item("unknown_traffic", index)
        place.text("description", traffic.description)
        place.period(traffic.start, traffic.end)
        check(place, "tracks", "track", traffic.tracks)
    for index, coupling in enumerate(timetable.couplings):
        place = top.item("couplings", index)
        place.known("station", coupling.station, "station", known["station"])
        place.known("arriving", coupling.arriving, "train", known["train"])
        place.known("departing", coupling.departing, "train", known["train"])
