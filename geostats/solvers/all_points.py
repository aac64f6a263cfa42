"""Kriging with all samples: one factorisation, then matrix products.

With C = LLᵀ and W = L⁻¹, a target's simple kriging variance is its own less |Wc|², and its prediction is cᵀC⁻¹z. The
drift is eliminated after that. On a large grid, distant samples are interpolated (`far_field`).
Large products go through scipy's BLAS, since some builds of numpy have none.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..covariance.kernels.kernel import Kernel, covariances
from ..data.grid import TILE_SIZE, Grid
from ..data.sites import samples_in_reach
from ..data.spaces.points import Pairs, Points
from ..data.targets import Located
from ..support.arrays import Array, slices, work_array
from ..support.errors import GeostatsError
from ..support.lazy import blas, lapack
from ..support.products import lower_product, product, unthreaded_blas
from ..support.progress import Progress
from .dual_form import DualForm
from .elimination import REDUNDANT, Solution, apply_drift
from .far_field import suits
from .far_tiles import passes_trial, solve_together
from .neighbours.search import Search
from .solver import Coefficients, Solver
from .system import System

PRODUCT_ELEMENTS = 2_000_000
PRODUCTS_PER_TASK = 1e10
QUICK_INVERSE = 3000  # samples; with no more, it waits until wanted, which conditioning never does
MOST_TOGETHER = 300  # samples; with more, a stack of their inverses for each task takes too much memory


class SingularSystem(GeostatsError):
    """The covariance matrix of the samples cannot be factored."""

    def __init__(self) -> None:
        super().__init__(
            "The kriging system is singular: under this model some samples are exact copies of others. "
            "Add a small nugget to the model."
        )


def whitener_of(matrix: Array, smallest_pivot: float = 0.0) -> Array:
    """The inverse Cholesky factor W, in Fortran's order, of a covariance matrix that it overwrites."""
    factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
    if failed or factor.diagonal().min() ** 2 <= smallest_pivot:
        raise SingularSystem
    return lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]


def whitened_in_place(whitener: Array, rows: Array) -> Array:
    """W times `rows` (sample, column), which it overwrites."""
    if not rows.size:
        return rows
    return blas.dtrmm(1.0, whitener, rows.T, side=1, lower=True, trans_a=1, overwrite_b=True).T


