"""The page of a range of dates: the works overview, and the lists beside it."""

import datetime as dt

from trackwindow.report.blocks import blocks_of
from trackwindow.report.markup import OVERVIEW_SCRIPTS, fill
from trackwindow.report.overview_data import overview_data
from trackwindow.report.programme import Programme
from trackwindow.report.time_axis import TimeAxis
from trackwindow.report.works import Grants
from trackwindow_contracts import Span
from trackwindow_contracts.times import zone_named


def render_programme(programme: Programme) -> str:
    """The programme as an HTML page that needs no network. Save it as UTF-8."""
    days, dates, zone = programme.days, programme.dates, zone_named(programme.timezone)
    blocks = blocks_of(days, programme.works, programme.impact)
    whole = Span(
        start=dt.datetime.combine(dates[0], dt.time(), zone),
        end=dt.datetime.combine(dates[-1] + dt.timedelta(days=1), dt.time(), zone),
    )
    last_nights = [work.periods[dates[-1]] for work in programme.works if dates[-1] in work.periods]
    axis = TimeAxis(days, blocks, [whole, *last_nights])
    data = axis.data(programme.words.clock) | {"overview": overview_data(blocks, programme.sites, axis)}
    runs = (train for timetable in programme.timetables for train in timetable.trains)
    return fill(
        "programme.html",
        (*OVERVIEW_SCRIPTS, "programme.js"),
        data,
        blocks,
        programme.words,
        programme=programme,
        grants=Grants.among(programme.works),
        train_labels={train.id: programme.words.train(train.id) for train in runs},
        train_numbers={},
    )
