"""What the sampling algorithms share: reading the area, and writing and drawing points for the field."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import QgsCoordinateReferenceSystem, QgsGeometry, QgsUnitTypes

from ...geostats.arrays import Array
from ...geostats.errors import GeostatsError
from ...geostats.grid import Grid, round_length
from ...geostats.model.model import Model
from ...geostats.sampling.region import Region
from ..shared import parameters
from ..shared.feature_writer import Columns, write_points
from ..shared.features import features, polygon_parts, read_polygons
from ..shared.job import Job
from ..shared.mask import Mask
from ..shared.model_choice import given_model, return_model
from ..shared.projection import check_distortion, reproject, working_crs


@dataclass
class SurveyArea:
    region: Region
    crs: Any
    mask: Mask

    @property
    def unit(self) -> str:
        """Of lengths, to follow a number."""
        return f" {QgsUnitTypes.toAbbreviatedString(self.crs.mapUnits())}" if self.crs.isValid() else ""

    def grid(self, job: Job, usual_pixel: float) -> Grid:
        """With cells of PIXEL_SIZE, or else of a round size up to `usual_pixel`."""
        pixel_size = job.number("PIXEL_SIZE")
        return Grid.covering(self.region.bounds, round_length(usual_pixel) if pixel_size is None else pixel_size)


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
    polygons = [polygon for _, polygon in read_polygons(job, "AREA", crs, job.progress(0, 0.02)) if polygon]
    whole = polygons[0] if len(polygons) == 1 else QgsGeometry.unaryUnion(polygons)
    region = Region(polygon_parts(whole))
    if is_own_crs:
        check_distortion(job, crs, region.outline(region.diagonal / 50))
    return SurveyArea(region, crs, Mask([whole]))


def write_sites(job: Job, name: str, xy: Array, crs: Any, columns: Columns, progress: Any = None) -> None:
    """Points with an id, a name for a GPS receiver, these columns, and their coordinates."""
    ids = np.arange(1, len(xy) + 1)
    names = [f"P{number:0{len(str(len(xy)))}d}" for number in ids.tolist()]
    columns = {"id": ids, "name": names, **columns, "x": xy[:, 0], "y": xy[:, 1]}
    if crs.isValid():
        degrees = reproject(job, xy, crs, QgsCoordinateReferenceSystem("EPSG:4326")).round(8)
        columns.update(longitude=degrees[:, 0], latitude=degrees[:, 1])
    write_points(job, name, xy, crs, columns, progress)


def required_model(job: Job) -> Model:
    model = given_model(job)
    if model is None:
        raise GeostatsError("Planning needs a variogram model. Fit one to an earlier survey, or to a nested survey.")
    return_model(job, model)
    return model


def scale_of(model: Model) -> str:
    """What the model's errors are errors of."""
    if model.fitted_to.threshold is not None:
        return f"the indicator of {model.fitted_to.label('value')}"
    return model.fitted_to.label("value") if model.fitted_to.is_transformed else "the values"


def _first_vertices(job: Job, source: Any) -> Array:
    """Enough of each feature's vertices to choose a projection."""
    vertices = [
        (vertex.x(), vertex.y())
        for feature in features(source, progress=job.progress(0, 0))
        for _, vertex in zip(range(500), feature.geometry().vertices())
    ]
    return np.array(vertices).reshape(-1, 2)