class AllPoints(Solver):
    """The system of all samples, or of those that `members` indexes."""

    search = Search(0)
    holds_inverse = True

    def __init__(self, system: System, members: Array | None = None) -> None:
        self.system = system
        self.members = np.arange(system.points.size) if members is None else members
        self.points = system.points.take(self.members)
        self.size = len(self.members)
        self.whitener = whitener_of(system.matrix(self.members), REDUNDANT * system.variance)
        self.border = np.vstack([system.drift.matrix(self.members), system.values[:, self.members]])
        whitened = blas.dtrmm(1.0, self.whitener, self.border.T, lower=True)
        self.dual_weights = blas.dtrmm(1.0, self.whitener, whitened, lower=True, trans_a=1)  # C⁻¹ [F z]
        self.gram = whitened.T[: system.drift.size] @ whitened  # Fᵀ C⁻¹ [F z]
        if self.size > QUICK_INVERSE:  # now, while it can be cancelled
            self._make_ready()

    def _make_ready(self) -> None:
        """With a finite range nearly every solve needs the inverse, so it is made before they start."""
        if self.system.kernel.reach < math.inf:
            self.inverse  # noqa: B018

    @cached_property
    def inverse(self) -> Array:
        """C⁻¹, of which the part for a few samples serves when the rest are out of reach, or far."""
        lower = lapack.dlauum(self.whitener, lower=True)[0]
        for strip in slices(self.size, 256):  # so as to need no third matrix
            lower[: strip.start, strip] = lower[strip, : strip.start].T
            lower[strip, strip] += np.tril(lower[strip, strip], -1).T
        return lower.T

    def tile_size(self, grid: Grid, kernel: Kernel) -> int:
        self._make_ready()
        in_reach = sum(samples_in_reach(samples, kernel.reach) for samples in self.system.variables)
        cells = PRODUCTS_PER_TASK / max(in_reach, 300) ** 2
        exact = int(2 ** np.clip(np.floor(math.log2(cells) / 2), 4, math.log2(TILE_SIZE)))
        if not suits(grid, self.system, kernel):
            return exact
        if self.size < 500:
            return 2 * TILE_SIZE  # so that a method of many systems still gets tiles worth narrowing
        size = TILE_SIZE if grid.cells > 4 * TILE_SIZE**2 else TILE_SIZE // 2  # enough tiles to share out
        # A large tile that fell back would be slow to cancel, so a small one is tried first.
        return size if size <= 2 * exact or passes_trial(self, grid, kernel) else exact

    def chunk_size(self, kernel: Kernel) -> int:
        self._make_ready()
        return int(np.clip(PRODUCTS_PER_TASK / self.size**2, 64, 2**16))

    def solve(self, targets: Located, kernel: Kernel) -> Solution:
        return solve_together([self], [kernel], targets)[0]

    def solve_powers(self, solvers: Sequence[AllPoints], kernels: Sequence[Kernel], targets: Located) -> list[Solution]:
        if self.size <= MOST_TOGETHER:
            return solve_together(solvers, kernels, targets)
        return super().solve_powers(solvers, kernels, targets)

    def exactly(self, targets: Located, kernel: Kernel) -> Solution:
        """The solution without the far field. Targets are halved until each group is cheap to work at once."""
        border = np.full((len(self.border), len(targets)), np.nan)
        variance = np.full(len(targets), np.nan)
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
        return self.with_drift(targets, kernel, border, variance)

    def with_drift(self, targets: Located, kernel: Kernel, border: Array, variance: Array) -> Solution:
        """The solution, from the `border` and `variance` that eliminating the samples left."""
        drift = self.system.drift.target_matrix(targets.map, kernel.quantity)
        border[: len(drift)] += drift
        return apply_drift(-self.gram[:, :, None], border, variance, list(drift))

    def weights(self, targets: Located, kernel: Kernel, progress: Progress = None) -> DualForm:
        return DualForm(self, targets, kernel)

    def held_out(self, own: Array, whole_sites: bool = True) -> Solution:
        """Cross-validation in closed form.

        The errors of a group that is left out have its block of the inverse bordered matrix as their precision.
        """
        groups = self.system.left_out(own, whole_sites).T
        drift = self.system.drift.size
        dual = self.dual_weights[groups]
        projected = dual[:, :, :drift] @ np.linalg.inv(self.gram[:, :drift])
        present = groups >= 0
        columns = self.whitener.T[groups]
        simple = np.einsum("gik,gjk->gij", columns, columns)
        precision = simple - projected @ dual[:, :, :drift].transpose(0, 2, 1)
        apart = np.eye(groups.shape[1]) * simple[:, :1, :1]
        precision = np.where(present[:, :, None] & present[:, None], precision, apart)
        # A sample that alone determines a coefficient cannot be kriged from the others.
        needed = (np.einsum("gii->gi", precision) <= 1e-9 * np.einsum("gii->gi", simple)) & present
        precision += needed[:, :, None] * apart
        covariance = np.where(needed[:, :1], np.nan, np.linalg.inv(precision)[:, 0])
        errors = np.einsum("gi,gic->cg", covariance * present, dual[:, :, drift:] - projected @ self.gram[:, drift:])
        return Solution(self.border[drift:, own] - errors, covariance[:, 0], np.full(len(own), np.nan))

    def error_covariances(self, targets: Located, kernel: Kernel, size: int) -> Array:
        """The field's own covariances, less what the samples explain, plus what the doubt in the trend adds."""
        points, drift_size = targets.points, self.system.drift.size
        runs = points.take(np.arange(points.size).reshape(-1, size))
        errors = np.empty((points.size // size, size, size))
        pairs = Pairs.across(runs.view(slice(None), slice(None), None), runs.view(slice(None), None), errors.shape)
        kernel.between(pairs, errors)
        with_samples = covariances(kernel, self.points, points)
        unmatched = self.system.drift.target_matrix(targets.map, kernel.quantity)
        unmatched -= self.dual_weights[:, :drift_size].T @ with_samples
        of_trend = np.linalg.solve(np.linalg.cholesky(self.gram[:, :drift_size]), unmatched)
        for columns, sign in ((whitened_in_place(self.whitener, with_samples), -1.0), (of_trend, 1.0)):
            by_run = np.ascontiguousarray(columns.T).reshape(len(errors), size, len(columns))
            errors += sign * (by_run @ by_run.transpose(0, 2, 1))
        return errors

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
        """The border −cᵀC⁻¹[F z] and the simple kriging variance of targets that only these samples reach."""
        if not len(samples):
            return 0.0, kernel.variance(targets.labels)
        inverse = self.inverse if len(samples) < 0.7 * self.size else None
        samples = np.arange(self.size) if inverse is None else samples
        matrix = work_array("all.covariances", (len(samples), targets.size))
        covariances(kernel, self.points.take(samples), targets, matrix)
        weights = work_array("all.weights", matrix.shape)
        with unthreaded_blas():
            border = -product(self.dual_weights[samples].T, matrix)
            if inverse is not None:
                product(inverse.take(samples, 0).take(samples, 1), matrix, weights)
            else:
                matrix = lower_product(self.whitener, matrix, weights)
        return border, kernel.variance(targets.labels) - np.einsum("st,st->t", weights, matrix)


def coefficients_from(gram: Array, is_exact: bool) -> Coefficients:
    """The generalised least-squares coefficients of the trend, from Fᵀ C⁻¹ [F z]."""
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
