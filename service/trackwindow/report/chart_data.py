"""The data that the page's script draws, as compact JSON values.

Stations, tracks and slots are referred to by their index in their list, so no user's text is ever a key.
Times are those of the page's time axis.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from statistics import median_low

from trackwindow.naming import Naming
from trackwindow.report.blocks import Block
from trackwindow.report.clock import Clock, seconds
from trackwindow.report.closures import closed_period
from trackwindow.report.corridors import Corridor, Corridors
from trackwindow.report.time_axis import Data, TimeAxis
from trackwindow.report.trains import ComparedTrain, SlotKey, leg_of, slot_key
from trackwindow.report.wording import Wording
from trackwindow_contracts import Leg, StationWorks, Timetable, Worksite


class _Encoder:
    """Converts stations, tracks and slots to indexes.

    Its tables start with the timetable's entries, and grow by any others that an older plan names.
    """

    def __init__(self, timetable: Timetable, axis: TimeAxis, naming: Naming) -> None:
        self.axis, self._naming = axis, naming
        self._station_indexes = {station.id: index for index, station in enumerate(timetable.stations)}
        self._track_indexes = {track.id: index for index, track in enumerate(timetable.tracks)}
        self._slot_indexes: dict[tuple[str, SlotKey], int] = {}
        self._booked_indexes = {slot.id: index for index, slot in enumerate(timetable.slots)}
        self.stations = [naming.station(station.id) for station in timetable.stations]
        self.tracks = [
            self._track_row(track.id, *map(self.station, track.between)) for track in timetable.tracks
        ]
        self.slots: list[tuple[object, ...]] = []
        for slot in timetable.slots:
            self.slot(leg_of(slot), slot.category)

    def station(self, station_id: str) -> int:
        if station_id not in self._station_indexes:
            self._station_indexes[station_id] = len(self.stations)
            self.stations.append(station_id)
        return self._station_indexes[station_id]

    def known_tracks(self, track_ids: Sequence[str]) -> list[int]:
        return [self._track_indexes[track] for track in track_ids if track in self._track_indexes]

    def known_stations(self, sites: Sequence[StationWorks | Worksite]) -> list[tuple[int, int | None]]:
        known = self._station_indexes
        return [(known[site.station], site.tracks) for site in sites if site.station in known]

    def slot(self, leg: Leg, category: str | None = None) -> int:
        key = leg.slot, slot_key(leg)
        if key not in self._slot_indexes:
            ends = self.station(leg.from_), self.station(leg.to)
            departure, arrival = self.axis.time(leg.departure), self.axis.time(leg.arrival)
            row = leg.slot, self._track(leg.track, ends), *ends, departure, arrival - departure
            self._slot_indexes[key] = len(self.slots)
            self.slots.append((*row, category) if category else row)
        return self._slot_indexes[key]

    def booked(self, slot_id: str) -> int:
        return self._booked_indexes[slot_id]

    def _track(self, track_id: str, ends: tuple[int, int]) -> int:
        if track_id not in self._track_indexes:
            self._track_indexes[track_id] = len(self.tracks)
            self.tracks.append(self._track_row(track_id, *ends))
        return self._track_indexes[track_id]

    def _track_row(self, track_id: str, one: int, other: int) -> tuple[object, ...]:
        """Its name, its ends, and its number if it has a name other than its id."""
        name = self._naming.track(track_id)
        return name, one, other, None if name == track_id else self._naming.track_number(track_id)


def chart_data(
    timetable: Timetable,
    axis: TimeAxis,
    trains: list[ComparedTrain],
    blocks: list[Block],
    other_legs: list[Leg],
    corridor: Sequence[str] | None,
) -> Data:
    """The value that assets/model.js unpacks. `corridor` names the stations along which the chart opens."""
    words = Wording(timetable)
    encoder, clock = _Encoder(timetable, axis, words), words.clock
    corridors, corridor_indexes = _choose_corridors(timetable, trains, blocks, corridor)
    train_indexes = {train.id: index for index, train in enumerate(trains)}
    return {
        "trains": [_train_data(encoder, words, train) for train in trains],
        "blocks": [
            _block_data(encoder, clock, block, train_indexes) | {"corridor": index}
            for block, index in zip(blocks, corridor_indexes, strict=True)
        ],
        "otherLegs": [encoder.slot(leg) for leg in other_legs],
        "corridors": [[encoder.station(station) for station in line] for line in corridors],
        "stations": encoder.stations,
        "tracks": encoder.tracks,
        "opensOnCorridor": bool(corridor),
        "runningTimes": _running_times(timetable),
        "slots": encoder.slots,
        "catalogue": len(timetable.slots),
    }


def _choose_corridors(
    timetable: Timetable, trains: list[ComparedTrain], blocks: list[Block], named: Sequence[str] | None
) -> tuple[list[Corridor], list[int | None]]:
    """All corridors, the named one first, and for each block the index of the one that shows it best."""
    corridors = Corridors(timetable, trains)
    if named:
        corridors.add_named(named)
    indexes = []
    for block in blocks:
        along = corridors.add_through(block.tracks)
        at_stations = [corridors.add_at(site.station) for site in block.stations]
        indexes.append(next((index for index in (along, *at_stations) if index is not None), None))
    corridors.add_rest()
    return corridors.found, indexes


def _train_data(encoder: _Encoder, words: Wording, compared: ComparedTrain) -> Data:
    train, run = compared.train, compared.run
    # Against its booked run, a timetabled train's own notes say more than the comparison does.
    is_booked = compared.baseline_is_booked
    note = "" if is_booked and compared.state != "cancelled" else compared.note
    return {
        "id": compared.id,
        "name": run.name,
        **({} if run.label == (run.name or compared.id) else {"label": run.label}),
        "state": compared.state,
        "outcome": run.outcome,
        "note": note,
        "alterations": list(filter(None, [words.lateness(run), words.other_track(run), words.bus(run)])),
        "parts": [[encoder.slot(leg) for leg in part] for part in run.parts],
        "baseline": [] if is_booked else [encoder.slot(leg) for leg in compared.baseline],
        "booked": [encoder.booked(slot) for slot in run.booked],
        "gap": [encoder.booked(slot.id) for slot in run.bus.slots] if run.bus else [],
        "ends": train and [encoder.station(train.origin), encoder.station(train.destination)],
        "ready": train and encoder.axis.time(train.ready),
        "category": train and train.category,
    }


def _block_data(encoder: _Encoder, clock: Clock, block: Block, train_indexes: Mapping[str, int]) -> Data:
    closed, axis = block.closed, encoder.axis
    blocking = [train for rejection in block.rejections for train in rejection.blocking_trains]
    return {
        "kind": block.kind,
        "label": block.label,
        "times": closed_period(block.imposed, clock)
        if block.imposed
        else closed and clock.span(closed.start, closed.end),
        "tracks": encoder.known_tracks(block.tracks),
        "stations": encoder.known_stations(block.stations),
        "holds": block.holds,
        "confirmed": block.confirmed,
        "closed": axis.span(closed),
        "was": axis.span(block.was),
        "periods": axis.spans_near(block.periods),
        "alternatives": [axis.span(span) for span in block.alternatives],
        "blocking": [train_indexes[train] for train in blocking if train in train_indexes],
    }


def _running_times(timetable: Timetable) -> list[int]:
    """Each track's median running time, or 0. It spaces the stations, since a timetable has no distances."""
    durations = defaultdict(list)
    for slot in timetable.slots:
        durations[slot.track].append(seconds(slot.arrival) - seconds(slot.departure))
    return [median_low(durations.get(track.id, [0])) for track in timetable.tracks]
