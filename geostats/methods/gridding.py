"""Mapping a tile function over a grid, in whole tiles that can be written as they arrive."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Callable, NamedTuple

import numpy as np

from ..barriers.space import PathSpace
from ..data.grid import Grid, Tile
from ..runtime.arrays import Array
from ..runtime.parallel import map_tasks
from ..runtime.progress import Progress
from .inflation import inflation_counts
from .maps import MapSettings, derive_maps
from .predictor import Predictor


class TileResult(NamedTuple):
    bands: Sequence[Array]  # each (rows, columns)
    counts: dict[str, int]  # whatever the function wants summed over the grid


@dataclass(frozen=True)
class KrigedMaps:
    """The pure function from a tile to the named maps."""

    predictor: Predictor
    names: Sequence[str]
    settings: MapSettings

    def __call__(self, tile: Tile) -> TileResult:
        estimates = self.predictor.on_tile(tile)
        dispersion = self.predictor.equations.dispersion
        maps, moved = derive_maps(self.names, estimates, self.predictor.scale, dispersion, self.settings)
        counts = tile_counts(tile, estimates.kriged, self.predictor.samples.space)
        counts["bounded"] = moved
        counts["negative"] = int((maps["prediction"] < 0).sum()) if "prediction" in maps else 0
        counts.update(inflation_counts(self.predictor, estimates.kriged, maps, self.settings))
        return TileResult(list(maps.values()), counts)


def tile_counts(tile: Tile, values: Array, space: PathSpace | None = None) -> dict[str, int]:
    """How many cells were wanted, and how many of them got no value for each reason."""
    inside = np.ones(tile.shape, bool) if tile.inside is None else tile.inside
    known = inside if tile.covariates is None else inside & np.isfinite(tile.covariates).all(axis=0)
    empty = known & np.isnan(values)
    blocked = {} if space is None else space.gaps(tile.centres()[empty.ravel()])
    return {
        **blocked,
        "wanted": int(inside.sum()),
        "no covariate": int(inside.sum() - known.sum()),
        "no neighbours": int(empty.sum()) - sum(blocked.values()),
    }


def mapped_cells(counts: Mapping[str, int]) -> int:
    """How many cells got a value, from the sums of `tile_counts`."""
    return counts["wanted"] - sum(
        counts.get(why, 0) for why in ("no covariate", "no neighbours", "in barrier", "cut off")
    )


def map_grid(
    function: Callable[[Tile], TileResult],
    grid: Grid,
    task_size: int,
    describe: Callable[[Tile], Tile] | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
) -> Iterator[tuple[Tile, TileResult]]:
    """Yield each of `grid.tiles()` with its result.

    `describe` adds a tile's mask and covariates, on the caller's thread. Tiles are worked in parts of `task_size`
    cells a side, a power of two, so that costly ones can still be cancelled promptly.
    """
    waiting: deque[tuple[Tile, list[Tile]]] = deque()

    def tasks() -> Iterator[Tile]:
        for tile in grid.tiles():
            parts = list((describe(tile) if describe else tile).parts(task_size))
            waiting.append((tile, parts))
            yield from parts

    results = map_tasks(function, tasks(), grid.tile_count(task_size), progress, executor)
    for first in results:
        tile, parts = waiting.popleft()
        if len(parts) == 1:
            yield tile, first
            continue
        bands, counts = np.empty((len(first.bands), *tile.shape)), dict.fromkeys(first.counts, 0)
        for part in parts:
            result = first if part is parts[0] else next(results)
            top, left = part.row - tile.row, part.column - tile.column
            bands[:, top : top + part.rows, left : left + part.columns] = result.bands
            counts = {name: total + result.counts[name] for name, total in counts.items()}
        yield tile, TileResult(list(bands), counts)
