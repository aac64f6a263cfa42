"""Finding neighbours where adjacent cells cannot share a query, so that each target asks the tree for its own.

That is so outside the plane, where adjacent cells may be far apart. It is also so where samples crowd along passes or
down profiles, and the nearest would all come from one. There, a sample that is left out takes its whole pass or
profile with it.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...data.samples import Samples
from ...data.sites import build_tree
from ...support.arrays import Array, chunks, spread_indices
from .finder import Neighbourhoods, TreeFinder, settled_by_all
from .plane import PlaneFinder
from .search import Search

FOUND_AT_ONCE = 1_000_000
MOST_IN_PROFILE = 4
THINNED_TO = 2.0  # pass spacings between the records of the thinned set, along a pass
MOST_STEPS_ACROSS = 50


class EmbeddedFinder(TreeFinder):
    """A finder of the nearest samples in any space. A target whose coordinates are NaN gets no neighbours."""

    def __init__(self, samples: Samples, search: Search) -> None:
        if search.sectors > 1:
            samples.space.require_directions("Search sectors", "Set `sectors` to None.")
        super().__init__(samples, search)

    def of_points(self, xy: Array, targets: Array, left_out: Array | None = None) -> Iterator[Neighbourhoods]:
        for some in chunks(targets, FOUND_AT_ONCE // self.most):
            candidates, chosen = self._nearest(xy[some], None if left_out is None else left_out[0, some])
            yield Neighbourhoods(some[:, None], candidates, chosen[:, :, None])

    def of_whole_patches(self, xy: Array, patches: Array) -> tuple[Array, Neighbourhoods]:
        """A patch's candidates are all the neighbours of its targets."""
        nearest, chosen = self._nearest(xy[patches.ravel()])
        rows, slots = np.nonzero(chosen)
        patch, target = np.divmod(rows, patches.shape[1])
        keys, key_of_pair = np.unique(patch * self.size + nearest[rows, slots], return_inverse=True)
        owners, samples = np.divmod(keys, self.size)
        places = np.arange(len(keys)) - np.searchsorted(owners, owners)
        candidates = np.zeros((len(patches), places.max(initial=0) + 1), np.intp)
        candidates[owners, places] = samples
        used = np.zeros((*candidates.shape, patches.shape[1]), bool)
        used[patch, places[key_of_pair], target] = True
        return np.arange(len(patches)), Neighbourhoods(patches, candidates, used)

    def _nearest(self, places: Array, own: Array | None = None) -> tuple[Array, Array]:
        """The candidates of each place, and which it uses. `own` is a sample that it may not use."""
        known = ~np.isnan(places[:, 0])
        wanted = self.most if own is None else self.most + 1
        if self.most == self.size and known.any():
            wanted = max(1, int(self.tree.query_ball_point(places[known], self.radius, return_length=True).max()))
        nearest, found = nearest_within(self.tree, places, wanted, self.radius)
        if own is not None:
            found &= nearest != own[:, None]
        return nearest, found


def nearest_within(tree: Any, places: Array, wanted: int, radius: float) -> tuple[Array, Array]:
    """The nearest points of a tree, as (place, wanted): indices that are all valid, and which of them were found."""
    known = ~np.isnan(places[:, 0])
    nearest = np.full((len(places), wanted), tree.n, np.intp)
    nearest[known] = tree.query(places[known], wanted, distance_upper_bound=radius)[1].reshape(-1, wanted)
    return np.minimum(nearest, tree.n - 1), nearest < tree.n


class VisitFinder(EmbeddedFinder):
    """A finder of the nearest visits, with time stretched so that they come from several sites and several rounds."""

    def __init__(self, samples: Samples, search: Search) -> None:
        super().__init__(samples, search)
        self._samples = samples
        self.tree = build_tree(samples.for_searching())

    def neighbourhood_radius(self, xy: Array) -> tuple[float, int]:
        return super().neighbourhood_radius(self._samples.for_searching(xy))

    def _nearest(self, places: Array, own: Array | None = None) -> tuple[Array, Array]:
        return super()._nearest(self._samples.for_searching(places), own)


