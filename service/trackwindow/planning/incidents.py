"""The planner's log, and the errors that end one step of a search early."""

import logging

logger = logging.getLogger("trackwindow.planning")


def log_incident(kind: str, message: str, **fields: object) -> None:
    """Warns of a retry, a fallback or a discarded result. Users' text goes only in `fields`."""
    logger.warning(message, extra={"fields": {"incident": kind, **fields}})


class SearchAbortedError(Exception):
    """Ends a step of the search. What was found and proven before it stays valid.

    `reason` becomes the stage's `unproven_reason`.
    """

    reason: str


class OutOfTimeError(SearchAbortedError):
    """The step's time is up, or the caller has asked the planner to stop."""

    reason = "time_limit"


class LpFailedError(SearchAbortedError):
    """The LP solver found no optimum, even from scratch."""

    reason = "lp_failure"


class TooManyWindowsError(SearchAbortedError):
    """A request has more candidate windows than can be priced."""

    reason = "too_many_windows"


class ProgrammeFailedError(SearchAbortedError):
    """CP-SAT refuses a model, such as one whose numbers overflow."""

    reason = "search_limit"
