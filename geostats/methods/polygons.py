"""Kriging the means of polygons."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Callable, NamedTuple

import numpy as np

from ..covariance.model import Model
from ..data.samples import build_tree
from ..kernels.areas import Area, areas_of
from ..kernels.polygon_cells import Rings, likely_cells
from ..kriging.equations import Equations, Targets
from ..neighbours.finder import Finder, Neighbourhoods
from ..runtime.arrays import Array, spread_points
from ..runtime.parallel import map_tasks
from ..runtime.progress import Progress
from ..solvers.iterative import IterativeAllPoints
from ..solvers.moving import MovingNeighbourhood
from .predictor import Estimates, Predictor

NODES_PER_TASK = 80_000
NEAR_RADII = 5  # farther samples see a polygon as four nodes with the same centroid and spread
SMALL_POLYGON = 0.4  # with a radius below this share of the neighbourhood's, the centroid's neighbours serve
MOST_NEIGHBOURS = 3000
FILL_ELEMENTS = 100_000


class PolygonMeans(NamedTuple):
    estimates: Estimates
    dispersion: Array  # the variance of points within each polygon
    thinned: int  # how many polygons had more samples than one system takes


def krige_polygons(
    predictor: Predictor,
    polygons: Sequence[Sequence[Rings]],
    covariates_at: Callable[[Array], Array] | None = None,
    progress: Progress = None,
) -> PolygonMeans:
    """The mean of each polygon, given as its parts. `covariates_at` is called on the caller's thread."""
    batches = list(_batches(polygons, predictor.model))
    result, thinned, done = np.full((4, len(polygons)), np.nan), 0, 0
    watch = None if progress is None else lambda _: progress(done / len(polygons))
    laid_out = map_tasks(partial(areas_of, model=predictor.model), batches, len(batches), watch)
    tasks = ((areas, _mean_covariates(areas, covariates_at) if covariates_at else None) for areas in laid_out)
    for means in map_tasks(_PolygonTask(predictor), tasks, len(batches), watch):
        result[:, done : done + len(means.dispersion)] = (*means.estimates, means.dispersion)
        done, thinned = done + len(means.dispersion), thinned + means.thinned
    return PolygonMeans(Estimates(*result[:3]), result[3], thinned)


def _batches(polygons: Sequence[Sequence[Rings]], model: Model) -> Iterator[Sequence[Sequence[Rings]]]:
    """Runs of polygons with about the same number of nodes in all."""
    first, nodes = 0, 0.0
    for end, parts in enumerate(polygons, 1):
        nodes += sum(likely_cells(rings, model.shortest_range) for rings in parts)
        if nodes >= NODES_PER_TASK or end == len(polygons):
            yield polygons[first:end]
            first, nodes = end, 0.0


def _mean_covariates(areas: Sequence[Area], covariates_at: Callable[[Array], Array]) -> Array:
    """Over the part of each polygon that has them, if that is at least half."""
    values, weights = covariates_at(np.concatenate([a.xy for a in areas])), np.concatenate([a.weights for a in areas])
    weights = weights * np.isfinite(values).all(axis=1)
    firsts = np.cumsum([0, *(len(area.weights) for area in areas[:-1])])
    known = np.add.reduceat(weights, firsts)
    return (
        np.add.reduceat(np.nan_to_num(values) * weights[:, None], firsts)
        / np.where(known >= 0.5, known, np.nan)[:, None]
    )


