"""Polygons as weighted nodes, for averaging covariances over them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..arrays import Array
from ..model.model import Model
from .support import gauss_rule

Rings = Sequence[Array]  # one part of a polygon: its closed outline, then its holes, each (vertex, 2)

FEWEST_CELLS, MOST_CELLS = 24, 256  # along a part's longer axis
CELLS_IN_RANGE = 12
COARSE_CELLS = 8


class _Part(NamedTuple):
    """A lattice along the part's own axes, so that a sliver is resolved as well as a square."""

    cell_axes: Array  # (2, 2): the two sides of a cell
    areas: Array  # (along, across): how much of each cell is covered
    moments: Array  # (along, across, 2): that area times its centroid
    leans: Array  # (2, along, across): that area times the centroid's offset from the cell's centre, in cells


class Area:
    """A polygon as nodes `xy` with `weights` that sum to one, and its mean spatial covariance with itself."""

    def __init__(self, parts: Sequence[Rings], model: Model) -> None:
        origin = parts[0][0][0]
        parts = [[ring - origin for ring in rings] for rings in parts]
        shortest = min((t.minor or t.distance for t in model.terms if t.kind.bounded), default=math.inf)
        sizes = np.array([_outline_area(rings[0]) for rings in parts])
        lattices = [_lattice(rings, shortest, size / sizes.max()) for rings, size in zip(parts, sizes) if size > 0]
        xy, weights = _nodes(lattices, MOST_CELLS)[:2]
        self.weights, centroid = weights / weights.sum(), weights @ xy / weights.sum()
        self.centroid, self.offsets = centroid + origin, xy - centroid
        self.spread = (self.offsets.T * self.weights) @ self.offsets  # second moments about the centroid
        self.cell = max(float(np.hypot(*part.cell_axes.sum(axis=0))) for part in lattices)
        self.radius = float(np.hypot(*self.offsets.T).max()) + self.cell
        coarse, coarse_weights, owners = _nodes(lattices, COARSE_CELLS)
        self.coarse_xy = coarse + origin
        total = sum(_within_part(part, model) for part in lattices)
        for owner in range(len(lattices) - 1):
            own, later = owners == owner, owners > owner
            dx, dy = np.moveaxis(coarse[own, None] - coarse[later], -1, 0)
            total += 2 * coarse_weights[own] @ model.covariance(dx, dy) @ coarse_weights[later]
        self.own_covariance = float(total / weights.sum() ** 2)

    @property
    def xy(self) -> Array:
        return self.centroid + self.offsets


def _outline_area(ring: Array) -> float:
    x, y = (ring - ring[0]).T
    return abs(float(x[:-1] @ y[1:] - x[1:] @ y[:-1])) / 2


def _lattice(rings: Rings, shortest_range: float, share: float) -> _Part:
    starts, ends = np.concatenate([ring[:-1] for ring in rings]), np.concatenate([ring[1:] for ring in rings])
    # The mean direction of the edges, each counted by its squared length, lies along a sliver or a rectangle.
    edges = (ends - starts) @ [1, 1j]
    turn = np.angle(np.sum(edges * edges)) / 2
    axes = np.array([[math.cos(turn), math.sin(turn)], [-math.sin(turn), math.cos(turn)]])
    starts, ends = starts @ axes.T, ends @ axes.T
    corner = starts.min(axis=0)
    sides = starts.max(axis=0) - corner
    # A bent sliver fills little of its box, and has all its area in a few cells unless they are small.
    filled = max((_outline_area(rings[0]) - sum(map(_outline_area, rings[1:]))) / sides.prod(), 0.0)
    finer = 1 / math.sqrt(min(1.0, max(2.5 * filled, 1 / 16)))
    wanted = finer * max(FEWEST_CELLS * share**0.25, CELLS_IN_RANGE * sides.max() / shortest_range, 4)
    counts = 2 * np.ceil(np.maximum(min(wanted, MOST_CELLS) * np.sqrt(sides / sides.max()), 4) / 2).astype(int)
    cell = sides / counts
    areas, moments = _coverage((starts - corner) / cell, (ends - corner) / cell, counts)
    cell_axes = axes * cell[:, None]
    leans = np.moveaxis(moments, -1, 0) - areas * (np.indices(areas.shape) + 0.5)
    # Centroids alone lack the spread within cells. Moving each pair apart to its Gauss nodes restores it.
    for covered, moment in ((areas, moments[:, :, 0]), (areas.T, moments[:, :, 1].T)):
        apart = (1 / math.sqrt(3) - 0.5) * np.minimum(covered[::2], covered[1::2])
        moment[::2] -= apart
        moment[1::2] += apart
    moments = moments @ cell_axes + areas[:, :, None] * (corner @ axes)
    return _Part(cell_axes, areas * cell.prod(), moments * cell.prod(), leans * cell.prod())


