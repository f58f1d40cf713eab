"""A plan as text for a terminal, in the timetable's local time."""

from collections.abc import Iterator, Sequence

from trackwindow.alterations import Run, tally
from trackwindow.cli.output import notice_sections, works_sections
from trackwindow.cli.output.altered_trains import altered_trains
from trackwindow.cli.output.layout import MOST_ROWS, document, table
from trackwindow.notices import NOT_FINAL, Notices
from trackwindow.report.impact import Impact
from trackwindow.report.stages import why_unproven
from trackwindow.report.trains import ComparedTrain, compare_trains
from trackwindow.report.wording import Wording, last_date
from trackwindow.report.works import Day, Grants, Work, works_of
from trackwindow_contracts import Plan, Scenario, Timetable

_MOST_STATIONS_LISTED = 6
_SMALLEST_DIVISOR = 1e-9
_WARM_STARTS = {
    "same_day": "this day's last plan",
    "previous_day": "another day's plan",
    "planned": "the planned routes",
}


def summary(
    scenario: Scenario,
    plan: Plan,
    previous: Plan | None = None,
    all_routes: bool = False,
    left_out: str | None = None,
) -> str:
    """The plan as text.

    `previous` is the baseline if it is the same day's; otherwise the trains' planned routes are.
    `left_out` tells of the works list's rows that are not in the scenario.
    """
    if previous and (previous.network, previous.date) != (plan.network, plan.date):
        previous = None
    timetable, days = scenario.timetable, [Day(scenario, plan)]
    works = works_of(days)
    words, trains = Wording(timetable), compare_trains(timetable, plan, previous)
    clock, runs = words.clock, [train.run for train in trains]
    notices, impact = Notices.of([plan]), Impact(days)
    sections = {
        "Warnings": notice_sections.warnings(notices.warnings),
        "Imposed closures": notice_sections.closures(notices.closures, words, impact),
        "Windows": works_sections.windows(works, words, impact, all_routes),
        "Windows of other days": notice_sections.other_windows(notices.other_windows, words, impact),
        "Crews and machines": works_sections.crews(works, all_routes),
        "Rejected requests": list(works_sections.rejections(works, words, all_routes)),
        "Not answered in this plan": works_sections.unanswered(works, clock),
        **altered_trains(runs, words, all_routes),
        "Routes": list(_routes(words, trains, all_routes)),
        "Totals": _totals(plan),
        "Search": _search(plan),
    }
    return document([*_heading(timetable, plan, works, runs), *filter(None, [left_out])], sections)


def format_value(value: float) -> str:
    """A stage's value, or a number of minutes, without needless decimals."""
    return f"{value:.2f}".removesuffix(".00")


def format_gap(value: float, bound: float) -> str:
    """The relative gap between a stage's value and its bound, as a percentage."""
    return f"{abs(value - bound) / max(abs(value), abs(bound), _SMALLEST_DIVISOR):.2%}"


def _heading(timetable: Timetable, plan: Plan, works: Sequence[Work], runs: Sequence[Run]) -> Iterator[str]:
    meaning = "proven best" if plan.status == "optimal" else "valid, but not proven best"
    dates = " to ".join(f"{date:%a %Y-%m-%d}" for date in sorted({plan.date, last_date(timetable)}))
    yield f"{plan.network}, {dates}, revision {plan.revision}: {plan.status} ({meaning})"
    if not plan.final:
        yield f"Not final. {NOT_FINAL}"
    yield (
        f"Requests granted: {Grants.among(works).text()}. "
        f"Trains running: {len(plan.routes)} of {len(plan.routes) + len(plan.cancelled)}. "
        f"Time zone: {timetable.timezone}."
    )
    if any(run.booked or run.bus or run.latest_leg for run in runs):
        counts = ((way, count) for way, count in tally(runs).items() if count or way != "stranded")
        yield " ".join(f"{way.capitalize()}: {count}." for way, count in counts)


def _routes(words: Wording, compared: list[ComparedTrain], everything: bool) -> Iterator[str]:
    trains = [one for one in compared if one.state != "cancelled"]
    if not everything:
        # The sections above have told how timetabled trains differ from their booked runs.
        trains = [
            one
            for one in trains
            if not (one.baseline_is_booked or (one.run.booked and one.state == "unchanged"))
        ]
    listed = trains
    if not everything and len(trains) > MOST_ROWS:
        listed = [one for one in trains if one.state != "unchanged"][:MOST_ROWS]
    rows = []
    for train in listed:
        stops = [train.legs[0].from_, *(leg.to for leg in train.legs)]
        stops = list(map(words.station, stops))
        if len(stops) > _MOST_STATIONS_LISTED:
            stops[1:-1] = ["..."]
        times = words.clock.span(train.legs[0].departure, train.legs[-1].arrival)
        rows.append((train.run.label, times, " > ".join(stops), train.note))
    yield from table(rows)
    if hidden := len(trains) - len(listed):
        changed = sum(one.state != "unchanged" for one in trains) - len(listed)
        yield f"Not listed: {hidden}{f', of which {changed} changed' if changed else ''}. See --all-routes."


def _totals(plan: Plan) -> list[str]:
    totals = plan.totals
    minutes = {
        "Time on network": totals.time_on_network_minutes,
        "Running time": totals.running_time_minutes,
        "Window length": totals.window_minutes,
        "Delay": totals.delay_minutes,
    }
    rows = [(name, f"{format_value(value)} min") for name, value in minutes.items()]
    return table([*rows, ("Changes", str(totals.changes))])


def _search(plan: Plan) -> list[str]:
    rows = []
    for stage in plan.stages:
        unproven = f"bound {format_value(stage.bound)}, gap {format_gap(stage.value, stage.bound)}"
        verdict = "proven" if stage.proven else unproven
        rows.append(
            (
                stage.name,
                format_value(stage.value),
                verdict,
                f"{stage.seconds:.2f} s",
                why_unproven(stage) or "",
            )
        )
    lines, start = table(rows), plan.warm_start
    if start.source != "none":
        lines.append(
            f"Started from {_WARM_STARTS.get(start.source, start.source)}: "
            f"of {start.offered} routes, {start.usable} were usable and {start.kept} were kept."
        )
    return lines