class _PolygonEquations(Equations):
    """A predictor's equations, with targets that index `areas`."""

    def __init__(self, equations: Equations, areas: Sequence[Area]) -> None:
        vars(self).update(vars(equations))
        self.areas = areas
        self.radii = np.array([area.radius for area in areas])
        self.spreads = np.array([area.spread for area in areas])
        self.variances = np.array([area.own_covariance for area in areas]) + self.shift
        sizes, axes = np.linalg.eigh(self.spreads)
        self._arms = axes * np.sqrt(2 * np.maximum(sizes, 0.0))[:, None, :]

    @property
    def reach(self) -> float:
        return self.model.reach + float(self.radii.max())

    def own_target_variance(self, targets: Array) -> Array:
        return self.variances[targets]

    def with_targets(self, samples: Array, targets: Array, dx: Array, dy: Array, out: Array) -> None:
        out[...] = self.shift
        for arm in np.moveaxis(self._arms[targets], -1, 0):
            for sign in (1, -1):
                out += self.model.covariance(dx + sign * arm[..., 0], dy + sign * arm[..., 1]) / 4
        near = np.nonzero(dx * dx + dy * dy < (NEAR_RADII * self.radii[targets]) ** 2)
        owners, dx, dy = np.broadcast_to(targets, out.shape)[near], dx[near], dy[near]
        means, order = np.empty(len(owners)), np.argsort(owners, kind="stable")
        for pairs in np.split(order, np.flatnonzero(np.diff(owners[order])) + 1) if len(order) else []:
            area = self.areas[owners[pairs[0]]]
            east, north = np.ascontiguousarray(area.offsets.T)
            step = max(1, FILL_ELEMENTS // len(east))
            for some in (pairs[start : start + step] for start in range(0, len(pairs), step)):
                covariances = self.model.covariance(dx[some, None] - east, dy[some, None] - north)
                means[some] = np.einsum("sn,n->s", covariances, area.weights)
        out[near] = means + self.shift

    def target_drift(self, targets: Targets, which: Array, dx: Array, dy: Array) -> list[Array | float]:
        columns = super().target_drift(targets, which, dx, dy)
        if self.trend is not None and self.trend.degree == 2:
            spreads = self.spreads[which] / self.trend.length**2
            for index, (row, column) in enumerate(((0, 0), (0, 1), (1, 1)), 3):
                columns[index] = columns[index] + spreads[..., row, column]
        return columns


@dataclass(frozen=True)
class _PolygonTask:
    predictor: Predictor

    def __call__(self, task: tuple[list[Area], Array | None]) -> PolygonMeans:
        areas, covariates = task
        targets = Targets(np.array([area.centroid for area in areas]), covariates)
        predictor: Any = copy.copy(self.predictor)
        predictor.solver = copy.copy(predictor.solver)
        equations = predictor.equations = predictor.solver.equations = _PolygonEquations(predictor.equations, areas)
        thinned = 0
        if isinstance(predictor.solver, MovingNeighbourhood):
            found, thinned = _neighbourhoods(predictor.solver.finder, predictor.samples.xy, areas, targets.xy)
            over = {"areas": areas} if isinstance(predictor.solver, IterativeAllPoints) else {}
            solution = predictor.solver.solve(targets, found, **over)
        else:
            solution = predictor.solver.at(targets)
        dispersion = equations.sample_variance - predictor.measurement_error - equations.variances
        return PolygonMeans(predictor.estimates(solution, targets), np.maximum(dispersion, 0.0), thinned)


def _neighbourhoods(
    finder: Finder, xy: Array, areas: Sequence[Area], centroids: Array
) -> tuple[list[Neighbourhoods], int]:
    """A large polygon takes all samples inside it, and the neighbours of places all over it."""
    usual = np.minimum(finder.tree.query(centroids, [finder.most])[0][:, 0], finder.radius)
    is_small = np.array([area.radius for area in areas]) <= SMALL_POLYGON * usual
    found = list(finder.of_points(centroids, np.flatnonzero(is_small))) if is_small.any() else []
    by_size: dict[int, list[tuple[int, Array]]] = {}
    thinned = 0
    for index in np.flatnonzero(~is_small):
        area = areas[index]
        # Places a good part of a neighbourhood apart find nearly all that closer ones would.
        places = area.coarse_xy[spread_points(area.coarse_xy, int(5 + 12 * (area.radius / usual[index]) ** 2))]
        members = [near.candidates[near.chosen[:, :, 0]] for near in finder.of_points(places, np.arange(len(places)))]
        around = np.array(finder.tree.query_ball_point(area.centroid, area.radius), np.intp)
        around = np.setdiff1d(around, np.concatenate(members))
        if len(around):
            members.append(around[build_tree(area.xy).query(xy[around])[0] <= area.cell])
        used = np.unique(np.concatenate(members))
        if len(used) > MOST_NEIGHBOURS:
            used, thinned = used[spread_points(xy[used], MOST_NEIGHBOURS)], thinned + 1
        by_size.setdefault(len(used).bit_length(), []).append((int(index), used))
    for group in by_size.values():
        sizes = np.array([len(used) for _, used in group])
        chosen = np.arange(max(1, sizes.max())) < sizes[:, None]
        candidates = np.zeros(chosen.shape, np.intp)
        candidates[chosen] = np.concatenate([used for _, used in group])
        found.append(Neighbourhoods(np.array([[index] for index, _ in group]), candidates, chosen[:, :, None]))
    return found, thinned
