"""What Amounts reads besides the samples: the thickness and density, and the site with its zones."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ...geostats.data.depths import layer_name, parse_depths, sampled_span, slice_edges, usual_length
from ...geostats.data.grid import Grid
from ...geostats.data.sampled_area import SampledArea
from ...geostats.fields.simulation.simulator import check_size
from ...geostats.jobs.amounts.estimate import MOST_LAYERS
from ...geostats.jobs.amounts.ground import Ground, step_for, subdivided
from ...geostats.jobs.amounts.units import METRES_IN, SYMBOLS, density_advice, depth_advice, thickness_advice
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.progress import advance
from ...geostats.support.wording import count, figure, quoted
from ..shared.read.beyond import WIDE_RIM
from ..shared.read.clip import SAMPLED, read_clip
from ..shared.read.depths import depth_unit
from ..shared.read.map_area import read_map_area
from ..shared.read.mask import Mask
from ..shared.read.named_polygons import NamedPolygons
from ..shared.read.projection import metres_per_unit
from ..shared.read.survey import Survey
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from .simulate_inputs import whole_area

FINEST_CELLS = 1_100_000
COVERED = 0.95  # a zone with less of its area in the site gets a warning
CELLS_IN_A_ZONE, MOST_CELLS = 20, 4  # small zones get finer cells, up to so many times the usual number


class Measures(NamedTuple):
    metres_deep: float | None  # what one unit of the simulated layers' thickness stands for; None without volumes
    density: float | None
    unit: str


def read_measures(job: Job) -> Measures:
    unit = list(METRES_IN)[job.choice("DEPTH_UNIT") or 0]
    thickness, density = job.number("THICKNESS"), job.number("DENSITY")
    if density is not None:
        job.warn(*density_advice(density))
    if job.has("DEPTH_FIELD"):
        if thickness is not None:
            raise GeostatsError(
                "THICKNESS is for samples of one layer, but these have depths. Leave it unset. To count only some "
                "depths, give them in DEPTHS."
            )
        return Measures(METRES_IN[unit], density, unit)
    if job.has("DEPTHS"):
        raise GeostatsError("DEPTHS needs samples with depths. Choose DEPTH_FIELD, or give THICKNESS instead.")
    if thickness is not None:
        job.warn(*thickness_advice(thickness, unit))
        return Measures(thickness * METRES_IN[unit], density, unit)
    if density is not None:
        job.warn("DENSITY gives no mass without a volume. Give THICKNESS or DEPTH_FIELD too.")
    return Measures(None, None, unit)


def read_edges(job: Job, survey: Survey, measures: Measures) -> Array | None:
    """Those of the layers that are simulated, or None if the samples have no depths."""
    if not job.has("DEPTH_FIELD"):
        return None
    samples, symbol = survey.samples, SYMBOLS[measures.unit]
    deepest, length = float(samples.intervals[:, 1].max()), usual_length(samples)
    job.warn(*depth_advice(deepest, length, measures.unit))
    if (marked := depth_unit(job)) not in ("", symbol):
        job.warn(f"The depth field is marked {marked}, but DEPTH_UNIT says {measures.unit}. Check which is right.")
    (top, bottom), *others = parse_depths(job.text("DEPTHS")) if job.has("DEPTHS") else [sampled_span(samples)]
    if others or top >= bottom:
        raise GeostatsError("There is no one layer to count. Give its top and bottom in DEPTHS, as in 0-2.")
    edges, name = slice_edges(samples, top, bottom, MOST_LAYERS), layer_name(np.array([top, bottom]), symbol)
    job.note(f"The ground at {name} is counted, in {count(len(edges) - 1, 'layer')}.")
    if bottom > deepest + length:
        job.warn(f"No sample is deeper than {deepest:g} {symbol}, so the amount below that is a guess. Check DEPTHS.")
    deeper = samples.values[samples.intervals.mean(axis=1) > bottom]
    if len(deeper) and not job.has("DEPTHS"):
        job.warn(
            f"Few profiles go below {bottom:g} {symbol}, so that ground is not counted. It has "
            f"{count(len(deeper), 'sample')}, with values of {figure(deeper.min())} to {figure(deeper.max())}. To "
            f"count it, set DEPTHS to {top:g}-{deepest:g}."
        )
    return edges


def _within_reach(job: Job, grid: Grid) -> Grid:
    """The grid, or a coarser one if it is finer than any amount needs. Memory would grow with it."""
    step = step_for(grid.cells, FINEST_CELLS)
    if step == 1:
        return grid
    job.warn(
        f"PIXEL_SIZE gives {grid.cells:,} cells, so a pixel of {figure(step * grid.pixel_size, 6)} is used. Finer "
        "cells would change no amount by more than a trifle of its interval."
    )
    return Grid.covering(grid.bounds, step * grid.pixel_size)


class Site:
    """The mask or the sampled area, and the parts of the zones that lie in it."""

    def __init__(self, job: Job, survey: Survey, cells: int) -> None:
        self.area = area = read_map_area(job, survey)
        self.metres_per_unit = metres_per_unit(area.crs) or 1.0
        if metres_per_unit(area.crs) is None:
            job.warn("The samples have no CRS, so their coordinates are taken as metres. If they are not, assign one.")
        step = None
        if job.has("PIXEL_SIZE"):
            area.grid, step = subdivided(_within_reach(job, area.grid))
        check_size(area.grid)
        inside = whole_area(job, area).inside
        site = np.arange(area.grid.cells) if inside is None else np.flatnonzero(inside)
        area.explain_gaps(job, {"wanted": len(site), "no covariate": 0, "no neighbours": 0})
        self.is_sampled_area = not job.has("MASK") and read_clip(job) == SAMPLED
        self.name_field = ""
        self.zone_ids: list[int] = []
        self.zone_names: list[str] = []
        self.zone_shapes: list[Any] = []
        zones = self._read_zones(job) if job.has("ZONES") else []
        if step is None:
            small = np.percentile([len(zone) for zone in zones], 10) if zones else len(site)
            finest = step_for(len(site), MOST_CELLS * cells)
            step = min(step_for(len(site), cells), max(step_for(int(small), CELLS_IN_A_ZONE), finest))
        self.sampled_part: int | None = None  # of the ground, after the zones, if the site reaches far beyond it
        sampled = self._sampled_cells(survey, site)
        if sampled is not None:
            self.sampled_part = len(zones) + 1
            zones = [*zones, sampled]
        self.ground = Ground(area.grid, site, step, zones, area.scale)
        job.note(f"Values are simulated in cells of size {figure(self.ground.grid.pixel_size, 6)}.")
        self._check_zones(job)
        self._check_sampled(job)

    def _read_zones(self, job: Job) -> list[Array]:
        named = NamedPolygons(job, "ZONES", self.area.crs)
        self.zone_ids = named.ids
        self.zone_shapes = named.shapes
        self.zone_names = named.names
        self.name_field = named.name_field
        zones: list[Array] = []
        for shape in self.zone_shapes:
            advance(job.progress(0.08, 0.1, Stage.READING), len(zones) / len(named))
            zones.append(Mask([shape]).cells(self.area.grid))
        return zones

    def _check_zones(self, job: Job) -> None:
        counted = self.ground.sizes_on_map[1 : len(self.zone_ids) + 1]
        if self.zone_ids and not counted.any():
            raise GeostatsError("No polygon of ZONES lies in the site. Check that they have the right CRS.")
        # Cells along an outline may fall either way, which is no gap.
        least = [COVERED * shape.area() - shape.length() * self.area.grid.pixel_size / 4 for shape in self.zone_shapes]
        cut = [name for name, size, whole in zip(self.zone_names, counted, least) if size < whole or not size]
        if cut:
            site = "sampled area" if self.is_sampled_area else "site"
            # A mask is meant to cut them, but the sampled area is our own choice.
            (job.warn if self.is_sampled_area or not counted.all() else job.note)(
                f"{count(len(cut), 'zone lies', 'zones lie')} partly or wholly outside the {site}, such as "
                f"{quoted(cut[:3])}. Only the ground inside it is counted. To count whole zones, give them as MASK too."
            )

    def _sampled_cells(self, survey: Survey, site: Array) -> Array | None:
        """The cells of the sampled area, if much of the site lies beyond it."""
        if self.is_sampled_area or (isinstance(self.area.mask, Mask) and self.area.beyond is None):
            return None
        sampled = self.area.beyond.sampled if self.area.beyond else SampledArea(np.unique(survey.samples.xy, axis=0))
        inside = sampled.inside(self.area.grid.whole()).ravel()
        is_far_beyond = isinstance(self.area.mask, Mask) or 1 - inside[site].mean() > WIDE_RIM
        return np.flatnonzero(inside) if is_far_beyond else None

    def _check_sampled(self, job: Job) -> None:
        if self.sampled_part is not None:
            beyond = 1 - self.ground.sizes[self.sampled_part] / self.ground.sizes[0]
            job.warn(
                f"{beyond:.0%} of the site lies beyond the sampled area. It is taken to be like the sampled ground, "
                "and the intervals do not allow for its being cleaner or worse. Sample it, or leave it out of MASK."
            )
