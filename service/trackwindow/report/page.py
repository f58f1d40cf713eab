"""The page of one plan: its time-distance chart, the works overview, and the lists beside them."""

from collections.abc import Sequence

from trackwindow.alterations import buses_by_stretch, tally
from trackwindow.report.blocks import blocks_of
from trackwindow.report.chart_data import chart_data
from trackwindow.report.impact import Impact
from trackwindow.report.markup import OVERVIEW_SCRIPTS, fill
from trackwindow.report.network_map import map_data
from trackwindow.report.overview_data import overview_data
from trackwindow.report.time_axis import TimeAxis
from trackwindow.report.trains import compare_trains, dropped_run_legs
from trackwindow.report.wording import Wording, last_date
from trackwindow.report.works import Day, Grants, works_of
from trackwindow.report.worksites import Sites
from trackwindow_contracts import Plan, Scenario

SCRIPTS = (
    *OVERVIEW_SCRIPTS,
    "model.js",
    "view.js",
    "axes.js",
    "rows.js",
    "blocks.js",
    "trains.js",
    "timetabled.js",
    "traffic.js",
    "details.js",
    "controls.js",
    "map.js",
    "opening.js",
)
# A longer list of trains starts folded.
_MOST_TRAINS_UNFOLDED = 50
# The same for a list above the windows, which should not push them out of reach.
_MOST_LOSSES_UNFOLDED = 5


def render_page(
    scenario: Scenario, plan: Plan, previous: Plan | None = None, corridor: Sequence[str] | None = None
) -> str:
    """The plan as an HTML page that needs no network. Save it as UTF-8.

    `previous` is the baseline if it is the same day's; otherwise the trains' planned routes are.
    `corridor` names two or more stations, by id or name, along which the chart opens; InputError if
    they form no line.
    """
    timetable = scenario.timetable
    if previous and (previous.network, previous.date) != (plan.network, plan.date):
        previous = None
    days, words = [Day(scenario, plan, previous)], Wording(timetable)
    works, trains = works_of(days), compare_trains(timetable, plan, previous)
    blocks = blocks_of(days, works, Impact(days))
    axis = TimeAxis(days, blocks)
    other_legs = dropped_run_legs(timetable, previous, scenario.now)
    other_legs += scenario.other_days.legs if scenario.other_days else []
    data = axis.data(words.clock) | chart_data(timetable, axis, trains, blocks, other_legs, corridor)
    data["overview"] = overview_data(blocks, Sites([timetable]), axis)
    data["map"] = map_data(timetable, plan)
    data["opensOnOverview"] = bool(blocks) and not corridor and last_date(timetable) > timetable.date
    runs = [train.run for train in trains]
    return fill(
        "page.html",
        SCRIPTS,
        data,
        blocks,
        words,
        scenario=scenario,
        plan=plan,
        previous=previous,
        last_date=last_date(timetable),
        grants=Grants.among(works),
        tally=tally(runs) if any(run.booked or run.bus for run in runs) else None,
        buses=buses_by_stretch(runs),
        trains=trains,
        train_labels={train.id: train.run.label for train in trains},
        train_numbers={train.id: number for number, train in enumerate(trains)},
        most_trains_unfolded=_MOST_TRAINS_UNFOLDED,
        most_losses_unfolded=_MOST_LOSSES_UNFOLDED,
    )
