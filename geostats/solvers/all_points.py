"""Kriging with all samples: one factorisation, then matrix products.

With C = LLᵀ and W = L⁻¹, a target's simple kriging variance is its own less |Wc|², and its prediction is cᵀC⁻¹z. The
drift is eliminated after that. Large products go through scipy's BLAS, since some builds of numpy have none.
"""

from __future__ import annotations

import math

import numpy as np

from ..data.grid import TILE_SIZE, Grid
from ..data.samples import samples_in_reach
from ..data.targets import Located
from ..kernels.kernel import Kernel, covariances
from ..messages.errors import GeostatsError
from ..neighbours.search import Search
from ..runtime.arrays import Array, work_array
from ..runtime.lazy import blas, lapack
from ..runtime.progress import Progress
from ..spaces.points import Points
from .elimination import REDUNDANT, Solution, apply_drift
from .solver import Coefficients, Solver
from .system import System

PRODUCT_ELEMENTS = 2_000_000
PRODUCTS_PER_TASK = 1e10
RUN = 512  # targets whose weights are applied at once


class SingularSystem(GeostatsError):
    def __init__(self) -> None:
        super().__init__(
            "The kriging system is singular: under this model some samples are exact copies of others. "
            "Add a small nugget to the model."
        )


def whitener_of(matrix: Array, smallest_pivot: float = 0.0) -> Array:
    """W, in Fortran's order, for a covariance matrix that it overwrites."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed or factor.diagonal().min() ** 2 <= smallest_pivot:
        raise SingularSystem
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


class AllPoints(Solver):
    """The system of all samples, or of those that `members` indexes."""

    search, holds_inverse = Search(0), True

    def __init__(self, system: System, members: Array | None = None) -> None:
        self.system, self.members = system, np.arange(system.points.size) if members is None else members
        self.points, self.size = system.points.take(self.members), len(self.members)
        self.whitener = whitener_of(system.matrix(self.members), REDUNDANT * system.variance)
        self.border = np.vstack([system.drift.matrix(self.members), system.values[:, self.members]])
        whitened = blas.dtrmm(1.0, self.whitener, self.border.T, lower=True)
        self.dual_weights = blas.dtrmm(1.0, self.whitener, whitened, lower=True, trans_a=1)  # C⁻¹ [F z]
        self.gram = whitened.T[: system.drift.size] @ whitened  # Fᵀ C⁻¹ [F z]
        self.inverse: Array | None = None
        if system.kernel.reach < math.inf:
            lower = lapack.dlauum(self.whitener, lower=True)[0]
            lower += np.tril(lower, -1).T
            self.inverse = lower.T

    def tile_size(self, grid: Grid, kernel: Kernel) -> int:
        in_reach = sum(samples_in_reach(samples, kernel.reach) for samples in self.system.variables)
        cells = PRODUCTS_PER_TASK / max(self.size if self.inverse is None else in_reach, 300) ** 2
        return int(2 ** np.clip(np.floor(math.log2(cells) / 2), 4, math.log2(TILE_SIZE)))

    def chunk_size(self, kernel: Kernel) -> int:
        return int(np.clip(PRODUCTS_PER_TASK / self.size**2, 64, 2**16))

    def solve(self, targets: Located, kernel: Kernel) -> Solution:
        border, variance = np.full((len(self.border), len(targets)), np.nan), np.full(len(targets), np.nan)
        groups = [(np.flatnonzero(targets.wanted), np.arange(self.size))]
        while groups:
            some, samples = groups.pop()
            points = targets.points.take(some)
            samples = self.in_reach(points, samples, kernel.reach)
            halves = _halves(points, len(samples), kernel.reach)
            if halves:
                groups += [(some[half], samples) for half in halves]
            else:
                border[:, some], variance[some] = self._eliminate(points, samples, kernel)
        drift = self.system.drift.at_targets(
            targets.map, np.arange(len(targets)), self.system.drift.centre, kernel.quantity
        )
        for row, column in zip(border, drift):
            row += column
        return apply_drift(-self.gram[:, :, None], border, variance, drift)

    def weights(self, targets: Located, kernel: Kernel, progress: Progress = None) -> _DualForm:
        return _DualForm(self, targets, kernel)

    def held_out(self, own: Array, whole_sites: bool = True) -> Solution:
        """In closed form: the errors of a group have its block of the inverse bordered matrix as their precision."""
        groups, drift = self.system.left_out(own, whole_sites).T, self.system.drift.size
        dual = self.dual_weights[groups]
        projected = dual[:, :, :drift] @ np.linalg.inv(self.gram[:, :drift])
        present, columns = groups >= 0, self.whitener.T[groups]
        simple = np.einsum("gik,gjk->gij", columns, columns)
        precision = simple - projected @ dual[:, :, :drift].transpose(0, 2, 1)
        precision = np.where(
            present[:, :, None] & present[:, None], precision, np.eye(groups.shape[1]) * simple[:, :1, :1]
        )
        # A sample that alone determines a coefficient cannot be kriged from the others.
        needed = (np.einsum("gii->gi", precision) <= 1e-9 * np.einsum("gii->gi", simple)) & present
        precision += needed[:, :, None] * np.eye(groups.shape[1]) * simple[:, :1, :1]
        covariance = np.where(needed[:, :1], np.nan, np.linalg.inv(precision)[:, 0])
        errors = np.einsum("gi,gic->cg", covariance * present, dual[:, :, drift:] - projected @ self.gram[:, drift:])
        return Solution(self.border[drift:, own] - errors, covariance[:, 0], np.full(len(own), np.nan))

    def coefficients(self, progress: Progress = None) -> Coefficients:
        return coefficients_from(self.gram, True)

    def in_reach(self, targets: Points, samples: Array, reach: float) -> Array:
        """Those of the samples that lie within this distance of the targets' bounding box."""
        if reach == math.inf:
            return samples
        own = self.points.axes[:, samples]
        gaps = own - own.clip(targets.axes.min(axis=1)[:, None], targets.axes.max(axis=1)[:, None])
        return samples[np.einsum("as,as->s", gaps, gaps) <= reach**2]

    def _eliminate(self, targets: Points, samples: Array, kernel: Kernel) -> tuple[Array | float, Array | float]:
        if not len(samples):
            return 0.0, kernel.variance(targets.labels)
        inverse = self.inverse if len(samples) < 0.7 * self.size else None
        samples = np.arange(self.size) if inverse is None else samples
        matrix = work_array("all.covariances", (len(samples), targets.size))
        covariances(kernel, self.points.take(samples), targets, matrix)
        border = blas.dgemm(-1.0, matrix.T, self.dual_weights[samples]).T
        if inverse is not None:
            weights = work_array("all.weights", matrix.shape).T
            weights = blas.dgemm(
                1.0, matrix.T, inverse.take(samples, 0).take(samples, 1).T, c=weights, overwrite_c=True
            ).T
        else:
            weights = matrix = blas.dtrmm(
                1.0, self.whitener, matrix.T, side=1, lower=True, trans_a=1, overwrite_b=True
            ).T
        return border, kernel.variance(targets.labels) - np.einsum("st,st->t", weights, matrix)


