"""The GTFS importer, which makes a timetable with spare slots from a feed."""

from trackwindow.importers.gtfs.build import Imported, import_gtfs
from trackwindow.importers.gtfs.options import Options

__all__ = ["Imported", "Options", "import_gtfs"]
