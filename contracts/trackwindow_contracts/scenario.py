"""The planner's input. Unknown fields are refused, so that a misspelt limit is not silently ignored."""

import datetime as dt
from typing import Literal

import msgspec

from trackwindow_contracts.plan import Leg, Window

Priority = Literal["emergency", "high", "normal", "low"]
Criterion = Literal[
    "time_on_network", "running_time", "window_length", "changes", "delay", "window_moves", "off_plan"
]
Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

DEFAULT_CRITERIA: tuple[Criterion, ...] = ("time_on_network", "running_time", "window_length", "changes")


class Input(msgspec.Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """The base of all incoming data."""


class Kilometre(Input, frozen=True, kw_only=True):
    """A station's place along a `line`. A network that counts its kilometres only once needs no line."""

    km: float
    line: str | None = None


class Station(Input, frozen=True, kw_only=True):
    """A place where trains may stop.

    It holds at most `capacity` trains between two of their legs. Timetabled trains can change tracks there
    if it has a `crossover`, and can be turned short there if it is a `turnback`. `km` has its place
    on each line, for works lists that give kilometres. `lat` and `lon`, in degrees, place it on the map.
    """

    id: str
    name: str | None = None
    capacity: int | None = None
    crossover: bool = True
    turnback: bool = False
    km: list[Kilometre] = []
    lat: float | None = None
    lon: float | None = None


class Track(Input, frozen=True, kw_only=True):
    """One track between two stations. `headway_minutes` replaces the timetable's on it.

    If it is `assumed`, it may in truth be the same track as another between its stations.
    """

    id: str
    between: tuple[str, str]
    headway_minutes: float | None = None
    assumed: bool = False


class Slot(Input, frozen=True, kw_only=True):
    """One timed run over one track, for one train."""

    id: str
    track: str
    from_: str = msgspec.field(name="from")
    to: str
    departure: dt.datetime
    arrival: dt.datetime
    category: str | None = None


class Train(Input, frozen=True, kw_only=True):
    """A train to be routed. `planned` lists the slots of its booked route.

    With `max_delay_minutes` it is a timetabled train: it runs its planned slots, each up to that much later
    and on any parallel track. With `may_turn` it may also be turned short. One with another date as its
    `service_day` is borrowed from that date's timetable, so that this one knows the night's traffic.
    """

    id: str
    origin: str
    destination: str
    ready: dt.datetime
    max_wait_minutes: float
    max_travel_minutes: float
    category: str | None = None
    cancellable: bool = False
    planned: list[str] | None = None
    name: str | None = None
    max_delay_minutes: float | None = None
    may_turn: bool = False
    service_day: dt.date | None = None


class Closure(Input, frozen=True, kw_only=True):
    """Tracks that are closed whatever the plan says."""

    tracks: list[str]
    start: dt.datetime
    end: dt.datetime


class Coverage(Input, frozen=True, kw_only=True):
    """The time for which a timetable knows all traffic."""

    start: dt.datetime
    end: dt.datetime


class UncertainWay(Input, frozen=True, kw_only=True):
    """The `trains` on these `tracks`, or all if none is named, may in truth run over those in `may_use`."""

    tracks: list[str]
    may_use: list[str]
    trains: list[str] = []


class UnknownTraffic(Input, frozen=True, kw_only=True):
    """A trip that the timetable lacks, and where and when it may run."""

    description: str
    tracks: list[str]
    start: dt.datetime
    end: dt.datetime


class Coupling(Input, frozen=True, kw_only=True):
    """Coaches that reach a `station` in the `arriving` train and go on in the `departing` one."""

    station: str
    arriving: str
    departing: str


class Timetable(Input, frozen=True, kw_only=True):
    """One network's slots and trains for one date.

    Legs on one track keep `headway_minutes` apart. Timetabled trains are retimed in multiples of
    `step_minutes`, and may cut a longer booked stop to `shortest_stop_minutes`. Legs keep `margin_minutes`
    clear of a closed track, and windows start at multiples of `window_step_minutes` on the local clock.
    `uncertain_ways`, `unknown_traffic` and `couplings` bind no plan; they cause its warnings.
    """

    network: str
    date: dt.date
    timezone: str
    stations: list[Station]
    tracks: list[Track]
    slots: list[Slot]
    trains: list[Train]
    min_dwell_minutes: float = 0.0
    max_dwell_minutes: float | None = None
    max_legs: int | None = None
    closures: list[Closure] = []
    criteria: tuple[Criterion, ...] = DEFAULT_CRITERIA
    covers: Coverage | None = None
    headway_minutes: float | None = None
    step_minutes: float = 1.0
    shortest_stop_minutes: float | None = None
    margin_minutes: float = 0.0
    window_step_minutes: float | None = None
    uncertain_ways: list[UncertainWay] = []
    unknown_traffic: list[UnknownTraffic] = []
    couplings: list[Coupling] = []


class Worksite(Input, frozen=True, kw_only=True):
    """A request's work in a station. It takes that many of its `tracks` or, without them, closes it."""

    station: str
    tracks: int | None = None


class Series(Input, frozen=True, kw_only=True):
    """A period that recurs daily, between the local clock times `from` and `until`, such as 22:00 and 05:30.

    It starts on each of `weekdays`, except on the dates in `skip`. Without `count` every such occurrence is
    wanted; with it, exactly that many or none.
    """

    from_: str = msgspec.field(name="from")
    until: str
    weekdays: list[Weekday] = []
    count: int | None = None
    skip: list[dt.date] = []


class Request(Input, frozen=True, kw_only=True):
    """A wish to close tracks, or to work in `stations`. `date` names the timetable that decides it.

    Its window holds every crew or machine in `needs` and one in `needs_one_of`, which take
    `transfer_minutes` to get there. With `sole_use`, no other window shares its tracks. It comes `after` the
    requests named. With a `series`, it asks for several windows.
    """

    id: str
    network: str
    date: dt.date
    tracks: list[str]
    duration_minutes: float
    earliest_start: dt.datetime
    latest_end: dt.datetime
    max_duration_minutes: float | None = None
    priority: Priority = "normal"
    description: str | None = None
    stations: list[Worksite] = []
    needs: list[str] = []
    needs_one_of: list[str] = []
    transfer_minutes: float = 0.0
    sole_use: bool = False
    after: list[str] = []
    series: Series | None = None


class Confirmation(Input, frozen=True, kw_only=True):
    """Fixes the window of request `id`, or of one `occurrence` of it, for good.

    It keeps what its window `holds` in the previous plan, unless that is given. In a scenario, `amended`
    says that these times were granted by an amendment, so that the request's span and duration do not bind.
    """

    network: str
    id: str
    start: dt.datetime
    end: dt.datetime
    occurrence: dt.date | None = None
    holds: list[str] = []
    amended: bool = False


class ImposedClosure(Input, frozen=True, kw_only=True):
    """Tracks or `stations` that are closed as a fact, such as for a broken rail. The same `id` replaces it.

    Without a `start` it begins at the clock, and without an `end` it lasts until it is lifted.
    """

    network: str
    id: str
    tracks: list[str] = []
    stations: list[Worksite] = []
    start: dt.datetime | None = None
    end: dt.datetime | None = None
    description: str | None = None


class KnownClosure(ImposedClosure, frozen=True, kw_only=True):
    """An imposed closure in a scenario. No leg that departs from `since` on enters it, even before `now`.

    `since` is `now` unless it is given, and so is `start`. `also_closed` is as in `FollowedTracks`.
    """

    since: dt.datetime | None = None
    also_closed: list[str] = []


class FollowedTracks(Input, frozen=True, kw_only=True):
    """What a request's windows close besides: the tracks that other timetables have in place of its own."""

    request: str
    also_closed: list[str]


class Stop(Input, frozen=True, kw_only=True):
    """A train's time at a station between two legs, both ends included."""

    station: str
    arrival: dt.datetime
    departure: dt.datetime


class OtherDays(Input, frozen=True, kw_only=True):
    """What the network's other days have published. A plan works around it.

    `booked_legs` are those that run a planned slot unmoved, which need no headway from others of their kind;
    `legs` are all the rest. `stops` count against the stations' capacities. `requests` are those behind
    the `windows`, and any others that this day's requests name in `after`.
    """

    covers: list[Coverage] = []
    closures: list[Closure] = []
    windows: list[Window] = []
    legs: list[Leg] = []
    booked_legs: list[Leg] = []
    stops: list[Stop] = []
    requests: list[Request] = []


class Scenario(Input, frozen=True, kw_only=True):
    """A day to plan. Without `now`, nothing is in the past.

    With `own_occurrences_only`, a series is answered only for the timetable's date, and other days answer
    their own occurrences of it.

    A train in the way of an `imposed` closure may be changed from `urgent_now` on, which is `now` unless
    it is given. A request's tracks are `followed` where the network's timetables name them differently.
    """

    timetable: Timetable
    requests: list[Request]
    now: dt.datetime | None = None
    confirmed: list[Confirmation] = []
    other_days: OtherDays | None = None
    own_occurrences_only: bool = False
    imposed: list[KnownClosure] = []
    urgent_now: dt.datetime | None = None
    followed: list[FollowedTracks] = []