def coefficients_from(gram: Array, is_exact: bool) -> Coefficients:
    covariance = np.linalg.inv(gram[:, : len(gram)])
    return Coefficients(covariance @ gram[:, len(gram)], covariance, is_exact)


def _halves(targets: Points, samples: int, reach: float) -> list[Array]:
    """Two halves of these targets, if working them apart is cheaper."""
    sides = np.ptp(targets.axes, axis=1)
    too_large = targets.size * samples > PRODUCT_ELEMENTS and targets.size > 64
    too_wide = sides.max() > 0.7 * reach and targets.size > 512 and samples > 32
    if not (too_large or too_wide):
        return []
    order = np.arange(targets.size) if reach == math.inf else np.argsort(targets.axes[sides.argmax()], kind="stable")
    return np.array_split(order, 2)


class _DualForm:
    """The weights are never formed: each column of values is solved once, and then summed with the covariances."""

    def __init__(self, solver: AllPoints, targets: Located, kernel: Kernel) -> None:
        self.members, self.reached = solver.members, targets.wanted
        self._solver, self._kernel, self._targets = solver, kernel, targets.points
        self._drift = solver.system.drift.target_matrix(targets.map, kernel.quantity)
        every, runs = np.arange(solver.size), (slice(start, start + RUN) for start in range(0, len(targets), RUN))
        self._runs = [(run, solver.in_reach(targets.points.view(run), every, kernel.reach)) for run in runs]

    def add_kriged(self, values: Array, out: Array) -> None:
        solver, size = self._solver, len(self._drift)
        dual = blas.dtrmm(1.0, solver.whitener, values.T, lower=True)
        dual = blas.dtrmm(1.0, solver.whitener, dual, lower=True, trans_a=1, overwrite_b=True)
        coefficients = np.linalg.inv(solver.gram[:, :size]) @ (solver.border[:size] @ dual)
        dual = np.ascontiguousarray(dual - solver.dual_weights[:, :size] @ coefficients)
        for run, samples in self._runs:
            targets, kriged = self._targets.view(run), self._drift[:, run].T @ coefficients
            if len(samples):
                matrix = work_array("all.covariances", (len(samples), targets.size))
                covariances(self._kernel, solver.points.take(samples), targets, matrix)
                kriged += blas.dgemm(1.0, matrix.T, dual[samples].T, trans_b=True)
            out[:, run] += kriged.T
