"""Several kriging systems on the same samples, with one search for neighbours."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np

from ..data.grid import Grid, Tile
from ..neighbours.finder import Neighbourhoods
from ..runtime.arrays import Array
from ..solvers.all_points import AllPoints
from ..solvers.elimination import Solution
from ..solvers.moving import MovingNeighbourhood
from .equations import Targets


class SeveralSystems:
    """The solvers are all of one kind. Results are predictions and variances, each (system, target)."""

    def __init__(self, solvers: Sequence[AllPoints | MovingNeighbourhood]) -> None:
        self._first = solvers[0]
        self._moving = [solver for solver in solvers if isinstance(solver, MovingNeighbourhood)]
        self._whole = [solver for solver in solvers if not isinstance(solver, MovingNeighbourhood)]
        self._size = len(solvers)

    def tile_size(self, grid: Grid) -> int:
        """Tiles that take about as long as those of one system."""
        size = min(solver.tile_size(grid) for solver in (self._first, *self._whole))
        return max(4, size >> (self._size.bit_length() - 1) // 2)

    def on_tile(self, tile: Tile, targets: Targets) -> tuple[Array, Array]:
        """Cells outside the mask are NaN."""
        if tile.inside is not None and not tile.inside.any():
            result = np.full((2, self._size, len(targets.xy)), np.nan)
        elif self._moving:
            result = self._solve(targets, self._moving[0].neighbourhoods(tile, targets))
        else:
            result = _stacked(solver.on_tile(tile, targets) for solver in self._whole)
        if tile.inside is not None:
            result[:, :, ~tile.inside.ravel()] = np.nan
        return result[0], result[1]

    def at(self, targets: Targets) -> tuple[Array, Array]:
        if self._moving:
            result = self._solve(targets, self._moving[0].finder.of_points(targets.xy, np.arange(len(targets.xy))))
        else:
            result = _stacked(solver.at(targets) for solver in self._whole)
        return result[0], result[1]

    def leave_one_out(self, own: Array) -> tuple[Array, Array]:
        """The samples that `own` indexes, each kriged from the others."""
        if self._moving:
            targets = Targets(self._first.equations.samples.xy[own])
            result = self._solve(targets, self._moving[0].finder.of_points(targets.xy, np.arange(len(own)), own))
        else:
            result = _stacked(solver.leave_one_out() for solver in self._whole)[:, :, own]
        return result[0], result[1]

    def _solve(self, targets: Targets, neighbourhoods: Iterable[Neighbourhoods]) -> Array:
        found = list(neighbourhoods)
        return _stacked(solver.solve(targets, found) for solver in self._moving)


def _stacked(solutions: Iterable[Solution]) -> Array:
    return np.stack([(each.predictions[0], np.maximum(each.variance, 0.0)) for each in solutions], axis=1)
