"""The layout file that an import assumed, for a planner to correct and keep."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator

from trackwindow.importers.gtfs.layout import USUAL_TRACKS
from trackwindow.importers.gtfs.links import Link, Way, links_of
from trackwindow.importers.gtfs.published import Published
from trackwindow.importers.gtfs.turnbacks import turnbacks_of
from trackwindow.importers.names import Names
from trackwindow.importers.sheets.cells import items, minutes_in

_HEADER = (
    *("from", "to", "via", "tracks", "station", "turnback", "assumed", "why"),
    *("headway", "on_track", "crossover", "capacity", "line", "km"),
)
# A spreadsheet would read these as a formula. The reader takes the quotation mark off again.
_FORMULA = re.compile("^(?=[\\s\"']*[-=+@\uff1d\uff0b\uff0d\uff20])(?!-[\\d.,]+$)")

_Cells = dict[str, str]


def assumed_layout(published: Published) -> str:
    """CSV for the whole feed: what is assumed, most doubtful first, and then what a file has settled."""
    rows = _Rows(published)
    text = io.StringIO()
    writer = csv.DictWriter(text, _HEADER)
    writer.writeheader()
    for row in (*rows.ways(), *rows.tracks(), *rows.stations(), *rows.given()):
        writer.writerow({column: _FORMULA.sub("'", cell) for column, cell in row.items()})
    return text.getvalue()


class _Rows:
    """One method for each kind of row."""

    def __init__(self, published: Published) -> None:
        self._feed, self._layout, self._ways = published.feed, published.layout, published.layout.ways
        names = {id_: stop.name or id_ for id_, stop in self._feed.stations.items()}
        index = Names("station", names, ((name, id_) for id_, name in names.items()))
        self._names = names
        self._spelling = {
            id_: name if index.matches(name) == [id_] and items(name) == [name] else id_
            for id_, name in names.items()
        }

    def ways(self) -> Iterator[_Cells]:
        """First the links that may be another line, since their trains may run through its windows."""
        ways, trips = self._ways, Counter[Link]()
        doubts: dict[Link, dict[Link, None]] = {}
        for trip in self._feed.trips:
            if ways.guesses.keys() & ways.inferred_links(trip):
                for here, there in zip(trip.pattern, trip.pattern[1:], strict=False):
                    (link,) = links_of((here, there))
                    # A doubt about another trip's link has its own row.
                    parts = ways.inferred_parts(here, there, trip.shape) & ways.guesses.keys()
                    if own := sorted(part for part in parts if part == link or part not in ways.links):
                        doubts.setdefault(link, {}).update(dict.fromkeys(own))
                        trips[link] += 1

        def rank(link: Link) -> tuple[bool, int, Link]:
            return (
                not any(part in ways.rivals or part in ways.shared for part in doubts[link]),
                -trips[link],
                link,
            )

        for link in sorted(doubts, key=rank):
            via = ", ".join(self._spelling[station] for station in ways.way(*link)[1:-1]) or "direct"
            why = "; ".join(self._reason(part, link) for part in doubts[link])
            yield self._ends(link) | {"via": via, "assumed": via, "why": f"{why}; trips: {trips[link]}"}

    def tracks(self) -> Iterator[_Cells]:
        """First the second tracks that nothing confirms, the busiest on top, and last the proven ones."""
        meetings = self._layout.meetings
        trips = Counter(link for trip in self._feed.trips for link in links_of(self._ways.of_trip(trip)))
        for link in sorted(
            self._ways.sections() - self._layout.tracks.keys(),
            key=lambda link: (link in meetings.double, link in meetings.single, -trips[link], link),
        ):
            count = str(1 if link in meetings.single else USUAL_TRACKS)
            why = (
                "trains meet here" if link in meetings.double else "no meeting of trains shows a second track"
            )
            why = f"{meetings.single.get(link, why)}; trips: {trips[link]}"
            yield self._ends(link) | {"tracks": count, "assumed": count, "why": why}

    def stations(self) -> Iterator[_Cells]:
        turnbacks, given = turnbacks_of(self._feed, self._ways), self._layout.stations
        for station in sorted(self._names, key=lambda station: (self._names[station], station)):
            if station not in given or given[station].turnback is None:
                answer = "yes" if station in turnbacks else "no"
                why = turnbacks.get(station, "no trip begins or ends here")
                yield {"station": self._spelling[station], "turnback": answer, "assumed": answer, "why": why}

    def given(self) -> Iterator[_Cells]:
        for row in self._layout.rows:
            cells = dict(row.cells)
            if "headway" in cells:
                # The unit of its heading would be lost. Four decimals cannot be taken for thousands.
                cells["headway"] = f"{minutes_in(row, 'headway'):.4f}".removesuffix(".0000")
            yield cells

    def _ends(self, link: Link) -> _Cells:
        return {"from": self._spelling[link[0]], "to": self._spelling[link[1]]}

    def _reason(self, part: Link, link: Link) -> str:
        guess = self._ways.guesses[part]
        place = "" if part == link else f"{self._listed(part, ' - ')}: "
        return place + guess.reason + (f" (via {self._listed(guess.other, ', ')})" if guess.other else "")

    def _listed(self, stations: Way, separator: str) -> str:
        return separator.join(self._names[station] for station in stations)
