"""Seeded passenger networks: their stations and sections, and the services that run on them."""

import random
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise


@dataclass(frozen=True)
class Section:
    """The line between two neighbouring stations. `seconds` is a stopping train's running time."""

    ends: tuple[str, str]
    tracks: int
    seconds: int

    def track(self, number: int) -> str:
        return f"{self.ends[0]}-{self.ends[1]}/{number}"


@dataclass(frozen=True)
class Service:
    """Trains in both directions every `period` minutes, leaving within `hours` of the day.

    An express calls only at turnbacks. `pair` picks two of the tracks where there are four.
    """

    name: str
    stations: list[str]
    period: int
    hours: tuple[float, float] = (5, 23)
    express: bool = False
    pair: int = 0


@dataclass
class Network:
    """Sections and services. Services are booked in their order, so the first get the best paths."""

    sections: dict[frozenset[str], Section] = field(default_factory=dict)
    services: list[Service] = field(default_factory=list)

    def lay(self, stations: list[str], tracks: int, minutes: tuple[int, int], rng: random.Random) -> None:
        """Join the stations in a row, with running times drawn from a range."""
        for ends in pairwise(stations):
            self.sections[frozenset(ends)] = Section(ends, tracks, 60 * rng.randint(*minutes))

    def neighbours(self) -> Counter[str]:
        """How many sections end at each station."""
        return Counter(station for section in self.sections.values() for station in section.ends)


def _names(prefix: str, count: int) -> list[str]:
    return [f"{prefix}{number}" for number in range(1, count + 1)]


def _line(rng: random.Random) -> Network:
    """One double-track line, with stopping trains all day and expresses in the peaks."""
    network, stations = Network(), _names("L", rng.randint(22, 25))
    network.lay(stations, 2, (3, 5), rng)
    network.services += [
        Service("am", stations, 30, (6, 9), express=True),
        Service("pm", stations, 30, (15.5, 19), express=True),
        Service("all", stations, 30, (5, 23.5)),
        Service("inner", stations[: len(stations) // 2], 60, (9.5, 14.5)),
    ]
    return network


def _suburban(lines: int, trunk_tracks: int, rng: random.Random) -> Network:
    """Lines that cross the city on one trunk. On each side they fan out in pairs, along a shared stem.

    Every third branch is single track with a passing loop at each station.
    """
    network, trunk = Network(), _names("C", 5)
    network.lay(trunk, trunk_tracks, (2, 3), rng)
    arms: dict[str, list[list[str]]] = {"W": [], "E": []}
    extras = []
    for side, gate in (("W", trunk[0]), ("E", trunk[-1])):
        for fork in range(lines // 2):
            name = f"{side}{fork + 1}"
            stem = [gate, *_names(f"{name}s", rng.randint(3, 4))]
            network.lay(stem, 2, (2, 4), rng)
            for letter in "ab":
                single = len(arms[side]) % 3 == 1
                branch = [stem[-1], *_names(name + letter, rng.randint(4, 7))]
                network.lay(branch, 1 if single else 2, (3, 5) if single else (2, 4), rng)
                arms[side].append(stem + branch[1:])
                if not single:
                    extras += [
                        Service(f"{name}{letter}-{peak}", arms[side][-1], 35, hours, express=True)
                        for peak, hours in (("am", (6.5, 9.5)), ("pm", (16, 19)))
                    ]
    rng.shuffle(arms["E"])
    network.services += [
        Service(f"S{number}", west[::-1] + trunk[1:-1] + east, 30, pair=number % (trunk_tracks // 2))
        for number, (west, east) in enumerate(zip(arms["W"], arms["E"], strict=True), start=1)
    ]
    network.services += extras
    return network


def _national(rng: random.Random) -> Network:
    """A mesh of double-track lines between 25 cities. Each service runs 15 to 20 sections of it."""
    network, side = Network(), 5
    links: dict[int, dict[int, list[str]]] = {city: {} for city in range(side * side)}
    for city in links:
        for other in (city + 1, city + side):
            if other in links and (other == city + side or other % side):
                stations = [f"H{city}", *_names(f"H{city}H{other}s", rng.randint(3, 5)), f"H{other}"]
                network.lay(stations, 2, (3, 7), rng)
                links[city][other], links[other][city] = stations, stations[::-1]
    load: Counter[frozenset[int]] = Counter()
    while len(network.services) < 28:
        cities = [rng.randrange(len(links))]
        stations = [f"H{cities[0]}"]
        while len(stations) <= 15 and (onward := [city for city in links[cities[-1]] if city not in cities]):
            weights = [4.0 ** -load[frozenset((cities[-1], city))] for city in onward]
            cities += rng.choices(onward, weights)
            stations += links[cities[-2]][cities[-1]][1:]
        if len(stations) > 15:
            load.update(map(frozenset, pairwise(cities)))
            number = len(network.services) + 1
            express = number <= 8
            network.services.append(
                Service(f"{'IC' if express else 'R'}{number}", stations, 30, express=express)
            )
    return network


SHAPES: dict[str, Callable[[random.Random], Network]] = {
    "line": _line,
    "suburban": partial(_suburban, 6, 2),
    "metropolitan": partial(_suburban, 10, 4),
    "national": _national,
}
