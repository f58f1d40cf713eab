"""A *link* joins two consecutive stops of a trip. Its *way* is the chain of stations that it runs through."""

import itertools
from collections.abc import Sequence

Link = tuple[str, str]
Way = tuple[str, ...]


def link_of(here: str, there: str) -> Link:
    """The link between two stations, which is the same in both directions."""
    return (here, there) if here < there else (there, here)


def links_of(stops: Sequence[str]) -> list[Link]:
    """The links between consecutive stops."""
    return [link_of(here, there) for here, there in itertools.pairwise(stops)]


def forwards(way: Way) -> Way:
    """The way in the direction of its link."""
    return way if way[0] < way[-1] else way[::-1]
