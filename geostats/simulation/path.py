"""A path through points, on which each is drawn from its kriging on the nearest earlier ones.

The weights depend on the path alone. So realizations share them, and the recursion is a sparse triangular solve.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..covariance.model import Model
from ..data.samples import build_tree
from ..kriging.equations import unbounded_shift
from ..runtime.arrays import Array, diagonal
from ..runtime.lazy import sparse
from ..runtime.parallel import in_background, map_tasks
from ..runtime.progress import Progress, advance, part
from .systems import solve_weights, systems_per_batch

GROWTH = 1.2  # one tree serves the path while it grows by this factor
POINTS_PER_TASK = 4096
STRIPS = 32
QUICK_TREE = 300_000
JITTER = 1e-10  # as a share of the variance: keeps the systems of very smooth structures regular


class Path:
    """`xy` are in the order of the path, whose first `given` points get their values from elsewhere.

    Neighbours are the nearest in `search_xy`. The model's nugget is left out.
    """

    def __init__(
        self, model: Model, xy: Array, search_xy: Array, neighbours: int, given: int = 0, progress: Progress = None
    ) -> None:
        self.given, size = given, len(xy)
        neighbours = max(1, min(neighbours, size - 1))
        shift = unbounded_shift(model, diagonal(xy) or 1.0)
        x, y = np.ascontiguousarray(xy.T)
        solve = partial(_solve, model, shift, x, y, search_xy, neighbours)
        earlier, weights = np.zeros((size, neighbours), np.int32), np.zeros((size, neighbours), np.float32)
        self.deviations = np.ones(size, np.float32)
        spans = list(_spans(given, size, neighbours))
        tasks = _with_trees(spans, search_xy, part(progress, 0, 0))
        for (start, end, _), solved in zip(spans, map_tasks(solve, tasks, len(spans) or 1, part(progress, 0, 0.9))):
            earlier[start:end], weights[start:end], self.deviations[start:end] = solved
        self._stages = _stages(earlier, weights, given, part(progress, 0.9, 1))

    def run(self, values: Array) -> None:
        """Turn `values` (point, realization) into fields. They hold the given values, then standard normal noise."""
        values *= self.deviations[:, None]
        for points, weights in self._stages:
            values[points] += weights @ values


def _spans(start: int, size: int, neighbours: int) -> Iterator[tuple[int, int, int]]:
    """The start and end of each task, and how many points its tree holds."""
    while start < size:
        end = min(size, max(math.ceil(GROWTH * start), 2 * neighbours))
        for first in range(start, end, POINTS_PER_TASK):
            yield first, min(first + POINTS_PER_TASK, end), end
        start = end


def _with_trees(spans: list[tuple[int, int, int]], xy: Array, progress: Progress) -> Iterator[tuple[int, int, Any]]:
    tree = None
    for start, end, held in spans:
        if tree is None or tree.n != held:
            tree = in_background(partial(build_tree, xy[:held]), progress if held > QUICK_TREE else None)
        yield start, end, tree


def _solve(
    model: Model, shift: float, x: Array, y: Array, search_xy: Array, most: int, task: tuple[int, int, Any]
) -> tuple[Array, Array, Array]:
    start, end, tree = task
    earlier, used = _earlier_neighbours(tree, search_xy, start, end, most)
    variance = (model.bounded_sill + shift) * (1 + JITTER)
    weights, left = np.empty(earlier.shape), np.empty(end - start)
    step = systems_per_batch(most)
    for first in range(0, end - start, step):
        some = slice(first, first + step)
        near = np.ascontiguousarray(earlier[some].T)
        dx, dy = x[near] - x[start:end][some], y[near] - y[start:end][some]
        border = np.empty((1, *near.shape))
        model.covariance_into(dx, dy, border[0])
        found, explained = solve_weights(model, shift, variance, dx, dy, used[some].T, border + shift, np.empty(0))
        weights[some], left[some] = found.T, variance - explained
    return earlier, weights, np.sqrt(np.maximum(left, 0.0))


def _earlier_neighbours(tree: Any, xy: Array, start: int, end: int, most: int) -> tuple[Array, Array]:
    """(point, neighbour): indices, and which of them count. A point may get a few less than `most`."""
    # The tree also holds later points, so more are asked for than are needed.
    wanted = min(tree.n, math.ceil(most * tree.n / max(start, 1)) + 2)
    # Asking strip by strip keeps the tree's nodes in the cache.
    x, y = xy[start:end].T
    order = np.lexsort((x, np.floor((y - y.min()) * (STRIPS / (np.ptp(y) or 1.0)))))
    found = np.empty((end - start, wanted), np.intp)
    found[order] = tree.query(xy[start:end][order], wanted)[1].reshape(-1, wanted)
    is_earlier = found < np.arange(start, end)[:, None]
    keep = is_earlier & (np.cumsum(is_earlier, axis=1, dtype=np.int32) <= most)
    used = np.arange(most) < keep.sum(axis=1)[:, None]
    earlier = np.zeros(used.shape, np.intp)
    earlier[used] = found[keep]
    return earlier, used


def _stages(earlier: Array, weights: Array, given: int, progress: Progress) -> list[tuple[Array, Any]]:
    """Groups of points that depend only on the groups before them, each with its rows of weights."""
    size, neighbours = earlier.shape
    levels = np.zeros(size, np.int32)
    start = max(given, 1)
    while start < size:
        advance(progress, start / size)
        end = min(size, start + 1 + min(start // 32, POINTS_PER_TASK))
        near = earlier[start:end].T.astype(np.intp, order="C")
        levels[start:end] = levels.take(near).max(axis=0) + 1
        # Some points depend on others of the same run, so theirs are raised until they settle.
        unsure = np.flatnonzero(near.max(axis=0) >= start)
        near = near.take(unsure, axis=1)
        while not np.array_equal(levels[start + unsure], raised := levels.take(near).max(axis=0) + 1):
            levels[start + unsure] = raised
        start = end
    order = np.argsort(levels, kind="stable")
    stages = []
    for points in np.split(order, np.flatnonzero(np.diff(levels[order])) + 1)[1:]:
        advance(progress, 1.0)
        starts = np.arange(len(points) + 1, dtype=np.int32) * neighbours
        rows = sparse.csr_matrix((weights[points].ravel(), earlier[points].ravel(), starts), (len(points), size))
        stages.append((points, rows))
    return stages
