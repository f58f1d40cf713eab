"""The planner's output. Reasons are plain text, so that readers can let unknown ones pass."""

import datetime as dt

import msgspec


class Output(msgspec.Struct, frozen=True, kw_only=True):
    """The base of all outgoing data."""


class Span(Output, frozen=True, kw_only=True):
    """A stretch of time."""

    start: dt.datetime
    end: dt.datetime


class StationWorks(Output, frozen=True, kw_only=True, omit_defaults=True):
    """Work that takes a number of a station's `tracks` or, without one, closes the station."""

    station: str
    tracks: int | None = None


class Window(Output, frozen=True, kw_only=True, omit_defaults=True):
    """The time in which a request's tracks are closed, and its `stations` are worked on.

    It `holds` crews and machines. A window of a series names its `occurrence`. Another day's window
    names the `date` of its plan, where that is known.
    """

    request: str
    tracks: list[str]
    start: dt.datetime
    end: dt.datetime
    stations: list[StationWorks] = []
    holds: list[str] = []
    occurrence: dt.date | None = None
    confirmed: bool = False
    date: dt.date | None = None


class ClosureInForce(Output, frozen=True, kw_only=True, omit_defaults=True):
    """An imposed closure that a plan obeys, with every track that it closes there.

    Without an `end` it lasts until it is lifted.
    """

    id: str
    tracks: list[str]
    start: dt.datetime
    end: dt.datetime | None = None
    stations: list[StationWorks] = []
    description: str | None = None


class Rejection(Output, frozen=True, kw_only=True):
    """A request that has no window, with the reason.

    `reason` is traffic, time_limit, after, unknown_track, unknown_station, unknown_request,
    outside_timetable, in_the_past or invalid. A series without `count` has one for each `occurrence`.
    `revoked` is the window that the previous plan had granted. `cut_short` says that time ran out
    while explaining: what is listed is true, but may not be the smallest, longest or nearest.
    """

    request: str
    reason: str
    message: str
    blocking_trains: list[str] = []
    blocking_requests: list[str] = []
    alternatives: list[Span] = []
    revoked: Span | None = None
    cut_short: bool = False
    occurrence: dt.date | None = None


class Leg(Output, frozen=True, kw_only=True, omit_defaults=True):
    """A slot that a train uses.

    A timetabled train's leg names its booked slot, and has its own track and times, `shift_minutes` later.
    """

    slot: str
    track: str
    from_: str = msgspec.field(name="from")
    to: str
    departure: dt.datetime
    arrival: dt.datetime
    shift_minutes: float = 0.0


class Route(Output, frozen=True, kw_only=True):
    """A train's legs from its origin to its destination."""

    train: str
    legs: list[Leg]


class Gap(Output, frozen=True, kw_only=True):
    """The stretch that a train leaves out, with its booked times: what a replacement bus must cover."""

    from_: str = msgspec.field(name="from")
    to: str
    departure: dt.datetime | None = None
    arrival: dt.datetime | None = None


class Cancellation(Output, frozen=True, kw_only=True):
    """Why a train does not run its whole route.

    `legs` are those that it runs all the same: before it was stranded, or on either side of the `gap` of a
    short turn. A timetabled train has a `gap` whenever it has legs.

    `reason` is window, closure, capacity, no_route, stranded, in_the_past or time_limit.
    """

    train: str
    reason: str
    message: str
    legs: list[Leg] = []
    gap: Gap | None = None


class Totals(Output, frozen=True, kw_only=True):
    """The plan's total minutes and changes. The minutes of cancelled trains are left out."""

    time_on_network_minutes: float
    running_time_minutes: float
    window_minutes: float
    delay_minutes: float
    changes: int


class Stage(Output, frozen=True, kw_only=True):
    """The result for one level of the order: the value reached, and the best that any plan could reach.

    `unproven_reason` says why a stage is not proven: time_limit, stopped, early, lp_failure,
    too_many_windows, bound_discarded or search_limit.
    """

    name: str
    value: float
    bound: float
    proven: bool
    seconds: float
    unproven_reason: str | None = None


class WarmStart(Output, frozen=True, kw_only=True):
    """The routes from which the search began.

    `source` is same_day, previous_day, planned or none. Of the routes it `offered`, `usable` obey today's
    rules and `kept` are in this plan.
    """

    source: str = "none"
    offered: int = 0
    usable: int = 0
    kept: int = 0


class PlanWarning(Output, frozen=True, kw_only=True):
    """Something that a plan cannot mend or had to assume, for a person to look at.

    `kind` is train_in_closure, train_in_window, stranded_at_works, track_followed, unknown_track,
    emergency_waits, uncertain_way, assumed_track, unknown_traffic or broken_coupling.
    `requests` has the ids of the requests and imposed closures concerned.
    """

    kind: str
    message: str
    requests: list[str] = []
    trains: list[str] = []


class Plan(Output, frozen=True, kw_only=True):
    """A window or a reason for every request, and a route or a reason for every train.

    `status` is optimal when every stage is proven, and otherwise feasible. `other_windows` are other dates'
    windows that reach into this day, and `closures` the imposed ones that do. `final` is false while the
    search that made the plan goes on; a later revision then follows. `memory` is opaque text that speeds
    the next search. It may be dropped at any time, and is never in an event.
    """

    network: str
    date: dt.date
    revision: int
    status: str
    windows: list[Window]
    rejected: list[Rejection]
    routes: list[Route]
    cancelled: list[Cancellation]
    totals: Totals
    stages: list[Stage]
    warm_start: WarmStart = WarmStart()
    warnings: list[PlanWarning] = []
    other_windows: list[Window] = []
    closures: list[ClosureInForce] = []
    final: bool = True
    memory: str | msgspec.UnsetType = msgspec.UNSET
