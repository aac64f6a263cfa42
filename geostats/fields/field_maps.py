"""The maps of fitted fields, as a method of the engine, and their means over polygons.

A polygon's mean is that of the map within it. Its distribution is simulated (`polygon_means`) where the field has joint
means. Otherwise its standard error is that of block kriging, times the ratio of the map's standard errors to those of
plain kriging there, which carries over both the local size of errors and the scale's slope.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import TYPE_CHECKING, Callable, NamedTuple, Optional

import numpy as np

from ..covariance.kernels.areas import Areas
from ..covariance.kernels.polygon_cells import Rings
from ..covariance.kernels.support import Support
from ..data.grid import Grid, Tile
from ..data.samples import Samples
from ..data.targets import Targets
from ..solvers.choice import QUICK_SAMPLES
from ..support.arrays import Array, slices
from ..support.needs import Feature
from ..support.parallel import in_background
from ..support.products import blas_for
from ..support.progress import Progress, in_steps, part
from . import polygon_means
from .distribution import Distribution, ScaledNormal, Simulated
from .methods.gridding import Bands, tile_counts
from .methods.maps import MapSettings, measure
from .methods.method import Method
from .methods.polygons import batches_of, samples_inside
from .network import Network
from .request import Polygons, Request

if TYPE_CHECKING:
    from .field import Field

# One map: a field for each separate region of the ground, or None where a region has too few samples.
Regions = Sequence[Optional["Field"]]
# Gives places, each in the polygon of a given number, their covariates and regions.
Describe = Callable[[Array, Array], Targets]

TILE_OF_NETWORK = 128
MOST_AT_ONCE = 24  # maps
MOST_ELEMENTS = 1e7  # in their matrices
LEAST_MAPPED_SHARE = 0.5  # of a polygon, for it to have a mean
AT_NODES = ("mean", "standard_error", "plain_error")
MOST_NODES_OF_SITE = 768  # more change the interval of a whole site's mean by little, and cost their cube
SPACINGS_FOR_LATTICE = 3  # a polygon's lattice is at least as fine as for a range of so many sample spacings


def batches(maps: Sequence[Sequence[Samples | None]], most: int = MOST_AT_ONCE) -> list[range]:
    """Runs of maps to make together, so that memory does not grow with their number."""

    def elements(regions: Sequence[Samples | None]) -> int:
        return sum(min(len(each), QUICK_SAMPLES) ** 2 + 100 * len(each) for each in regions if each)

    size = int(np.clip(MOST_ELEMENTS / max(map(elements, maps)), 1, most))
    return [range(len(maps))[run] for run in slices(len(maps), size)]


class _Placed(NamedTuple):
    """A field, with the map and the region that it is of."""

    map: int
    region: int
    field: Field


class _Estimated(NamedTuple):
    """What a field says of the targets that it serves."""

    placed: _Placed
    targets: Array
    beliefs: list[ScaledNormal]  # one for each of its surfaces
    plain_variance: Array  # of kriging with the first surface, before any factor


class FieldMaps(Method):
    """For each map in turn, a band for each name. Targets bring all the samples' covariates, and any regions."""

    def __init__(
        self,
        maps: Sequence[Regions],
        names: Sequence[str],
        settings: MapSettings | None = None,
        network: Network | None = None,
    ) -> None:
        self.maps = maps
        self.names = names
        self.settings = settings or MapSettings()
        self._fields = [
            _Placed(row, region, field)
            for row, regions in enumerate(maps)
            for region, field in enumerate(regions)
            if field
        ]
        self.predictors = [surface.predictor for each in self._fields for surface in each.field.surfaces]
        self._recipe = self._fields[0].field.choice.recipe
        self._is_divided = len(maps[0]) > 1
        self._network = None if self._is_divided else network
        self._members = [self._network and self._network.member(each.field.surfaces[0]) for each in self._fields]

    def __call__(self, tile: Tile) -> Bands:
        bands = [band.reshape(tile.shape) for band in self.on(Targets.of_tile(tile)).bands]
        if tile.covariates is not None:
            tile = replace(tile, covariates=tile.covariates[list(self._recipe.covariates)])
        # Only barriers can leave a wanted cell empty in every map.
        shown = bands[0] if Feature.BARRIERS in self.samples.features else np.zeros(tile.shape)
        return Bands(bands, tile_counts(tile, shown, self.samples.space))

    def on(self, targets: Targets, support: Support | None = None) -> Bands:
        bands = np.full((len(self.maps), len(self.names), len(targets)), np.nan)
        with blas_for(len(self.samples)):
            for estimated in self._estimates(targets):
                bands[estimated.placed.map][:, estimated.targets] = self._bands_of(estimated)
        return Bands(list(bands.reshape(len(self.maps) * len(self.names), -1)), {})

    def share_of_chunk(self, size: int) -> int:
        return min(size, 4096)

    def tile_size(self, grid: Grid) -> int:
        if all(self._members):
            return TILE_OF_NETWORK
        size = min(each.solver.tile_size(grid, each.kernel) for each in self.predictors)
        halvings = (len(self.maps) * len(self._fields[0].field.surfaces)).bit_length() - 1
        return max(16, size >> halvings // 2)

    def over(
        self, polygons: Sequence[Sequence[Rings]], describe: Describe, progress: Progress = None
    ) -> list[Distribution]:
        """The distribution of each map's means over the polygons."""
        self.samples.space.needs.check([Feature.BLOCKS])
        are_joint = not self._is_divided and all(each.field.has_joint_means for each in self._fields)
        shortest = self._recipe.model.shortest_range
        if are_joint:
            shortest = min(shortest, SPACINGS_FOR_LATTICE * self.samples.diameter / np.sqrt(2 * len(self.samples)))
        at_nodes = _AtNodes(self.maps, AT_NODES, network=self._network)
        results = []
        done = 0
        for batch in batches_of(polygons, shortest):
            step = part(progress, done / len(polygons), (done + len(batch)) / len(polygons))
            areas = in_background(lambda: Areas(batch, shortest), part(step, 0, 0))  # noqa: B023
            xy = np.concatenate([area.xy for area in areas.areas])
            owners = np.repeat(np.arange(len(batch)), [len(area.weights) for area in areas.areas])
            nodes = _Lattice(areas, describe(xy, done + owners), owners)
            if are_joint:
                inside = np.array([len(own) for own in samples_inside(batch, self.samples.xy)])
                results.append(at_nodes.simulated(nodes, inside, len(polygons), step))
            else:
                results.append(at_nodes.by_block_kriging(nodes, step))
            done += len(batch)
        bounds = self._recipe.bounds
        of_maps = np.concatenate(results, axis=2)
        if are_joint:
            return [Simulated(rows[1:], rows[0], bounds) for rows in of_maps]
        return [ScaledNormal.with_moments(mean, error, bounds) for mean, error in of_maps]

    def means_at(self, targets: Targets, progress: Progress = None) -> Array:
        """The first map's expected values at some targets, whether or not those are its predictions."""
        return _AtNodes(self.maps[:1], AT_NODES).at(targets, progress).bands[0]

    def mean_over_nodes(self, nodes: Targets, shares: Array, mapped: Array, progress: Progress = None) -> Simulated:
        """The first map's mean over nodes that stand for these shares of one area, and have these `means_at`."""
        field = self._fields[0].field
        inside = np.array([len(field.samples)])
        (few,) = polygon_means.thinned_nodes(nodes.xy, shares, np.zeros(len(nodes), int), inside, MOST_NODES_OF_SITE)
        surfaces = field.surfaces_for_simulation(part(progress, 0, 0.3))
        count = polygon_means.draw_count(1, len(surfaces))
        nodes = nodes.with_covariates(self._recipe.covariates)
        drawn = polygon_means.simulated_means(
            surfaces, nodes, few, count, field.is_average, field.choice.seed, part(progress, 0.3, 1)
        )
        mean = np.array([mapped @ shares])
        bounds = self._recipe.bounds
        return Simulated(_recentred(drawn, mapped[few.indices].mean(axis=1), mean, bounds), mean, bounds)

    def _bands_of(self, estimated: _Estimated) -> list[Array]:
        belief = estimated.placed.field.belief(estimated.beliefs)
        return [measure(belief, name, self.settings) for name in self.names]

    def _regions_of(self, targets: Targets) -> Array:
        return targets.regions if self._is_divided and targets.regions is not None else np.zeros(len(targets), int)

    def _estimates(self, targets: Targets) -> Iterator[_Estimated]:
        regions = self._regions_of(targets)
        located = targets.with_covariates(self._recipe.covariates).located(self.samples.space)
        wanted = np.flatnonzero(located.wanted)
        members = [member for member in self._members if member]
        if self._network and members and len(wanted):
            of_members = self._network.estimate(members, located.subset(wanted))
        for placed, member in zip(self._fields, self._members):
            own = wanted[regions[wanted] == placed.region] if self._is_divided else wanted
            if not len(own):
                continue
            surfaces = placed.field.surfaces
            if member:
                estimates = [next(of_members)]
            else:
                here = replace(located, wanted=located.wanted & (regions == placed.region), neighbourhoods={})
                estimates = [surface.estimate(here) for surface in surfaces]
                estimates = [(kriged[own], variance[own], factors[own]) for kriged, variance, factors in estimates]
            beliefs = [
                surface.belief(kriged, variance * factors)
                for surface, (kriged, variance, factors) in zip(surfaces, estimates)
            ]
            yield _Estimated(placed, own, beliefs, estimates[0][1])


class _Lattice(NamedTuple):
    """The nodes of some polygons."""

    areas: Areas
    targets: Targets
    owners: Array  # the polygon of each

    @property
    def weights(self) -> Array:
        return np.concatenate([area.weights for area in self.areas.areas])

    def sums(self, values: Array | float, known: Array) -> Array:
        """The weighted sums of the values at the `known` nodes of each polygon."""
        return np.bincount(self.owners[known], (self.weights * values)[known], len(self.areas.areas))


class _AtNodes(FieldMaps):
    """The mean, the standard error and the plain kriging error at the nodes of polygons, and what follows from them."""

    def by_block_kriging(self, nodes: _Lattice, progress: Progress) -> Array:
        """(map, mean or error, polygon)."""
        bands = self._at_nodes(nodes, part(progress, 0, 0.5))
        regions = self._regions_of(nodes.targets)
        covariates = nodes.targets.with_covariates(self._recipe.covariates).covariates
        centroids = np.array([area.centroid for area in nodes.areas.areas])
        shares, means, errors = np.zeros((3, len(self.maps), len(centroids)))
        for (row, region, field), step in in_steps(self._fields, part(progress, 0.5, 1)):
            known = np.flatnonzero(np.isfinite(bands[row, 0]) & (regions == region))
            share, mean, error, plain_error = (nodes.sums(values, known) for values in (1.0, *bands[row]))
            mean_covariates = None
            if covariates is not None:
                sums = np.transpose([nodes.sums(column, known) for column in covariates.T])
                mean_covariates = sums / np.maximum(share, 1e-300)[:, None]
            blocks = Targets(centroids, mean_covariates, labels={"area": np.arange(len(centroids))})
            predictor, located = field.surfaces[0].predictor, blocks.located(self.samples.space)
            block = in_background(lambda: predictor.over(nodes.areas).estimate(located), step)  # noqa: B023
            shares[row] += share
            means[row] += mean
            errors[row] += share * np.sqrt(np.maximum(block.variance, 0.0)) * error / np.maximum(plain_error, 1e-300)
        return np.stack([means, errors], axis=1) / np.where(shares >= LEAST_MAPPED_SHARE, shares, np.nan)[:, None]

    def simulated(self, nodes: _Lattice, samples_inside: Array, polygons: int, progress: Progress) -> Array:
        """(map, the mean and then each draw, polygon). `polygons` is how many there are in all the batches."""
        bands = self._at_nodes(nodes, part(progress, 0, 0.2))
        targets = nodes.targets.with_covariates(self._recipe.covariates)
        results = []
        for (row, _, field), step in in_steps(self._fields, part(progress, 0.2, 1)):
            mapped = bands[row, 0]
            share = nodes.sums(1.0, np.isfinite(mapped))
            known = np.flatnonzero(np.isfinite(mapped) & (share >= LEAST_MAPPED_SHARE)[nodes.owners])
            mean = nodes.sums(mapped, known) / np.where(share >= LEAST_MAPPED_SHARE, share, np.nan)
            surfaces = field.surfaces_for_simulation(part(step, 0, 0.2))
            draws = np.full((polygon_means.draw_count(polygons, len(surfaces)), len(mean)), np.nan)
            thinned = polygon_means.thinned_nodes(
                targets.xy[known], nodes.weights[known], nodes.owners[known], samples_inside
            )
            for alike, own_step in in_steps(thinned, part(step, 0.2, 1)):
                alike = alike._replace(indices=known[alike.indices])
                drawn = polygon_means.simulated_means(
                    surfaces, targets, alike, len(draws), field.is_average, field.choice.seed, own_step
                )
                # The few nodes may lie a little high or low on the map, which is known and is taken out.
                of_few = mapped[alike.indices].mean(axis=1)
                draws[:, alike.polygons] = _recentred(drawn, of_few, mean[alike.polygons], self._recipe.bounds)
            results.append(np.vstack([mean, draws]))
        return np.array(results)

    def _at_nodes(self, nodes: _Lattice, progress: Progress) -> Array:
        return np.reshape(self.at(nodes.targets, progress).bands, (len(self.maps), len(self.names), -1))

    def _bands_of(self, estimated: _Estimated) -> list[Array]:
        belief = estimated.placed.field.belief(estimated.beliefs)
        return [belief.mean, belief.standard_error, np.sqrt(estimated.plain_variance)]


def _recentred(draws: Array, old: Array, new: Array, bounds: tuple[float, float]) -> Array:
    """The draws moved from one mean to another: in proportion above a floor, and otherwise by the difference."""
    floor = bounds[0]
    if np.isinf(floor):
        return np.clip(draws + (new - old), *bounds)
    ratios = np.where(old > floor, (new - floor) / np.maximum(old - floor, 1e-300), 1.0)
    return np.clip(floor + (draws - floor) * ratios, *bounds)


class _OfSurfaces(FieldMaps):
    """The kriged value and the variance of every surface, from which whole distributions can be made again."""

    def _bands_of(self, estimated: _Estimated) -> list[Array]:
        return [band for belief in estimated.beliefs for band in (belief.kriged, belief.deviation)]


def distributions_at(
    fields: Sequence[Field], request: Request, network: Network | None, progress: Progress, executor: Executor | None
) -> list[Distribution]:
    """The distribution of each of some fields of one quantity, in the shape of the request's targets."""
    maps = [[field] for field in fields]
    if isinstance(request.targets, Polygons):
        beliefs = FieldMaps(maps, (), network=network).over(request.targets.parts, request.describe_nodes, progress)
    else:
        method = _OfSurfaces(maps, ["kriged", "deviation"] * len(fields[0].surfaces), network=network)
        bands = request.bands_of(method, progress, executor).reshape(len(fields), -1, 2, *request.shape)
        beliefs = []
        for field, of_surfaces in zip(fields, bands):
            parts = [
                ScaledNormal(kriged, deviation, surface.scale, surface.recipe.bounds, surface.recipe.is_median)
                for surface, (kriged, deviation) in zip(field.surfaces, of_surfaces)
            ]
            beliefs.append(field.belief(parts))
    return [belief.described(field.model, field.explanation) for belief, field in zip(beliefs, fields)]
