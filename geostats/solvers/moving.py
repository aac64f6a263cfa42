"""Kriging in a moving neighbourhood.

Adjacent targets share most of their neighbours. The samples that a whole patch uses (its core) are eliminated once
for the patch. Each target then eliminates only its own few of the rest (the fringe). A lone target is all core.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from ..data.grid import TILE_SIZE, Grid, Tile
from ..kriging.equations import Equations, Targets
from ..neighbours.finder import Finder, Neighbourhoods
from ..neighbours.search import Search
from ..runtime.arrays import Array, spread_indices, work_array
from .elimination import REDUNDANT, Solution, apply_drift, eliminate

# Array operations must be long enough for threads to overlap, and short enough to stay in the cache.
BATCH_ELEMENTS = 2_400_000
FILL_ELEMENTS = 100_000
PATCH_TO_RADIUS = 0.25
WIDEST_PATCH = 16


class MovingNeighbourhood:
    def __init__(self, equations: Equations, search: Search, finder: Finder | None = None) -> None:
        self.equations, self.search = equations, search
        self.finder = finder or Finder(equations.samples, search)

    def tile_size(self, grid: Grid) -> int:
        """Tiles that take a fraction of a second each."""
        radius, neighbours = self.finder.neighbourhood_radius(self.equations.samples.xy[self._probes])
        shared = self._patch_side(radius, grid.pixel_size) ** 1.5
        cells = 4e8 * shared / (neighbours**3 / 6 + 30 * neighbours**2 + 3000)
        return int(2 ** np.clip(np.floor(math.log2(cells) / 2), 2, math.log2(TILE_SIZE)))

    def chunk_size(self) -> int:
        """As `tile_size`, for scattered targets."""
        neighbours = self.finder.neighbourhood_radius(self.equations.samples.xy[self._probes])[1]
        return max(1, int(2e8 / (neighbours**3 / 6 + 30 * neighbours**2 + 3000)))

    def on_tile(self, tile: Tile, targets: Targets) -> Solution:
        return self.solve(targets, self.neighbourhoods(tile, targets))

    def neighbourhoods(self, tile: Tile, targets: Targets) -> Iterable[Neighbourhoods]:
        probes = targets.xy[np.linspace(0, len(targets.xy) - 1, 13).astype(int)]
        side = self._patch_side(self.finder.neighbourhood_radius(probes)[0], tile.grid.pixel_size)
        patches = _patches(tile, side)
        if tile.inside is not None:
            patches = patches[tile.inside.ravel()[patches].any(axis=1)]
        return self.finder.of_patches(targets.xy, patches) if len(patches) else []

    def at(self, targets: Targets, own: Array | None = None) -> Solution:
        return self.solve(targets, self.finder.of_points(targets.xy, np.arange(len(targets.xy)), own))

    def solve(self, targets: Targets, neighbourhoods: Iterable[Neighbourhoods]) -> Solution:
        """Targets without enough neighbours are NaN."""
        size = len(targets.xy)
        result = np.full((len(self.equations.values) + 2, size), np.nan)
        for found in neighbourhoods:
            for batch, core in _batches(found, self.equations.drift_size + len(self.equations.values)):
                solution, counts = self._solve_batch(targets, batch, core)
                which = batch.targets.T.ravel()
                for row, values in zip(result, (*solution.predictions, solution.variance, solution.lagrange)):
                    row[which] = values
                if counts.min() < max(1, self.search.min_points):
                    result[:, which[counts < max(1, self.search.min_points)]] = np.nan
        return Solution(result[:-2], result[-2], result[-1])

    @property
    def _probes(self) -> Array:
        return spread_indices(len(self.equations.samples), 32)

    def _patch_side(self, radius: float, pixel_size: float) -> int:
        if self.search.sectors > 1:
            return 1
        return int(2 ** np.floor(math.log2(np.clip(1 + PATCH_TO_RADIUS * radius / pixel_size, 1, WIDEST_PATCH))))

    def _solve_batch(self, targets: Targets, batch: Neighbourhoods, core: int) -> tuple[Solution, Array]:
        equations = self.equations
        which = np.ascontiguousarray(batch.targets.T)
        samples = np.ascontiguousarray(batch.candidates.T)
        matrix, drift = _fill(equations, targets, samples, which)
        first_target = len(matrix)
        smallest_pivot = REDUNDANT * equations.sample_variance
        eliminate(matrix, core, smallest_pivot)
        whitened = matrix[:core, first_target:]
        variance = (equations.own_target_variance(which) - np.einsum("kts,kts->ts", whitened, whitened)).ravel()

        own, counts = _own_systems(matrix, batch.chosen, core, len(samples))
        fringe = int(counts.max())
        eliminate(own, fringe, smallest_pivot)
        variance -= np.einsum("ks,ks->s", own[:fringe, -1], own[:fringe, -1])
        drift = [column.ravel() if isinstance(column, np.ndarray) else column for column in drift]
        gram = own[fringe : fringe + equations.drift_size, fringe:-1]
        return apply_drift(gram, own[fringe:, -1], variance, drift), core + counts.astype(int)


def _patches(tile: Tile, side: int) -> Array:
    """The tile's cells in square patches, each in Z order. Patches over the edge repeat the last cells."""
    place = np.arange(side * side)
    across = sum(((place >> 2 * bit) & 1) << bit for bit in range(side.bit_length()))
    down = sum(((place >> 2 * bit + 1) & 1) << bit for bit in range(side.bit_length()))
    rows = np.minimum(np.arange(0, tile.rows, side)[:, None] + down, tile.rows - 1)
    columns = np.minimum(np.arange(0, tile.columns, side)[:, None] + across, tile.columns - 1)
    return (rows[:, None] * tile.columns + columns).reshape(-1, side * side)


