"""The far field: sums over all samples for every cell of a grid, at the cost of a few samples.

Kriging needs cᵀD and cᵀC⁻¹c for each cell, where c holds its covariances with the samples and D are dual weights. In a
box of cells, c is smooth for all but the near samples, so the rest is interpolated from the box's nodes. Then c = Pu,
where u holds the near covariances and the interpolation's weights, and the sums need only PᵀD and PᵀC⁻¹P. Each box
takes these from the box around it, and is split while that pays. The interpolation is separable by rows and columns.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..data.grid import Grid, Tile
from ..kernels.kernel import Kernel, covariances
from ..runtime.arrays import Array, work_array
from ..runtime.lazy import blas
from ..spaces.points import Points
from .boxes import NODES, ORDER, clearances, last_terms, nodes_of, to_cells, to_nodes
from .system import System

TOLERANCE = 3e-6  # at the checked cells. The manual promises 1e-5, which leaves room for the others.
FEWEST_CELLS = 40_000  # a smaller grid is quick anyway, and stays exact
FEWEST_SAMPLES = 30
SHORTEST_RANGE = 100  # in cells. With less, the kink at a finite range crosses too many boxes.
SHORTEST_WAVE = 12  # cells to a radian
MARGINS = (0.7, 0.9, 1.3, 2.0, 4.0)  # in widths of a box: the first that leaves a smooth enough rest is taken
LAST_TERMS = 3.0  # in tolerances; the error is several times smaller than they are
NARROWEST = 12  # cells along a box
STRIP_ELEMENTS, STRIP_ROWS = 120_000, 256
# In nanoseconds; only their ratios matter.
COVARIANCE_COST, PRODUCT_COST, BOX_COST = 14.0, 0.055, 3e5


def suits(grid: Grid, system: System, kernel: Kernel) -> bool:
    if grid.cells < FEWEST_CELLS or system.points.size < FEWEST_SAMPLES or not system.samples.space.is_plane:
        return False
    model, pixel = kernel.model, grid.pixel_size
    has_short_waves = any(term.kind.oscillates and term.distance < SHORTEST_WAVE * pixel for term in model.terms)
    return kernel.rough_within < math.inf and model.reach >= SHORTEST_RANGE * pixel and not has_short_waves


class Form(NamedTuple):
    """The sums within `box`, by the terms u: first the `near` samples, and then the nodes if there is a box."""

    near: Array
    dual: Array  # (term, column): PᵀD
    inverse: Array | None  # (term, term): PᵀC⁻¹P, if variances are wanted
    box: Tile | None = None


class FarField:
    """`gauges` (column, gauge) combine the columns of dual weights into surfaces whose error may be 1."""

    def __init__(self, points: Points, kernel: Kernel, gauges: Array, margins: Sequence[float] = MARGINS) -> None:
        self._points, self._kernel, self._gauges, self._margins = points, kernel, gauges, margins
        support = kernel.quantity.support
        self._covariance_cost = COVARIANCE_COST * (1 if support.is_point else 5)

    def boxes(self, box: Tile, form: Form) -> Iterator[tuple[Tile, Form]]:
        """Boxes that cover the wanted cells, each with the form to `evaluate` there."""
        if box.inside is not None and not box.inside.any():
            return
        clear = clearances(box, self._points.axes[:, form.near], self._kernel)
        near, cells = int(np.count_nonzero(clear < self._margins[0])), box.rows * box.columns
        in_reach = int(np.count_nonzero(clear < math.inf))
        splits, cost = self._splits(box, near, form), self._box_cost(len(form.near), in_reach - near, form)
        if splits:
            gain = 4 * (cost - self._box_cost(near, 0, form))
        else:
            gain = cells * (self._cell_cost(len(form.near), form) - self._cell_cost(near, form))
        if gain > cost:
            form = self._narrowed(form, box, clear)
            splits = self._splits(box, len(form.near), form)
        if splits:
            for part in box.parts((max(box.shape) + 1) // 2):
                yield from self.boxes(part, form)
        else:
            yield box, form

    def evaluate(self, box: Tile, form: Form) -> tuple[Array, Array]:
        """cᵀD (column, row, cell) and cᵀC⁻¹c (row, cell), which is zero if the form has no inverse."""
        size, columns = len(form.near), form.dual.shape[1]
        sums, squares, inverse = np.zeros((columns, *box.shape)), np.zeros(box.shape), form.inverse
        if form.box is not None:
            down, across = to_cells(form.box, box)
            sums = _product(_along_rows(form.dual[size:].T, down), across.T).reshape(sums.shape)
            if inverse is not None:
                far = inverse[size:, size:].reshape((ORDER,) * 4).transpose(0, 2, 1, 3).reshape(NODES, NODES)
                squares = _product(_product(_pairs_of(down), far), _pairs_of(across).T)
        if not size:
            return sums, squares
        near, x, y = self._points.take(form.near), box.x, box.y
        among_near = None if inverse is None else np.ascontiguousarray(inverse[:size, :size])
        step = max(STRIP_ELEMENTS // (size * box.columns), -(-256 // box.columns))
        for rows in (slice(start, start + step) for start in range(0, box.rows, step)):
            cells = work_array("far.cells", (2, len(y[rows]), box.columns))
            cells[0], cells[1] = x, y[rows, None]
            matrix = work_array("far.covariances", (size, cells[0].size))
            covariances(self._kernel, near, Points(cells.reshape(2, -1), {}), matrix)
            sums[:, rows] += _product(form.dual[:size].T, matrix).reshape(columns, -1, box.columns)
            if inverse is not None and among_near is not None:
                weights = _product(among_near, matrix, work_array("far.weights", matrix.shape))
                if form.box is not None:
                    mixed = _along_rows(inverse[:size, size:], down[rows])
                    blas.dgemm(2.0, across.T, mixed.T, 1.0, weights.reshape(-1, box.columns).T, 1, overwrite_c=True)
                squares[rows] += np.einsum("st,st->t", weights, matrix).reshape(-1, box.columns)
        return sums, squares

    def _narrowed(self, form: Form, box: Tile, clear: Array) -> Form:
        """The form for a box inside its own, in which more samples are far."""
        size, far = len(form.near), np.flatnonzero((clear >= self._margins[0]) & (clear < math.inf))
        spread = np.zeros((len(form.dual), NODES))  # the form's terms at the new nodes
        spread[far] = covariances(self._kernel, self._points.take(form.near[far]), nodes_of(box))
        gauged = _product(form.dual[:size], self._gauges)
        for margin in (*self._margins, math.inf):
            if margin > self._margins[0]:
                spread[:size][clear < margin] = 0.0
            if last_terms(_product(gauged.T, spread[:size])).max() <= LAST_TERMS:
                break
        if form.box is not None:
            spread[size:] = to_nodes(form.box, box)
        kept = np.flatnonzero(clear < margin)
        inverse = None if form.inverse is None else _narrowed_inverse(form.inverse, kept, spread)
        return Form(form.near[kept], np.vstack([form.dual[kept], _product(spread.T, form.dual)]), inverse, box)

    def _splits(self, box: Tile, near: int, form: Form) -> bool:
        gain = box.rows * box.columns * (self._cell_cost(near, form) - self._cell_cost(0.4 * near, form))
        return max(box.shape) >= 2 * NARROWEST and gain > 4 * self._box_cost(near, 0.6 * near, form)

    def _cell_cost(self, near: float, form: Form) -> float:
        products = form.dual.shape[1] + (0 if form.inverse is None else near + 40)
        return near * (self._covariance_cost + PRODUCT_COST * products)

    def _box_cost(self, near: float, far: float, form: Form) -> float:
        products = (near + NODES) * (form.dual.shape[1] + (0 if form.inverse is None else near + 2 * NODES))
        return BOX_COST + NODES * (far * self._covariance_cost + PRODUCT_COST * products)


def corners_of(box: Tile) -> tuple[Array, Array]:
    """The rows and columns, within the box, of the wanted cells nearest to its corners, where errors are largest."""
    if box.inside is None or box.inside.all():
        return np.array([0, 0, 1, 1]) * (box.rows - 1), np.array([0, 1, 0, 1]) * (box.columns - 1)
    rows, columns = np.nonzero(box.inside)
    rising, falling = rows + columns, rows - columns
    picks = [rising.argmin(), falling.argmin(), falling.argmax(), rising.argmax()]
    return rows[picks], columns[picks]


def cells_on_samples(tile: Tile, points: Points, same_place: float) -> tuple[Array, Array]:
    """The rows and columns, within the tile, of the wanted cells that have a sample at their centre."""
    pixel = tile.grid.pixel_size
    places = np.array([tile.y[0] - points.axes[1], points.axes[0] - tile.x[0]]) / pixel
    cells = np.rint(places).clip(0, np.array(tile.shape)[:, None] - 1)
    rows, columns = cells[:, np.abs(places - cells).sum(axis=0) * pixel <= 2 * same_place].astype(np.intp)
    wanted = slice(None) if tile.inside is None else tile.inside[rows, columns]
    return rows[wanted], columns[wanted]


def _narrowed_inverse(outer: Array, kept: Array, spread: Array) -> Array:
    """Pᵀ·outer·P, where P picks the `kept` terms and then has the columns `spread`. Long rows are taken in strips."""
    size, used = len(kept), np.flatnonzero(spread.any(axis=1))
    inverse, weights = np.empty((size + NODES, size + NODES)), np.zeros(spread.shape)
    for start in range(0, len(used), STRIP_ROWS):
        some = used[start : start + STRIP_ROWS]
        rows = outer.take(some, 0, work_array("far.rows", (len(some), len(outer))), "clip")
        blas.dgemm(1.0, spread[some].T, rows.T, 1.0, weights.T, trans_b=True, overwrite_c=True)
    for start in range(0, size, STRIP_ROWS):
        some = kept[start : start + STRIP_ROWS]
        rows = outer.take(some, 0, work_array("far.rows", (len(some), len(outer))), "clip")
        inverse[start : start + len(some), :size] = rows.take(kept, 1)
    inverse[:size, size:], inverse[size:, size:] = weights[kept], _product(spread[used].T, weights[used])
    inverse[size:, :size] = inverse[:size, size:].T
    return inverse


def _along_rows(surfaces: Array, down: Array) -> Array:
    """From (surface, node) to (surface and row, node along the row)."""
    by_row = _product(down, surfaces.reshape(-1, ORDER, ORDER).transpose(1, 0, 2).reshape(ORDER, -1))
    return by_row.reshape(len(down), -1, ORDER).transpose(1, 0, 2).reshape(-1, ORDER)


def _pairs_of(weights: Array) -> Array:
    return (weights[:, :, None] * weights[:, None]).reshape(len(weights), NODES)


def _product(first: Array, second: Array, out: Array | None = None) -> Array:
    """By scipy's BLAS, without copying either order of array."""
    flips = [not each.flags.c_contiguous for each in (second, first)]
    a, b = (each if flip else each.T for each, flip in zip((second, first), flips))
    return blas.dgemm(1.0, a, b, 0.0, None if out is None else out.T, *flips, overwrite_c=True).T
