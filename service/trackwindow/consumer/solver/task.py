"""The messages between the service and its solver. Timetables and plans stay in their stored encoding."""

import datetime as dt
import struct

import msgspec

from trackwindow.consumer.events import Payload
from trackwindow.consumer.solver.planner_log import LogMessage
from trackwindow.consumer.store.periods import Period
from trackwindow.consumer.store.records import Footprint, Heeded, Published, StoredRequest
from trackwindow_contracts import FollowedTracks, KnownClosure, OtherDays, Plan

LENGTH = struct.Struct(">Q")
# A solve that must finish before something happens may use this share of the time until then.
SHARE_OF_NOTICE = 0.5


class DayTask(msgspec.Struct, frozen=True, kw_only=True):
    """A day to plan. `previous` is its own last plan if it is `published`, else an earlier day's.

    An `outdated` day has new commands, and always gets a revision. Any other does only if its plan changes.
    """

    timetable: bytes
    footprint: Footprint
    changed: str
    outdated: bool
    requests: list[StoredRequest]
    published: Published | None
    previous: bytes | None
    memory: bytes | None
    unsettled: bool
    closures: list[KnownClosure]
    heeded: dict[str, Heeded]
    followed: list[FollowedTracks]


class FixedDay(msgspec.Struct, frozen=True, kw_only=True):
    """A day outside the group, which the plan works around.

    `in_detail` says that its stops and booked legs matter. `timetable` is sent for that or for closures.
    It `binds` those days of the group whose works it meets with a larger margin or a smaller capacity.
    `ends` are those of its timetable, which may be newer than its plan.
    """

    date: dt.date
    ends: dict[str, tuple[str, str]]
    published: Published | None
    plan: bytes | None
    timetable: bytes | None
    in_detail: bool
    binds: list[dt.date]


class Timing(msgspec.Struct, frozen=True, kw_only=True):
    """A solve's moments and its time limit. `now` may be brought forward as far as `earliest_now`.

    `missed` has each request whose wait has cost it starts, with the `now` that gives them back.
    """

    clock: float
    now: int
    earliest_now: int
    urgent_now: int
    seconds: float
    missed: dict[str, int]


class Task(msgspec.Struct, frozen=True, kw_only=True):
    """One solve within `periods`. An `urgent` one is cut short, to keep trains out of a closure soon.

    `works` has the windows and requests of all other days that matter, however far away. `open_series` are
    the series with a count that this solve decides, each with the number of its days that were left out.
    """

    days: list[DayTask]
    fixed: list[FixedDay]
    works: OtherDays
    open_series: dict[str, int]
    periods: list[Period]
    timing: Timing
    urgent: bool
    read_at_ms: int


class Revision(msgspec.Struct, frozen=True, kw_only=True):
    """A day's next plan and its events, ready to commit. The fields after `events` describe the changes.

    `amended` says for each request whose amendment is answered whether it is granted. `memory` is None
    if it stays as it is, and empty if there is none.
    """

    date: dt.date
    plan: bytes
    memory: str | None
    published: Published
    events: list[Payload]
    status: str
    assigned: list[str]
    revoked: int
    rejection_reasons: list[str]
    cancellation_reasons: list[str]
    warning_kinds: list[str]
    amended: dict[str, bool]


class Solved(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """The solver's answer to a task that succeeded.

    `first_change` is the earliest moment at which a revision differs from the published plans. `headline` is
    one of the plans without its lists, for the metrics. `undecided` says that a train or a request was left
    with the reason `time_limit`. Unless it was `searched`, the plans are the last ones over again.
    """

    revisions: list[Revision]
    now: int
    seconds: float
    first_change: int | None
    headline: Plan
    undecided: bool
    searched: bool


class Failed(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """The result of a solve that failed. `cause` is one of the metrics' FAILURE_CAUSES."""

    cause: str
    message: str
    trace: str | None = None


# The answer to a task that the service has given up. The solver is none the worse for it.
ABANDONED = Failed(cause="abandoned", message="the solve was abandoned")

# What the solver sends. None says that it has loaded, and log messages may precede an answer.
Reply = Solved | Failed | LogMessage | None


def frame(message: Task | Reply) -> bytes:
    """The message's length, then the message."""
    body = msgspec.msgpack.encode(message)
    return LENGTH.pack(len(body)) + body
