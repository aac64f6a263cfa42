"""Mapping a function over a grid, in whole tiles that can be written as they arrive, or over scattered targets."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from typing import Callable, NamedTuple, TypeVar

import numpy as np

from ...data.grid import TILE_SIZE, Grid, Tile
from ...data.spaces.space import PLANE, Space
from ...data.targets import Targets
from ...support.arrays import Array, slices
from ...support.parallel import map_tasks
from ...support.progress import Progress

Result = TypeVar("Result")


class Bands(NamedTuple):
    """What a method gives for some targets: its maps there, and counts of anything that the user should hear of."""

    bands: Sequence[Array]  # each in the shape of the targets
    counts: dict[str, int]  # whatever the function wants summed over the grid


def tile_counts(tile: Tile, values: Array, space: Space = PLANE) -> dict[str, int]:
    """How many cells were wanted, and how many of them got no value for each reason."""
    inside = np.ones(tile.shape, bool) if tile.inside is None else tile.inside
    known = inside if tile.covariates is None else inside & np.isfinite(tile.covariates).all(axis=0)
    empty = known & np.isnan(values)
    blocked = {} if space.is_plane else space.gaps(tile.centres()[empty.ravel()])
    return {
        **blocked,
        "wanted": int(inside.sum()),
        "no covariate": int(inside.sum() - known.sum()),
        "no neighbours": int(empty.sum()) - sum(blocked.values()),
    }


def mapped_cells(counts: Mapping[str, int]) -> int:
    """How many cells got a value, from the sums of `tile_counts`."""
    reasons = ("no covariate", "no neighbours", "in barrier", "cut off")
    return counts["wanted"] - sum(counts.get(reason, 0) for reason in reasons)


def map_grid(
    function: Callable[[Tile], Bands],
    grid: Grid,
    task_size: int,
    describe: Callable[[Tile], Tile] | None = None,
    progress: Progress = None,
    executor: Executor | None = None,
) -> Iterator[tuple[Tile, Bands]]:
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

    results = map_tasks(function, tasks(), progress, executor, grid.tile_count(min(task_size, TILE_SIZE)))
    for first in results:
        tile, parts = waiting.popleft()
        if len(parts) == 1:
            yield tile, first
            continue
        bands = np.empty((len(first.bands), *tile.shape))
        counts = Counter[str]()
        for part in parts:
            result = first if part is parts[0] else next(results)
            top = part.row - tile.row
            left = part.column - tile.column
            bands[:, top : top + part.rows, left : left + part.columns] = result.bands
            counts.update(result.counts)
        yield tile, Bands(list(bands), counts)


def in_chunks(
    function: Callable[[Targets], Result],
    targets: Targets,
    size: int,
    progress: Progress = None,
    executor: Executor | None = None,
) -> Iterator[Result]:
    """The function's results for runs of at most `size` targets, in their order."""
    runs = slices(len(targets) or 1, size)
    return map_tasks(function, map(targets.subset, runs), progress, executor, len(runs))
