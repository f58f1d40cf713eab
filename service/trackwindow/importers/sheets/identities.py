"""The ids of a works list's rows."""

import dataclasses
import logging
import re
from collections import Counter
from collections.abc import Sequence

from trackwindow.importers.sheets.faults import Faults
from trackwindow.importers.sheets.table import Row
from trackwindow_contracts.errors import quote

log = logging.getLogger(__name__)

_PLACE = ("from", "to", "station", "location", "km", "km_from", "km_to", "tracks")
_TIME = ("date", "earliest_start", "period")
_LONGEST_MADE = 200


def with_ids(rows: Sequence[Row]) -> list[Row]:
    """The rows, with ids from their place and start if the sheet has no such column.

    Unlike a row's number, that stays the same when the next export has more rows.
    """
    counts: Counter[str] = Counter()
    named = []
    for row in rows:
        if "id" not in row.columns and "id" not in row.cells:
            place, time = ([row.cells[one] for one in some if one in row.cells] for some in (_PLACE, _TIME))
            made = re.sub(r"\s+", " ", " ".join(["-".join(place), *time]))[:_LONGEST_MADE].strip()
            counts[made] += 1
            id_ = made if counts[made] == 1 else f"{made} ({counts[made]})"
            row = dataclasses.replace(row, cells={**row.cells, "id": id_})
        named.append(row)
    if counts:
        log.warning(
            "%s: no column for id, so each request is named by its place and start, as in %s; "
            "--column id=HEADING names one",
            rows[0].source,
            quote(next(iter(counts))),
        )
    return named


def check_ids(rows: Sequence[Row], faults: Faults) -> None:
    """Find the rows whose id is missing, or is that of an earlier row."""
    firsts: dict[str, Row] = {}
    for row in rows:
        if "id" not in row.cells:
            faults.add(row, row.error("the cell is empty", "id"))
        elif (first := firsts.setdefault(row.cells["id"], row)) is not row:
            other = f"{first.noun} {first.number}" if first.source == row.source else first.place
            faults.add(row, row.error(f"{quote(row.cells['id'])} is already the id of {other}", "id"))
