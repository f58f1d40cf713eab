"""What the plans of one or more days say besides their own windows and routes, each thing once.

The summary, the spreadsheets and the chart all read these facts.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from trackwindow_contracts import ClosureInForce, Plan, PlanWarning, Window

NOT_FINAL = "The search goes on, and a later revision follows."


@dataclass(frozen=True)
class Notices:
    """Warnings, imposed closures, and the windows of dates other than these plans'."""

    warnings: list[PlanWarning]
    closures: list[ClosureInForce]
    other_windows: list[Window]

    @classmethod
    def of(cls, plans: Sequence[Plan]) -> "Notices":
        warnings = {(one.kind, one.message): one for plan in plans for one in plan.warnings}
        own = {key_of(window) for plan in plans for window in plan.windows}
        others = {key_of(window): window for plan in plans for window in plan.other_windows}
        return cls(
            list(warnings.values()),
            sorted(_closures(plans), key=lambda one: one.start.timestamp()),
            sorted(
                (window for key, window in others.items() if key not in own),
                key=lambda one: one.start.timestamp(),
            ),
        )


def key_of(window: Window) -> tuple[str, float, float]:
    """What a window has in common with its mentions in other days' plans."""
    return window.request, window.start.timestamp(), window.end.timestamp()


def _closures(plans: Sequence[Plan]) -> list[ClosureInForce]:
    """Each day lists the tracks under its own names, so they are joined."""
    found: dict[object, ClosureInForce] = {}
    for closure in (one for plan in plans for one in plan.closures):
        key = closure.id, closure.start.timestamp(), closure.end and closure.end.timestamp()
        known = found.get(key, closure)
        found[key] = replace(known, tracks=list(dict.fromkeys([*known.tracks, *closure.tracks])))
    return list(found.values())
