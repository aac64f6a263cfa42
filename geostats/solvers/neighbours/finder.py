"""What every search for neighbours offers. Adjacent targets form a patch, and share one list of candidates."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...data.grid import Tile
from ...data.samples import Samples
from ...support.arrays import Array
from .search import Search


class Neighbourhoods(NamedTuple):
    """The neighbours of some patches of targets. A lone target is a patch of one."""

    targets: Array  # (patch, target): indices of the targets
    candidates: Array  # (patch, candidate): indices of samples
    chosen: Array  # (patch, candidate, target): whether the target uses the candidate


class Finder:
    """A search for the neighbours of targets, which are given by their coordinates `xy` in the samples' space."""

    search: Search
    by_variable: list[TreeFinder]

    @property
    def key(self) -> Hashable:
        """Finders with the same key find the same neighbours, so systems on the same samples search once."""
        return self.search, *(id(finder.coordinates) for finder in self.by_variable)

    def neighbourhood_radius(self, xy: Array) -> tuple[float, int]:
        """The typical radius of the neighbourhoods around these places, and the samples in each."""
        raise NotImplementedError

    def of_points(self, xy: Array, targets: Array, left_out: Array | None = None) -> Iterator[Neighbourhoods]:
        """Each target as a patch of its own. `left_out` (variable, row of `xy`) are samples that it may not use."""
        raise NotImplementedError

    def of_lone_cells(self, xy: Array, tile: Tile, wanted: Array, radius: float) -> Iterator[Neighbourhoods]:
        """As `of_points`, for the cells of a tile where `wanted` is true. `radius` is that of a usual neighbourhood."""
        return self.of_points(xy, np.flatnonzero(wanted))

    def of_whole_patches(self, xy: Array, patches: Array) -> tuple[Array, Neighbourhoods]:
        """The patches that need no splitting, as indices, and their neighbourhoods."""
        raise NotImplementedError

    def joined(self, targets: Array, parts: list[tuple[Array, Array]]) -> Neighbourhoods:
        """The neighbourhoods that the candidates and the choices of each variable make together."""
        return Neighbourhoods(targets, *parts[0])

    def of_patches(self, xy: Array, patches: Array) -> Iterator[Neighbourhoods]:
        """The neighbourhoods of patches, which are split in four until they settle.

        `patches` (patch, target) index `xy`. They are cells in Z order, as from `patches_of`.
        """
        if patches.shape[1] == 1 or self.search.sectors > 1:
            yield from self.of_points(xy, patches.ravel())
            return
        order, found = self.of_whole_patches(xy, patches)
        if len(order):
            yield found
        if len(order) < len(patches):
            yield from self.of_patches(xy, np.delete(patches, order, axis=0).reshape(-1, patches.shape[1] // 4))


class TreeFinder(Finder):
    """A finder among the samples of one variable, by their k-d tree."""

    def __init__(self, samples: Samples, search: Search) -> None:
        self.coordinates = samples.coordinates
        self.tree = samples.tree
        self.search = search
        self.size = len(samples)
        self.radius = min(search.radius or math.inf, samples.space.farthest)
        self.most = min(search.max_points or self.size, self.size)

    @property
    def by_variable(self) -> list[TreeFinder]:  # type: ignore[override]
        return [self]

    def neighbourhood_radius(self, xy: Array) -> tuple[float, int]:
        if self.most == self.size:
            counts = self.tree.query_ball_point(xy, self.radius, return_length=True)
            return self.radius, max(1, int(np.mean(counts)))
        return min(self.radius, float(np.median(self.tree.query(xy, [self.most])[0]))), self.most


def settled_by_all(finders: Sequence[Finder], xy: Array, patches: Array) -> tuple[Array, list[tuple[Array, Array]]]:
    """The patches that none of the finders needs split, as indices, and each one's candidates and choices for them."""
    found = [finder.of_whole_patches(xy, patches) for finder in finders]
    votes = np.bincount(np.concatenate([order for order, _ in found]))
    settled = np.flatnonzero(votes == len(found))
    parts = []
    for order, part in found:
        rows = np.argsort(order)[np.isin(np.sort(order), settled)]
        parts.append((part.candidates[rows], part.chosen[rows]))
    return settled, parts


def patches_of(tile: Tile, side: int) -> Array:
    """The tile's cells in square patches, each in Z order. Patches over the edge repeat the last cells."""
    place = np.arange(side * side)
    # In Z order, the even bits of a cell's place are its column, and the odd bits its row.
    across = sum(((place >> 2 * bit) & 1) << bit for bit in range(side.bit_length()))
    down = sum(((place >> 2 * bit + 1) & 1) << bit for bit in range(side.bit_length()))
    rows = np.minimum(np.arange(0, tile.rows, side)[:, None] + down, tile.rows - 1)
    columns = np.minimum(np.arange(0, tile.columns, side)[:, None] + across, tile.columns - 1)
    return (rows[:, None] * tile.columns + columns).reshape(-1, side * side)


def in_rows(found: list[Neighbourhoods], targets: int) -> tuple[Array, Array]:
    """The candidates and choices of lone targets, a row for each."""
    shape = (targets, max(part.candidates.shape[1] for part in found))
    candidates = np.zeros(shape, np.intp)
    chosen = np.zeros((*shape, 1), bool)
    for part in found:
        window = (part.targets[:, 0], slice(part.candidates.shape[1]))
        candidates[window] = part.candidates
        chosen[window] = part.chosen
    return candidates, chosen
