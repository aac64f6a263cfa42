"""The engine's parts for samples with barriers: distances and neighbours are those of the embedding."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

import numpy as np

from ..data.grid import Tile
from ..data.samples import Samples, build_tree
from ..kriging.equations import Equations, Targets, unbounded_shift
from ..messages.errors import GeostatsError
from ..neighbours.finder import Finder, Neighbourhoods
from ..neighbours.search import Search
from ..runtime.arrays import Array, work_array
from ..runtime.lazy import distance
from ..solvers.all_points import AllPoints
from ..solvers.elimination import Solution
from ..solvers.moving import MovingNeighbourhood
from .space import APART

Solver = TypeVar("Solver", AllPoints, MovingNeighbourhood)

FOUND_AT_ONCE = 1_000_000
NO_BLOCKS = (
    "The mean over a block or polygon cannot be combined with barriers, since one may cut it in two. Krige points, "
    "and average the map with Zonal statistics."
)


class _Located(Targets):
    embedded: Array

    @property
    def coordinates(self) -> Array:
        return self.embedded


class PathEquations(Equations):
    """The offsets on the map are ignored: indices pick coordinates from the samples' and from `places`."""

    def __init__(self, samples: Samples, *arguments: Any, **options: Any) -> None:
        super().__init__(samples, *arguments, **options)
        if self.support.size:
            raise GeostatsError(NO_BLOCKS)
        self.places = self.points = samples.coordinates
        # The constant that an unbounded model needs grows with the number of dimensions.
        across = float(np.linalg.norm(np.ptp(self.points, axis=0))) * math.sqrt(self.points.shape[1] / 2)
        extra = unbounded_shift(self.model, across) - self.shift
        self.shift, self.sample_variance = self.shift + extra, self.sample_variance + extra
        self.target_variance += extra

    @property
    def reach(self) -> float:
        return math.inf

    def among_samples(self, samples: Array, first: Array, second: Array, dx: Array, dy: Array, out: Array) -> None:
        self._covariances(_distances(self.points, samples[first], self.points, samples[second], out.shape), out)

    def with_targets(self, samples: Array, targets: Array, dx: Array, dy: Array, out: Array) -> None:
        lengths = _distances(self.points, samples, self.places, targets, out.shape)
        on_sample = None
        if self.target_nugget and out.size and lengths.min() <= 1000 * self.same_place:
            on_sample = (lengths <= 1000 * self.same_place) & (np.abs(dx) + np.abs(dy) <= self.same_place)
        self._covariances(lengths, out)
        if on_sample is not None:
            out[on_sample] += self.target_nugget

    def _covariances(self, lengths: Array, out: Array) -> None:
        terms = self.model.terms
        if len(terms) == 1:
            terms[0].covariance_into(lengths, out)
        else:
            out[...] = 0.0
            spare, part = work_array("paths.spare", out.shape), work_array("paths.part", out.shape)
            for term in terms:
                np.copyto(spare, lengths)
                term.covariance_into(spare, part)
                out += part
        if self.shift:
            out += self.shift


def _distances(first: Array, rows: Array, second: Array, columns: Array, shape: tuple[int, ...]) -> Array:
    """Between `first[rows]` and `second[columns]`, whose indices broadcast to `shape`."""
    lengths = work_array("paths.lengths", shape)
    if columns.ndim == 1 and rows.shape == (shape[0], 1):
        distance.cdist(first[rows[:, 0]], second[columns], "sqeuclidean", out=lengths)
    else:
        steps = work_array("paths.steps", (*shape, first.shape[1]))
        np.subtract(first.take(rows, axis=0), second.take(columns, axis=0), out=steps)
        np.einsum("...c,...c->...", steps, steps, out=lengths)
    return np.sqrt(lengths, out=lengths)