class ProfileFinder(EmbeddedFinder):
    """A finder of the nearest profiles on the map, and in each of a few samples at about the target's depth.

    A radius is horizontal.
    """

    def __init__(self, samples: Samples, search: Search, profiles: Array) -> None:
        super().__init__(samples, search)
        middles = samples.space.along_further_axis(samples.coordinates)
        sizes = np.bincount(profiles)
        self._profiles = profiles
        self._order = np.lexsort((middles, profiles))
        self._ends = np.cumsum(sizes)
        self._starts = self._ends - sizes
        self.tree = build_tree(samples.xy[self._order[self._starts]])
        self._top = middles.min()
        self._span = 2 * np.ptp(middles) or 1.0
        self._keys = (profiles + (middles - self._top) / self._span)[self._order]  # which rise through all profiles
        # How many samples to take of each profile, and how many profiles.
        if search.max_points:
            usual = min(MOST_IN_PROFILE, math.ceil(np.median(sizes)), self.most)
            self._per_profile = max(usual, self.most // len(sizes))
            self._profiles_wanted = min(math.ceil(self.most / self._per_profile), len(sizes))
        else:
            self._per_profile = int(sizes.max())
            self._profiles_wanted = len(sizes)

    def neighbourhood_radius(self, xy: Array) -> tuple[float, int]:
        radius = float(np.median(self.tree.query(xy[:, :2], [self._profiles_wanted])[0]))
        return min(self.radius, radius), min(self._profiles_wanted * self._per_profile, self.size)

    def _nearest(self, places: Array, own: Array | None = None) -> tuple[Array, Array]:
        wanted = self._profiles_wanted if own is None else self._profiles_wanted + 1
        profiles, found = nearest_within(self.tree, places[:, :2], wanted, self.radius)
        if own is not None:
            found &= profiles != self._profiles[own, None]
        starts = self._starts[profiles]
        ends = self._ends[profiles]
        depths = np.nan_to_num((places[:, 2:] - self._top) / self._span).clip(-0.2, 0.7)
        first, end = (np.searchsorted(self._keys, profiles + depth[:, None]) for depth in depths.T)
        # The samples within a layer, widened to `_per_profile` about it. If there are more, they are taken evenly.
        sizes = np.minimum(np.maximum(end - first, self._per_profile), ends - starts)
        first = np.clip((first + end - sizes) // 2, starts, ends - sizes)
        slots = np.arange(self._per_profile)
        taken = np.minimum(sizes, self._per_profile)[:, :, None]
        steps = (np.minimum(slots, taken - 1) + 0.5) * sizes[:, :, None] / taken
        places_in_order = first[:, :, None] + steps.astype(np.intp)
        chosen = found[:, :, None] & (slots < taken)
        return self._order[places_in_order].reshape(len(places), -1), chosen.reshape(len(places), -1)


class TrackFinder(EmbeddedFinder):
    """A finder that takes half of the neighbours from a few records of each pass, so as to reach across many."""

    def __init__(self, samples: Samples, search: Search, tracks: Array) -> None:
        super().__init__(samples, search)
        self._passes, along = tracks.T
        probes = spread_indices(len(samples), 300)
        gaps, near = self.tree.query(self.coordinates[probes], min(2 * MOST_STEPS_ACROSS, self.size))
        others = self._passes[near] != self._passes[probes, None]
        across = np.where(others.any(axis=1), others.argmax(axis=1), near.shape[1] - 1)
        self._in_the_way = 2 * int(np.percentile(across, 90))  # records of a pass that are nearer than the next passes
        pass_spacing = np.median(gaps[np.arange(len(probes)), across])
        stretch = np.floor(along / (THINNED_TO * pass_spacing))
        # The thinned set has the first record of each stretch of each pass.
        is_thinned = np.zeros(self.size, bool)
        is_thinned[np.unique(self._passes + 1j * stretch, return_index=True)[1]] = True
        sets = [members for members in map(np.flatnonzero, (is_thinned, ~is_thinned)) if len(members)]
        shares = [self.most // 2, self.most - self.most // 2] if len(sets) > 1 else [self.most]
        self._sets = [(members, samples.subset(members), share) for members, share in zip(sets, shares) if share]
        self._in_plane = []
        if samples.space.is_plane and search.radius is None:
            self._in_plane = [PlaneFinder(records, Search(share)) for _, records, share in self._sets]

    def of_whole_patches(self, xy: Array, patches: Array) -> tuple[Array, Neighbourhoods]:
        """In the plane, one query of each set serves a whole patch."""
        if not self._in_plane:
            return super().of_whole_patches(xy, patches)
        settled, parts = settled_by_all(self._in_plane, xy, patches)
        candidates = [members[among_set] for (members, _, _), (among_set, _) in zip(self._sets, parts)]
        chosen = np.concatenate([chosen for _, chosen in parts], axis=1)
        return settled, Neighbourhoods(patches[settled], np.hstack(candidates), chosen)

    def _nearest(self, places: Array, own: Array | None = None) -> tuple[Array, Array]:
        if own is not None and self.most == self.size:  # all the records of the other passes, within any radius
            nearest, found = super()._nearest(places)
            return nearest, found & (self._passes[nearest] != self._passes[own, None])
        candidates = []
        choices = []
        for members, records, share in self._sets:
            wanted = share if own is None else 2 * share + self._in_the_way
            nearest, found = nearest_within(records.tree, places, wanted, self.radius)
            candidates.append(members[nearest])
            if own is not None:
                found &= self._passes[candidates[-1]] != self._passes[own, None]
                found &= np.cumsum(found, axis=1) <= share
            choices.append(found)
        return np.hstack(candidates), np.hstack(choices)
