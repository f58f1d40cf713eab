"""The GTFS importer. `import_feed` makes timetabled trains, and `import_gtfs` a catalogue of slots."""

from trackwindow.importers.gtfs.catalogue import import_gtfs
from trackwindow.importers.gtfs.options import FeedOptions, Options
from trackwindow.importers.gtfs.summary import Imported
from trackwindow.importers.gtfs.timetabled import import_feed

__all__ = ["FeedOptions", "Imported", "Options", "import_feed", "import_gtfs"]
