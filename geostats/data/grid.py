"""Regular grids of targets, and the tiles in which they are worked."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import GeostatsError, require_count, require_length, require_number

MOST_CELLS = 4_000_000_000
DEFAULT_CELLS_ACROSS = 400
TILE_SIZE = 256


@dataclass(frozen=True)
class Grid:
    """A regular grid of square cells, counted right and down from the top-left corner. Values stand at cell centres.

    A map on a grid is an array of shape (rows, columns), with north at the top. `Grid.covering` makes a grid from an
    extent.

    Parameters
    ----------
    left, top : float
        The outer corner of the first cell, in the samples' coordinates.
    pixel_size : float
        The side of a cell, in the units of those coordinates.
    columns, rows : int
        The numbers of cells from west to east, and from north to south.

    Examples
    --------
    >>> grid = Grid(left=0, top=50, pixel_size=10, columns=8, rows=5)
    >>> grid.shape, grid.bounds
    ((5, 8), (0, 0, 80, 50))
    """

    left: float
    top: float
    pixel_size: float
    columns: int
    rows: int

    def __post_init__(self) -> None:
        for name in ("left", "top", "pixel_size"):
            require_number(name, getattr(self, name))
        if not (math.isfinite(self.left) and math.isfinite(self.top)):
            raise GeostatsError("The grid's corner must have finite coordinates. Check the extent and its CRS.")
        if not 0 < self.pixel_size < math.inf:
            raise GeostatsError("The grid's `pixel_size` must be above zero.")
        for name in ("columns", "rows"):
            require_count(name, getattr(self, name), least=1)
            object.__setattr__(self, name, int(getattr(self, name)))

    @staticmethod
    def covering(bounds: tuple[float, float, float, float], pixel_size: float | None = None) -> Grid:
        """The grid that keeps the top-left corner of `bounds` and grows to whole cells.

        `bounds` are (xmin, ymin, xmax, ymax). Without a `pixel_size`, a round one is chosen that gives the longer side
        at least 400 cells.

        >>> Grid.covering((0, 0, 95, 50), 10)
        Grid(left=0, top=50, pixel_size=10, columns=10, rows=5)
        """
        try:
            left, bottom, right, top = bounds
            width = float(right - left)
            height = float(top - bottom)
        except (TypeError, ValueError):
            raise GeostatsError("`bounds` must be four numbers: xmin, ymin, xmax and ymax.") from None
        if not (0 <= width < math.inf and 0 <= height < math.inf and width + height > 0):
            raise GeostatsError("The extent is empty. Give one with a width and a height.")
        if pixel_size is None:
            pixel_size = round_length(max(width, height) / DEFAULT_CELLS_ACROSS)
        require_length("pixel size", pixel_size, "have one chosen")
        # The allowance keeps an extent of exactly ten cells from becoming eleven by rounding.
        columns = max(1.0, float(np.ceil(width / pixel_size - 1e-6)))
        rows = max(1.0, float(np.ceil(height / pixel_size - 1e-6)))
        if columns * rows > MOST_CELLS:
            raise GeostatsError(
                f"A pixel size of {pixel_size:g} over {width:g} × {height:g} makes {columns:,.0f} × {rows:,.0f} "
                f"cells, and the limit is {MOST_CELLS:,}. Use a larger pixel or a smaller extent. Lengths are "
                "metres for longitude/latitude layers: was the pixel size typed in degrees?"
            )
        return Grid(left, top, pixel_size, int(columns), int(rows))

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and columns, as of a map on this grid."""
        return self.rows, self.columns

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The outer edges of the cells: (xmin, ymin, xmax, ymax)."""
        bottom = self.top - self.rows * self.pixel_size
        right = self.left + self.columns * self.pixel_size
        return self.left, bottom, right, self.top

    def tiles(self, size: int = TILE_SIZE) -> Iterator[Tile]:
        """The grid in squares of at most `size` cells a side, row by row."""
        return self.whole().parts(size)

    def tile_count(self, size: int = TILE_SIZE) -> int:
        return math.ceil(self.rows / size) * math.ceil(self.columns / size)

    def whole(self) -> Tile:
        """The grid as one tile."""
        return Tile(self, 0, 0, self.rows, self.columns)


@dataclass(frozen=True, eq=False)
class Tile:
    """A window of a grid, with what is known of its cells."""

    grid: Grid
    row: int
    column: int
    rows: int
    columns: int
    inside: Array | None = None  # (rows, columns): False where no value is wanted
    covariates: Array | None = None  # (covariate, rows, columns)
    positions: Array | None = None  # (coordinate, rows, columns): what the space embeds, if not the centres themselves
    regions: Array | None = None  # (rows, columns): the number of each cell's, if regions are mapped apart
    kept: dict[Any, Any] | None = None  # what one map leaves for the next of the same cells. Its parts share it

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def window(self) -> tuple[slice, slice]:
        return slice(self.row, self.row + self.rows), slice(self.column, self.column + self.columns)

    @property
    def x(self) -> Array:
        return self.grid.left + (self.column + np.arange(self.columns) + 0.5) * self.grid.pixel_size

    @property
    def y(self) -> Array:
        return self.grid.top - (self.row + np.arange(self.rows) + 0.5) * self.grid.pixel_size

    def parts(self, size: int) -> Iterator[Tile]:
        """The tile in squares of at most `size` cells a side, row by row."""
        for top in range(0, self.rows, size):
            for left in range(0, self.columns, size):
                window = (..., slice(top, top + size), slice(left, left + size))
                yield Tile(
                    self.grid,
                    self.row + top,
                    self.column + left,
                    min(size, self.rows - top),
                    min(size, self.columns - left),
                    inside=None if self.inside is None else self.inside[window],
                    covariates=None if self.covariates is None else self.covariates[window],
                    positions=None if self.positions is None else self.positions[window],
                    regions=None if self.regions is None else self.regions[window],
                    kept=self.kept,
                )

    def centres(self) -> Array:
        """The centres of the cells, (cell, 2), row by row."""
        return np.column_stack([np.tile(self.x, self.rows), np.repeat(self.y, self.columns)])


def round_length(length: float) -> float:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that is not above `length`."""
    exponent = math.floor(math.log10(length) + 1e-9)
    round_lengths = [float(f"{step}e{exponent}") for step in (1, 2, 2.5, 5)]
    return max(size for size in round_lengths if size <= length * (1 + 1e-8))