def _coverage(starts: Array, ends: Array, counts: Array) -> tuple[Array, Array]:
    """The exact area of the polygon in each unit cell, and that area times its centroid.

    Strips are cut at every vertex and wherever an edge meets a cell's side, which leaves only trapezoids.
    """
    sloping = starts[:, 0] != ends[:, 0]
    starts, ends = starts[sloping], ends[sloping]
    slopes = (ends[:, 1] - starts[:, 1]) / (ends[:, 0] - starts[:, 0])
    low, high = np.minimum(starts, ends), np.maximum(starts, ends)
    edge, level = _ranges(np.floor(low[:, 1]).astype(int) + 1, np.ceil(high[:, 1]).astype(int))
    crossings = starts[edge, 0] + (level - starts[edge, 1]) / slopes[edge]
    cuts = np.unique(np.concatenate([low[:, 0], high[:, 0], crossings, np.arange(counts[0])]))
    edge, strip = _ranges(np.searchsorted(cuts, low[:, 0]), np.searchsorted(cuts, high[:, 0]))
    middles = (cuts[:-1] + cuts[1:]) / 2
    heights = starts[edge, 1] + (middles[strip] - starts[edge, 0]) * slopes[edge]
    order = np.lexsort((heights, strip))
    bottom, top, strip = heights[order[::2]], heights[order[1::2]], strip[order[::2]]
    piece, row = _ranges(np.floor(bottom).astype(int), np.ceil(top).astype(int))
    bottom, top, strip = np.maximum(bottom[piece], row), np.minimum(top[piece], row + 1), strip[piece]
    areas = (top - bottom) * np.diff(cuts)[strip]
    cells = np.clip(middles[strip].astype(int), 0, counts[0] - 1) * counts[1] + np.clip(row, 0, counts[1] - 1)
    sums = [np.bincount(cells, areas * factor, counts.prod()) for factor in (1.0, middles[strip], (bottom + top) / 2)]
    return sums[0].reshape(counts), np.column_stack(sums[1:]).reshape(*counts, 2)


def _ranges(first: Array, end: Array) -> tuple[Array, Array]:
    """Every number of every `range(first, end)`, each with the index of its range."""
    sizes = np.maximum(end - first, 0)
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, np.arange(len(owners)) + (first + sizes - np.cumsum(sizes))[owners]


def _nodes(parts: Sequence[_Part], most_cells: int) -> tuple[Array, Array, Array]:
    """Centroids, areas and parts of the covered cells, merged until a part has at most so many along a side."""
    xy, weights, owners = [], [], []
    for owner, part in enumerate(parts):
        areas, moments = part.areas, part.moments
        for axis, count in enumerate(areas.shape):
            if count > most_cells:
                firsts = np.arange(most_cells) * count // most_cells
                areas, moments = np.add.reduceat(areas, firsts, axis), np.add.reduceat(moments, firsts, axis)
        covered = areas > 1e-9 * areas.max()
        xy.append(moments[covered] / areas[covered, None])
        weights.append(areas[covered])
        owners.append(np.full(len(weights[-1]), owner))
    return np.concatenate(xy), np.concatenate(weights), np.concatenate(owners)


_NEAR_NODES, _NEAR_WEIGHTS = gauss_rule(4)
_NEAR_NODES, _NEAR_WEIGHTS = np.r_[_NEAR_NODES - 0.5, _NEAR_NODES + 0.5], np.tile(_NEAR_WEIGHTS, 2)
_NEAR_WEIGHTS = _NEAR_WEIGHTS * (1 - np.abs(_NEAR_NODES))  # lags between two cells have a triangular density


def _within_part(part: _Part, model: Model) -> float:
    """The covariance summed over all pairs of places in the part, through the autocorrelation of its cells."""
    along, across = part.areas.shape
    shape = (2 * along, 2 * across)
    spectra = fft.rfft2(np.concatenate([part.areas[None], part.leans]), shape)
    spectra *= spectra[0].conj()
    spectra[1:] -= spectra[1:].conj()
    # Each lag with a positive first step also stands for its opposite.
    sums = np.roll(fft.irfft2(spectra, shape)[:, :along], across, axis=2)
    sums[:, 1:] *= 2

    def covariance(first: Array, second: Array) -> Array:
        return model.covariance(*(first * part.cell_axes[0, k] + second * part.cell_axes[1, k] for k in (0, 1)))

    first, second = np.arange(along)[:, None], np.arange(-across, across)
    shifts = np.array([-1, 1]) / math.sqrt(6)  # two nodes with the variance of that density
    corners = covariance(first + shifts[:, None, None, None], second + shifts[:, None, None])
    means = corners.mean(axis=(0, 1))
    # The area of a cell on the outline lies off its centre, which moves its lags along the covariance's slope.
    slopes = np.array([(corners[1] - corners[0]).mean(axis=0), (corners[:, 1] - corners[:, 0]).mean(axis=0)])
    # Around the cusp at zero lag, more nodes are needed.
    near = covariance(
        first[:2, :, None, None] + _NEAR_NODES[:, None], second[across - 1 : across + 2, None, None] + _NEAR_NODES
    )
    means[:2, across - 1 : across + 2] = near @ _NEAR_WEIGHTS @ _NEAR_WEIGHTS
    return float(np.sum(sums[0] * means) + np.sum(sums[1:] * slopes) / (shifts[1] - shifts[0]))
