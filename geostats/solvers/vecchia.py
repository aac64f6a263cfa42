"""Vecchia's (1988) approximation: in some order, each point depends only on its nearest earlier points.

It gives a sparse inverse Cholesky factor of a covariance matrix, for a likelihood or as a preconditioner. Batches of
small matrices have the batch as their last axis, so that each step is one long array operation.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..covariance.kernels.kernel import Kernel
from ..covariance.kernels.of_model import ModelKernel
from ..covariance.model import Model
from ..data.samples import Samples
from ..data.spaces.points import Pairs, Points
from ..support.arrays import Array, chunks, work_array
from ..support.lazy import sparse
from ..support.parallel import map_tasks
from ..support.progress import Progress, part
from .neighbours.earlier import earlier_neighbours, scattered_order

WEIGHTS_BATCH = 1024
SMALLEST_PIVOT = 1e-13  # as a share of the variance; below it, rounding decides


def inverse_cholesky(samples: Samples, model: Model, most: int = 15, progress: Progress = None) -> sparse.csr_matrix:
    """The sparse W for which WᵀW is near the inverse covariance matrix of samples under a bounded model.

    Rows and columns are in the order of the samples. W is exact if `most` takes in all of them.
    """
    coordinates = samples.for_searching()
    noise = samples.noise
    size = len(coordinates)
    order = scattered_order(coordinates)
    earlier = earlier_neighbours(coordinates[order], most, progress=part(progress, 0, 0.5))
    members = np.empty((size, most + 1), np.int32)
    members[order] = np.append(order, -1).astype(np.int32)[with_own(earlier, np.arange(size)).T]
    points = samples.points
    kernel = ModelKernel.of(model, samples)

    def entries(batch: Array) -> Array:
        nugget = model.nugget if noise is None else model.nugget + noise[batch.T]
        return inverse_rows(points, kernel, batch.T, nugget).T

    batches = chunks(members, WEIGHTS_BATCH)
    present = members >= 0
    rows = np.vstack(list(map_tasks(entries, batches, part(progress, 0.5, 1))))
    starts = np.append(0, np.cumsum(present.sum(axis=1)))
    return sparse.csr_matrix((rows[present], members[present], starts), (size, size))


def inverse_rows(points: Points, kernel: Kernel, members: Array, nugget: Array | float) -> Array:
    """`last_row_of_inverse` for the covariances of `members` (member, batch), of which those that are -1 are absent."""
    first, second = np.tril_indices(len(members))
    packed = work_array("vecchia.packed", (len(first), members.shape[1]))
    kernel.between(Pairs.among(points.take(members), first, second, packed), packed)
    return last_row_of_inverse(factorise(unpacked(packed, len(members)), nugget, members >= 0)[0])


def with_own(neighbours: Array, rows: Array) -> Array:
    """Each row's neighbours, and last the row itself, as (member, row)."""
    return np.vstack([neighbours.T, rows])


def unpacked(packed: Array, size: int) -> Array:
    """Symmetric matrices (size, size, batch) from their lower triangles, given row by row."""
    return packed.take(packed_places(size), axis=0)


@lru_cache(maxsize=8)
def packed_places(size: int) -> Array:
    """Where each element of a symmetric matrix stands in its lower triangle, given row by row."""
    steps = np.arange(size)
    high = np.maximum.outer(steps, steps)
    low = np.minimum.outer(steps, steps)
    return high * (high + 1) // 2 + low


def factorise(matrices: Array, nugget: Array | float, present: Array) -> tuple[Array, bool]:
    """Cholesky factors in the lower triangles, and whether every matrix was safely positive definite.

    The `matrices` (member, member, batch) are overwritten. Members that are not `present` become independent of the
    rest.
    """
    size = len(present)
    factor = matrices
    variance = factor[np.arange(size), np.arange(size)] + nugget
    if not present.all():
        factor *= present * present[:, None]
    factor[np.arange(size), np.arange(size)] = variance
    floor = SMALLEST_PIVOT * variance
    sound = True
    for step in range(size):
        column = factor[step:, step]
        column -= np.einsum("ikb,kb->ib", factor[step:, :step], factor[step, :step])
        lost = column[0] < floor[step]
        if lost.any():  # the earlier members fix this one, so it tells the later ones nothing more
            sound = False
            column[1:, lost] = 0.0
            column[0, lost] = floor[step, lost]
        column /= np.sqrt(column[0])
    return factor, sound


def whiten(factor: Array, columns: Array) -> None:
    """Overwrite `columns` (member, column, batch) with the inverse factor times them."""
    for step in range(len(factor)):
        columns[step] -= np.einsum("kcb,kb->cb", columns[:step], factor[step, :step])
        columns[step] /= factor[step, step]


def last_row_of_inverse(factor: Array) -> Array:
    """The weights (member, batch) that turn the members' values into the last one's standardised error."""
    row = np.empty(factor.shape[1:])
    row[-1] = 1 / factor[-1, -1]
    for step in range(len(factor) - 2, -1, -1):
        row[step] = -np.einsum("kb,kb->b", factor[step + 1 :, step], row[step + 1 :]) / factor[step, step]
    return row
