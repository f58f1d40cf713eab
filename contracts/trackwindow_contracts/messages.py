"""The `data` of each command and event, and the CloudEvents type that names it."""

import datetime as dt

import msgspec

from trackwindow_contracts.plan import Cancellation, Output, Plan, Rejection, Route, Span, Window
from trackwindow_contracts.quotes import QuoteAnswered, QuoteRequest
from trackwindow_contracts.scenario import Confirmation, ImposedClosure, Input, Request, Timetable


class Withdrawal(Input, frozen=True, kw_only=True):
    """A command that takes back request `id`, or one `occurrence` of a series, and frees its tracks."""

    network: str
    id: str
    occurrence: dt.date | None = None


class Amendment(Input, frozen=True, kw_only=True):
    """A command that gives new times to a confirmed or begun window. Without a `start` that stays.

    Less time is granted at once. More time is answered by window.assigned or amendment.declined, and the
    old window stands until then and after a no.
    """

    network: str
    id: str
    end: dt.datetime
    start: dt.datetime | None = None
    occurrence: dt.date | None = None


class Lifting(Input, frozen=True, kw_only=True):
    """A command that ends the imposed closure `id` at the clock."""

    network: str
    id: str


class CommandAccepted(Output, frozen=True, kw_only=True):
    """The answer to a command that was stored.

    `effect` is planning (a revision of `date` follows), waiting (for the timetable of `date`) or none.
    For a series, `date` is the first of the days concerned that has a timetable, if any has. A `message` says
    what looks wrong although the command was stored, such as a network or a track that is not known.
    """

    network: str
    date: dt.date | None = None
    effect: str = "none"
    message: str | None = None


class CommandRefused(Output, frozen=True, kw_only=True):
    """The answer to a command that had no effect. `message` names the field and the cause."""

    message: str


class WindowAssigned(Window, frozen=True, kw_only=True):
    """The event for a window that is new, or whose start, end or `holds` have changed."""

    network: str
    date: dt.date
    revision: int


class WindowRejected(Rejection, frozen=True, kw_only=True):
    """The event for a request that has no window. It revokes any earlier assignment.

    `revision` is 0 if the span has passed and its date has no timetable, and so no plan.
    """

    network: str
    date: dt.date
    revision: int


class WindowReleased(Output, frozen=True, kw_only=True):
    """The event for a request that was withdrawn, or resubmitted for another date.

    With an `occurrence` it is about that one alone, as when a series with a count moves to another night.
    """

    network: str
    date: dt.date
    revision: int
    request: str
    occurrence: dt.date | None = None


class AmendmentDeclined(Output, frozen=True, kw_only=True):
    """The event for an amendment whose times, `start` to `end`, are not granted. The window `stands`.

    `reason` is traffic, time_limit, in_the_past or outside_timetable.
    """

    network: str
    date: dt.date
    revision: int
    request: str
    start: dt.datetime
    end: dt.datetime
    stands: Span
    reason: str
    message: str
    blocking_trains: list[str] = []
    blocking_requests: list[str] = []
    occurrence: dt.date | None = None


class RoutesChanged(Output, frozen=True, kw_only=True):
    """The event listing the trains that changed, at first all. `removed` trains have left the timetable."""

    network: str
    date: dt.date
    revision: int
    routes: list[Route]
    cancelled: list[Cancellation]
    removed: list[str] = []


class PlanFailed(Output, frozen=True, kw_only=True):
    """The event for a day that could not be planned.

    Its last plan stands until a command or a resend has it tried again.
    """

    network: str
    date: dt.date
    message: str


class DeadLetter(Output, frozen=True, kw_only=True):
    """A command or a day that could not be processed, with the reason. `kind` is command or planning.

    A command's letter has its stream `entry` id and its `payload`, which is `truncated` if it was huge.
    A planning letter has the `network` and its `dates`.
    """

    kind: str
    reason: str
    entry: str | None = None
    payload: bytes | None = None
    truncated: bool = False
    network: str | None = None
    dates: list[dt.date] = []


class Event(Output, frozen=True, kw_only=True, omit_defaults=True):
    """The CloudEvents 1.0 envelope of all that goes out. `subject` is the network.

    An answer names its command in `causationid` and `causationsource`. In an answer, `asof` is that
    command's entry id in the commands stream; in a revision's events, that of the last command reflected.
    The revisions of days that were stored in one step share a `commitid`.
    """

    specversion: str
    id: str
    source: str
    type: str
    time: dt.datetime
    datacontenttype: str
    subject: str | None = None
    causationid: str | None = None
    causationsource: str | None = None
    asof: str | None = None
    commitid: str | None = None
    data: msgspec.Raw


Command = Timetable | Request | Confirmation | Withdrawal | Amendment | ImposedClosure | Lifting

COMMAND_TYPES: dict[str, type[Command]] = {
    "trackwindow.timetable.published.v1": Timetable,
    "trackwindow.request.submitted.v1": Request,
    "trackwindow.request.confirmed.v1": Confirmation,
    "trackwindow.request.withdrawn.v1": Withdrawal,
    "trackwindow.request.amended.v1": Amendment,
    "trackwindow.closure.imposed.v1": ImposedClosure,
    "trackwindow.closure.lifted.v1": Lifting,
    "trackwindow.quote.requested.v1": QuoteRequest,
}

EVENT_TYPES: dict[str, type[Output]] = {
    "trackwindow.command.accepted.v1": CommandAccepted,
    "trackwindow.command.refused.v1": CommandRefused,
    "trackwindow.window.assigned.v1": WindowAssigned,
    "trackwindow.window.rejected.v1": WindowRejected,
    "trackwindow.window.released.v1": WindowReleased,
    "trackwindow.amendment.declined.v1": AmendmentDeclined,
    "trackwindow.routes.changed.v1": RoutesChanged,
    "trackwindow.plan.published.v1": Plan,
    "trackwindow.plan.failed.v1": PlanFailed,
    "trackwindow.quote.answered.v1": QuoteAnswered,
}

DEAD_LETTER_TYPE = "trackwindow.dead-letter.v1"
