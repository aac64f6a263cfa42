"""Kriging with all points of a large survey: predictions from dual weights, and variances from a neighbourhood."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ..data.grid import Grid
from ..kernels.areas import Area
from ..kernels.support import gauss_rule
from ..kriging.equations import Equations, Targets
from ..neighbours.finder import Neighbourhoods
from ..neighbours.search import Search
from ..runtime.arrays import Array, spread_indices
from ..runtime.progress import Progress
from .dual_weights import solve_dual_weights
from .elimination import Solution
from .moving import MovingNeighbourhood
from .near_variance import NearVariance

LARGE_NEIGHBOURHOOD = 48
MOST_FOR_BLOCKS = 400
PROMISED_ERROR = 0.01  # of the values' standard deviation
NODES_IN_SPACING = 4  # along a block, for the surface's mean over it
MOST_NODES_ALONG = 96
NODES_PER_TASK = 200_000


class IterativeAllPoints(MovingNeighbourhood):
    def __init__(self, equations: Equations, progress: Progress = None) -> None:
        samples, trend = equations.samples, equations.trend
        probes = samples.xy[spread_indices(len(samples), 1000)]
        self._spacing = float(np.median(samples.tree.query(probes, [4])[0]))
        in_block = (equations.support.size / self._spacing) ** 2
        super().__init__(equations, Search(min(LARGE_NEIGHBOURHOOD + round(2 * in_block), MOST_FOR_BLOCKS)))
        drift = trend.columns(samples.xy, samples.covariates).T.copy() if trend else np.empty((0, len(samples)))
        order = samples.tree.indices
        values = equations.values[0, order]
        self.dual = solve_dual_weights(samples.xy[order], values, drift[:, order], equations.model, progress)
        # What the surfaces sum to at each sample, free of their small errors, so that kriging stays exact.
        self._at_samples = equations.values[0] - self.dual.coefficients @ drift
        self._at_samples[order] -= (equations.model.nugget - equations.target_nugget) * self.dual.weights
        self._variance = NearVariance(samples, self.finder, self._spacing, drift, self.dual.coefficient_covariance)
        self.warnings = []
        if self.dual.error > PROMISED_ERROR:
            self.warnings.append(
                "Under this model, predictions from all samples may differ from the exact ones by "
                f"{self.dual.error:.0%} of the data's standard deviation. A nugget, or an exponential structure, makes "
                "them closer."
            )

    def __str__(self) -> str:
        return (
            f"all samples, solved in {self.dual.iterations} iterations (variances and cross-validation from "
            f"{self.search})"
        )

    def tile_size(self, grid: Grid) -> int:
        return min(super().tile_size(grid), 2 ** int(math.log2(self._most_targets) / 2))

    def chunk_size(self) -> int:
        return min(super().chunk_size(), self._most_targets)

    def solve(
        self, targets: Targets, neighbourhoods: Iterable[Neighbourhoods], areas: Sequence[Area] | None = None
    ) -> Solution:
        """`areas` are the targets' polygons, if they have any."""
        equations, size = self.equations, len(targets.xy)
        dx, dy = (targets.xy - (equations.trend.centre if equations.trend else 0.0)).T
        columns = equations.target_drift(targets, np.arange(size), dx, dy)
        drift = np.array([np.broadcast_to(column, size) for column in columns]).reshape(-1, size)
        variance, lagrange = self._variance(equations, targets, neighbourhoods, drift)
        wanted = np.flatnonzero(np.isfinite(variance))
        predictions = np.where(np.isfinite(variance), self.dual.coefficients @ drift, np.nan)
        if areas is not None:
            predictions += [self._surface(area.xy) @ area.weights for area in areas]
        elif equations.support.size:
            predictions[wanted] += self._block_means(targets.xy[wanted])
        else:
            predictions[wanted] += self._at_points(targets.xy[wanted])
        return Solution(predictions[None], variance, lagrange)

    def _surface(self, xy: Array) -> Array:
        return sum((surface.at(xy) for surface in self.dual.surfaces), np.zeros(len(xy)))

    def _at_points(self, xy: Array) -> Array:
        values = self._surface(xy)
        gaps, nearest = self.finder.tree.query(xy, distance_upper_bound=self.equations.same_place)
        values[gaps < math.inf] = self._at_samples[nearest[gaps < math.inf]]
        return values

    def _block_means(self, xy: Array) -> Array:
        nodes, weights = gauss_rule(self._nodes_along)
        offsets = self.equations.support.size * np.array(np.meshgrid(nodes, nodes)).reshape(2, -1).T
        values = self._surface((xy[:, None] + offsets).reshape(-1, 2)).reshape(len(xy), len(offsets))
        return np.einsum("tn,n->t", values, np.outer(weights, weights).ravel())

    @property
    def _nodes_along(self) -> int:
        spacings = self.equations.support.size / self._spacing
        return min(math.ceil(NODES_IN_SPACING * spacings + math.sqrt(8 * spacings)), MOST_NODES_ALONG) or 1

    @property
    def _most_targets(self) -> int:
        return NODES_PER_TASK // self._nodes_along**2
