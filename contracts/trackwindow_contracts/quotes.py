"""A quote: what a request would get, and what it would cost, if it were submitted."""

import datetime as dt

from trackwindow_contracts.plan import Gap, Output, PlanWarning, Rejection, Span, Window
from trackwindow_contracts.scenario import Request


class QuoteRequest(Request, frozen=True, kw_only=True):
    """A command that asks what this request would cost. It changes nothing, and quote.answered follows."""


class AffectedTrain(Output, frozen=True, kw_only=True, omit_defaults=True):
    """A train of that `date`'s timetable that would run differently.

    One that runs whole either way arrives `later_minutes` later. One that is turned short has its `gap`.
    """

    train: str
    date: dt.date
    later_minutes: float = 0.0
    gap: Gap | None = None


class AffectedWindow(Output, frozen=True, kw_only=True, omit_defaults=True):
    """Another request's window in that `date`'s plan, `before` and `after` the request is submitted."""

    request: str
    date: dt.date
    occurrence: dt.date | None = None
    before: Span | None = None
    after: Span | None = None


class ComparedPlan(Output, frozen=True, kw_only=True):
    """The plan that a quote starts from. `revision` is 0 if the day has none.

    If `pending`, the day was still to be planned, and the quote starts from the plan that is to come.
    """

    date: dt.date
    revision: int
    pending: bool = False


class Impact(Output, frozen=True, kw_only=True):
    """What the request would change, beyond what planning the same days again would change anyway.

    `changed` trains would run at other times or on other tracks, and `restored` ones are cancelled or turned
    short now and would run further. `added_delay_minutes` is the growth of the plans' total delay, which
    counts whole runs only. It is `proven` if the plans with and without the request are both optimal.
    """

    cancelled: list[AffectedTrain] = []
    turned_short: list[AffectedTrain] = []
    changed: list[AffectedTrain] = []
    restored: list[AffectedTrain] = []
    added_delay_minutes: float = 0.0
    moved_windows: list[AffectedWindow] = []
    lost_windows: list[AffectedWindow] = []
    gained_windows: list[AffectedWindow] = []
    proven: bool
    compared_with: list[ComparedPlan]


class QuotedCommand(Output, frozen=True, kw_only=True):
    """The `source` and `id` of the quote.requested that is answered."""

    source: str
    id: str


class QuoteAnswered(Output, frozen=True, kw_only=True):
    """The event with the `windows` that a request would get, its rejections, and its `impact`.

    `outcome` is quoted, or else says why there is no `impact`: no_timetable, refused (as the request would
    be), failed or expired. `message` has the details. `warnings` are those that the plans would gain.
    A quote reserves nothing.
    """

    network: str
    request: str
    windows: list[Window]
    rejected: list[Rejection]
    impact: Impact | None
    outcome: str
    message: str | None = None
    warnings: list[PlanWarning] = []
    command: QuotedCommand | None = None
