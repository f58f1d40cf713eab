"""The page: side panels, chart data, script and style in one HTML file."""

import base64
import hashlib
from collections.abc import Sequence
from importlib.resources import files

import jinja2
import msgspec

from trackwindow.alterations import buses_by_stretch, tally
from trackwindow.report.blocks import blocks_of
from trackwindow.report.chart_data import chart_data
from trackwindow.report.clock import duration, seconds
from trackwindow.report.stages import why_unproven
from trackwindow.report.trains import compare_trains, dropped_run_legs
from trackwindow.report.wording import Wording
from trackwindow_contracts import Plan, Scenario

# They share one scope, and each uses only those before it.
SCRIPTS = (
    "model.js",
    "clock.js",
    "view.js",
    "axes.js",
    "blocks.js",
    "trains.js",
    "timetabled.js",
    "traffic.js",
    "details.js",
    "controls.js",
)
# A longer list of trains starts folded.
_MOST_TRAINS_UNFOLDED = 50
# A larger total is shown without its seconds.
_ROUNDED_ABOVE_MINUTES = 60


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
    trains = compare_trains(timetable, plan, previous)
    blocks = blocks_of(scenario, plan, previous)
    other_legs = dropped_run_legs(timetable, previous, scenario.now)
    other_legs += scenario.other_days.legs if scenario.other_days else []
    data = msgspec.json.encode(chart_data(scenario, trains, blocks, other_legs, corridor)).decode()

    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(duration=duration, seconds=seconds, digest=_digest, why_unproven=why_unproven)
    names = {station.id: station.name or station.id for station in timetable.stations}
    words, runs = Wording(timetable), [train.run for train in trains]
    return environment.from_string(_asset("page.html")).render(
        scenario=scenario,
        plan=plan,
        previous=previous,
        clock=words.clock,
        words=words,
        tally=tally(runs) if any(run.booked or run.bus for run in runs) else None,
        buses=buses_by_stretch(runs),
        train_labels={train.id: train.run.label for train in trains},
        trains=trains,
        blocks=blocks,
        names=names,
        most_trains_unfolded=_MOST_TRAINS_UNFOLDED,
        rounded_above_minutes=_ROUNDED_ABOVE_MINUTES,
        track_ends={track.id: [names[end] for end in track.between] for track in timetable.tracks},
        train_numbers={train.id: number for number, train in enumerate(trains)},
        block_numbers={block.label: number for number, block in enumerate(blocks) if block.request},
        # Without a "<", no text in the data can end its script element.
        data=data.replace("<", "\\u003c"),
        script='"use strict";\n' + "\n".join(map(_asset, SCRIPTS)),
        style=_asset("page.css"),
    )


def _asset(name: str) -> str:
    return (files("trackwindow.report") / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    """The hash by which the content security policy allows this script or style."""
    return "sha256-" + base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()
