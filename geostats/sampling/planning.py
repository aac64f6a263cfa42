"""Kriging variances for positions that have no values yet: they depend only on the model and the positions."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..covariance.model import Model
from ..covariance.term import Term
from ..data.grid import Grid, Tile
from ..data.samples import Samples
from ..data.trend import Trend
from ..kernels.support import Block, Point
from ..kriging.equations import Equations, Targets
from ..messages.errors import GeostatsError
from ..methods.gridding import TileResult
from ..neighbours.search import Search
from ..runtime.arrays import Array, spread_points
from ..solvers.all_points import AllPoints
from ..solvers.moving import MovingNeighbourhood
from .lattice import Lattice

LEAST_NUGGET = 1e-8  # of the sill, for models so smooth that close samples are copies of each other
MOST_STRETCH = 10.0
QUICK_NODES, WIDE_NEIGHBOURHOOD = 500, 48


def require_correlation(model: Model) -> None:
    if model.is_pure_nugget:
        raise GeostatsError(
            "The model is a pure nugget, so it does not matter where samples lie: the map will be their mean. The "
            "survey behind it was too sparse to see the variation. Find its scale with a Nested survey design."
        )


def solvable(model: Model, length: float) -> Model:
    """The model, with a trace of nugget if it is very smooth. `length` is that of the survey."""
    if not any(term.kind.smooth or term.is_zonal for term in model.terms):
        return model
    sill = model.sill if model.is_bounded else float(model.semivariance(length, [0, 90]).max())
    return replace(model, nugget=max(model.nugget, LEAST_NUGGET * sill))


def stretch_of(term: Term) -> float:
    """The ratio of the term's ranges. That of a zonal term is endless, which no grid can follow."""
    return MOST_STRETCH if term.is_zonal else term.distance / (term.minor or term.distance)


def range_of(model: Model) -> float | None:
    """The longest effective range, as the geometric mean of its two axes. None if no term has one."""
    ranges = [
        replace(term, distance=term.minor or term.distance, minor=None).effective_range * math.sqrt(stretch_of(term))
        for term in model.terms
        if term.sill and term.kind.bounded
    ]
    return max((length for length in ranges if 0 < length < math.inf), default=None)


def matching_lattices(model: Model, pattern: str = "square") -> list[Lattice]:
    """The one grid shape that undoes the model's anisotropy, or shapes to try if its terms disagree."""
    terms = sorted((term for term in model.terms if term.sill), key=lambda term: -term.sill)
    shapes = [(stretch_of(term), term.azimuth % 180 if stretch_of(term) > 1 else 90.0) for term in terms]
    if len(set(shapes)) > 1:
        shapes += [(stretch**power, azimuth) for stretch, azimuth in shapes for power in (0.75, 0.5, 0.25, 0.0)]
    return [Lattice(pattern, *shape) for shape in dict.fromkeys(shapes)]


def support_of(model: Model, block_size: float | None) -> Point:
    return Point(model) if block_size is None else Block(model, block_size)


def planned_equations(xy: Array, model: Model, support: Point) -> Equations:
    """With the model's polynomial trend, and with stand-ins for the values."""
    samples = Samples(xy, np.arange(len(xy)))
    length = math.hypot(*np.ptp(xy, axis=0))
    return Equations(samples, solvable(model, length), Trend.of(samples, model.fitted_to.degree), support)


class ErrorMap:
    """The pure function from a tile to the kriging standard error that samples at `xy` will give."""

    def __init__(self, xy: Array, model: Model, block_size: float | None, grid: Grid, neighbours: int | None) -> None:
        equations = planned_equations(xy, model, support_of(model, block_size))
        gap = float(np.median(equations.samples.tree.query(xy[spread_points(xy, 100)], [3])[0]))
        # On a large grid a wide neighbourhood gives the same errors much sooner, unless blocks outgrow it.
        if neighbours is None and len(xy) > QUICK_NODES and (block_size or 0.0) <= 3 * gap:
            neighbours = WIDE_NEIGHBOURHOOD
        self.search = Search(neighbours).settled(equations.samples, model, grid.cells)
        self.solver = (
            AllPoints(equations) if self.search.takes_all_points else MovingNeighbourhood(equations, self.search)
        )

    def __call__(self, tile: Tile) -> TileResult:
        inside = np.ones(tile.shape, bool) if tile.inside is None else tile.inside
        variance = np.zeros(tile.shape)
        if inside.any():
            variance = self.solver.on_tile(tile, Targets(tile.centres())).variance.reshape(tile.shape)
        return TileResult([np.sqrt(np.where(inside, np.maximum(variance, 0.0), np.nan))], {"wanted": int(inside.sum())})
