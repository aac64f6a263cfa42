"""Neighbours chosen for each variable apart, so that a dense one cannot crowd out a scarce one."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from ..data.cosamples import CoSamples
from ..runtime.arrays import Array
from .finder import Finder, Neighbourhoods
from .search import Search

POINTS_AT_ONCE = 4096


class FinderByVariable(Finder):
    """Candidates index the stacked samples. A target needs the search's minimum of the first variable.

    `own` is a sample of the first variable. With `whole_sites`, the other variables at its site are left out too.
    """

    def __init__(self, samples: CoSamples, search: Search, whole_sites: bool = False) -> None:
        self.samples, self.search, self.whole_sites = samples, search, whole_sites
        self.finders: list[Finder] = []
        for variable in samples.variables:  # those at the same sites share one search
            twins = (finder for finder in self.finders if np.array_equal(finder.tree.data, variable.xy))
            self.finders.append(next(twins, None) or Finder(variable, search))

    def neighbourhood_radius(self, xy: Array) -> tuple[float, int]:
        radii, counts = zip(*(finder.neighbourhood_radius(xy) for finder in self.finders))
        return min(radii), sum(counts)

    def of_whole_patches(self, xy: Array, patches: Array) -> tuple[Array, Neighbourhoods]:
        found = {finder: finder.of_whole_patches(xy, patches) for finder in dict.fromkeys(self.finders)}
        votes = np.bincount(np.concatenate([order for order, _ in found.values()]))
        settled = np.flatnonzero(votes == len(found))
        parts = {}
        for finder, (order, part) in found.items():
            rows = np.argsort(order)[np.isin(np.sort(order), settled)]
            parts[finder] = part.candidates[rows], part.chosen[rows]
        return settled, self._joined(patches[settled], [parts[finder] for finder in self.finders])

    def of_points(self, xy: Array, targets: Array, own: Array | None = None) -> Iterator[Neighbourhoods]:
        for start in range(0, len(targets), POINTS_AT_ONCE):
            some = targets[start : start + POINTS_AT_ONCE]
            if own is None:
                found = {finder: _in_order(finder, xy[some], None) for finder in dict.fromkeys(self.finders)}
                parts = [found[finder] for finder in self.finders]
            else:
                parts = [_in_order(f, xy[some], self._left_out(i, own[some])) for i, f in enumerate(self.finders)]
            yield self._joined(some[:, None], parts)

    def _left_out(self, variable: int, own: Array) -> Array | None:
        """The variable's own index of its sample at each of these sites, or a negative number."""
        if variable and not self.whole_sites:
            return None
        return self.samples.sample_at[variable, self.samples.site[own]] - self.samples.starts[variable]

    def _joined(self, targets: Array, parts: Sequence[tuple[Array, Array]]) -> Neighbourhoods:
        candidates = np.concatenate([part[0] + start for part, start in zip(parts, self.samples.starts)], axis=1)
        chosen = np.concatenate([part[1] for part in parts], axis=1)
        if self.search.radius is not None or self.search.min_points > 1:
            chosen &= parts[0][1].sum(axis=1, keepdims=True) >= max(1, self.search.min_points)
        return Neighbourhoods(targets, candidates, chosen)


def _in_order(finder: Finder, xy: Array, own: Array | None) -> tuple[Array, Array]:
    """The candidates and choices of all these targets, a row each."""
    found = list(finder.of_points(xy, np.arange(len(xy)), own))
    shape = (len(xy), max(part.candidates.shape[1] for part in found))
    candidates, chosen = np.zeros(shape, np.intp), np.zeros((*shape, 1), bool)
    for part in found:
        window = (part.targets[:, 0], slice(part.candidates.shape[1]))
        candidates[window], chosen[window] = part.candidates, part.chosen
    if own is not None and finder.search.sectors == 1:
        chosen &= np.cumsum(chosen, axis=1) <= finder.most  # the spare is not needed where nothing was left out
    return candidates, chosen
