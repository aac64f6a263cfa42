"""Vecchia's approximation: in some order, each point depends only on its nearest earlier points.

It gives a sparse inverse Cholesky factor of a covariance matrix, for a likelihood or as a preconditioner.
Batches of small matrices have the batch as their last axis, so that each step is one long array operation.
"""

from __future__ import annotations

from functools import lru_cache, partial

import numpy as np

from ..covariance.model import Model
from ..data.samples import build_tree
from ..runtime.arrays import Array, work_array
from ..runtime.lazy import sparse, spatial
from ..runtime.parallel import map_tasks
from ..runtime.progress import Progress, part

BATCH = 256
WEIGHTS_BATCH = 1024
QUERY_BATCH = 5000
SMALLEST_PIVOT = 1e-13  # as a share of the variance; below it, rounding decides


def scattered_order(points: Array) -> Array:
    """A fixed shuffle, whatever the order of the rows. Its first points span long lags, and its last short ones."""
    return np.lexsort(points.T)[np.random.RandomState(0).permutation(len(points))]


def earlier_neighbours(points: Array, most: int, rows: Array | None = None, progress: Progress = None) -> Array:
    """(row, most): the nearest points that come before each of the ascending `rows`, nearest first, then -1.

    >>> earlier_neighbours(np.array([[0.0, 0], [9, 0], [1, 0], [7, 0]]), 2).tolist()
    [[-1, -1], [0, -1], [0, 1], [1, 2]]
    """
    rows = np.arange(len(points)) if rows is None else rows
    # Ties, as on a grid, are broken by a fixed tiny shift rather than by rounding.
    low, high = np.percentile(points[:1000], [25, 75], axis=0)
    points = points - low + np.random.RandomState(1).uniform(0, 1e-7 * (high - low).max(), points.shape)
    neighbours = np.full((len(rows), most), -1, np.intp)
    start = 0
    while start < len(rows):
        size = min(len(points), max(2 * most, 3 * int(rows[start]) // 2))
        tree, end = build_tree(points[:size]), int(np.searchsorted(rows, size))
        # In the tree's own order, successive queries find their nodes in the cache.
        stage = start + np.argsort(np.argsort(tree.indices)[rows[start:end]])
        batches = np.array_split(stage, -(-len(stage) // QUERY_BATCH))
        search, step = partial(_earlier_in, tree, most), part(progress, start / len(rows), end / len(rows))
        for found, batch in zip(map_tasks(search, (rows[some] for some in batches), len(batches), step), batches):
            neighbours[batch] = found
        start = end
    return neighbours


def _earlier_in(tree: spatial.cKDTree, most: int, rows: Array) -> Array:
    neighbours = np.full((len(rows), most), -1, np.intp)
    waiting, asked = np.arange(len(rows)), 3 * most // 2 + 2
    while len(waiting):
        asked = min(asked, tree.n)
        found = tree.query(tree.data[rows[waiting]], asked)[1].reshape(len(waiting), asked)
        earlier = found < rows[waiting, None]
        places = np.cumsum(earlier, axis=1, dtype=np.int32)
        row, column = np.nonzero(earlier & (places <= most))
        neighbours[waiting[row], places[row, column] - 1] = found[row, column]
        waiting = waiting[places[:, -1] < np.minimum(most, rows[waiting])]
        asked *= 2
    return neighbours


def inverse_cholesky(xy: Array, model: Model, most: int = 15, progress: Progress = None) -> sparse.csr_matrix:
    """The sparse W for which WᵀW is near the inverse covariance matrix of a bounded model, nugget included.

    Rows and columns are in the order of `xy`. W is exact if `most` takes in all the points. With more or fewer than
    two coordinates, as for distances around barriers, the model must be isotropic.
    """
    order = scattered_order(xy)
    earlier = earlier_neighbours(xy[order], most, progress=part(progress, 0, 0.5))
    members = np.empty((len(xy), most + 1), np.int32)
    members[order] = np.append(order, -1).astype(np.int32)[with_own(earlier, np.arange(len(xy))).T]
    first, second = np.tril_indices(most + 1)
    axes = np.ascontiguousarray(xy.T)

    def weights(start: int) -> Array:
        batch = members[start : start + WEIGHTS_BATCH].T
        dx, dy, packed = (work_array(f"vecchia.{name}", (len(first), batch.shape[1])) for name in ("x", "y", "packed"))
        if len(axes) == 1:
            dy[...] = 0.0
        for index, axis in enumerate(axes):
            if index > 1:  # only the length counts, so the axes so far are folded into one
                np.hypot(dx, dy, out=dx)
            offsets, along = dy if index else dx, axis[batch]
            np.subtract(along.take(first, 0, offsets, "clip"), along.take(second, 0, packed, "clip"), out=offsets)
        model.covariance_into(dx, dy, packed)
        return last_row_of_inverse(factorise(packed, model.nugget, batch >= 0)[0]).T

    starts = range(0, len(xy), WEIGHTS_BATCH)
    entries = np.vstack(list(map_tasks(weights, starts, len(starts), part(progress, 0.5, 1))))
    present = members >= 0
    ends = np.append(0, np.cumsum(present.sum(axis=1)))
    return sparse.csr_matrix((entries[present], members[present], ends), shape=(len(xy), len(xy)))


def with_own(neighbours: Array, rows: Array) -> Array:
    """(member, row): each row's neighbours, and last the row itself."""
    return np.vstack([neighbours.T, rows])


def unpacked(packed: Array, size: int) -> Array:
    """Symmetric matrices (size, size, batch) from their lower triangles, given row by row."""
    return packed.take(_packed_places(size), axis=0)


@lru_cache(maxsize=8)
def _packed_places(size: int) -> Array:
    steps = np.arange(size)
    high, low = np.maximum.outer(steps, steps), np.minimum.outer(steps, steps)
    return high * (high + 1) // 2 + low


def factorise(packed: Array, nugget: float, present: Array) -> tuple[Array, bool]:
    """Cholesky factors in the lower triangles, and whether every matrix was safely positive definite.

    Members that are not `present` become independent of the rest.
    """
    size = len(present)
    factor = unpacked(packed, size)
    if not present.all():
        factor *= present * present[:, None]
    variance = packed[0] + nugget
    factor[np.arange(size), np.arange(size)] = variance
    floor, sound = SMALLEST_PIVOT * variance, True
    for step in range(size):
        column = factor[step:, step]
        column -= np.einsum("ikb,kb->ib", factor[step:, :step], factor[step, :step])
        lost = column[0] < floor
        if lost.any():  # the earlier members fix this one, so it tells the later ones nothing more
            sound = False
            column[1:, lost], column[0, lost] = 0.0, floor[lost]
        column /= np.sqrt(column[0])
    return factor, sound


def whiten(factor: Array, columns: Array) -> None:
    """Overwrite `columns` (member, column, batch) with the inverse factor times them."""
    for step in range(len(factor)):
        columns[step] -= np.einsum("kcb,kb->cb", columns[:step], factor[step, :step])
        columns[step] /= factor[step, step]


def last_row_of_inverse(factor: Array) -> Array:
    """(member, batch): the weights that turn the members' values into the last one's standardised error."""
    row = np.empty(factor.shape[1:])
    row[-1] = 1 / factor[-1, -1]
    for step in range(len(factor) - 2, -1, -1):
        row[step] = -np.einsum("kb,kb->b", factor[step + 1 :, step], row[step + 1 :]) / factor[step, step]
    return row