def _batches(found: Neighbourhoods, border: int) -> Iterable[tuple[Neighbourhoods, int]]:
    """Patches of like size together, with the core first among their candidates, and the size of that core.

    `chosen` then covers the fringe only, as (fringe, target, patch).
    """
    targets = found.chosen.shape[2]
    if targets % 8:
        votes, everyone = found.chosen.view(np.uint8), 1
    else:  # eight targets at a time
        votes, everyone = np.ascontiguousarray(found.chosen).view(np.uint64), 0x0101010101010101
    by_all, by_any = votes[:, :, 0].copy(), votes[:, :, 0].copy()
    for part in range(1, votes.shape[2]):
        by_all &= votes[:, :, part]
        by_any |= votes[:, :, part]
    in_core, in_use = by_all == votes.dtype.type(everyone), by_any != 0
    cores, uses = in_core.sum(axis=1), in_use.sum(axis=1)
    order = np.lexsort((uses, cores))
    order = order[uses[order] > 0]
    if not len(order):
        return
    slots = np.argsort(-(in_core.view(np.int8) + in_use.view(np.int8)), axis=1, kind="stable")
    columns = int(uses.max()) + border
    per_patch = columns * (columns + targets) + targets * (int((uses - cores).max()) // 2 + border) ** 2 // 2
    for some in np.array_split(order, min(len(order), math.ceil(len(order) * per_patch / BATCH_ELEMENTS))):
        core, used = int(cores[some[0]]), int(uses[some].max())
        candidates = found.candidates[some[:, None], slots[some, :used]]
        chosen = found.chosen[some, slots[some, core:used].T].transpose(0, 2, 1)
        yield Neighbourhoods(found.targets[some], candidates, chosen), core


def _fill(equations: Equations, targets: Targets, samples: Array, which: Array) -> tuple[Array, list[Array | float]]:
    """The bordered systems of `samples` (sample, patch) and `which` targets (target, patch), and the targets' drift."""
    size, patches = samples.shape
    columns = size + equations.drift_size + len(equations.values)
    matrix = work_array("moving.matrix", (columns, columns + len(which), patches))
    x, y = equations.x[samples], equations.y[samples]
    target_x, target_y = targets.xy[:, 0][which], targets.xy[:, 1][which]

    # Short columns are filled in pairs of index lists, so that every array operation is a long one.
    first, second = np.triu_indices(size, 1)
    step = max(1, FILL_ELEMENTS // patches)
    for start in range(0, len(first), step):
        i, j = first[start : start + step], second[start : start + step]
        dx, dy, out = (work_array(f"moving.{name}", (len(i), patches)) for name in ("dx", "dy", "out"))
        np.subtract(x.take(i, 0, dx, "clip"), x.take(j, 0, out, "clip"), out=dx)
        np.subtract(y.take(i, 0, dy, "clip"), y.take(j, 0, out, "clip"), out=dy)
        equations.among_samples(samples, i, j, dx, dy, out)
        matrix[i, j] = out
    matrix[np.arange(size), np.arange(size)] = equations.own_variance(samples)

    step = max(1, FILL_ELEMENTS // which.size)
    for start in range(0, size, step):
        some = slice(start, min(start + step, size))
        dx, dy, out = (work_array(f"moving.{name}", (len(x[some]), *which.shape)) for name in ("dx", "dy", "out"))
        np.subtract(x[some, None], target_x, out=dx)
        np.subtract(y[some, None], target_y, out=dy)
        equations.with_targets(samples[some, None], which, dx, dy, out)
        matrix[some, columns:] = out

    # The drift's origin is in the patch, or a quadratic would lose its digits in a small neighbourhood.
    sample_drift = equations.sample_drift(samples, x - target_x[0], y - target_y[0])
    drift = equations.target_drift(targets, which, target_x - target_x[0], target_y - target_y[0])
    matrix[size:, size:] = 0.0
    for row, column in enumerate([*sample_drift, *equations.values[:, samples]], size):
        matrix[:size, row] = column
    for index, column in enumerate(drift, size):
        matrix[index, columns:] = column
    return matrix, drift


def _own_systems(matrix: Array, chosen: Array, core: int, size: int) -> tuple[Array, Array]:
    """Each target's system, cut from what the core left: its fringe samples, the border and its own row.

    Also the number of fringe samples of each. Targets with fewer than the most are padded with infinite pivots.
    """
    columns, rows, patches = matrix.shape
    targets = rows - columns
    running = work_array("moving.running", (len(chosen) + 1, targets, patches), np.int16)
    running[0], running[1:] = 0, chosen
    for index in range(1, len(chosen)):
        running[index + 1] += running[index]
    counts = running[-1]
    fringe, border = int(counts.max()), columns - size
    own = work_array("moving.own", (fringe + border, fringe + border + 1, targets, patches))
    own[fringe:, fringe:-1] = matrix[size:, size:columns, None]
    own[fringe:, -1] = matrix[size:, columns:]

    # Where in a column of `matrix` each row of the target's system starts.
    starts = work_array("moving.starts", (fringe + border + 1, targets, patches), np.intp)
    for pick in range(fringe):
        starts[pick] = np.add.reduce((running[1:-1] <= pick).view(np.int8), axis=0, dtype=np.int16)
    starts[:fringe] += core
    column_starts = starts[:fringe] * (rows * patches)
    starts[fringe:-1] = np.arange(size, columns)[:, None, None]
    starts[-1] = np.arange(columns, rows)[:, None]
    starts *= patches
    starts += np.arange(patches)
    fewest = counts.min()
    for pick in range(fringe):
        places = np.add(
            starts[pick:], column_starts[pick], out=work_array("moving.places", starts[pick:].shape, np.intp)
        )
        matrix.take(places, out=own[pick, pick:], mode="clip")
        if pick >= fewest:
            own[pick, pick][counts <= pick] = np.inf
    return own.reshape(*own.shape[:2], -1), counts.ravel()
