"""Shortest paths for all trains at once, a layer of nodes at a time."""

from itertools import pairwise

import numpy as np

from trackwindow.planning.model.arrays import Floats, Ints


class Sweep:
    """A dynamic programme over an acyclic graph.

        value[v] = own[v] + min(terminal[v], value[first[v]:last[v]])

    A node's neighbours are a range, so no arc is stored. They must all lie in lower layers.
    """

    def __init__(self, first: Ints, last: Ints, layer: Ints) -> None:
        # Falling order makes `reduceat` skip the stretch between one range and the next.
        nodes = np.flatnonzero(last > first)
        nodes = nodes[np.argsort(layer[nodes] * (len(first) + 1) - first[nodes])]
        ranges = np.column_stack((first[nodes], last[nodes])).ravel()
        edges = [0, *(np.flatnonzero(np.diff(layer[nodes])) + 1).tolist(), len(nodes)]
        self._layers = [
            (nodes[a:b], ranges[2 * a : 2 * b], int(ranges[2 * a : 2 * b].max()) + 1)
            for a, b in pairwise(edges)
            if b > a
        ]

    def __call__(self, own: Floats, terminal: Floats, given: tuple[Ints, Floats] | None = None) -> Floats:
        """Every node's value. `given` holds some nodes and the values that they are to have."""
        value = np.empty(len(own) + 1)
        value[-1] = np.inf
        np.add(own, terminal, out=value[:-1])
        if given:
            own = own.copy()
            own[given[0]], value[given[0]] = np.inf, given[1]
        for nodes, ranges, last_read in self._layers:
            onward = own[nodes] + np.minimum.reduceat(value[:last_read], ranges)[::2]
            value[nodes] = np.minimum(onward, value[nodes], out=onward)
        return value[:-1]
