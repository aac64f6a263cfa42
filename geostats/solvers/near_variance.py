"""The variance of kriging with all points, from a large neighbourhood, which errs on the high side."""

from __future__ import annotations

import copy
from collections.abc import Iterable

import numpy as np

from ..data.samples import Samples
from ..kriging.equations import Equations, Targets
from ..neighbours.finder import Finder, Neighbourhoods
from ..runtime.arrays import Array
from ..summation.lattices import square_keys
from .moving import MovingNeighbourhood

THINNING = 2.5  # from one spacing of thinned samples to the next
SPACING_TO_GAP = 0.8


class NearVariance:
    """In a gap the nearest samples bunch on its nearest edge, so evenly thinned ones are tried there too."""

    def __init__(self, samples: Samples, finder: Finder, spacing: float, drift: Array, covariance: Array) -> None:
        self._finder, self.search, self.drift, self.covariance = finder, finder.search, drift, covariance
        self._thinned: list[tuple[Array, Finder]] = []
        spacings, corner = [], samples.xy.min(axis=0)
        members = np.lexsort(samples.xy.T)
        while len(members) > (self.search.max_points or 0):
            spacing *= THINNING
            # The odd offset keeps the squares' sides off the lines of a gridded survey.
            squares = square_keys(samples.xy[members] - corner + 0.137 * spacing, spacing)
            members = members[np.sort(np.unique(squares, return_index=True)[1])]
            spacings.append(spacing)
            self._thinned.append((members, Finder(samples.subset(members), self.search)))
        self._spacings = np.array(spacings)

    def __call__(self, equations: Equations, targets: Targets, found: Iterable[Neighbourhoods], drift: Array) -> Array:
        """The variance and the Lagrange term, (2, target). `drift` is (column, target)."""
        found = list(found)
        result = self._from(equations, targets, found, drift)
        gaps = self._finder.tree.query(targets.xy)[0]
        levels = np.searchsorted(self._spacings, SPACING_TO_GAP * gaps) - 1
        for level in np.unique(levels[levels >= 0]):
            members, finder = self._thinned[level]
            patches = (near.targets[(levels[near.targets] == level).any(axis=1)] for near in found)
            wider = (
                near._replace(candidates=members[near.candidates])
                for some in patches
                if len(some)
                for near in finder.of_patches(targets.xy, some)
            )
            other = self._from(equations, targets, wider, drift)
            better = (levels == level) & (other[0] < result[0])
            result[:, better] = other[:, better]
        return result

    def _from(self, equations: Equations, targets: Targets, found: Iterable[Neighbourhoods], drift: Array) -> Array:
        if not (equations.model.is_bounded and len(drift)):
            return np.array(MovingNeighbourhood(equations, self.search, self._finder).solve(targets, found)[1:])
        # All samples estimate the trend, so the neighbourhood need not: its part is simple kriging.
        simple = copy.copy(equations)
        simple.trend, simple.drift_size, simple.values = None, 0, self.drift
        solution = MovingNeighbourhood(simple, self.search, self._finder).solve(targets, found)
        unmatched = drift - solution.predictions
        multipliers = np.einsum("ij,jt->it", self.covariance, unmatched)
        return np.array([solution.variance + (multipliers * unmatched).sum(axis=0), (multipliers * drift).sum(axis=0)])
