"""A window with its times in seconds."""

import datetime as dt
from typing import NamedTuple

from trackwindow_contracts import Request, Window
from trackwindow_contracts.errors import quote


class Key(NamedTuple):
    """What one window answers: a request, or one occurrence of a series."""

    request: str
    occurrence: dt.date | None

    def __str__(self) -> str:
        return f"request {quote(self.request)}" + (f" on {self.occurrence}" if self.occurrence else "")


class Grant(NamedTuple):
    """A window of any plan. Each of its `stations` has the tracks taken, or None if it is closed."""

    key: Key
    tracks: frozenset[str]
    stations: frozenset[tuple[str, int | None]]
    holds: frozenset[str]
    start: float
    end: float

    def __str__(self) -> str:
        return f"the window of {self.key}"


class Claim(NamedTuple):
    """A window of the network as the rules between windows see it.

    It is a `fact` if it is confirmed, has begun or is another day's. `decided` is the part of it that this
    plan chose. Another day's window may come without its `request`.
    """

    grant: Grant
    request: Request | None
    fact: bool
    decided: tuple[float, float] | None


def grant_of(window: Window) -> Grant:
    return Grant(
        Key(window.request, window.occurrence),
        frozenset(window.tracks),
        frozenset((works.station, works.tracks) for works in window.stations),
        frozenset(window.holds),
        window.start.timestamp(),
        window.end.timestamp(),
    )


def suits(holds: frozenset[str], request: Request) -> bool:
    """Whether these are all of the request's needs and one of its `needs_one_of`, and no more."""
    needs = frozenset(request.needs)
    if not needs <= holds:
        return False
    extra = holds - needs
    if extra:
        return len(extra) == 1 and extra.issubset(request.needs_one_of)
    return not request.needs_one_of or not needs.isdisjoint(request.needs_one_of)
