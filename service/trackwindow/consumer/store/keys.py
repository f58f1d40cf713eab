"""The names of all keys. docs/guarantees.md describes what each holds."""

import datetime as dt
from functools import lru_cache
from urllib.parse import quote

import msgspec

INTAKE_GROUP = "intake"
PLANNING_GROUP = "planners"


class Keys:
    """The keys that all networks share."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self.commands = f"{prefix}:commands"
        self.events = f"{prefix}:events"
        self.planning = f"{prefix}:planning"
        self.dead_letters = f"{prefix}:dead-letters"
        self.format = f"{prefix}:format"
        self.seen = f"{prefix}:seen"
        self.days = f"{prefix}:days"
        self.done = f"{prefix}:done"
        self.deadlines = f"{prefix}:deadlines"
        self.closures = f"{prefix}:closures"
        self.waiting = f"{prefix}:waiting"
        self.quotes = f"{prefix}:quotes"
        self.quote_tickets = f"{prefix}:quote-tickets"

    def of(self, network: str) -> "NetworkKeys":
        return _keys_of(self.prefix, network)


class NetworkKeys:
    """One network's keys. Request ids are only ever fields of a hash."""

    def __init__(self, stem: str, name: str) -> None:
        self._stem, self.name = stem, name
        self.state = f"{stem}:state"
        self.requests = f"{stem}:requests"
        self.withdrawn = f"{stem}:withdrawn"
        self.links = f"{stem}:links"
        self.done = f"{stem}:done"
        self.closures = f"{stem}:closures"
        # Each of these hashes has a field per date.
        self.days = f"{stem}:days"
        self.counts = f"{stem}:counts"
        self.changed = f"{stem}:changed"
        self.due = f"{stem}:due"
        self.unsettled = f"{stem}:unsettled"
        self.failed = f"{stem}:failed"
        self.published = f"{stem}:published"

    @property
    def by_date(self) -> tuple[str, ...]:
        return (self.days, self.counts, self.changed, self.due, self.unsettled, self.failed, self.published)

    def timetable(self, date: dt.date) -> str:
        return f"{self._stem}:timetable:{date}"

    def plan(self, date: dt.date) -> str:
        return f"{self._stem}:plan:{date}"

    def memory(self, date: dt.date) -> str:
        return f"{self._stem}:memory:{date}"

    def plan_before(self, date: dt.date) -> str:
        return f"{self._stem}:plan-before:{date}"


@lru_cache(maxsize=1024)
def _keys_of(prefix: str, network: str) -> NetworkKeys:
    # Percent-encoding leaves no colon or brace, so no id can spell another key or a hash tag.
    return NetworkKeys(f"{prefix}:network:{quote(network, safe='')}", network)


def day_member(network: str, date: dt.date) -> str:
    """A day's name in the sorted set of all days."""
    return f"{date} {network}"


def parse_day_member(member: bytes) -> tuple[str, dt.date]:
    date, _, network = member.decode().partition(" ")
    return network, dt.date.fromisoformat(date)


def named_member(network: str, name: str) -> bytes:
    """A request's or a closure's name in a sorted set of all networks."""
    return msgspec.json.encode([network, name])


def parse_named_member(member: bytes) -> tuple[str, str]:
    return msgspec.json.decode(member, type=tuple[str, str])


def entry_position(entry_id: str) -> tuple[int, int]:
    """A stream entry's id as (milliseconds, sequence), which sorts as the stream does."""
    milliseconds, _, sequence = entry_id.partition("-")
    return int(milliseconds), int(sequence or 0)