class PathFinder(Finder):
    """Neighbours by path, from the target's own region only. It takes coordinates in the embedding, NaN for none."""

    def __init__(self, samples: Samples, search: Search) -> None:
        if search.sectors > 1:
            raise GeostatsError(
                "Search sectors cannot be combined with barriers, since a path around one has no single direction. "
                "Set `sectors` to None."
            )
        super().__init__(samples, search)
        self._by_path, self._limit = build_tree(samples.coordinates), min(self.radius, APART / 2 * samples.diameter)

    def of_points(self, xy: Array, targets: Array, own: Array | None = None) -> Iterator[Neighbourhoods]:
        step = max(1, FOUND_AT_ONCE // self.most)
        for start in range(0, len(targets), step):
            some = targets[start : start + step]
            candidates, chosen = self._nearest(xy[some], own is not None)
            if own is not None:
                chosen &= candidates != own[some, None]
            yield Neighbourhoods(some[:, None], candidates, chosen[:, :, None])

    def of_patches(self, xy: Array, patches: Array) -> Iterator[Neighbourhoods]:
        """A patch's candidates are all the neighbours of its targets."""
        step = max(1, FOUND_AT_ONCE // (self.most * patches.shape[1]))
        for start in range(0, len(patches), step):
            some = patches[start : start + step]
            nearest, chosen = self._nearest(xy[some.ravel()])
            rows, slots = np.nonzero(chosen)
            patch, target = np.divmod(rows, some.shape[1])
            keys, key_of_pair = np.unique(patch * self.size + nearest[rows, slots], return_inverse=True)
            owners, samples = np.divmod(keys, self.size)
            places = np.arange(len(keys)) - np.searchsorted(owners, owners)
            candidates = np.zeros((len(some), places.max(initial=0) + 1), np.intp)
            candidates[owners, places] = samples
            used = np.zeros((*candidates.shape, some.shape[1]), bool)
            used[patch, places[key_of_pair], target] = True
            yield Neighbourhoods(some, candidates, used)

    def _nearest(self, places: Array, spare: int = 0) -> tuple[Array, Array]:
        known = ~np.isnan(places[:, 0])
        wanted = self.most + spare
        if self.most == self.size and known.any():
            wanted = max(1, int(self._by_path.query_ball_point(places[known], self._limit, return_length=True).max()))
        nearest = np.full((len(places), wanted), self.size)
        found = self._by_path.query(places[known], wanted, distance_upper_bound=self._limit)[1]
        nearest[known] = found.reshape(-1, wanted)
        return np.minimum(nearest, self.size - 1), nearest < self.size


class PathAllPoints(AllPoints):
    def at(self, targets: Targets, which: Array | None = None) -> Solution:
        targets = located(self.equations.samples, targets)
        which = np.arange(len(targets.xy)) if which is None else which
        return AllPoints.at(_aimed_at(self, targets), targets, which[~np.isnan(targets.coordinates[which, 0])])


class PathNeighbourhood(MovingNeighbourhood):
    def __init__(self, equations: Equations, search: Search, finder: Finder | None = None) -> None:
        super().__init__(equations, search, finder or PathFinder(equations.samples, search))

    def on_tile(self, tile: Tile, targets: Targets) -> Solution:
        return super().on_tile(tile, located(self.equations.samples, targets, tile.inside))

    def neighbourhoods(self, tile: Tile, targets: Targets) -> Iterable[Neighbourhoods]:
        # The base class lays out the patches on the map, and the finder must get their places in the embedding.
        laying_out: Any = copy.copy(self)
        laying_out.finder = copy.copy(self.finder)
        laying_out.finder.of_patches = lambda _, patches: self.finder.of_patches(targets.coordinates, patches)
        return MovingNeighbourhood.neighbourhoods(laying_out, tile, targets)

    def at(self, targets: Targets, own: Array | None = None) -> Solution:
        targets = located(self.equations.samples, targets)
        return self.solve(targets, self.finder.of_points(targets.coordinates, np.arange(len(targets.xy)), own))

    def solve(self, targets: Targets, neighbourhoods: Iterable[Neighbourhoods]) -> Solution:
        return MovingNeighbourhood.solve(_aimed_at(self, targets), targets, neighbourhoods)


def located(samples: Samples, targets: Targets, wanted: Array | None = None) -> Targets:
    """The targets with their coordinates in the samples' space, if they have one: NaN for those not `wanted`."""
    if samples.space is None or isinstance(targets, _Located):
        return targets
    some = slice(None) if wanted is None else wanted.ravel()
    result = _Located(*targets)
    result.embedded = np.full((len(targets.xy), samples.coordinates.shape[1]), np.nan)
    result.embedded[some] = samples.space.locate(targets.xy[some])
    return result


def _aimed_at(solver: Solver, targets: Targets) -> Solver:
    """A copy for one call, since threads share the solver."""
    aimed: Any = copy.copy(solver)
    aimed.equations = copy.copy(solver.equations)
    aimed.equations.places = np.nan_to_num(targets.coordinates)
    return aimed
