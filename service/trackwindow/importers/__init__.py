"""Timetables and requests from spreadsheets and GTFS feeds, and plans as spreadsheets.

What a reader had to assume or leave out is logged as a warning under `trackwindow.importers`.
The GTFS importer is in `trackwindow.importers.gtfs`, so that reading a sheet does not load it.
"""

from trackwindow.importers.sheets.export import buses_csv, routes_csv, windows_csv
from trackwindow.importers.sheets.left_out import LeftOut
from trackwindow.importers.sheets.mapping import SheetMapping, read_mapping
from trackwindow.importers.sheets.requests import read_requests
from trackwindow.importers.sheets.timetable import read_timetable

__all__ = [
    "LeftOut",
    "SheetMapping",
    "buses_csv",
    "read_mapping",
    "read_requests",
    "read_timetable",
    "routes_csv",
    "windows_csv",
]
