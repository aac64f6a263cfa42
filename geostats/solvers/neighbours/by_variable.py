"""Neighbours chosen for each variable apart, so that a dense one cannot crowd out a scarce one."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from ...support.arrays import Array, chunks
from .finder import Finder, Neighbourhoods, TreeFinder, in_rows, settled_by_all

POINTS_AT_ONCE = 4096


class FinderByVariable(Finder):
    """A finder for several variables. Its candidates index their samples, one variable after another.

    A target needs the search's minimum of the first variable.
    """

    def __init__(self, finders: list[TreeFinder]) -> None:
        self.search = finders[0].search
        self._starts = np.cumsum([0, *(finder.size for finder in finders)])
        # Those at the same sites share one search.
        self.by_variable = []
        for own in finders:
            first_alike = next(other for other in finders if np.array_equal(other.coordinates, own.coordinates))
            self.by_variable.append(first_alike)

    def neighbourhood_radius(self, xy: Array) -> tuple[float, int]:
        radii, counts = zip(*(finder.neighbourhood_radius(xy) for finder in self.by_variable))
        return min(radii), sum(counts)

    def of_whole_patches(self, xy: Array, patches: Array) -> tuple[Array, Neighbourhoods]:
        distinct = list(dict.fromkeys(self.by_variable))
        settled, parts = settled_by_all(distinct, xy, patches)
        return settled, self.joined(patches[settled], [parts[distinct.index(finder)] for finder in self.by_variable])

    def of_points(self, xy: Array, targets: Array, left_out: Array | None = None) -> Iterator[Neighbourhoods]:
        for some in chunks(targets, POINTS_AT_ONCE):
            if left_out is None:
                found = {finder: _of_each(finder, xy[some], None) for finder in dict.fromkeys(self.by_variable)}
                parts = [found[finder] for finder in self.by_variable]
            else:
                own = left_out[:, None, some] - self._starts[: len(left_out), None, None]
                parts = [_of_each(finder, xy[some], left) for finder, left in zip_longest(self.by_variable, own)]
            yield self.joined(some[:, None], parts)

    def joined(self, targets: Array, parts: list[tuple[Array, Array]]) -> Neighbourhoods:
        candidates = np.concatenate([part[0] + start for part, start in zip(parts, self._starts)], axis=1)
        chosen = np.concatenate([part[1] for part in parts], axis=1)
        if self.by_variable[0].radius < np.inf or self.search.min_points > 1:
            chosen &= parts[0][1].sum(axis=1, keepdims=True) >= max(1, self.search.min_points)
        return Neighbourhoods(targets, candidates, chosen)


def _of_each(finder: TreeFinder, xy: Array, left_out: Array | None) -> tuple[Array, Array]:
    """One variable's candidates and choices, with a row for each target."""
    candidates, chosen = in_rows(list(finder.of_points(xy, np.arange(len(xy)), left_out)), len(xy))
    if left_out is not None and finder.search.sectors == 1:
        chosen &= np.cumsum(chosen, axis=1) <= finder.most  # the spare is not needed where nothing was left out
    return candidates, chosen
