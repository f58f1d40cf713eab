"""What a decision of intake is given, and what it returns."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

from trackwindow.consumer.store.periods import Period
from trackwindow.consumer.store.records import (
    Footprint,
    Links,
    Published,
    StoredClosure,
    StoredRequest,
    TimetableOutline,
)
from trackwindow_contracts import (
    Amendment,
    CommandAccepted,
    Confirmation,
    InputError,
    Plan,
    Request,
    Timetable,
    Window,
    WindowRejected,
    Withdrawal,
)
from trackwindow_contracts.errors import quote
from trackwindow_contracts.times import at_offset, zone_named

RequestCommand = Request | Confirmation | Withdrawal | Amendment


@dataclass(frozen=True, kw_only=True)
class RequestState:
    """What is stored about the request that a command names, and about its old and its new date.

    `timezones` has an entry for each of those dates that has a timetable, and `counts` gives their numbers
    of requests. For a series or a predecessor, they cover all of the network's days. `links` are those of
    all the network's requests, and `successors` those of the ones that follow this, directly or not.
    `footprint` is that of a submitted request's date. `earliest` is the clock plus the lead time.

    The rest is loaded only if `needs_window` says so: the `window` assigned or those of a series'
    `occurrences`, the request as it was `asked` when each day's plan was made, and `now`.
    """

    stored: StoredRequest | None = None
    withdrawn_from: dt.date | None = None
    timezones: Mapping[dt.date, str] = field(default_factory=dict)
    counts: Mapping[dt.date, int] = field(default_factory=dict)
    links: Mapping[str, Links] = field(default_factory=dict)
    successors: tuple[Links, ...] = ()
    today: dt.date = dt.date.min
    clock: int = 0
    earliest: int = 0
    footprint: Footprint | None = None
    network_is_known: bool = True
    window: Window | None = None
    occurrences: Mapping[dt.date, Window] = field(default_factory=dict)
    asked: Mapping[dt.date, Request] = field(default_factory=dict)
    now: int = 0

    @property
    def windows(self) -> Mapping[dt.date, Window]:
        """The assigned windows by the date of their plan."""
        return {self.stored.request.date: self.window} if self.stored and self.window else self.occurrences

    def local_times(self, date: dt.date, period: Period) -> str:
        zone = zone_named(self.timezones.get(date, "UTC"))
        return " to ".join(at_offset(moment, zone).isoformat() for moment in period)


@dataclass(frozen=True, kw_only=True)
class TimetableState:
    """What is stored for the day of a published timetable.

    `plan` is loaded only if the timetables differ, and the `series` with a window in it only if their
    zones do. The `requests` with a window and the `closures` are loaded only if tracks or stations have gone.
    """

    now: int
    stored: Timetable | None = None
    outline: TimetableOutline | None = None
    plan: Plan | None = None
    series: tuple[tuple[StoredRequest, Window], ...] = ()
    clock: int = 0
    published: Published | None = None
    requests: Mapping[str, StoredRequest] = field(default_factory=dict)
    closures: tuple[StoredClosure, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ClosureState:
    """The closure that a command names, the `ids` of all the network's closures, and its days."""

    clock: int
    stored: StoredClosure | None
    ids: list[str]
    days: Mapping[dt.date, Footprint]


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What an accepted command changes. With the defaults it changes nothing."""

    network: str
    date: dt.date | None
    # The changed days, each with whether it has a timetable and so is due to be planned.
    changed_days: Mapping[dt.date, bool] = field(default_factory=dict)
    # Further days that are due, because their answers depend on this request.
    dependent_days: frozenset[dt.date] = frozenset()
    request: StoredRequest | None = None
    withdrawn: Request | None = None
    counts: Mapping[dt.date, int] = field(default_factory=dict)
    timetable: tuple[Timetable, TimetableOutline] | None = None
    closure: StoredClosure | None = None
    # When the due days are wanted, if that is not routine.
    deadline: int | None = None
    # What the acceptance warns of.
    doubt: str | None = None
    # The answer to a request that no plan will ever answer.
    rejection: WindowRejected | None = None
    # The retention period of this date starts no earlier than this moment, in Unix seconds.
    keep_until: tuple[dt.date, float] | None = None
    # Whether a plan that is being made must be checked against this change before it is published.
    may_invalidate_solve: bool = False

    @property
    def withdrawn_id(self) -> str | None:
        return self.withdrawn.id if self.withdrawn else None

    @property
    def changes_something(self) -> bool:
        return bool(self.request or self.withdrawn or self.timetable or self.closure)

    @property
    def answer(self) -> CommandAccepted:
        if not self.changes_something:
            effect = "none"
        elif self.date and self.changed_days.get(self.date):
            effect = "planning"
        else:
            effect = "none" if self.rejection else "waiting"
        return CommandAccepted(network=self.network, date=self.date, effect=effect, message=self.doubt)


def named_request(command: Confirmation | Withdrawal | Amendment, state: RequestState) -> StoredRequest:
    """The request that the command names. Only a series has an `occurrence`."""
    if state.stored is None:
        raise InputError(f"data.id: network {quote(command.network)} has no request {quote(command.id)}")
    if command.occurrence is not None and state.stored.request.series is None:
        raise InputError(f"data.occurrence: request {quote(command.id)} is not a series; leave it out")
    return state.stored


def name_of(request: Request, date: dt.date) -> str:
    """How a refusal names a request, or one occurrence of a series."""
    name = f"request {quote(request.id)}"
    return f"the occurrence of {name} on {date}" if request.series else name
