"""Small copies of some of a raster's bands, gathered as its tiles pass, for styles and reports."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....geostats.data.grid import Grid, Tile
from ....geostats.support.arrays import Array
from ..report.plots import preview_grid

MOST_BANDS = 12


class Previews:
    """Every n-th row and column of some bands. Index it by a band's number, from 0.

    `bands` lists the bands to keep, or is the raster's number of bands, of which the first `MOST_BANDS` are kept.
    """

    def __init__(self, grid: Grid, bands: int | Sequence[int]) -> None:
        small = preview_grid(grid)
        kept = range(min(bands, MOST_BANDS)) if isinstance(bands, int) else bands
        self._grid = small
        self._stride = round(small.pixel_size / grid.pixel_size)
        self._bands = {band: np.full(small.shape, np.nan, np.float32) for band in kept}

    def __len__(self) -> int:
        return len(self._bands)

    def __getitem__(self, band: int) -> Array:
        return self._bands[band]

    def near(self, xy: Array, band: int) -> Array | None:
        """The values of the preview's cells that hold these positions, or None if the band is not kept."""
        if band not in self._bands:
            return None
        grid = self._grid
        rows = np.clip((grid.top - xy[:, 1]) // grid.pixel_size, 0, grid.rows - 1)
        columns = np.clip((xy[:, 0] - grid.left) // grid.pixel_size, 0, grid.columns - 1)
        return self._bands[band][rows.astype(np.intp), columns.astype(np.intp)].astype(float)

    def add(self, tile: Tile, values: Array, band: int = 0) -> None:
        """Take the preview's cells from a tile, if its band is kept."""
        if band not in self._bands:
            return
        stride = self._stride
        first_row = -tile.row % stride  # within the tile
        first_column = -tile.column % stride
        taken = values[first_row::stride, first_column::stride]
        top = (tile.row + first_row) // stride  # within the preview
        left = (tile.column + first_column) // stride
        rows, columns = taken.shape
        self._bands[band][top : top + rows, left : left + columns] = taken
