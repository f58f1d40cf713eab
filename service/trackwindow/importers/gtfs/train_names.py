"""What people call the imported trains."""

from trackwindow.importers.gtfs.published import Published
from trackwindow.importers.gtfs.runs import Run

_MOST_PORTIONS_NAMED = 4


def train_names(published: Published) -> dict[str, str]:
    """Each train's number or, where that is missing or repeated by frequency, its departure and its ends.

    A train that carries coupled portions has their names too, and a borrowed one has its date.
    """

    def name(run: Run) -> str:
        number, first, last = run.trip.short_name, run.visits[0], run.visits[-1]
        if number and not run.trip.repeats:
            return number
        ends = f"{published.network.name(first.station)} to {published.network.name(last.station)}"
        return f"{number} {published.moment(first.departure):%H:%M} {ends}".lstrip()

    names = {}
    for run in published.runs:
        portions = list(dict.fromkeys(map(name, (run, *run.portions))))[:_MOST_PORTIONS_NAMED]
        names[run.id] = " + ".join(portions) + ("" if run.date in published.dates else f" of {run.date}")
    return names
