"""Kriging with all samples: one factorisation, then matrix products.

Large products go through scipy's BLAS, since some builds of numpy have none.
"""

from __future__ import annotations

import math

import numpy as np

from ..data.grid import TILE_SIZE, Grid, Tile
from ..kriging.equations import Equations, Targets
from ..messages.errors import GeostatsError
from ..neighbours.search import samples_in_reach
from ..runtime.arrays import Array, work_array
from ..runtime.lazy import blas, lapack
from .elimination import REDUNDANT, Solution, apply_drift

FILL_ELEMENTS = 60_000
PRODUCT_ELEMENTS = 2_000_000
PRODUCTS_PER_TASK = 1e10


class SingularSystem(GeostatsError):
    def __init__(self) -> None:
        super().__init__(
            "The kriging system is singular: under this model some samples are exact copies of others. "
            "Add a small nugget to the model."
        )


def sample_covariances(equations: Equations, samples: Array) -> Array:
    """The full covariance matrix of these samples."""
    size = len(samples)
    x, y, every = equations.x[samples], equations.y[samples], np.arange(size)
    matrix = np.empty((size, size))
    step = max(1, FILL_ELEMENTS // size)
    for start in range(0, size, step):
        some = slice(start, start + step)
        equations.among_samples(samples, every[some, None], every, x[some, None] - x, y[some, None] - y, matrix[some])
    matrix[every, every] = equations.own_variance(samples)
    return matrix


class AllPoints:
    """The system of all samples, or of those that `members` indexes. `values` (column, member) replace theirs."""

    def __init__(self, equations: Equations, members: Array | None = None, values: Array | None = None) -> None:
        self.equations = equations
        every = self.members = np.arange(len(equations.x)) if members is None else members
        self.x, self.y, self.size = equations.x[every], equations.y[every], len(every)
        factor, failed = lapack.dpotrf(sample_covariances(equations, every).T, lower=True, overwrite_a=True)
        if failed or factor.diagonal().min() ** 2 <= REDUNDANT * equations.sample_variance:
            raise SingularSystem
        self.whitener = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self.origin = equations.trend.centre if equations.trend else np.zeros(2)
        drift = equations.sample_drift(every, self.x - self.origin[0], self.y - self.origin[1])
        values = equations.values[:, every] if values is None else values
        self.border = np.array([*(np.broadcast_to(column, self.size) for column in drift), *values])
        whitened = blas.dtrmm(1.0, self.whitener, self.border.T, lower=True)
        self.dual_weights = blas.dtrmm(1.0, self.whitener, whitened, lower=True, trans_a=1)  # C⁻¹ [F z]
        self.gram = -(whitened.T[: len(drift)] @ whitened)
        self.inverse: Array | None = None
        if equations.reach < math.inf:
            lower = lapack.dlauum(self.whitener, lower=True)[0]
            lower += np.tril(lower, -1).T
            self.inverse = lower.T

    def tile_size(self, grid: Grid) -> int:
        """Tiles that take a fraction of a second each."""
        cells = PRODUCTS_PER_TASK / max(samples_in_reach(self.equations.samples, self.equations.reach), 300) ** 2
        return int(2 ** np.clip(np.floor(math.log2(cells) / 2), 4, math.log2(TILE_SIZE)))

    def chunk_size(self) -> int:
        return int(np.clip(PRODUCTS_PER_TASK / self.size**2, 64, 2**16))

    def on_tile(self, tile: Tile, targets: Targets) -> Solution:
        cells = np.arange(len(targets.xy))
        return self.at(targets, cells if tile.inside is None else cells[tile.inside.ravel()])

    def at(self, targets: Targets, which: Array | None = None) -> Solution:
        equations, size = self.equations, len(targets.xy)
        which = np.arange(size) if which is None else which
        border, variance = np.full((len(self.border), size), np.nan), np.full(size, np.nan)
        x, y = np.ascontiguousarray(targets.xy.T)
        groups = [(which, np.arange(self.size))] if len(which) else []
        while groups:
            some, samples = groups.pop()
            halves, samples = self._split(x[some], y[some], samples)
            if halves:
                groups += [(some[half], samples) for half in halves]
            else:
                border[:, some], variance[some] = self._eliminate(x[some], y[some], some, samples)
        drift = equations.target_drift(targets, np.arange(size), x - self.origin[0], y - self.origin[1])
        for row, column in zip(border, drift):
            row += column
        return apply_drift(self.gram[:, :, None], border, variance, drift)

    def leave_one_out(self) -> Solution:
        """Every sample kriged from all the others, in closed form from the inverse of the bordered matrix."""
        drift = self.equations.drift_size
        dual_drift, dual_values = self.dual_weights[:, :drift], self.dual_weights[:, drift:]
        simple = np.einsum("ij,ij->j", self.whitener, self.whitener)
        projected = dual_drift @ np.linalg.inv(-self.gram[:, :drift])
        precision = simple - np.einsum("ij,ij->i", projected, dual_drift)
        # A sample that alone determines a coefficient cannot be kriged from the others.
        variance = 1 / np.where(precision > 1e-9 * simple, precision, np.nan)
        errors = (dual_values + projected @ self.gram[:, drift:]).T * variance
        lagrange = np.einsum("ij,ji->i", projected, self.border[:drift]) * variance
        return Solution(self.border[drift:] - errors, variance, lagrange)

    def _split(self, x: Array, y: Array, samples: Array) -> tuple[list[Array], Array]:
        """Two halves of these targets if working them apart is cheaper, and the samples within their reach."""
        reach = self.equations.reach
        width, height = np.ptp(x), np.ptp(y)
        if reach < math.inf:
            gap_x = np.maximum(np.abs(self.x[samples] - (x.min() + width / 2)) - width / 2, 0.0)
            gap_y = np.maximum(np.abs(self.y[samples] - (y.min() + height / 2)) - height / 2, 0.0)
            samples = samples[gap_x**2 + gap_y**2 <= reach**2]
        too_large = len(x) * len(samples) > PRODUCT_ELEMENTS and len(x) > 64
        too_wide = max(width, height) > 0.7 * reach and len(x) > 512 and len(samples) > 32
        if not (too_large or too_wide):
            return [], samples
        if reach == math.inf:
            return np.array_split(np.arange(len(x)), 2), samples
        return np.array_split(np.argsort(x if width > height else y, kind="stable"), 2), samples

    def _eliminate(self, x: Array, y: Array, which: Array, samples: Array) -> tuple[Array | float, Array | float]:
        equations = self.equations
        if not len(samples):
            return 0.0, equations.own_target_variance(which)
        by_inverse = self.inverse is not None and len(samples) < 0.7 * self.size
        samples = samples if by_inverse else np.arange(self.size)
        covariances = work_array("all.covariances", (len(samples), len(x)))
        step = max(1, FILL_ELEMENTS // len(x))
        for start in range(0, len(samples), step):
            some, out = samples[start : start + step, None], covariances[start : start + step]
            dx = np.subtract(self.x[some], x, out=work_array("all.dx", out.shape))
            dy = np.subtract(self.y[some], y, out=work_array("all.dy", out.shape))
            equations.with_targets(self.members[some], which, dx, dy, out)
        border = blas.dgemm(-1.0, covariances.T, self.dual_weights[samples]).T
        if self.inverse is not None and by_inverse:
            inverse = self.inverse.take(samples, 0).take(samples, 1)
            weights = work_array("all.weights", covariances.shape).T
            weights = blas.dgemm(1.0, covariances.T, inverse.T, c=weights, overwrite_c=True).T
        else:
            whitened = blas.dtrmm(1.0, self.whitener, covariances.T, side=1, lower=True, trans_a=1, overwrite_b=True)
            weights = covariances = whitened.T
        return border, equations.own_target_variance(which) - np.einsum("st,st->t", weights, covariances)
