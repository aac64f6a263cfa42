"""Conditioning by kriging: to a field, add the kriging of its misfit at the samples.

Whatever method drew the field, the mean of the results is then the kriged map. Only predictions are needed, for many
columns of values, which is far cheaper than kriging each realization with its variance.
"""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np

from ..kriging.equations import Equations, Targets
from ..messages.errors import GeostatsError
from ..neighbours.finder import Finder
from ..neighbours.search import Search
from ..runtime.arrays import Array, work_array
from ..runtime.lazy import blas, lapack, linalg, sparse
from ..runtime.parallel import map_tasks
from ..runtime.progress import Progress
from ..solvers.all_points import SingularSystem, sample_covariances
from ..solvers.elimination import REDUNDANT
from .sequential import MOST_WEIGHTS
from .sites import BLOCK
from .systems import FILL_ELEMENTS, solve_weights, systems_per_batch

BATCHES_PER_TASK = 8


class AllSamples:
    """Solves once for each realization's dual weights. A run of cells needs only the samples in its reach."""

    def __init__(self, equations: Equations, targets: Targets, pixel: float) -> None:
        self.equations = equations
        self.members = np.arange(len(equations.x))
        self.reached = np.ones(len(targets.xy), bool)
        matrix = sample_covariances(equations, self.members).T
        self._factor, failed = lapack.dpotrf(matrix, lower=True, overwrite_a=True, clean=False)
        if failed or self._factor.diagonal().min() ** 2 <= REDUNDANT * equations.sample_variance:
            raise SingularSystem
        self._x, self._y = np.ascontiguousarray(targets.xy.T)
        self._runs = self._split(pixel)
        if equations.trend:
            self._drift = equations.trend.columns(equations.samples.xy, equations.samples.covariates)
            self._dual_drift = lapack.dpotrs(self._factor, self._drift, lower=True)[0]
            self._target_drift = equations.trend.columns(*targets)

    def add_kriged(self, misfits: Array, fields: Array) -> None:
        """Krige `misfits` (realization, member) and add the result to `fields` (realization, cell)."""
        equations = self.equations
        dual = lapack.dpotrs(self._factor, misfits.T, lower=True)[0]
        if equations.trend:
            coefficients = linalg.lu_solve(linalg.lu_factor(self._drift.T @ self._dual_drift), self._drift.T @ dual)
            dual -= self._dual_drift @ coefficients
        dual = np.ascontiguousarray(dual)
        for cells, samples in self._runs:
            kriged = np.zeros((cells.stop - cells.start, len(fields)), order="F")
            if equations.trend:
                kriged = blas.dgemm(1.0, self._target_drift[cells], coefficients)
            step = FILL_ELEMENTS // len(kriged)
            for start in range(0, len(samples), step):
                some = samples[start : start + step, None]
                dx, dy, out = (work_array(f"all.{name}", (len(some), len(kriged))) for name in ("dx", "dy", "out"))
                np.subtract(equations.x[some], self._x[cells], out=dx)
                np.subtract(equations.y[some], self._y[cells], out=dy)
                equations.with_targets(some, np.arange(cells.start, cells.stop), dx, dy, out)
                kriged = blas.dgemm(1.0, out.T, dual[some[:, 0]].T, 1.0, kriged, trans_b=True, overwrite_c=True)
            fields[:, cells] += kriged.T

    def _split(self, pixel: float) -> list[tuple[slice, Array]]:
        """Runs of cells that lie close together, each with the samples in its reach."""
        x, y, equations = self._x, self._y, self.equations
        squares = np.floor((x - x.min()) / (BLOCK * pixel) + 1e-6)
        # A run ends where a row of squares does, and is longer if the model's reach makes its own size matter little.
        length = BLOCK**2 * int(np.clip(equations.reach / (4 * BLOCK * pixel), 1, 4))
        ends = [*(np.flatnonzero(np.diff(squares) < -1) + 1).tolist(), len(x)]
        runs = []
        for first, end in zip([0, *ends], ends):
            for cells in (slice(start, min(start + length, end)) for start in range(first, end, length)):
                samples = self.members
                if equations.reach < math.inf:
                    gap_x = equations.x - equations.x.clip(x[cells].min(), x[cells].max())
                    gap_y = equations.y - equations.y.clip(y[cells].min(), y[cells].max())
                    samples = samples[gap_x**2 + gap_y**2 <= equations.reach**2]
                runs.append((cells, samples))
        return runs


