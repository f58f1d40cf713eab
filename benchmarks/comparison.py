"""The side-by-side benchmark: solve times and optima of this checkout and another, on the same instances."""

import statistics
import tempfile
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import click
import msgspec

from benchmarks.checkouts import ARTICLE, THIS_CHECKOUT, Checkout, TimedPlan, find_checkout
from benchmarks.measurements import Instance
from testbed.days import next_day, one_more_request
from trackwindow_contracts import Stage

_WARM_CASES = {"one-more": one_more_request, "next-day": next_day}
CASES = ("cold", *_WARM_CASES)
# Far below one second, which is the smallest step of a value in minutes.
_TOLERANCE = 1e-4


def compare(
    against: str, days: Sequence[Instance], cases: Sequence[str], repeat: int, time_limit: float
) -> bool:
    """Print a Markdown table with a line for each day and case, and return whether all optima agree."""
    agree = True
    with tempfile.TemporaryDirectory() as scratch:
        this, other = THIS_CHECKOUT, find_checkout(against, Path(scratch))
        for checkout in (this, other):
            # Untimed, so that neither side pays for compiling its modules.
            checkout.solve(time_limit, ARTICLE)
        click.echo(
            f"\nThis checkout against {against}: medians of {repeat}. A ratio below 1 favours this one.\n\n"
            "| day | case | this, s | other, s | ratio | CPU ratio | optima | stages: this / other |\n"
            "|---|---|---|---|---|---|---|---|"
        )
        for day in days:
            for case in cases:
                files = _write_case(day, case, other, time_limit, Path(scratch))
                runs: dict[Checkout, list[TimedPlan]] = {this: [], other: []}
                for number in range(repeat):
                    for checkout in (other, this) if number % 2 else (this, other):
                        runs[checkout].append(checkout.solve(time_limit, *files))
                line, same = _table_cells(runs[this], runs[other])
                click.echo(f"| {day.name} | {case} | {line} |")
                agree &= same
    return agree


def conflict(one: Sequence[Stage], other: Sequence[Stage]) -> str | None:
    """The first stage on whose optimum two solves of the same problem contradict each other, if any.

    A stage's optimum lies between its value and its bound. After an unproven stage, nothing is comparable.
    """
    others = {stage.name: stage for stage in other}
    for first in one:
        second = others.get(first.name, first)
        lows, highs = zip(_optimum_range(first), _optimum_range(second), strict=True)
        if max(lows) > min(highs) + _TOLERANCE:
            return f"{first.name} {_value(first)} against {_value(second)}"
        if not (first.proven and second.proven):
            break
    return None


def _optimum_range(stage: Stage) -> list[float]:
    return sorted([stage.value, stage.value if stage.proven else stage.bound])


def _write_case(day: Instance, case: str, other: Checkout, time_limit: float, folder: Path) -> list[Path]:
    """The scenario's file and, for a warm start, the previous plan's. Both sides get the same files."""
    scenario, scenario_file = day.load(), folder / f"{day.name.replace('/', '')}.json"
    scenario_file.write_bytes(msgspec.json.encode(scenario))
    if case not in _WARM_CASES:
        return [scenario_file]
    previous_file = scenario_file.with_suffix(".plan")
    previous_file.write_bytes(msgspec.json.encode(other.solve(time_limit, scenario_file).plan))
    scenario_file.write_bytes(msgspec.json.encode(_WARM_CASES[case](scenario, day.seed)))
    return [scenario_file, previous_file]


def _table_cells(these: Sequence[TimedPlan], others: Sequence[TimedPlan]) -> tuple[str, bool]:
    plans = [run.plan for run in (*these, *others)]
    conflicts = (conflict(one.stages, other.stages) for one, other in combinations(plans, 2))
    if found := next(filter(None, conflicts), None):
        verdict = f"DIFFERENT: {found}"
    else:
        verdict = "same" if all(plan.status == "optimal" for plan in plans) else "no conflict; not all proven"
    wall = [[run.seconds for run in side] for side in (these, others)]
    cpu = [[run.cpu_seconds for run in side] for side in (these, others)]
    cells = [
        *(f"{statistics.median(side):.3f} ({min(side):.3f}-{max(side):.3f})" for side in wall),
        *(f"{statistics.median(mine) / statistics.median(theirs):.2f}" for mine, theirs in (wall, cpu)),
        verdict,
        _stage_values(these[0].plan.stages, others[0].plan.stages),
    ]
    return " | ".join(cells), not found


def _stage_values(these: Sequence[Stage], others: Sequence[Stage]) -> str:
    mine, theirs = ({stage.name: _value(stage) for stage in side} for side in (these, others))
    pairs = {name: dict.fromkeys([mine.get(name, "-"), theirs.get(name, "-")]) for name in mine | theirs}
    return "; ".join(f"{name} {' / '.join(pair)}" for name, pair in pairs.items() if list(pair) != ["0"])


def _value(stage: Stage) -> str:
    # Adding 0 turns a negative zero into a plain one.
    return f"{stage.value + 0:.10g}" + ("" if stage.proven else f" (bound {stage.bound + 0:.10g})")
