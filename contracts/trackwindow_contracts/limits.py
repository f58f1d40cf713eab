"""The limits on the size of input. docs/input.md lists them for users."""

MAX_BYTES = 256 * 2**20
MAX_DEPTH = 32
MAX_CONTAINERS = 1_500_000
MAX_VALUES = 10_000_000
MAX_VALUES_IN_A_ROW = 100_000

MAX_ID_LENGTH = 256
MAX_EVENT_ID_LENGTH = 1024
MAX_TEXT_LENGTH = 10_000

MAX_STATIONS = 50_000
MAX_TRACKS = 200_000
MAX_SLOTS = 1_000_000
MAX_TRAINS = 100_000
MAX_CLOSURES = 100_000
MAX_REQUESTS = 10_000
MAX_TRACKS_CLOSED = 10_000
# Of crews, machines, stations or predecessors in one request.
MAX_NAMES = 1_000
MAX_SERIES_DAYS = 400
MAX_LEGS = 1_000_000
MAX_STATION_CAPACITY = 10_000
# How many different shifts one leg of a timetabled train can have.
MAX_SHIFTS = 10_000

# In seconds this still fits 32 bits.
MAX_MINUTES = 10_000_000
FIRST_YEAR = 1980
LAST_YEAR = 2199
MAX_DAYS_FROM_DATE = 366
