"""What a request may take or a window does take, as far as it decides which days affect each other."""

from typing import NamedTuple

from trackwindow.consumer.series import occurrence_on
from trackwindow.consumer.store.periods import Period, overlap, padded, period_of
from trackwindow.consumer.store.records import Footprint
from trackwindow_contracts import Request, Window


class Claim(NamedTuple):
    """Tracks, stations, and the `names` of crews and machines, within a period. `transfer` is in seconds."""

    period: Period
    tracks: frozenset[str]
    stations: frozenset[str]
    names: frozenset[str]
    transfer: int
    sole_use: bool

    @classmethod
    def of_request(cls, request: Request, timezone: str) -> "Claim | None":
        """A series claims only the occurrence on its `date`, and nothing if it has none."""
        span: Period | None = int(request.earliest_start.timestamp()), int(request.latest_end.timestamp())
        if request.series is not None:
            span = occurrence_on(request, request.date, timezone)
        if span is None:
            return None
        return cls(
            period=span,
            tracks=frozenset(request.tracks),
            stations=frozenset(site.station for site in request.stations),
            names=frozenset([*request.needs, *request.needs_one_of]),
            transfer=round(request.transfer_minutes * 60),
            sole_use=request.sole_use,
        )

    @classmethod
    def of_window(cls, window: Window, request: Request | None) -> "Claim":
        return cls(
            period=period_of(window),
            tracks=frozenset(window.tracks),
            stations=frozenset(site.station for site in window.stations),
            names=frozenset(window.holds),
            transfer=round(request.transfer_minutes * 60) if request else 0,
            sole_use=bool(request and request.sole_use),
        )

    @property
    def is_exclusive(self) -> bool:
        """Whether it can be in another window's way."""
        return bool(self.names or self.stations or self.sole_use)

    def competes_with(self, other: "Claim") -> bool:
        """Whether a crew, sole use or a station may keep the two apart."""
        if not self.names.isdisjoint(other.names) and overlap(self._with_transfer, other._with_transfer):
            return True
        if not overlap(self.period, other.period):
            return False
        # Which tracks end at a station is known only to the timetable.
        share_tracks = bool(self.stations or other.stations) or not self.tracks.isdisjoint(other.tracks)
        return (share_tracks and (self.sole_use or other.sole_use)) or bool(self.stations & other.stations)

    @property
    def _with_transfer(self) -> Period:
        return self.period[0] - self.transfer, self.period[1]

    def meets_traffic(self, footprint: Footprint, margin: int) -> bool:
        """Whether it comes within the margin of what that day's trains may use."""
        period = padded(self.period, margin)
        if self.stations:
            return footprint.reach_meets(period)
        return any(
            track in footprint.reach and overlap(period, footprint.reach[track]) for track in self.tracks
        )
