"""Cross-validation of cokriging."""

from __future__ import annotations

import numpy as np

from ..kriging.equations import Targets
from ..methods.cokriging import Cokriging
from ..neighbours.by_variable import FinderByVariable
from ..runtime.arrays import Array, spread_points
from ..runtime.parallel import in_background, map_tasks
from ..runtime.progress import Progress
from ..solvers.all_points import AllPoints
from ..solvers.moving import MovingNeighbourhood
from ..validation.leave_one_out import CrossValidation
from .cokriging_equations import CokrigingEquations


def leave_one_out(
    cokriging: Cokriging, whole_sites: bool = True, progress: Progress = None, most: int | None = None
) -> CrossValidation:
    """Predict each sample of the first variable, as a point, without itself.

    With `whole_sites`, the other variables at its site are left out too, as they are unknown in most cells of a map.
    `most` limits a large survey to a spread of its samples.
    """
    samples, solver = cokriging.samples, cokriging.solver
    indices = np.arange(len(samples))
    if isinstance(solver, AllPoints):
        groups = cokriging.cosamples.sample_at[: None if whole_sites else 1, indices].T
        errors, variance = in_background(lambda: _in_closed_form(solver, groups), progress)
        predicted = samples.values - errors
    else:
        if most is not None and most < len(samples):
            indices = np.sort(spread_points(samples.xy, most))
        at_points = CokrigingEquations(cokriging.cosamples, cokriging.coregionalization)
        finder = FinderByVariable(cokriging.cosamples, cokriging.search, whole_sites)
        moving = MovingNeighbourhood(at_points, cokriging.search, finder)

        def krige(own: Array) -> tuple[Array, Array]:
            targets = Targets(samples.xy[own])
            return cokriging.estimates(moving.at(targets, own), targets)[:2]

        chunks = np.array_split(indices, -(-len(indices) // moving.chunk_size()))
        predicted, variance = np.concatenate(list(map_tasks(krige, chunks, len(chunks), progress)), axis=1)
    # A variance that rounded to zero would make the ratios infinite.
    variance = np.maximum(variance, 1e-16 * cokriging.equations.sample_variance)
    return CrossValidation(indices, samples.values[indices], predicted, variance)


def _in_closed_form(solver: AllPoints, groups: Array) -> tuple[Array, Array]:
    """The error and variance of the first sample of each group when the group is left out. Groups are padded with -1.

    The errors of a group have its block of the inverse bordered matrix as their precision.
    """
    drift, size = solver.equations.drift_size, groups.shape[1]
    dual_drift = solver.dual_weights[:, :drift]
    projected = dual_drift @ np.linalg.inv(-solver.gram[:, :drift])
    dual_values = solver.dual_weights[:, drift] + projected @ solver.gram[:, drift]
    precision = np.empty((len(groups), size, size))
    for block, group in zip(precision, groups):
        columns = solver.whitener[:, group]
        block[...] = columns.T @ columns - projected[group] @ dual_drift[group].T
    present = groups >= 0
    covariance = np.linalg.inv(np.where(present[:, :, None] & present[:, None], precision, np.eye(size)))[:, 0]
    return np.einsum("gs,gs->g", covariance, dual_values[groups] * present), covariance[:, 0]