class NearSamples:
    """Holds each cell's weights. `reached` marks the targets with enough neighbours, and only these are kept."""

    def __init__(self, equations: Equations, targets: Targets, search: Search, progress: Progress = None) -> None:
        finder, size = Finder(equations.samples, search), len(targets.xy)
        neighbours = finder.neighbourhood_radius(targets.xy[:: max(1, size // 50)])[1]
        if size * neighbours > MOST_WEIGHTS:
            raise GeostatsError(
                f"{size:,} cells with {neighbours:,} samples each are more than the {MOST_WEIGHTS:,} weights that a "
                "simulation can hold. Use a larger pixel, a smaller area, or a smaller maximum number of points."
            )
        step = BATCHES_PER_TASK * systems_per_batch(neighbours)
        tasks = (targets.subset(np.arange(start, min(start + step, size))) for start in range(0, size, step))
        solved = list(map_tasks(partial(_weights, equations, finder), tasks, math.ceil(size / step), progress))
        self.reached = np.concatenate([reached for _, reached in solved])
        needed = np.zeros(len(equations.x), bool)
        for rows, _ in solved:
            needed[rows.indices] = True
        self.members, places = np.flatnonzero(needed), np.cumsum(needed, dtype=np.int32) - 1
        self._weights = [
            sparse.csr_matrix((rows.data, places[rows.indices], rows.indptr), (rows.shape[0], len(self.members)))
            for rows, reached in solved
            if reached.any()
        ]

    def add_kriged(self, misfits: Array, fields: Array) -> None:
        misfits, start = np.ascontiguousarray(misfits.T, np.float32), 0
        for rows in self._weights:
            fields[:, start : start + rows.shape[0]] += (rows @ misfits).T
            start += rows.shape[0]


def _weights(equations: Equations, finder: Finder, targets: Targets) -> tuple[Any, Array]:
    """Sparse weights (reached target, sample), and which targets are reached."""
    size = len(targets.xy)
    counts, entries = np.zeros(size, int), []
    for found in finder.of_points(targets.xy, np.arange(size)):
        chosen = found.chosen[:, :, 0]
        counts[found.targets[:, 0]] = chosen.sum(axis=1)
        slots = np.argsort(~chosen, axis=1, kind="stable")[:, : max(1, chosen.sum(axis=1).max())]
        candidates, chosen = np.take_along_axis(found.candidates, slots, 1), np.take_along_axis(chosen, slots, 1)
        step = systems_per_batch(slots.shape[1])
        for some in (slice(start, start + step) for start in range(0, len(slots), step)):
            which, samples, used = found.targets[some, 0], candidates[some].T.copy(), chosen[some].T
            weights = _solve(equations, targets, which, samples, used)
            entries.append((weights[used], np.broadcast_to(which, used.shape)[used], samples[used]))
    values, rows, columns = map(np.concatenate, zip(*entries))
    reached = counts >= max(1, finder.search.min_points)
    matrix = sparse.csr_matrix((values.astype(np.float32), (rows, columns)), (size, len(equations.x)))
    return matrix[np.flatnonzero(reached)], reached


def _solve(equations: Equations, targets: Targets, which: Array, samples: Array, used: Array) -> Array:
    dx, dy = equations.x[samples] - targets.xy[which, 0], equations.y[samples] - targets.xy[which, 1]
    border, drift = np.empty((equations.drift_size + 1, *dx.shape)), np.empty((equations.drift_size, len(which)))
    equations.with_targets(samples, which, dx, dy, border[-1])
    origin = np.zeros(len(which))
    at_samples = equations.sample_drift(samples, dx, dy)
    for index, at_target in enumerate(equations.target_drift(targets, which, origin, origin)):
        border[index], drift[index] = at_samples[index], at_target
    return solve_weights(equations.model, equations.shift, equations.sample_variance, dx, dy, used, border, drift)[0]
