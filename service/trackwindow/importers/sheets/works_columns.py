"""The columns of a works list."""

from trackwindow.importers.sheets.crews import CREW_COLUMNS
from trackwindow.importers.sheets.headings import Columns, TableKind
from trackwindow.importers.sheets.kilometres import KILOMETRE_COLUMNS
from trackwindow.importers.sheets.kinds import KIND_COLUMNS
from trackwindow.importers.sheets.repeats import REPEAT_COLUMNS
from trackwindow.importers.sheets.sequence import SEQUENCE_COLUMNS
from trackwindow.importers.sheets.statuses import STATUS_COLUMNS
from trackwindow.importers.sheets.worksites import STATION_COLUMNS

_BASIC: Columns = {
    "id": ("request", "request id", "ref", "reference", "no", "number"),
    "tracks": ("track",),
    "from": (
        "from station",
        "station from",
        "from location",
        "location from",
        "start station",
        "start location",
    ),
    "to": ("to station", "station to", "to location", "location to", "end station", "end location"),
    "via": (),
    "direction": ("directions",),
    "date": ("day", "start date", "datum", "date from", "from date"),
    "earliest_start": (
        *("start", "start time", "earliest", "not before", "begin", "time from", "from time"),
        *("start date time", "starts at"),
    ),
    "latest_end": (
        *("end", "end time", "latest", "not after", "until", "finish", "time to", "to time"),
        *("end date time", "ends at", "finish time"),
    ),
    "end_date": ("date to", "to date", "finish date"),
    "duration": ("minutes", "hours", "min duration", "minimum duration"),
    "max_duration": ("maximum duration",),
    "priority": (),
    "description": ("work", "works"),
    "network": (),
}
_FURTHER: Columns = {
    "location": ("place", "section", "line section", "stretch", "worksite"),
    "period": ("time", "times", "working hours"),
    **KILOMETRE_COLUMNS,
    **STATION_COLUMNS,
    **CREW_COLUMNS,
    "transfer": ("transfer time", "travel time"),
    "sole_use": ("exclusive", "exclusive use", "sole occupancy"),
    **SEQUENCE_COLUMNS,
    **REPEAT_COLUMNS,
}
WORKS_LIST = TableKind(
    columns={**_BASIC, **STATUS_COLUMNS, **KIND_COLUMNS, **_FURTHER},
    one_of={
        "the place (from and to, tracks, station, location or km)": (
            *("from", "to", "tracks", "station", "location", "km", "km_from"),
        ),
        "the time (date, start, end or duration)": (
            "date",
            "earliest_start",
            "latest_end",
            "duration",
            "period",
        ),
    },
    inessential=("description", "location", "period", "line", "closure"),
    yielding={*_FURTHER, "kind", "closure", "speed_limit"},
    gathered=("status", "kind"),
)
