"""Small copies of a raster's first bands, gathered as its tiles pass, for styles and reports."""

from __future__ import annotations

import math

import numpy as np

from ....geostats.data.grid import Grid, Tile
from ....geostats.runtime.arrays import Array

PREVIEW_SIZE = 600
MOST_BANDS = 12


class Previews:
    def __init__(self, grid: Grid, bands: int) -> None:
        self._stride = math.ceil(max(grid.shape) / PREVIEW_SIZE)
        shape = (math.ceil(grid.rows / self._stride), math.ceil(grid.columns / self._stride))
        self._bands = np.full((min(bands, MOST_BANDS), *shape), np.nan, np.float32)

    def __len__(self) -> int:
        return len(self._bands)

    def __getitem__(self, band: int) -> Array:
        return self._bands[band]

    def add(self, tile: Tile, values: Array, band: int = 0) -> None:
        if band < len(self):
            top, left = -tile.row % self._stride, -tile.column % self._stride
            shown = values[top :: self._stride, left :: self._stride]
            top, left = (tile.row + top) // self._stride, (tile.column + left) // self._stride
            self._bands[band, top : top + shown.shape[0], left : left + shown.shape[1]] = shown
