"""The Grid group of parameters, and the area that it describes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Callable

import numpy as np
from qgis.core import QgsCsException, QgsProcessingParameterExtent

from ....geostats.data.areal_scale import ArealScale
from ....geostats.data.grid import Grid, Tile, round_length
from ....geostats.data.sampled_area import Bounds, Hull, SampledArea
from ....geostats.support.arrays import Array
from ....geostats.support.errors import GeostatsError
from ....geostats.support.needs import Feature
from ....geostats.support.wording import count, figure
from ..report import answers
from ..report.legend import Legend, Map
from ..report.page import Report
from ..report.palettes import Palette
from ..report.plots import draw_raster, map_plot_size, preview_grid
from ..run import parameters
from ..run.job import Job
from ..run.lost_crs import restored
from .beyond import Beyond
from .clip import HULL, RECTANGLE, SAMPLED, clip_parameter, fine_enough, fitted_around, read_clip
from .covariates import Covariates
from .extent import meant_extent
from .features import read_polygons
from .ground_areas import SQUARE_METRES_IN_A_HECTARE, areal_scale
from .mask import Mask
from .projection import crs_name, is_in_degrees, metres_per_unit, transform_between
from .sphere import degrees_of
from .survey import Survey


def grid_parameters(clip: int | None = RECTANGLE) -> list[Any]:
    """The mask, the clipping, the pixel size and the extent. `clip` is the default of CLIP."""
    return [
        parameters.source("MASK", "Mask", [parameters.POLYGONS], "Cells outside these polygons are NoData.", True),
        clip_parameter(clip),
        parameters.length("PIXEL_SIZE", "Pixel size", "Unset: a round size that gives 400 to 800 cells across."),
        *parameters.advanced(
            parameters.described(
                QgsProcessingParameterExtent("EXTENT", "Extent", optional=True),
                "The area to map. Unset: the mask's extent, else the first covariate's, else that of the samples.",
            )
        ),
    ]


@dataclass
class MapArea:
    """The grid of a map, with the cells that are wanted and what is known at them."""

    grid: Grid
    crs: Any
    mask: Mask | SampledArea | Hull | None = None
    covariates: Covariates | None = None
    block_size: float | None = None  # over which covariates are averaged
    samples: Array | None = None  # their positions
    beyond: Beyond | None = None  # if the map reaches beyond the sampled area
    degrees_of: Callable[[Array], Array | None] | None = None  # on the sphere
    scale: ArealScale = field(default_factory=ArealScale)

    def describe(self, tile: Tile) -> Tile:
        """The tile with its mask and covariates."""
        inside = self.mask.inside(tile) if self.mask else None
        if self.degrees_of:
            degrees = self.degrees_of(tile.centres())
            on_earth = (np.abs((tile.centres() if degrees is None else degrees)[:, 1]) <= 90).reshape(tile.shape)
            inside = on_earth if inside is None else inside & on_earth
            tile = replace(tile, positions=None if degrees is None else degrees.T.reshape(2, *tile.shape))
        if not self.covariates:
            return replace(tile, inside=inside)
        wanted = slice(None) if inside is None else inside.ravel()
        columns = np.full((len(self.covariates.names), tile.rows * tile.columns), np.nan)
        columns[:, wanted] = self.covariates.at(tile.centres()[wanted], self.block_size).T
        return replace(tile, inside=inside, covariates=columns.reshape(-1, *tile.shape))

    def explain_gaps(self, job: Job, counts: dict[str, int]) -> None:
        """Say why cells are NoData, from the sums of `tile_counts`."""
        if not counts["wanted"]:
            name = "mask" if isinstance(self.mask, Mask) else "sampled area"
            message = f"No cell's centre lies inside the {name}. Use a smaller pixel, or an extent that covers it."
            if isinstance(self.mask, SampledArea):
                message += " If some samples lie far from the rest, check their coordinates."
            raise GeostatsError(message)
        if self.covariates:
            self.covariates.warn_of_unsampled_classes()
        if counts["no covariate"]:
            job.note(
                f"{count(counts['no covariate'], 'cell is', 'cells are')} NoData, for want of a covariate's value."
            )
        if counts.get("in barrier"):
            job.note(f"{count(counts['in barrier'], 'cell is', 'cells are')} NoData, inside a barrier.")
        if counts.get("cut off"):
            job.warn(
                f"{count(counts['cut off'], 'cell is', 'cells are')} NoData, because the barriers cut them off from "
                "every sample. If that is not meant, leave a gap in the barriers."
            )
        if counts["no neighbours"]:
            job.warn(
                f"{count(counts['no neighbours'], 'cell is', 'cells are')} NoData, because too few samples lie within "
                "the search. Raise SEARCH_RADIUS or lower MIN_POINTS to fill them."
            )

    def cell_area(self, mapped_cells: float | None = None) -> tuple[float, str]:
        """A cell's area on the map, with the unit's name: hectares, or m² on a small site. `scale` gives its ground.

        The site is the whole grid, unless it is known to have fewer `mapped_cells`.
        """
        metres = metres_per_unit(self.crs)
        if metres is None:
            return self.grid.pixel_size**2, "square map units"
        square_metres = (self.grid.pixel_size * metres) ** 2
        if square_metres * (mapped_cells or self.grid.cells) < SQUARE_METRES_IN_A_HECTARE:
            return square_metres, "m²"
        return square_metres / SQUARE_METRES_IN_A_HECTARE, "hectares"

    def legend(
        self, previews: Sequence[Array], palette: Palette, unit: str = "", breaks: Sequence[float] = ()
    ) -> Legend:
        """One legend for all these bands. Extrapolated values do not shape its classes."""
        values = np.array(previews)
        if self.beyond and np.isfinite(sampled := values[:, ~self.beyond.cells]).any():
            values = sampled
        return Legend.of(values, palette, unit, breaks)

    def summary(self, shown: Map) -> str:
        """A sentence on the map's values, for a report's lead. Extrapolated values are no part of it."""
        values, where = self.sampled(shown.values)
        return f"Over the {where}, {shown.title} {answers.spread(values, shown.legend.unit)}."

    def sampled(self, preview: Array) -> tuple[Array, str]:
        """The values that the samples speak for, and a name for that ground."""
        if self.beyond and np.isfinite(values := preview[~self.beyond.cells]).any():
            return values[np.isfinite(values)], "sampled area"
        return preview[np.isfinite(preview)], "map"

    def map(self, title: str, preview: Array, palette: Palette, unit: str = "", band: int = 0) -> Map:
        """The preview as a map with classes of its own."""
        return Map(title, preview, self.legend([preview], palette, unit), band)

    def draw(self, axes: Any, shown: Map) -> None:
        veiled = self.beyond.cells if self.beyond and self.beyond.is_veiled(shown.values) else None
        draw_raster(axes, shown.values, self.grid, shown.title, shown.legend, self.samples, veiled)

    def add_maps(self, report: Report, maps: Sequence[Map], caption: str) -> None:
        """One figure, with the maps in pairs."""
        if not maps:
            return
        columns = min(2, len(maps))
        rows = (len(maps) + 1) // 2
        if self.beyond and self.beyond.is_veiled(maps[0].values):
            caption += " Pale ground is beyond the sampled area."

        def draw(plot: Any) -> None:
            places = plot.add_gridspec(rows, columns)
            for place, shown in enumerate(maps):
                self.draw(plot.add_subplot(places[place]), shown)

        width, height = map_plot_size(self.grid, columns)
        report.plot(draw, caption, (width, height * rows))


def read_map_area(job: Job, survey: Survey, cells_across: int | None = None) -> MapArea:
    """The grid around a survey, in its working CRS and on the sphere if its samples are."""
    area = read_area(job, survey.crs, survey.samples.bounds, survey.covariates, survey, cells_across)
    if Feature.SPHERE in survey.samples.features:
        area.degrees_of = partial(degrees_of, job, crs=survey.crs)
    return area


def read_area(
    job: Job,
    crs: Any,
    sampled: Bounds | None,
    covariates: Covariates | None = None,
    survey: Survey | None = None,
    cells_across: int | None = None,
) -> MapArea:
    """The grid in `crs`. Its extent and mask must overlap `sampled`, the samples' bounds, if there are any.

    `cells_across` is the least number, where no pixel size is given, if not the usual one.
    """
    mask = None
    if job.has("MASK"):
        mask = Mask([polygon for _, polygon in read_polygons(job, "MASK", crs, job.progress(0, 0)) if polygon])
        require_overlap("mask", mask.bounds, sampled, crs)
    pixel_size = job.number("PIXEL_SIZE")
    if job.has("EXTENT"):
        layer_crs = survey.source.sourceCrs() if survey else None
        bounds = (survey and meant_extent(job, survey)) or _extent(job, crs, sampled, layer_crs)
    elif mask:
        bounds = mask.bounds
    elif covariates:
        outline = covariates.rasters[0].outline(crs)
        bounds = (*outline.min(axis=0).tolist(), *outline.max(axis=0).tolist())
        if pixel_size is None:
            pixel_size = _pixel_size_of(job, covariates, crs)
    elif sampled:
        bounds = sampled
    else:
        raise GeostatsError("There are no samples to take the area from. Give an extent or a mask.")
    grid = Grid.covering(bounds, pixel_size)
    if cells_across and not job.has("PIXEL_SIZE") and max(grid.shape) > 2 * cells_across:
        grid = Grid.covering(bounds, round_length(max(grid.shape) * grid.pixel_size / cells_across))
    area = MapArea(grid, crs, mask, covariates, samples=survey.samples.xy if survey else None)
    if survey and Feature.DEPTH in survey.samples.features:
        area.samples = np.unique(survey.samples.xy, axis=0)
    if area.samples is not None and mask:
        area.beyond = Beyond.within(mask, SampledArea(area.samples, sphere=is_in_degrees(crs)), grid)
    elif area.samples is not None:
        _clip(job, area, area.samples, is_pixel_free=pixel_size is None)
    area.scale = areal_scale(job, crs, area.grid)
    if isinstance(area.mask, SampledArea):
        job.note(f"The map is clipped to the sampled area, which is {_size_of(area.mask, area)}.")
    job.note(
        f"The grid has {area.grid.columns:,} × {area.grid.rows:,} cells of size {figure(area.grid.pixel_size, 6)}."
    )
    return area


def _clip(job: Job, area: MapArea, xy: Array, is_pixel_free: bool) -> None:
    clip = read_clip(job)
    if clip == HULL:
        area.mask = Hull(xy)
        job.note("The map covers the convex hull of the samples.")
        return
    sampled = job.cancellable(partial(SampledArea, xy, sphere=is_in_degrees(area.crs)))
    if clip != SAMPLED:
        area.beyond = Beyond(sampled, area.grid)
        return
    area.mask = sampled
    in_map_units = sampled.area / ((metres_per_unit(area.crs) or 1.0) ** 2 if is_in_degrees(area.crs) else 1.0)
    if not job.has("EXTENT"):
        area.grid = fitted_around(area.grid, sampled.bounds)
        if is_in_degrees(area.crs):  # no more than once round
            area.grid = replace(area.grid, columns=min(area.grid.columns, math.ceil(360 / area.grid.pixel_size - 1e-6)))
        area.grid = fine_enough(area.grid, in_map_units) if is_pixel_free else area.grid


def _size_of(sampled: SampledArea, area: MapArea) -> str:
    """Its area on the ground, with the unit."""
    metres = metres_per_unit(area.crs)
    if metres is None:
        return f"{figure(sampled.area, 3)} square map units"
    square_metres = sampled.area
    if not is_in_degrees(area.crs):  # on the sphere it is measured on the ground already
        square_metres *= metres**2
        tile = preview_grid(area.grid).whole()
        if area.scale.is_distorted and (inside := sampled.inside(tile)).any():
            square_metres *= area.scale.of_cells(tile)[inside].mean()
    hectares = square_metres / SQUARE_METRES_IN_A_HECTARE
    if hectares < 1:
        return f"{answers.about(square_metres)} m²"
    return f"{figure(hectares / 100, 3)} km²" if hectares >= 1e5 else f"{figure(hectares, 3)} hectares"


def _pixel_size_of(job: Job, covariates: Covariates, crs: Any) -> float:
    raster = covariates.rasters[0]
    if transform_between(job, raster.crs, crs) is None:
        _, x_step, x_skew, _, y_skew, y_step = raster.geotransform
        return float(min(np.hypot(x_step, y_skew), np.hypot(x_skew, y_step)))
    return float(f"{raster.cell_size(covariates.centre, crs):.3g}")


def _extent(job: Job, crs: Any, sampled: Bounds | None, layer_crs: Any) -> Bounds:
    # QGIS makes this transform too, but would say nothing if it did not work.
    transform_between(job, job.algorithm.parameterAsExtentCrs(job.parameters, "EXTENT", job.context), crs)
    extent = job.algorithm.parameterAsExtent(job.parameters, "EXTENT", job.context, restored(crs))
    transform = None if layer_crs is None else transform_between(job, layer_crs, crs)
    if sampled and not _overlap(_bounds(extent), sampled) and transform is not None:
        # Four bare numbers carry no CRS, and may have been copied from the layer.
        try:
            in_layer_crs = transform.transformBoundingBox(extent)
        except QgsCsException:
            in_layer_crs = extent
        if _overlap(_bounds(in_layer_crs), sampled):
            job.note(f"The extent was read in the layer's CRS, {crs_name(layer_crs)}.")
            extent = in_layer_crs
    require_overlap("extent", _bounds(extent), sampled, crs)
    return _bounds(extent)


def _bounds(rectangle: Any) -> Bounds:
    return rectangle.xMinimum(), rectangle.yMinimum(), rectangle.xMaximum(), rectangle.yMaximum()


def _overlap(first: Bounds, second: Bounds) -> bool:
    return first[0] <= second[2] and second[0] <= first[2] and first[1] <= second[3] and second[1] <= first[3]


def require_overlap(name: str, bounds: Bounds, sampled: Bounds | None, crs: Any, margin: float = 0.0) -> None:
    """Refuse the bounds of the input `name` if they miss the samples' by more than the margin."""
    if is_in_degrees(crs) and sampled:  # the same longitudes may be written a turn apart
        turns = round((sampled[0] + sampled[2] - bounds[0] - bounds[2]) / 720)
        bounds = (bounds[0] + 360 * turns, bounds[1], bounds[2] + 360 * turns, bounds[3])
    grown = (bounds[0] - margin, bounds[1] - margin, bounds[2] + margin, bounds[3] + margin)
    if sampled and not _overlap(grown, sampled):
        spans = [f"x {b[0]:.7g} to {b[2]:.7g} and y {b[1]:.7g} to {b[3]:.7g}" for b in (bounds, sampled)]
        raise GeostatsError(
            f"The {name} does not overlap the samples. In {crs_name(crs)} it spans {spans[0]}, and they span "
            f"{spans[1]}. Check that both have the right CRS."
        )
