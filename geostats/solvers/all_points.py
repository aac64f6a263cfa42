"""Kriging with all samples: one factorisation, then matrix products.

With C = LLᵀ and W = L⁻¹, a target's simple kriging variance is its own less |Wc|², and its prediction is cᵀC⁻¹z. The
drift is eliminated after that. On a large grid, distant samples are interpolated (`far_field`).
Large products go through scipy's BLAS, since some builds of numpy have none.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..data.grid import TILE_SIZE, Grid, Tile
from ..data.samples import samples_in_reach
from ..data.targets import Located, Targets
from ..kernels.kernel import Kernel, covariances
from ..messages.errors import GeostatsError
from ..neighbours.search import Search
from ..runtime.arrays import Array, spread_indices, work_array
from ..runtime.lazy import blas, lapack
from ..runtime.progress import Progress
from ..spaces.points import Points
from .dual_form import DualForm
from .elimination import REDUNDANT, Solution, apply_drift
from .far_field import MARGINS, TOLERANCE, FarField, Form, cells_on_samples, corners_of, suits
from .solver import Coefficients, Solver
from .system import System

PRODUCT_ELEMENTS = 2_000_000
PRODUCTS_PER_TASK = 1e10
CHECKED_CELLS = 40  # of each tile
TRIAL_SIDE = 32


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
        if system.kernel.reach < math.inf:
            self.inverse  # noqa: B018  # nearly every solve needs it, so it is made before they start

    @cached_property
    def inverse(self) -> Array:
        """C⁻¹, of which the part for a few samples serves when the rest are out of reach, or far."""
        lower = lapack.dlauum(self.whitener, lower=True)[0]
        for start in range(0, self.size, 256):  # in strips, to need no third matrix
            end = start + 256
            lower[:start, start:end] = lower[start:end, :start].T
            lower[start:end, start:end] += np.tril(lower[start:end, start:end], -1).T
        return lower.T

    def tile_size(self, grid: Grid, kernel: Kernel) -> int:
        in_reach = sum(samples_in_reach(samples, kernel.reach) for samples in self.system.variables)
        cells = PRODUCTS_PER_TASK / max(in_reach, 300) ** 2
        exact = int(2 ** np.clip(np.floor(math.log2(cells) / 2), 4, math.log2(TILE_SIZE)))
        if not suits(grid, self.system, kernel):
            return exact
        if self.size < 500:
            return 2 * TILE_SIZE  # so that a method of many systems still gets tiles worth narrowing
        size = TILE_SIZE if grid.cells > 4 * TILE_SIZE**2 else TILE_SIZE // 2  # enough tiles to share out
        # A large tile that fell back would be slow to cancel, so a small one is tried first.
        return size if size <= 2 * exact or self._passes_trial(grid, kernel) else exact

    def chunk_size(self, kernel: Kernel) -> int:
        return int(np.clip(PRODUCTS_PER_TASK / self.size**2, 64, 2**16))

    def solve(self, targets: Located, kernel: Kernel) -> Solution:
        tile = targets.map.tile
        if tile is not None and not targets.map.labels and suits(tile.grid, self.system, kernel):
            solution = self._by_far_field(targets, tile, kernel)
            if solution is not None:
                return solution
        return self._exactly(targets, kernel)

    def _exactly(self, targets: Located, kernel: Kernel) -> Solution:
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
        return self._with_drift(targets, kernel, border, variance)

    def _by_far_field(self, targets: Located, tile: Tile, kernel: Kernel) -> Solution | None:
        """None if it misses the exact solution at the checked cells, even with wider margins."""
        tile, drift = replace(tile, inside=targets.wanted.reshape(tile.shape)), self.system.drift.size
        deviations = self.system.values[:, : len(self.system.samples)].std(axis=1)
        allowed = TOLERANCE * np.maximum(deviations, max(deviations.max() / 10, 1e-100))
        coefficients = np.linalg.pinv(self.gram[:, :drift]) @ self.gram[:, drift:]
        gauges = np.vstack([-coefficients, np.eye(len(allowed))]) / allowed
        whole = Form(np.arange(self.size), self.dual_weights, self.inverse)
        for margins in (MARGINS, MARGINS[2:]):
            field, corners = FarField(self.points, kernel, gauges, margins), []
            sums, squares = np.zeros((len(self.border), *tile.shape)), np.zeros(tile.shape)
            for box, form in field.boxes(tile, whole):
                top, left = box.row - tile.row, box.column - tile.column
                window = (..., slice(top, top + box.rows), slice(left, left + box.columns))
                sums[window], squares[window] = field.evaluate(box, form)
                rows, columns = corners_of(box)
                corners.append((top + rows) * tile.columns + left + columns)
            border = np.negative(sums, out=sums).reshape(len(sums), -1)
            solution = self._with_drift(targets, kernel, border, kernel.variance({}) - squares.ravel())
            checked = np.concatenate(corners)
            checked = np.union1d(checked[spread_indices(len(checked), CHECKED_CELLS)], self._cells_on_samples(tile))
            exact = self._exactly(targets.map.subset(checked).located(self.system.samples.space), kernel)
            errors = [np.abs(found[..., checked] - known).max(axis=-1) for found, known in zip(solution, exact)]
            if (errors[0] <= allowed).all() and errors[1] <= TOLERANCE * exact.variance.max():
                for found, known in zip(solution, exact):
                    found[..., checked] = known
                return solution
        return None

    def _cells_on_samples(self, tile: Tile) -> Array:
        rows, columns = cells_on_samples(tile, self.points, self.system.samples.same_place)
        return rows * tile.columns + columns

    def _passes_trial(self, grid: Grid, kernel: Kernel) -> bool:
        """On a few cells among the samples."""
        x, y = self.points.axes[:, np.square(self.points.axes.T - self.points.axes.mean(axis=1)).sum(axis=1).argmin()]
        row, column = int((grid.top - y) / grid.pixel_size), int((x - grid.left) / grid.pixel_size)
        typical = self.system.samples.covariates.mean(axis=0)[:, None, None]
        tile = Tile(grid, row, column, TRIAL_SIDE, TRIAL_SIDE, None, typical + np.zeros((TRIAL_SIDE, TRIAL_SIDE)))
        targets = Targets.of_tile(tile if len(typical) else replace(tile, covariates=None))
        return self._by_far_field(targets.located(self.system.samples.space), tile, kernel) is not None

    def _with_drift(self, targets: Located, kernel: Kernel, border: Array, variance: Array) -> Solution:
        drift = self.system.drift.at_targets(
            targets.map, np.arange(len(targets)), self.system.drift.centre, kernel.quantity
        )
        for row, column in zip(border, drift):
            row += column
        return apply_drift(-self.gram[:, :, None], border, variance, drift)

    def weights(self, targets: Located, kernel: Kernel, progress: Progress = None) -> DualForm:
        return DualForm(self, targets, kernel)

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
