"""The support of a target: a point, or a square block whose covariances are averaged."""

from __future__ import annotations

import math

import numpy as np

from ..covariance.model import Model
from ..messages.errors import GeostatsError
from ..runtime.arrays import Array, work_array
from ..runtime.lazy import ndimage

NEAR_WIDTHS = 3  # samples this many block widths from the centre, or nearer, are read from a table
MOST_TABLE_STEPS = 128


def gauss_rule(order: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes on (-½, ½), with weights that sum to one."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return nodes / 2, weights / 2


class Point:
    size = 0.0

    def __init__(self, model: Model) -> None:
        self.model = model
        self.own_covariance = model.bounded_sill  # of the spatial terms, between the target and itself

    def covariance_into(self, dx: Array, dy: Array, out: Array) -> None:
        """Write the spatial covariance between targets and samples at these offsets from them."""
        self.model.covariance_into(dx, dy, out)


class Block(Point):
    """A square along the axes.

    The covariance has a cusp at zero lag, where a few fixed nodes would be far off. So near samples use a finely
    integrated table of offsets, and only distant ones a small Gauss rule.
    """

    def __init__(self, model: Model, size: float) -> None:
        if not 0 < size < math.inf:
            raise GeostatsError("The block size must be above zero. Leave it unset to use the default.")
        self.model, self.size = model, size
        ranges_across = size / model.shortest_range
        self._order = 2 if ranges_across <= 0.05 else int(min(3 + 3 * ranges_across, 12))
        self._steps = 2 * int(np.clip(4 * ranges_across, 12, MOST_TABLE_STEPS // 2))
        self._table = self._tabulate()
        self.own_covariance = self._within_block()

    def covariance_into(self, dx: Array, dy: Array, out: Array) -> None:
        x, y, part = (work_array(f"block.{name}", out.shape) for name in ("x", "y", "part"))
        nodes, weights = gauss_rule(self._order)
        out[...] = 0.0
        for east, east_weight in zip(nodes * self.size, weights):
            np.subtract(dx, east, out=x)
            for north, north_weight in zip(nodes * self.size, weights):
                self.model.covariance_into(x, np.subtract(dy, north, out=y), part)
                part *= east_weight * north_weight
                out += part
        near = np.maximum(np.abs(dx, out=x), np.abs(dy, out=y), out=x) <= NEAR_WIDTHS * self.size
        if near.any():
            nodes = np.stack([dx[near], dy[near]]) * (self._steps / self.size) + (len(self._table) - 1) / 2
            out[near] = ndimage.map_coordinates(self._table, nodes, order=3, prefilter=False)

    def _tabulate(self) -> Array:
        """Spline coefficients of the block's mean covariance over a lattice of offsets."""
        steps = self._steps
        half = NEAR_WIDTHS * steps + steps // 2 + 12  # the margin keeps the spline's edge out of use
        centres = (np.arange(-half, half) + 0.5) * self.size / steps
        nodes, weights = gauss_rule(3)
        cells = np.zeros((2 * half, 2 * half))
        for east, east_weight in zip(nodes * self.size / steps, weights):
            for north, north_weight in zip(nodes * self.size / steps, weights):
                cells += east_weight * north_weight * self.model.covariance((centres + east)[:, None], centres + north)
        for _ in range(2):  # the moving mean over one block, along each axis in turn
            sums = np.concatenate([np.zeros((1, cells.shape[1])), np.cumsum(cells, axis=0)])
            cells = ((sums[steps:] - sums[:-steps]) / steps).T
        return ndimage.spline_filter(cells, order=3)

    def _within_block(self) -> float:
        """Lags between two points of a square have a triangular density on each axis."""
        nodes, weights = gauss_rule(96)
        lags = (nodes + 0.5) ** 2  # crowds the nodes towards the cusp
        weights = weights * 2 * (nodes + 0.5) * (1 - lags)
        lags, weights = np.concatenate([-lags, lags]) * self.size, np.concatenate([weights, weights])
        return float(weights @ self.model.covariance(lags[:, None], lags) @ weights)
