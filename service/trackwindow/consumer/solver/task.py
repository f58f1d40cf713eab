"""The messages between the service and its solver. Timetables and plans stay in their stored encoding."""

import datetime as dt
import struct

import msgspec

from trackwindow.consumer.events import Payload
from trackwindow.consumer.solver.planner_log import LogMessage
from trackwindow.consumer.store.records import Footprint, Period, Published, StoredRequest
from trackwindow_contracts import OtherDays, Plan

LENGTH = struct.Struct(">Q")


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


class FixedDay(msgspec.Struct, frozen=True, kw_only=True):
    """A day outside the group, which the plan works around.

    `in_detail` says that its stops and booked legs matter. `timetable` is sent for that or for closures.
    It `binds` those days of the group whose works it meets with a larger margin or a smaller capacity.
    """

    published: Published | None
    plan: bytes | None
    timetable: bytes | None
    in_detail: bool
    binds: list[dt.date]


class Task(msgspec.Struct, frozen=True, kw_only=True):
    """One solve within `periods`. `now` may be brought forward as far as `earliest_now`.

    `works` has the windows and requests of all other days that matter, however far away. `open_series` are
    the series with a count that this solve decides, each with the number of its days that were left out.
    """

    days: list[DayTask]
    fixed: list[FixedDay]
    works: OtherDays
    open_series: dict[str, int]
    periods: list[Period]
    clock: float
    now: int
    earliest_now: int
    seconds: float


class Revision(msgspec.Struct, frozen=True, kw_only=True):
    """A day's next plan and its events, ready to commit. The fields after `events` describe the changes."""

    date: dt.date
    plan: bytes
    published: Published
    events: list[Payload]
    status: str
    assigned: list[str]
    revoked: int
    rejection_reasons: list[str]
    cancellation_reasons: list[str]


class Solved(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """The solver's answer to a task that succeeded.

    `first_change` is the earliest moment at which a revision differs from the published plans. `headline` is
    one of the plans without its lists, for the metrics. `undecided` says that a train or a request was left
    with the reason `time_limit`.
    """

    revisions: list[Revision]
    now: int
    seconds: float
    first_change: int | None
    headline: Plan
    undecided: bool


class Failed(msgspec.Struct, frozen=True, kw_only=True, tag=True):
    """The result of a solve that failed. `cause` is one of the metrics' FAILURE_CAUSES."""

    cause: str
    message: str
    trace: str | None = None


# What the solver sends. None says that it has loaded, and log messages may precede an answer.
Reply = Solved | Failed | LogMessage | None


def frame(message: Task | Reply) -> bytes:
    """The message's length, then the message."""
    body = msgspec.msgpack.encode(message)
    return LENGTH.pack(len(body)) + body
