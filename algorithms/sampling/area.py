"""What the sampling algorithms share: reading the area, and writing and drawing points for the field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsGeometry, QgsProcessingOutputLayerDefinition, QgsUnitTypes

from ...geostats.covariance.model import Model
from ...geostats.data.grid import Grid, round_length
from ...geostats.jobs.sampling.region import Region
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ..shared.read.features import features, polygon_parts, read_polygons
from ..shared.read.mask import Mask
from ..shared.read.projection import check_distortion, is_on_earth, reproject, wgs84, working_crs
from ..shared.run import parameters
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.feature_writer import Columns, write_points

MOST_CELLS_ACROSS = 5000  # by default, however far apart the polygons lie
DEFAULT_POINTS = 150  # enough for a variogram


@dataclass
class SurveyArea:
    region: Region
    crs: Any
    mask: Mask
    features: list[Any]  # those that have an area
    polygons: list[Any]  # their geometries, in `crs`

    @property
    def unit(self) -> str:
        """Of lengths, to follow a number."""
        return f" {QgsUnitTypes.toAbbreviatedString(self.crs.mapUnits())}" if self.crs.isValid() else ""

    def grid(self, job: Job, cells: float) -> Grid:
        """With cells of PIXEL_SIZE, or else with at least so many of a round size inside the area."""
        pixel_size = job.number("PIXEL_SIZE")
        if pixel_size is None:
            pixel_size = round_length(max((self.region.area / cells) ** 0.5, self.region.diagonal / MOST_CELLS_ACROSS))
        return Grid.covering(self.region.bounds, pixel_size)


def area_parameter(help_text: str = "The polygons to sample.", optional: bool = False) -> Any:
    return parameters.source("AREA", "Area", [parameters.POLYGONS], help_text, optional)


def read_survey_area(job: Job, crs: Any = None) -> SurveyArea:
    """All the polygons of AREA as one. `crs` overrides the working CRS."""
    source = job.source("AREA")
    job.report.subject = source.sourceName()
    is_own_crs = crs is None
    if is_own_crs:
        corners = _first_vertices(job, source)
        crs = working_crs(job, source.sourceCrs(), corners) if len(corners) else source.sourceCrs()
    with_area = [pair for pair in read_polygons(job, "AREA", crs, job.progress(0, 0.02, Stage.READING)) if pair[1]]
    polygons = [polygon for _, polygon in with_area]
    whole = polygons[0] if len(polygons) == 1 else QgsGeometry.unaryUnion(polygons)
    region = Region(polygon_parts(whole))
    if is_own_crs:
        check_distortion(job, crs, region.outline(region.diagonal / 50))
    return SurveyArea(region, crs, Mask([whole]), [feature for feature, _ in with_area], polygons)


def write_sites(job: Job, name: str, xy: Array, crs: Any, columns: Columns, progress: Any = None) -> None:
    """Points with an id, a name for a GPS receiver, these columns, and their coordinates.

    The names are P1, P2 and so on, unless `columns` has its own.
    """
    ids = np.arange(1, len(xy) + 1)
    names = columns.get("name") or [f"P{number:0{len(str(len(xy)))}d}" for number in ids.tolist()]
    columns = {"id": ids, "name": names, **columns, "x": xy[:, 0], "y": xy[:, 1]}
    has_degrees = crs.isValid() and is_on_earth(crs)
    if has_degrees:
        globe = wgs84()
        degrees = reproject(job, xy, crs, globe).round(8)
        columns.update(longitude=degrees[:, 0], latitude=degrees[:, 1])
    if _is_gpx(job, name):
        if not has_degrees:
            raise GeostatsError(
                "A GPX file holds longitudes and latitudes, but the area has no CRS that gives them. Assign it one."
            )
        job.note("A GPX file has fixed fields, so each waypoint gets only its name, and its role as the description.")
        xy, crs, columns = degrees, globe, {"name": names, "desc": columns["role"]}
    write_points(job, name, xy, crs, columns, progress)


def links(xy: Array, parent: Array) -> Columns:
    """Columns that say how to reach each point from its parent, for those that have one."""
    if (parent < 0).all():
        return {}
    east, north = np.where(parent[:, None] >= 0, xy - xy[parent], np.nan).T
    return {
        "parent": [index + 1 if index >= 0 else None for index in parent.tolist()],
        "distance": np.array([float(f"{step:.7g}") for step in np.hypot(east, north)]),
        "bearing": np.round(np.degrees(np.arctan2(east, north)) % 360, 1),
    }


def scale_of(model: Model) -> str:
    """What the model's errors are errors of."""
    if model.fitted_to.threshold is not None:
        return f"the indicator of {model.fitted_to.label('value')}"
    return model.fitted_to.label("value") if model.fitted_to.is_transformed else "the values"


def _is_gpx(job: Job, name: str) -> bool:
    address: Any = job.parameters.get(name)
    if isinstance(address, QgsProcessingOutputLayerDefinition):
        address = address.sink.valueAsString(job.context.expressionContext())[0]
    return str(address).lower().endswith(".gpx")


def _first_vertices(job: Job, source: Any) -> Array:
    """Enough of each feature's vertices to choose a projection."""
    vertices = [
        (vertex.x(), vertex.y())
        for feature in features(source, progress=job.progress(0, 0))
        for _, vertex in zip(range(500), feature.geometry().vertices())
    ]
    return np.array(vertices).reshape(-1, 2)
