"""The reason why a stage is unproven, in words for the summary and the chart page."""

from trackwindow_contracts import Stage

_REASONS = {
    "time_limit": "the time limit was reached",
    "stopped": "the search was stopped",
    "lp_failure": "a linear program could not be solved",
    "too_many_windows": "there were too many possible windows to try them all",
    "bound_discarded": "a bound was inconsistent and was discarded",
    "search_limit": "the search reached its limits",
}


def why_unproven(stage: Stage) -> str | None:
    """None if the stage is proven or gives no reason. A reason from a later release is shown by name."""
    if stage.proven or not stage.unproven_reason:
        return None
    return _REASONS.get(stage.unproven_reason, stage.unproven_reason.replace("_", " "))
